//! Record-parallel runs by checked speculation.
//!
//! Workers take turns to read a piece. Each cuts its piece at the first and the last place that looks like the start
//! of a record, and runs the whole plan on the middle, assuming the *anchor*: the state that this thread was in at some
//! earlier record. The middle counts only if it ended in that state again.
//!
//! This thread takes the pieces in order. It scans a piece's head itself; if that really leaves it in the anchor's
//! state, the middle's results are the ones that it would have got, so it takes them and goes on with the tail.
//! Otherwise it scans the middle too. No byte waits for a later read, so a live pipe gets each match at once.

mod guess;
mod worker;

use std::io::Read;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crossbeam_channel::bounded;

use super::consume::Consuming;
use super::delivery::{Deliver, Journal, Sink};
use super::driver::Run;
use super::frames::Flow;
use super::outlet::proceed;
use super::reader::{Input, Pulled};
use crate::error::{Error, ErrorKind, Result};
use crate::plan::physical::Holding;
use crate::sax::ParserKind;
use worker::{Anchor, Piece, Shared, Turn};

/// More would only take memory.
const MAX_THREADS: usize = 1024;

/// How the input is shared out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sharing {
    pub threads: usize,
    pub piece: usize,
    /// So much is read before threads are worth starting.
    pub warm_up: u64,
}

impl Sharing {
    pub(crate) fn new(threads: usize) -> Sharing {
        Sharing { threads: threads.min(MAX_THREADS), piece: 512 << 10, warm_up: 512 << 10 }
    }
}

/// When to look for an anchor: at once after a commit, and ever more rarely while that does not help.
#[derive(Default)]
struct BackOff {
    wait: u32,
    failures: u32,
}

impl BackOff {
    fn is_due(&mut self) -> bool {
        let is_due = self.wait == 0;
        if is_due {
            (self.wait, self.failures) = ((1 << self.failures.min(8)) - 1, self.failures + 1);
        } else {
            self.wait -= 1;
        }
        is_due
    }
}

impl Run {
    /// Whether a record's results depend on nothing but the record and the state at its start.
    fn is_local(&self) -> bool {
        let (plan, reading) = (&self.setup.plan, &self.setup.reading);
        plan.holding == Holding::Records
            && plan.sources.iter().all(|source| source.at.is_none())
            && reading.parser == ParserKind::Native
            && !reading.recover
    }

    /// Reads one input to its end. A worker that is blocked in a read when the run stops is left behind.
    pub(crate) fn read_shared(
        &mut self,
        mut reader: Box<dyn Read + Send>,
        sharing: Sharing,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        if sharing.threads < 2 || !self.is_local() {
            return self.read_all(reader, sink);
        }
        let (before, mut input) = (self.totals.bytes, Input::new(&mut reader, &self.setup.reading));
        while self.totals.bytes - before < sharing.warm_up {
            match self.pull(&mut input, sink)? {
                Pulled::More => {}
                Pulled::Ended => return Ok(Flow::Continue),
                Pulled::Stopped => return Ok(Flow::Stop),
            }
        }
        let in_flight = sharing.threads * 2 + 1;
        let ((recycle, free), (order, pieces)) = (bounded(in_flight), bounded(in_flight));
        for _ in 0..in_flight {
            let (buffer, journal) = (vec![0; sharing.piece], Journal::new(sharing.piece * 4));
            _ = recycle.send(Piece {
                buffer,
                length: Ok(0),
                read_at: Instant::now(),
                journal,
                guessed_with: None,
                speculation: None,
            });
        }
        let turn = Mutex::new(Turn { reader, offset: self.totals.bytes - before, free, order: Some(order) });
        let shared = Arc::new(Shared { turn, anchor: Mutex::new(None), setup: self.setup.clone() });
        for _ in 0..sharing.threads {
            let shared = shared.clone();
            std::thread::Builder::new().stack_size(8 << 20).spawn(move || worker::work(&shared))?;
        }
        let mut back_off = BackOff::default();
        loop {
            let next = pieces.recv().and_then(|arrives| arrives.recv());
            let mut piece =
                next.map_err(|_| Error::new(ErrorKind::Io, "a thread that was reading the input has failed"))?;
            sink.arrived(piece.read_at);
            match std::mem::replace(&mut piece.length, Ok(0)) {
                Ok(0) => return self.end_input(sink),
                Ok(length) => {
                    proceed!(self.commit(&mut piece, length, (&shared, &mut back_off), sink));
                    if length < piece.buffer.len() {
                        sink.idle()?;
                    }
                }
                Err(error) => proceed!(self.read_failed(error, sink)),
            }
            _ = recycle.send(piece);
        }
    }

    fn commit(
        &mut self,
        piece: &mut Piece,
        length: usize,
        (shared, back_off): (&Shared, &mut BackOff),
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        let mut rest = &piece.buffer[..length];
        if let Some(speculation) = piece.speculation.take() {
            proceed!(self.feed(&rest[..speculation.middle.start], sink));
            proceed!(self.flush_if_light(sink));
            let (middle, tail) = rest[speculation.middle.start..].split_at(speculation.middle.len());
            if self.is_in(&speculation.anchor) {
                sink.input(middle)?;
                let mut to = Consuming { consumers: &mut self.consumers, sink };
                proceed!(piece.journal.replay(|source, delivery| to.deliver(source, delivery)));
                self.source.advance(&speculation.progress);
                self.totals.bytes += middle.len() as u64;
                self.totals.joins += speculation.counts;
                self.totals.committed += 1;
                self.sighted.merge(speculation.sightings.unwrap_or_default());
                *back_off = BackOff::default();
                return self.feed(tail, sink);
            }
            rest = &rest[speculation.middle.start..];
        }
        self.totals.redone += u64::from(piece.guessed_with.is_some());
        let set = |anchor| *shared.anchor.lock().unwrap_or_else(PoisonError::into_inner) = anchor;
        let current = shared.anchor.lock().unwrap_or_else(PoisonError::into_inner).clone();
        // A piece that was begun under an earlier anchor says nothing of this one.
        let is_news = current.as_ref().map(Arc::as_ptr) == piece.guessed_with.as_ref().map(Arc::as_ptr);
        if is_news {
            set(None);
        }
        // Learning reads the sample a second time, so it starts with a small one.
        let sample = |size: usize| rest.len().saturating_sub(size);
        let learn = |from: usize| guess::learn(&rest[from..]).map(|(marker, at)| (marker, from + at));
        let is_due = is_news && back_off.is_due();
        if let Some((marker, at)) = is_due.then(|| learn(sample(sample_size(back_off))).or_else(|| learn(0))).flatten()
        {
            proceed!(self.feed(&rest[..at], sink));
            proceed!(self.flush_if_light(sink));
            rest = &rest[at..];
            let state = self.source.checkpoint().zip(self.is_settled().then(|| self.matching.signature()).flatten());
            set(state.map(|(scanner, signature)| {
                let window = Mutex::new(self.matching.window.fork(&self.setup.limits));
                Arc::new(Anchor { marker, scanner, signature, window })
            }));
        }
        self.feed(rest, sink)
    }

    fn is_in(&self, anchor: &Anchor) -> bool {
        self.is_settled()
            && self.source.checkpoint().as_ref() == Some(&anchor.scanner)
            && self.matching.signature().as_ref() == Some(&anchor.signature)
    }
}

/// A small sample may lie inside one record and take its children for records; after a failure a larger is tried.
fn sample_size(back_off: &BackOff) -> usize {
    (64 << 10) << (2 * back_off.failures.saturating_sub(1)).min(4)
}
