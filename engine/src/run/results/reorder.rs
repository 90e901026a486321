//! Lets the results of one record stream out in document order.
//!
//! A record is evaluated as soon as it is complete, even if it may yet turn out to be no result, so
//! that its nodes can be freed. What it gave then waits here for its condition, and for all that
//! comes before it.

use twigrep_operators::{Condition, Truth};

use super::deferred::DeferredCells;
use super::queue::{Entry, EntryId, Queue};
use super::result::{Deliver, RecordResult};
use crate::error::Result;
use crate::memory::{Budget, Spool};
use crate::serialize::{Flow, proceed};

#[derive(Debug)]
pub(in crate::run) struct ReorderBuffer {
    stream: usize,
    /// Whether the stream takes every record, so that their results need not be kept apart.
    may_merge: bool,
    queue: Queue,
    /// Results that follow one another under one condition, and so make one entry.
    batch: Option<(Condition, Entry)>,
    /// Frames whose deferred cells have been filled in.
    resolved: Spool,
}

impl ReorderBuffer {
    pub(in crate::run) fn new(stream: usize, may_merge: bool, budget: &Budget) -> ReorderBuffer {
        let queue = Queue::new(budget.spool);
        ReorderBuffer {
            stream,
            may_merge,
            queue,
            batch: None,
            resolved: Spool::new(budget.spool),
        }
    }

    /// Where the frames of the next result are to be written.
    pub(in crate::run) fn frames(&mut self) -> &mut Spool {
        &mut self.queue.frames
    }

    /// Appends a result, which counts if the condition holds.
    #[inline(always)]
    pub(in crate::run) fn add(
        &mut self,
        condition: Condition,
        entry: Entry,
        deliver: Deliver<'_>,
    ) -> Result<Flow> {
        if let Some((same, batch)) = &mut self.batch
            && *same == condition
            && batch.waits_for == entry.waits_for
            && self.may_merge
        {
            match (&mut batch.result, &entry.result) {
                (Some(RecordResult::Rendered(all)), Some(RecordResult::Rendered(more)))
                    if all.end == more.start =>
                {
                    all.end = more.end;
                    return Ok(Flow::Continue);
                }
                (Some(RecordResult::Count(all)), Some(RecordResult::Count(more))) => {
                    *all += more;
                    return Ok(Flow::Continue);
                }
                _ => {}
            }
        }
        proceed!(self.flush(deliver));
        self.batch = Some((condition, entry));
        Ok(Flow::Continue)
    }

    /// Delivers the batch, or moves it to the queue.
    #[inline]
    pub(in crate::run) fn flush(&mut self, deliver: Deliver<'_>) -> Result<Flow> {
        let Some((condition, entry)) = self.batch.take() else {
            return Ok(Flow::Continue);
        };
        // A count has no order to keep, so it need not wait for what is undecided before it.
        let is_next = self.queue.is_empty()
            || self.may_merge && matches!(entry.result, Some(RecordResult::Count(_)));
        match entry.result {
            Some(result)
                if condition == Condition::TRUE && entry.waits_for.is_none() && is_next =>
            {
                deliver(self.stream, result, &mut self.queue.frames)
            }
            _ if condition == Condition::FALSE => Ok(Flow::Continue),
            _ => self.queue.push(condition, entry).map(|_| Flow::Continue),
        }
    }

    /// Keeps the place of a record that starts at `offset` and is still open. The batch must have
    /// been flushed.
    pub(in crate::run) fn reserve(&mut self, condition: Condition, offset: u64) -> Result<EntryId> {
        self.queue.push(
            condition,
            Entry {
                result: None,
                offset,
                waits_for: None,
            },
        )
    }

    pub(in crate::run) fn fill(
        &mut self,
        id: EntryId,
        condition: Condition,
        entry: Entry,
    ) -> Result<()> {
        self.queue.fill(id, condition, entry)
    }

    /// Delivers or drops the entries of the queue, up to the first that has to wait.
    pub(in crate::run) fn drain(
        &mut self,
        deferred: &mut DeferredCells,
        deliver: Deliver<'_>,
    ) -> Result<Flow> {
        while let Some(front) = self.queue.front()? {
            let is_complete =
                !front.is_open && front.waits_for.is_none_or(|id| deferred.is_known(id));
            if front.truth == Truth::Unknown || front.truth == Truth::True && !is_complete {
                return Ok(Flow::Continue);
            }
            match self.queue.pop()?.filter(|_| front.truth == Truth::True) {
                Some(RecordResult::Rendered(frames)) if front.waits_for.is_some() => {
                    self.resolved.clear();
                    let start = self.resolved.end();
                    deferred.resolve(&mut self.queue.frames, frames, &mut self.resolved)?;
                    let result = RecordResult::Rendered(start..self.resolved.end());
                    proceed!(deliver(self.stream, result, &mut self.resolved));
                }
                Some(result) => proceed!(deliver(self.stream, result, &mut self.queue.frames)),
                None => {}
            }
        }
        deferred.clear();
        Ok(Flow::Continue)
    }

    /// Frees what has been delivered or dropped.
    pub(in crate::run) fn release(&mut self) -> Result<()> {
        self.queue.release()
    }

    /// For a simplification to update. [`ReorderBuffer::repin`] must be called after it.
    pub(in crate::run) fn undecided_conditions(&mut self) -> impl Iterator<Item = &mut Condition> {
        self.queue.undecided_conditions()
    }

    pub(in crate::run) fn repin(&mut self) {
        self.queue.repin();
    }

    pub(in crate::run) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// Where the first record that waits starts in the input.
    pub(in crate::run) fn first_offset(&mut self) -> Result<Option<u64>> {
        Ok(self.queue.front()?.map(|front| front.offset))
    }

    /// The memory that cannot spill.
    pub(in crate::run) fn bytes(&self) -> usize {
        self.queue.bytes()
    }

    pub(in crate::run) fn spools(&self) -> [&Spool; 2] {
        self.queue.spools()
    }
}
