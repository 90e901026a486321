//! Finds the places where a file can be cut into ranges.

use std::fmt;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::range::not_local;
use super::resume_state::ResumeState;
use super::runner::Runner;
use crate::error::{Error, ErrorKind, Position, Result};
use crate::parallel::RecordLevel;
use crate::run::{Run, Setup, StateAtCut, Tally};
use crate::sax::{Context, ContextTracker, tag_name};

/// So much of a file's head is looked at, until it shows records.
const HEADS: [u64; 3] = [256 << 10, 2 << 20, 16 << 20];
/// A guess is checked against so much of what follows it.
const BLOCK: u64 = 256 << 10;
/// The most that is passed over after a place was of no use.
const LONGEST_SKIP: u64 = 1 << 20;

/// Cuts one file into ranges, which can be run on different machines.
///
/// A [guess](CutFinder::guess) reads little, and may be wrong. [`Runner::run_range`] checks the end of
/// each range against the start of the next, so if all ranges succeed, they have given the results
/// of one scan. After a wrong guess, [`CutFinder::find`] gives a true state.
///
/// ```
/// use std::io::Cursor;
/// use twigrep::{Error, Flow, Form, Query, ResultItem, ResumeState, Runner, Sink, CutFinder};
///
/// struct Ignore;
/// impl Sink for Ignore {
///     fn item(&mut self, _: &mut ResultItem<'_>) -> Result<Flow, Error> {
///         Ok(Flow::Continue)
///     }
/// }
///
/// let file = Cursor::new(format!("<feed>{}</feed>", "<item><price>7</price></item>".repeat(100)));
/// let mut runner = Runner::new(&Query::new("//item[price > 5]")?, Form::Xml);
/// let cut = CutFinder::new(&mut runner, file.clone())?.guess(file.clone(), 1500..3000)?.unwrap();
///
/// let first = runner.run_range(file.clone(), &ResumeState::START, Some(&cut), &mut Ignore)?;
/// let elsewhere = ResumeState::from_bytes(&cut.to_bytes())?;
/// let second = runner.run_range(file, &elsewhere, None, &mut Ignore)?;
/// assert_eq!((first.matches, second.matches), (52, 48));
/// # Ok::<(), Error>(())
/// ```
pub struct CutFinder {
    setup: Setup,
    level: RecordLevel,
    /// That of a record in the head.
    context: Context,
}

impl CutFinder {
    /// Reads the head of the file, for the runner's query.
    ///
    /// An [`ErrorKind::Cut`] says why the file must be read as one range: the query is not local to
    /// its records, the head shows no records, or the encoding is neither UTF-8 nor of one byte a
    /// character. The file must not be compressed.
    pub fn new(runner: &mut Runner, mut file: impl Read + Seek) -> Result<CutFinder> {
        let setup = runner.setup_for_ranges()?;
        let mut has_records = false;
        for size in HEADS {
            let head = read_at(&mut file, 0, size)?;
            let mut tracker = ContextTracker::new(&setup.parser_options);
            tracker.feed(&head[..head.len().min(4096)])?;
            if tracker.has_wide_characters() {
                let message = "only UTF-8 and encodings of one byte a character can be cut";
                return Err(Error::new(ErrorKind::Cut, message));
            }
            for level in RecordLevel::all_in(&head) {
                has_records = true;
                let at = level.last as u64;
                let found = find(
                    &setup,
                    std::io::Cursor::new(&head),
                    &ResumeState::START,
                    at..at + 1,
                )?;
                if let Some(context) = found.and_then(|state| state.context) {
                    return Ok(CutFinder {
                        setup,
                        level,
                        context,
                    });
                }
            }
            if (head.len() as u64) < size {
                break;
            }
        }
        Err(match has_records {
            true => not_local(),
            false => Error::new(ErrorKind::Cut, "the head of the file shows no records"),
        })
    }

