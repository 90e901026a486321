//! The pull and push entries.

use std::collections::BTreeMap;
use std::fmt;
use std::io::Read;
use std::sync::Arc;

use bytes::{Bytes, BytesMut};
use xml::reader::XmlEvent;

use super::{Match, Query};
use crate::error::{Error, Note, NoteKind, Result};
use crate::output::Column;
use crate::plan::physical::Channel;
use crate::run::{Flow, Input, Pulled, Rendered, Run, Shelf, Sink};
use crate::sax::{self, ParserKind};

/// A caller that never takes the notes must not pay for them without bound.
const MAX_NOTES: usize = 1000;

struct Ready {
    shelf: Shelf,
    notes: Vec<Note>,
    /// How many of each kind there was no room for.
    further_notes: BTreeMap<NoteKind, u64>,
    /// What recovery passed over in the last step.
    rejected: Vec<u8>,
}

impl Sink for Ready {
    fn item(&mut self, _: Channel, item: &mut Rendered<'_>) -> Result<Flow> {
        self.shelf.push(item).map(|()| Flow::Continue)
    }

    fn count(&mut self, _: u64) -> Result<Flow> {
        unreachable!("matches are rendered, not only counted")
    }

    fn rejected(&mut self, bytes: &[u8]) -> Result<()> {
        self.rejected.extend_from_slice(bytes);
        Ok(())
    }

    fn note(&mut self, note: Note) {
        if self.notes.len() < MAX_NOTES {
            self.notes.push(note);
        } else {
            *self.further_notes.entry(note.kind).or_default() += note.count;
        }
    }
}

impl Ready {
    fn take_notes(&mut self) -> Vec<Note> {
        let further = std::mem::take(&mut self.further_notes).into_iter();
        let sum_up = |(kind, count): (NoteKind, u64)| Note { kind, count, ..Note::new(kind.summary(count)) };
        self.notes.drain(..).chain(further.map(sum_up)).collect()
    }
}

enum Stage {
    Reading,
    /// The error comes once the matches before it have been taken.
    Failed(Error),
    Ended,
}

/// A run with the matches that have not been taken yet.
struct Running {
    run: Run,
    ready: Ready,
    stage: Stage,
    columns: Arc<[Column]>,
    buffer: BytesMut,
    limit: usize,
}

impl Running {
    fn new(query: &Query) -> Running {
        let setup = query.setup_for_matches();
        let (ready, limit) = (
            Ready {
                shelf: Shelf::new(&setup.limits),
                notes: Vec::new(),
                further_notes: BTreeMap::new(),
                rejected: Vec::new(),
            },
            setup.limits.memory,
        );
        let columns = query.columns().clone();
        Running { run: Run::new(setup), ready, stage: Stage::Reading, columns, buffer: BytesMut::new(), limit }
    }

    fn step(&mut self, step: impl FnOnce(&mut Run, &mut dyn Sink) -> Result<Pulled>) {
        self.ready.rejected.clear();
        if let Stage::Reading = self.stage {
            self.stage = match step(&mut self.run, &mut self.ready) {
                Ok(Pulled::More) => Stage::Reading,
                Ok(_) => self.run.finish(&mut self.ready).map_or_else(Stage::Failed, |_| Stage::Ended),
                Err(error) => Stage::Failed(error),
            };
        }
    }

    fn take(&mut self) -> Option<Result<Match>> {
        let taken = self.ready.shelf.pop(|item| Match::new(item, &self.columns, &mut self.buffer, self.limit));
        match (taken.transpose(), std::mem::replace(&mut self.stage, Stage::Ended)) {
            (None, Stage::Failed(error)) => Some(Err(error)),
            (Some(Err(error)), _) => {
                self.ready.shelf.clear();
                Some(Err(error))
            }
            (taken, stage) => {
                self.stage = stage;
                taken
            }
        }
    }
}

type Pull<'r> = Box<dyn FnMut(&mut Run, &mut dyn Sink) -> Result<Pulled> + Send + 'r>;

/// The matches of one input, in order.
pub struct Matches<'r> {
    running: Running,
    pull: Pull<'r>,
}

impl<'r> Matches<'r> {
    pub(super) fn of_reader(query: &Query, reader: impl Read + Send + 'r) -> Self {
        let running = Running::new(query);
        let mut input = Input::new(reader, running.run.reading());
        Matches { running, pull: Box::new(move |run, sink| run.pull(&mut input, sink)) }
    }

