//! The thread that takes the workers' pieces in order, and checks their guesses.

use std::io::Read;
use std::sync::Arc;

use super::guess;
use super::worker::{Anchor, Batch, Workers};
use crate::error::Result;
use crate::input::Chunk;
use crate::plan::physical::Holding;
use crate::run::driver::{Run, RunStatus};
use crate::run::results::Sink;
use crate::sax::ParserKind;
use crate::serialize::{Flow, Form, proceed};

/// More would only take memory.
const MAX_THREADS: usize = 1024;

/// How the input is shared out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parallelism {
    pub threads: usize,
    pub piece: usize,
    /// So much is read before threads are worth starting.
    pub warm_up: u64,
}

impl Parallelism {
    pub(crate) fn new(threads: usize) -> Parallelism {
        Parallelism {
            threads: threads.min(MAX_THREADS),
            piece: 512 << 10,
            warm_up: 512 << 10,
        }
    }
}

/// When to look for an anchor: at once after a commit, and ever more rarely while that does not
/// help.
#[derive(Default)]
struct BackOff {
    wait: u32,
    failures: u32,
}

impl BackOff {
    fn is_due(&mut self) -> bool {
        let is_due = self.wait == 0;
        if is_due {
            self.wait = (1 << self.failures.min(8)) - 1;
            self.failures += 1;
        } else {
            self.wait -= 1;
        }
        is_due
    }
}

impl Run {
    /// Whether a record's results depend on nothing but the record and the state at its start.
    fn is_record_local(&self) -> bool {
        let plan = &self.setup.plan;
        plan.holding == Holding::Records
            && plan.streams.iter().all(|stream| stream.at.is_none())
            && self.setup.parser_options.parser == ParserKind::Native
            && !self.setup.parser_options.recover
    }

    /// Reads one input to its end. A worker that is blocked in a read when the run stops is left
    /// behind.
    pub(crate) fn read_in_parallel(
        &mut self,
        mut input: Box<dyn Read + Send>,
        parallelism: Parallelism,
        sink: &mut dyn Sink,
    ) -> Result<RunStatus> {
        if parallelism.threads < 2 || !self.is_record_local() {
            return self.read_to_end(input, sink);
        }
        let mut reader = self.reader(&mut input);
        let mut step = self.read_until(&mut reader, parallelism.warm_up, sink)?;
        if step != RunStatus::WantsMore {
            return Ok(step);
        }
        let offset = reader.bytes_read();
        let line = self.source.position().line;
        let workers = Workers::start(
            input,
            offset,
            line,
            parallelism.threads,
            parallelism.piece,
            &self.setup,
        )?;
        let mut back_off = BackOff::default();
        while step == RunStatus::WantsMore {
            let mut batch = workers.next()?;
            self.consumers.tally.arrived(|| batch.read_at);
            let buffer = std::mem::take(&mut batch.buffer);
            step = match Chunk::of_read(std::mem::replace(&mut batch.read, Ok(0)), &buffer, false) {
                Chunk::Bytes {
                    mut bytes,
                    may_block,
                } => match self.commit(&mut bytes, &mut batch, &workers, &mut back_off, sink)? {
                    Flow::Continue => self.take(Chunk::Bytes { bytes, may_block }, sink)?,
                    Flow::Stop => RunStatus::Stopped,
                },
                other => self.take(other, sink)?,
            };
            workers.recycle(Batch { buffer, ..batch });
        }
        Ok(step)
    }

    /// Takes the worker's results if its guess was right, and else looks for a new anchor. Leaves
    /// in `rest` the bytes that are still to be scanned.
    fn commit(
        &mut self,
        rest: &mut &[u8],
        batch: &mut Batch,
        workers: &Workers,
        back_off: &mut BackOff,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        if let Some(speculation) = batch.speculation.take() {
            proceed!(self.scan_to(rest, speculation.middle.start, sink));
            if self.is_in(&speculation.anchor) {
                let (middle, tail) = rest.split_at(speculation.middle.len());
                *rest = tail;
                if self.setup.plan.form == Form::Extent {
                    sink.input(middle)?;
                }
                let consumers = &mut self.consumers;
                proceed!(batch.journal.replay(&mut |stream, result, frames| {
                    consumers.deliver(stream, result, frames, sink)
                }));
                self.source.advance(&speculation.advance);
                self.totals.bytes += middle.len() as u64;
                self.totals.joins += speculation.counts;
                self.totals.committed += 1;
                self.seen.merge(speculation.seen.unwrap_or_default());
                *back_off = BackOff::default();
                return Ok(Flow::Continue);
            }
        }
        self.totals.redone += u64::from(batch.anchor.is_some());
        // A piece that was begun under an earlier anchor says nothing of the current one.
        if workers.anchor().as_ref().map(Arc::as_ptr) != batch.anchor.as_ref().map(Arc::as_ptr) {
            return Ok(Flow::Continue);
        }
        workers.set_anchor(None);
        if !back_off.is_due() {
            return Ok(Flow::Continue);
        }
        // Learning reads the sample a second time, so it starts with a small one.
        let learn =
            |from: usize| guess::learn(&rest[from..]).map(|(marker, at)| (marker, from + at));
        if let Some((marker, at)) =
            learn(rest.len().saturating_sub(sample_size(back_off))).or_else(|| learn(0))
        {
            proceed!(self.scan_to(rest, at, sink));
            let projector = (self.since_round == 0)
                .then(|| self.pipeline.comparable_state())
                .flatten();
            workers.set_anchor(self.source.checkpoint().zip(projector).map(
                |(scanner, projector)| {
                    let template = self.pipeline.projector.fork(&self.setup).into();
                    Arc::new(Anchor {
                        marker,
                        scanner,
                        projector,
                        template,
                    })
                },
            ));
        }
        Ok(Flow::Continue)
    }

    /// Takes the first bytes off `rest`, and runs a round after them.
    fn scan_to(&mut self, rest: &mut &[u8], length: usize, sink: &mut dyn Sink) -> Result<Flow> {
        let (head, tail) = rest.split_at(length);
        *rest = tail;
        proceed!(self.feed(head, sink));
        self.flush_if_small(sink)
    }

    fn is_in(&self, anchor: &Anchor) -> bool {
        self.since_round == 0
            && self.source.checkpoint().as_ref() == Some(&anchor.scanner)
            && self.pipeline.comparable_state().as_ref() == Some(&anchor.projector)
    }
}

/// A small sample may lie inside one record and take its children for records; after a failure a
/// larger is tried.
fn sample_size(back_off: &BackOff) -> usize {
    (64 << 10) << (2 * back_off.failures.saturating_sub(1)).min(4)
}