    /// The first place within these offsets where a record seems to start, in the state that the
    /// head gives. The same arguments always give the same guess.
    pub fn guess(
        &self,
        mut file: impl Read + Seek,
        within: Range<u64>,
    ) -> Result<Option<ResumeState>> {
        // The byte before a record is looked at too.
        let mut from = within.start.max(self.level.second as u64) - 1;
        while from + 1 < within.end {
            let block = read_at(&mut file, from, BLOCK)?;
            let is_last = (block.len() as u64) < BLOCK;
            match self
                .level
                .first_in(&block, &self.context)
                .map(|at| at as u64)
            {
                // Little follows it in this block, so the next begins with it.
                Some(at) if at > BLOCK / 2 && !is_last => from += at - 1,
                Some(at) => {
                    return Ok((from + at < within.end).then(|| ResumeState {
                        position: Position {
                            offset: from + at,
                            ..Position::START
                        },
                        knows_line: false,
                        context: Some(self.context.clone()),
                    }));
                }
                None if is_last => break,
                None => from += BLOCK - 1,
            }
        }
        Ok(None)
    }

    /// Scans on from a state that is right, and gives the true state at a place at or soon after
    /// `offset` where a range can begin. `None` if the file has no such place.
    pub fn find(
        &self,
        file: impl Read + Seek,
        from: &ResumeState,
        offset: u64,
    ) -> Result<Option<ResumeState>> {
        let found = find(
            &self.setup,
            file,
            from,
            offset.max(from.offset() + 1)..u64::MAX,
        );
        found.map_err(|error| from.reported(error))
    }
}

fn read_at(mut file: impl Read + Seek, offset: u64, length: u64) -> Result<Vec<u8>> {
    file.seek(SeekFrom::Start(offset))?;
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A run and a tracker read side by side. A start tag is a place to cut if the run's state there is
/// the one that the tracker's context gives.
fn find(
    setup: &Setup,
    mut file: impl Read + Seek,
    from: &ResumeState,
    within: Range<u64>,
) -> Result<Option<ResumeState>> {
    let mut run = Run::new(setup.clone(), Tally::default());
    let mut tracker = ContextTracker::new(&setup.parser_options);
    if let Some(context) = &from.context {
        tracker.resume(context, run.resume(context, from.position)?)?;
    }
    let mut offset = from.offset();
    let mut next_try = within.start;
    // Tries become rarer, so that a query which allows no cut still takes linear time.
    let mut effort: u64 = 0;
    while next_try < within.end {
        let block = read_at(&mut file, offset, BLOCK)?;
        if block.is_empty() {
            break;
        }
        let mut rest = &block[..];
        while !rest.is_empty() && next_try < within.end {
            let skipped = next_try.saturating_sub(offset).min(rest.len() as u64) as usize;
            let mut tags = memchr::memchr_iter(b'<', &rest[skipped..]).map(|at| skipped + at);
            let tag =
                tags.find(|&at| matches!(rest.get(at + 1), Some(next) if !b"/!?".contains(next)));
            let passed;
            (passed, rest) = rest.split_at(tag.unwrap_or(rest.len()));
            run.pass_over(passed)?;
            tracker.feed(passed)?;
            offset += passed.len() as u64;
            if tag.is_none() || offset >= within.end {
                next_try = next_try.max(offset);
                continue;
            }
            if run.may_be_cut() {
                let context = tracker.context(tag_name(rest));
                let state = context.as_ref().and_then(|it| StateAtCut::of(setup, it));
                if state.is_some_and(|it| it.describes(&run)) {
                    let position = if from.knows_line {
                        run.position()
                    } else {
                        Position::START
                    };
                    return Ok(Some(ResumeState {
                        position: Position { offset, ..position },
                        knows_line: from.knows_line,
                        context,
                    }));
                }
                effort = effort.saturating_add(effort / 8 + 64);
            }
            effort = effort.saturating_add(1);
            next_try = offset + 1 + LONGEST_SKIP.min(effort / 64);
        }
    }
    Ok(None)
}

impl fmt::Debug for CutFinder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CutFinder").finish_non_exhaustive()
    }
}
