//! The envelope filter: the input itself, byte for byte, without some of its nodes.
//!
//! Results arrive as byte ranges of the input, in document order. The input waits in a spool until
//! the run says that no result can start in it any more, and is then copied around the ranges that
//! go.

use std::ops::Range;

use super::buffer::OutputBuffer;
use super::relabel::Relabeller;
use crate::error::{Error, ErrorKind, Note, Result};
use crate::memory::{Budget, Spool};
use crate::run::Progress;
use crate::serialize::{Channel, ItemKind, ResultItem};
use crate::xdm::Extent;
use crate::xdm::codec::read_word;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EnvelopeMode {
    /// The matches go.
    Drop,
    /// The candidates are removed, except those that are, contain or lie in a match.
    Keep,
}

const CDATA_START: &[u8; 9] = b"<![CDATA[";
const CDATA_END: &[u8; 3] = b"]]>";

#[derive(Clone, Debug)]
struct NodeRange {
    bytes: Range<u64>,
    kind: ItemKind,
}

/// A queue of ranges, which may grow as long as a predicate on the root is undecided.
struct RangeQueue {
    spool: Spool,
    head: u64,
}

impl RangeQueue {
    const SIZE: usize = 17;

    fn push(&mut self, extent: Extent, kind: ItemKind) -> Result<()> {
        let mut record = [kind as u8; RangeQueue::SIZE];
        record[..8].copy_from_slice(&extent.start.to_le_bytes());
        record[8..16].copy_from_slice(&extent.end.to_le_bytes());
        self.spool.append(&record)
    }

    /// The first range, if it starts before `point`.
    fn pop_before(&mut self, point: u64) -> Result<Option<NodeRange>> {
        if self.head == self.spool.end() {
            self.spool.clear();
            return Ok(None);
        }
        let mut record = &self.spool.read_array::<{ RangeQueue::SIZE }>(self.head)?[..];
        let range = NodeRange {
            bytes: read_word(&mut record)..read_word(&mut record),
            kind: ItemKind::from_byte(record[0]),
        };
        self.head += if range.bytes.start < point {
            RangeQueue::SIZE as u64
        } else {
            0
        };
        Ok(Some(range).filter(|range| range.bytes.start < point))
    }
}

pub(crate) struct Envelope {
    filter: EnvelopeMode,
    input: Spool,
    /// All before this has been written or passed over.
    done: u64,
    /// Where the last `<` of the input lies.
    last_markup: u64,
    matches: RangeQueue,
    candidates: RangeQueue,
    /// Candidates that will be removed unless a match turns up in them, in order.
    unmatched: Vec<NodeRange>,
    /// The end of the last match.
    kept_until: u64,
    last_written: u8,
    /// Whether content has just been removed, so that the bytes on both sides are new neighbours.
    after_removal: bool,
    note: Option<Note>,
    /// For input that was not UTF-8.
    relabeller: Option<Relabeller>,
}

impl Envelope {
    pub(crate) fn new(filter: EnvelopeMode, budget: &Budget) -> Envelope {
        let ranges = || RangeQueue {
            spool: Spool::new(budget.spool),
            head: 0,
        };
        Envelope {
            filter,
            input: Spool::new(budget.spool.times(4)),
            done: 0,
            last_markup: 0,
            matches: ranges(),
            candidates: ranges(),
            unmatched: Vec::new(),
            kept_until: 0,
            last_written: 0,
            after_removal: false,
            note: None,
            relabeller: None,
        }
    }

    /// Deals with the ranges that start before `frontier`, and copies the input up to `safe`.
    fn advance(&mut self, frontier: u64, safe: u64, out: &mut OutputBuffer<'_>) -> Result<()> {
        while let Some(range) = if self.filter == EnvelopeMode::Drop {
            &mut self.matches
        } else {
            &mut self.candidates
        }
        .pop_before(frontier)?
        {
            if self.filter == EnvelopeMode::Drop {
                self.remove(&range, out)?;
                continue;
            }
            self.remove_unmatched(range.bytes.start, out)?;
            if self.matches.pop_before(range.bytes.start + 1)?.is_some() {
                self.unmatched
                    .retain(|outer| outer.bytes.end <= range.bytes.start);
                self.remove_unmatched(u64::MAX, out)?;
                self.kept_until = self.kept_until.max(range.bytes.end);
            } else if range.bytes.start >= self.kept_until {
                self.unmatched.push(range);
            }
        }
        self.remove_unmatched(frontier, out)?;
        // Text that is removed takes the start of its CDATA section along.
        let undecided = self
            .unmatched
            .first()
            .map_or(frontier, |first| first.bytes.start);
        self.copy(
            safe.min(undecided.saturating_sub(CDATA_START.len() as u64)),
            out,
        )?;
        self.input.release(self.done);
        Ok(())
    }