    pub(super) fn of_events(
        query: &Query,
        mut events: impl Iterator<Item = xml::reader::Result<XmlEvent>> + Send + 'r,
    ) -> Self {
        let pull = move |run: &mut Run, sink: &mut dyn Sink| {
            let event = events.next().unwrap_or(Ok(XmlEvent::EndDocument));
            let pulled = run.take_event(event.map_err(sax::xml_rs_error), sink)?;
            run.flush_if_light(sink).map(|flow| pulled.or_stopped(flow))
        };
        Matches { running: Running::new(query), pull: Box::new(pull) }
    }

    /// What has been tolerated since this was last called. Past 1,000 notes, one for each kind sums up the rest.
    pub fn take_notes(&mut self) -> Vec<Note> {
        self.running.ready.take_notes()
    }
}

impl Iterator for Matches<'_> {
    type Item = Result<Match>;

    fn next(&mut self) -> Option<Result<Match>> {
        loop {
            match (self.running.take(), &self.running.stage) {
                (None, Stage::Reading) => self.running.step(&mut self.pull),
                (taken, _) => return taken,
            }
        }
    }
}

impl std::iter::FusedIterator for Matches<'_> {}

/// A run that is fed by its caller. It never waits for input, so it fits an async task.
///
/// Each call gives the matches that are ready; those that are not taken come first from the next call. After an error
/// or the end of the input, nothing more is read.
///
/// ```
/// let mut feeder = twigrep::Query::new("//item/@id")?.feeder();
/// assert_eq!(feeder.feed("<feed><item i".into()).count(), 0);
/// assert_eq!(feeder.feed("d='7'/>".into()).next().unwrap()?.text(), "7");
/// assert!(feeder.finish().next().unwrap().is_err(), "the feed was cut off");
/// # Ok::<(), twigrep::Error>(())
/// ```
pub struct Feeder(Running);

impl Feeder {
    pub(super) fn new(query: &Query) -> Feeder {
        let mut running = Running::new(query);
        if running.run.reading().parser != ParserKind::Native {
            let error = Error::new(crate::ErrorKind::Query, "xml-rs reads for itself, and cannot be fed");
            running.stage = Stage::Failed(error.with_help("use Query::matches, or the native parser"));
        }
        Feeder(running)
    }

    /// Scans the next bytes, which may end anywhere.
    ///
    /// While a query holds a very large record, settling it is put off until as much again has been fed, so that the
    /// work stays linear; [`Feeder::flush`] forces it.
    pub fn feed(&mut self, bytes: Bytes) -> impl Iterator<Item = Result<Match>> + use<'_> {
        self.after(|run, sink| run.feed(&bytes, sink).map(|flow| Pulled::More.or_stopped(flow)))
    }

    /// Settles everything that the input so far allows.
    pub fn flush(&mut self) -> impl Iterator<Item = Result<Match>> + use<'_> {
        self.after(|run, sink| run.flush(sink).map(|flow| Pulled::More.or_stopped(flow)))
    }

    /// Ends the input. This is where a truncated document is found out, and where aggregates come.
    pub fn finish(&mut self) -> impl Iterator<Item = Result<Match>> + use<'_> {
        self.after(|run, sink| run.end_input(sink).map(|flow| Pulled::Ended.or_stopped(flow)))
    }

    /// What has been tolerated since this was last called. Past 1,000 notes, one for each kind sums up the rest.
    pub fn take_notes(&mut self) -> Vec<Note> {
        self.0.ready.take_notes()
    }

    /// The bytes that [recovery](crate::Options::recover) passed over in the last call that read or ended the input.
    pub fn rejected(&self) -> &[u8] {
        &self.0.ready.rejected
    }

    fn after(&mut self, step: impl FnOnce(&mut Run, &mut dyn Sink) -> Result<Pulled>) -> Taking<'_> {
        self.0.step(step);
        Taking(&mut self.0)
    }
}

struct Taking<'a>(&'a mut Running);

impl Iterator for Taking<'_> {
    type Item = Result<Match>;

    fn next(&mut self) -> Option<Result<Match>> {
        self.0.take()
    }
}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}

impl fmt::Debug for Feeder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feeder").finish_non_exhaustive()
    }
}
