//! Takes the records of one stream out of the pattern's labels, and gives their results to its
//! reorder buffer.

use twigrep_operators::{Condition, Conditions, Region, Truth, VertexId};

use super::record::Round;
use super::residual::PredicateFailure;
use crate::error::Result;
use crate::memory::Budget;
use crate::plan::physical::{EvaluationTime, Plan, RecordStream, Slice};
use crate::run::results::{DeferredCells, Deliver, Entry, EntryId, RecordResult, ReorderBuffer};
use crate::serialize::{Flow, proceed};
use crate::xdm::{NodeId, NodeKind};

/// A record whose node is still open, or that waits for input after it.
#[derive(Debug)]
struct OpenRecord {
    node: u32,
    entry: EntryId,
    number: Option<u64>,
}

#[derive(Debug)]
pub(super) struct StreamState {
    index: usize,
    pub buffer: ReorderBuffer,
    open: Vec<OpenRecord>,
    /// How many records have been given numbers.
    pub numbered: u64,
    pub copies_records: bool,
    /// The new labels that may be results, each node once.
    fresh: Vec<(Region, Condition)>,
}

impl StreamState {
    pub(super) fn new(index: usize, stream: &RecordStream, budget: &Budget) -> StreamState {
        let buffer = ReorderBuffer::new(index, stream.slice == Slice::All, budget);
        StreamState {
            index,
            buffer,
            open: Vec::new(),
            numbered: 0,
            copies_records: false,
            fresh: Vec::new(),
        }
    }

    pub(super) fn restart(&mut self) {
        self.numbered = 0;
    }

    /// `failures` come in document order.
    pub(super) fn take_records(
        &mut self,
        round: &mut Round<'_>,
        conditions: &mut Conditions,
        failures: &[PredicateFailure],
        deferred: &mut DeferredCells,
        deliver: Deliver<'_>,
    ) -> Result<Flow> {
        let plan = round.context.plan;
        let stream = &plan.streams[self.index];
        self.finish_open_records(round, stream, conditions)?;
        proceed!(self.buffer.drain(deferred, deliver));
        self.find_fresh(round, stream, conditions);
        let mut failures = failures
            .iter()
            .filter(|failure| leads_to(plan, failure.vertex, stream))
            .peekable();
        let mut first = 0;
        if self.copies_records && failures.peek().is_none() {
            let ready = self.ready_to_copy(stream, round);
            let records = self.fresh[..ready].iter().map(|(it, _)| NodeId(it.start));
            if let Some(entry) = round.copy(records) {
                first = ready;
                self.numbered += ready as u64;
                proceed!(self.buffer.add(Condition::TRUE, entry, deliver));
            }
        }
        for index in first..self.fresh.len() {
            let (region, condition) = self.fresh[index];
            while let Some(failure) = failures.next_if(|failure| failure.node <= region.start) {
                proceed!(self.add_failure(failure, round, deliver));
            }
            let number = (condition == Condition::TRUE).then(|| self.next_number());
            let needs_end =
                stream.time == EvaluationTime::AtEndTag || stream.at.is_some() && number.is_none();
            if region.is_open() && needs_end || is_waiting(stream, region.start, round) {
                proceed!(self.buffer.flush(deliver));
                let entry = self.buffer.reserve(condition, round.offset(region.start))?;
                self.open.push(OpenRecord {
                    node: region.start,
                    entry,
                    number,
                });
            } else {
                let entry = round.evaluate(
                    stream,
                    region.start,
                    number.unwrap_or(0),
                    self.buffer.frames(),
                )?;
                proceed!(self.buffer.add(condition, entry, deliver));
            }
        }
        for failure in failures {
            proceed!(self.add_failure(failure, round, deliver));
        }
        proceed!(self.buffer.flush(deliver));
        self.buffer.release().map(|()| Flow::Continue)
    }