    /// Removes the unmatched candidates, if no match can lie in them once all before `point` have
    /// come.
    fn remove_unmatched(&mut self, point: u64, out: &mut OutputBuffer<'_>) -> Result<()> {
        if self
            .unmatched
            .first()
            .is_some_and(|outermost| outermost.bytes.end <= point)
        {
            let mut unmatched = std::mem::take(&mut self.unmatched);
            unmatched
                .drain(..)
                .try_for_each(|range| self.remove(&range, out))?;
            self.unmatched = unmatched;
        }
        Ok(())
    }

    fn remove(&mut self, range: &NodeRange, out: &mut OutputBuffer<'_>) -> Result<()> {
        let Range { mut start, mut end } = range.bytes;
        if start < self.done {
            return Ok(());
        }
        let is_written_out = match range.kind {
            _ if end == Extent::SHARED => false,
            ItemKind::Text => {
                let before = start
                    .checked_sub(CDATA_START.len() as u64)
                    .filter(|&before| before >= self.done);
                start = before
                    .filter(|&before| self.lies_at(before, CDATA_START))
                    .unwrap_or(start);
                end += if self.lies_at(end, CDATA_END) {
                    CDATA_END.len() as u64
                } else {
                    0
                };
                true
            }
            ItemKind::Attribute | ItemKind::Document => true,
            _ => self.lies_at(start, b"<"),
        };
        // Also before an error, so that what has been printed by then does not depend on the pieces.
        self.copy(start, out)?;
        if !is_written_out {
            let message = format!(
                "the node at byte {start} comes from an entity or a default, so it has no bytes to remove"
            );
            return Err(Error::new(ErrorKind::Evaluation, message)
                .with_help("expand them first: twigrep / FILE"));
        }
        self.done = end;
        self.after_removal = range.kind != ItemKind::Attribute;
        Ok(())
    }

    fn lies_at<const N: usize>(&mut self, at: u64, bytes: &[u8; N]) -> bool {
        at + N as u64 <= self.input.end()
            && self.input.read_array(at).is_ok_and(|found| found == *bytes)
    }

    fn copy(&mut self, until: u64, out: &mut OutputBuffer<'_>) -> Result<()> {
        let range = self.done..until.min(self.input.end());
        self.done = self.done.max(range.end);
        self.input.read(range.start..self.done, |piece| {
            // `]]` and `>` must not meet in text; an empty section keeps them apart and adds
            // nothing.
            if std::mem::take(&mut self.after_removal)
                && self.last_written == b']'
                && matches!(piece[0], b']' | b'>')
            {
                out.put(b"<![CDATA[]]>")?;
            }
            self.last_written = piece[piece.len() - 1];
            match &mut self.relabeller {
                Some(relabeller) => relabeller.write(piece, out),
                None => out.put(piece),
            }
        })?;
        out.end_item()
    }

    pub(super) fn item(&mut self, item: &mut ResultItem<'_>) -> Result<()> {
        if item.location.extent == Extent::NONE {
            return Err(Error::new(
                ErrorKind::Evaluation,
                "only nodes of the input can be kept or dropped",
            ));
        }
        if item.channel == Channel::Matches {
            &mut self.matches
        } else {
            &mut self.candidates
        }
        .push(item.location.extent, item.kind)
    }

    pub(super) fn input(&mut self, utf8: &[u8]) -> Result<()> {
        self.last_markup =
            memchr::memrchr(b'<', utf8).map_or(self.last_markup, |at| self.input.end() + at as u64);
        self.input.append(utf8)
    }

    pub(super) fn progress(
        &mut self,
        progress: &Progress,
        out: &mut OutputBuffer<'_>,
    ) -> Result<()> {
        if let Some(encoding) = progress
            .transcoded_from
            .filter(|_| self.relabeller.is_none())
        {
            self.relabeller = Some(Relabeller::default());
            self.note = Some(Note::new(format!(
                "the input is {encoding}; the output is UTF-8"
            )));
        }
        self.advance(
            progress.frontier,
            if progress.between_tokens {
                u64::MAX
            } else {
                self.last_markup
            },
            out,
        )
    }

    pub(super) fn finish(&mut self, out: &mut OutputBuffer<'_>) -> Result<()> {
        self.advance(u64::MAX, u64::MAX, out)
    }

    pub(super) fn take_note(&mut self) -> Option<Note> {
        self.note.take()
    }
}
