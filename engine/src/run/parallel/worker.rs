//! A thread that reads a piece in its turn, and runs the plan on the middle of it from the assumed state.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};
use twigrep_operators::JoinCounts;

use super::guess::Marker;
use crate::run::delivery::Journal;
use crate::run::frames::Flow;
use crate::run::matching::Matching;
use crate::run::window::{Signature, Window};
use crate::run::{Setup, Sightings};
use crate::sax::{Checkpoint, Progress, Source};

/// The state in which a record is assumed to start.
pub(super) struct Anchor {
    pub marker: Marker,
    pub scanner: Checkpoint,
    pub signature: Signature,
    pub window: Mutex<Window>,
}

/// The outcome of a middle that ended in the state in which it was assumed to start.
pub(super) struct Speculation {
    pub anchor: Arc<Anchor>,
    pub middle: Range<usize>,
    pub progress: Progress,
    pub counts: JoinCounts,
    /// If the middle showed the worker something new.
    pub sightings: Option<Sightings>,
}

/// A buffer on its way round: to a worker, to the thread that commits, and back.
pub(super) struct Piece {
    pub buffer: Vec<u8>,
    pub length: io::Result<usize>,
    pub read_at: Instant,
    pub journal: Journal,
    pub guessed_with: Option<Arc<Anchor>>,
    pub speculation: Option<Speculation>,
}

/// Whoever holds this reads next.
pub(super) struct Turn {
    pub reader: Box<dyn Read + Send>,
    pub offset: u64,
    pub free: Receiver<Piece>,
    /// Where each piece will arrive, in the order of the input; `None` once that has ended.
    pub order: Option<Sender<Receiver<Piece>>>,
}

pub(super) struct Shared {
    pub turn: Mutex<Turn>,
    pub anchor: Mutex<Option<Arc<Anchor>>>,
    pub setup: Setup,
}

impl Turn {
    /// The next piece, its offset, and where it is expected; `None` if nothing more is wanted.
    fn read(&mut self) -> Option<(Piece, u64, Sender<Piece>)> {
        let order = self.order.as_ref()?;
        let (mut piece, (done, arrives)) = (self.free.recv().ok()?, bounded(1));
        order.send(arrives).ok()?;
        piece.length = self.reader.read(&mut piece.buffer);
        piece.read_at = Instant::now();
        let offset = self.offset;
        match &piece.length {
            Ok(length @ 1..) => self.offset += *length as u64,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            _ => self.order = None,
        }
        Some((piece, offset, done))
    }
}

pub(super) fn work(shared: &Shared) {
    let mut source = Source::new(&shared.setup.reading);
    // A run that is in its anchor's state.
    let mut ready: Option<(Arc<Anchor>, Matching)> = None;
    while let Some((mut piece, offset, done)) = { shared.turn.lock().ok().and_then(|mut turn| turn.read()) } {
        let anchor = shared.anchor.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let bytes = &piece.buffer[..*piece.length.as_ref().unwrap_or(&0)];
        piece.journal.clear();
        piece.speculation = anchor.as_ref().and_then(|anchor| {
            let middle = anchor.marker.first_in(bytes)?..anchor.marker.last_in(bytes)?;
            let mut matching = match ready.take().filter(|(of, _)| Arc::ptr_eq(of, anchor)) {
                Some((_, matching)) => matching,
                None => {
                    source.forget_symbols();
                    Matching::new(&shared.setup, anchor.window.lock().ok()?.fork(&shared.setup.limits))
                }
            };
            let sighted = matching.window.sighted();
            source.resume(&anchor.scanner, offset + middle.start as u64);
            for part in bytes[middle.clone()].chunks(shared.setup.limits.piece()) {
                source.feed(part, &mut matching.window).ok()?;
                matching.window.asides.input.clear();
                (matching.settle(&mut piece.journal).ok()? == Flow::Continue).then_some(())?;
                (matching.window.bytes() <= shared.setup.limits.tree() / 2).then_some(())?;
            }
            if source.checkpoint()? != anchor.scanner || matching.signature()? != anchor.signature {
                return None;
            }
            // Notes and errors need their place among the results, so the committing thread finds them again.
            let is_quiet =
                matching.state.take_notes().is_empty() & matching.window.asides.notes.drain(..).as_slice().is_empty();
            let counts = std::mem::take(&mut matching.counts);
            let sightings = (matching.window.sighted() > sighted).then(|| matching.window.sightings());
            ready = Some((anchor.clone(), matching));
            let speculation =
                Speculation { anchor: anchor.clone(), middle, progress: source.progress(), counts, sightings };
            (is_quiet && !piece.journal.has_errors()).then_some(speculation)
        });
        piece.guessed_with = anchor;
        if done.send(piece).is_err() {
            return;
        }
    }
}