    /// How many of the fresh records, from the first on, can go to the consumer now in one tree.
    fn ready_to_copy(&self, stream: &RecordStream, round: &Round<'_>) -> usize {
        if !self.buffer.is_empty() || stream.slice != Slice::All {
            return 0;
        }
        let tree = round.context.tree;
        let mut last_end = 0;
        let is_ready = |(region, condition): &&(Region, Condition)| {
            let node = NodeId(region.start);
            *condition == Condition::TRUE
                && !tree.is_open(node)
                && tree.kind(node) != NodeKind::Attribute
                && std::mem::replace(&mut last_end, tree.end(node).0) <= node.0
                && !is_waiting(stream, node.0, round)
        };
        self.fresh.iter().take_while(is_ready).count()
    }

    fn add_failure(
        &mut self,
        failure: &PredicateFailure,
        round: &Round<'_>,
        deliver: Deliver<'_>,
    ) -> Result<Flow> {
        let reach = round
            .lists
            .find(failure.vertex, failure.node)
            .map_or(Condition::FALSE, |label| label.reach);
        let offset = round.offset(failure.node);
        let result = RecordResult::PredicateError(failure.error.clone().in_record(offset));
        self.buffer.add(
            reach,
            Entry {
                result: Some(result),
                offset,
                waits_for: None,
            },
            deliver,
        )
    }

    fn find_fresh(
        &mut self,
        round: &Round<'_>,
        stream: &RecordStream,
        conditions: &mut Conditions,
    ) {
        self.fresh.clear();
        for &vertex in &stream.vertices {
            let possible = round
                .lists
                .fresh(vertex)
                .iter()
                .filter(|label| label.valid != Condition::FALSE);
            self.fresh
                .extend(possible.map(|label| (label.region, label.valid)));
        }
        if stream.vertices.len() > 1 {
            self.fresh.sort_by_key(|(region, _)| region.start);
            self.fresh.dedup_by(|again, first| {
                let is_same = again.0.start == first.0.start;
                if is_same {
                    first.1 = conditions.or(first.1, again.1);
                }
                is_same
            });
        }
    }

    fn finish_open_records(
        &mut self,
        round: &mut Round<'_>,
        stream: &RecordStream,
        conditions: &mut Conditions,
    ) -> Result<()> {
        for record in std::mem::take(&mut self.open) {
            let labels = || {
                stream
                    .vertices
                    .iter()
                    .filter_map(|&vertex| round.lists.find(vertex, record.node))
            };
            let condition = labels().fold(Condition::FALSE, |any, label| {
                conditions.or(any, label.valid)
            });
            let entry = match condition {
                Condition::FALSE => Entry {
                    result: None,
                    offset: 0,
                    waits_for: None,
                },
                _ if labels().any(|label| label.region.is_open())
                    || is_waiting(stream, record.node, round) =>
                {
                    self.open.push(record);
                    continue;
                }
                _ => {
                    let number = record.number.unwrap_or_else(|| self.next_number());
                    round.evaluate(stream, record.node, number, self.buffer.frames())?
                }
            };
            self.buffer.fill(record.entry, condition, entry)?;
        }
        Ok(())
    }

    /// The nodes of the records that are still to be evaluated.
    pub(super) fn open_records(&self) -> impl Iterator<Item = u32> {
        self.open.iter().map(|record| record.node)
    }

    fn next_number(&mut self) -> u64 {
        self.numbered += 1;
        self.numbered
    }

    pub(super) fn renumber(&mut self, moved: impl Fn(u32) -> u32) {
        self.open
            .iter_mut()
            .for_each(|record| record.node = moved(record.node));
    }
}

/// Whether a record still lacks something that it reads outside itself.
#[inline]
fn is_waiting(stream: &RecordStream, node: u32, round: &Round<'_>) -> bool {
    stream.time == EvaluationTime::WhenDecided
        && round
            .lists
            .find(stream.vertices[0], node)
            .is_some_and(|label| label.truth == Truth::Unknown)
}

/// Whether a vertex is one of a stream's, or lies above one.
fn leads_to(plan: &Plan, vertex: VertexId, stream: &RecordStream) -> bool {
    let tree = plan.pattern.tree();
    let above = |id: &VertexId| (*id != VertexId::ROOT).then(|| tree[*id].parent);
    stream
        .vertices
        .iter()
        .any(|&last| std::iter::successors(Some(last), above).any(|id| id == vertex))
}
