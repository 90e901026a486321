//! Takes a source's records out of the pattern, and lets what they give out in document order.
//!
//! A record is evaluated as soon as it is complete, even if it may yet turn out to be no result, so that its nodes can
//! be freed. What it gave then waits in the queue for its condition, and for all that comes before it.

use rustc_hash::FxHashMap;
use twigrep_operators::{Condition, Conditions, Region, Truth, VertexId};

use super::Limits;
use super::delivery::{Deliver, Delivery, Held};
use super::frames::Flow;
use super::queue::{Entry, Payload, Queue};
use super::record::{Round, Yield};
use super::scene::Fault;
use crate::memory::Spool;
use crate::error::{ErrorKind, Result};
use crate::plan::physical::{EvaluationTime, Plan, RecordStream, Slice};

/// A record whose node is still open, with its place in the queue.
#[derive(Debug)]
struct Unfinished {
    node: u32,
    at: u64,
    number: Option<u64>,
}

#[derive(Debug)]
pub(super) struct Outlet {
    index: usize,
    pub queue: Queue,
    unfinished: Vec<Unfinished>,
    held: FxHashMap<u64, Held>,
    held_bytes: usize,
    keys: u64,
    numbered: u64,
    records: Vec<(Region, Condition)>,
    /// Results that follow one another under one condition, and so make one entry.
    batch: Option<(Condition, Entry)>,
    redeemed: Spool,
}

macro_rules! proceed {
    ($flow:expr) => {
        if $flow? == Flow::Stop {
            return Ok(Flow::Stop);
        }
    };
}
pub(super) use proceed;

impl Outlet {
    pub(super) fn new(index: usize, limits: &Limits) -> Outlet {
        Outlet {
            index,
            queue: Queue::new(limits.spool),
            unfinished: Vec::new(),
            held: FxHashMap::default(),
            held_bytes: 0,
            keys: 0,
            numbered: 0,
            records: Vec::new(),
            batch: None,
            redeemed: Spool::new(limits.spool),
        }
    }

    pub(super) fn take(
        &mut self,
        round: &mut Round<'_>,
        conditions: &mut Conditions,
        faults: &[Fault],
        to: &mut dyn Deliver,
    ) -> Result<Flow> {
        let plan = round.scene.plan;
        let source = &plan.sources[self.index];
        self.finish_records(round, source, conditions)?;
        proceed!(self.drain(round, to));
        let records = self.fresh_records(round, source, conditions);
        let mut faults = faults.iter().filter(|fault| lies_on(plan, source, fault.vertex)).peekable();
        for &(region, condition) in
            records.iter().chain([&(Region { start: u32::MAX, end: 0, depth: 0 }, Condition::FALSE)])
        {
            while let Some(fault) = faults.next_if(|fault| fault.node <= region.start) {
                let reach = round.lists.find(fault.vertex, fault.node).map_or(Condition::FALSE, |label| label.reach);
                let offset = round.extents[fault.node as usize].start;
                let entry = self.entry(Yield::Held(Held::Fault(fault.error.clone().in_record(offset))), offset);
                proceed!(self.add(reach, entry, source, round, to));
            }
            if condition == Condition::FALSE {
                continue;
            }
            let number = (condition == Condition::TRUE).then(|| self.next_number());
            if region.is_open() && (source.time == EvaluationTime::AtEndTag || source.at.is_some() && number.is_none()) {
                proceed!(self.flush(round, to));
                let entry =
                    Entry { payload: Payload::Open, offset: round.extents[region.start as usize].start, ticket: 0 };
                self.unfinished.push(Unfinished {
                    node: region.start,
                    at: self.queue.push(condition, &entry)?,
                    number,
                });
            } else {
                let entry = self.evaluate(round, source, region.start, number)?;
                proceed!(self.add(condition, entry, source, round, to));
            }
        }
        self.records = records;
        proceed!(self.flush(round, to));
        self.queue.release().map(|()| Flow::Continue)
    }

    /// The new labels that may be results, each node once.
    fn fresh_records(
        &mut self,
        round: &Round<'_>,
        source: &RecordStream,
        conditions: &mut Conditions,
    ) -> Vec<(Region, Condition)> {
        let mut records = std::mem::take(&mut self.records);
        records.clear();
        for &vertex in &source.vertices {
            let possible = round.lists.fresh(vertex).iter().filter(|label| label.valid != Condition::FALSE);
            records.extend(possible.map(|label| (label.region, label.valid)));
        }
        if source.vertices.len() > 1 {
            records.sort_by_key(|(region, _)| region.start);
            records.dedup_by(|again, first| {
                let is_same = again.0.start == first.0.start;
                if is_same {
                    first.1 = conditions.or(first.1, again.1);
                }
                is_same
            });
        }
        records
    }

    fn finish_records(&mut self, round: &mut Round<'_>, source: &RecordStream, conditions: &mut Conditions) -> Result<()> {
        for record in std::mem::take(&mut self.unfinished) {
            let labels = || source.vertices.iter().filter_map(|&vertex| round.lists.find(vertex, record.node));
            let condition = labels().fold(Condition::FALSE, |any, label| conditions.or(any, label.valid));
            let entry = match condition {
                Condition::FALSE => Entry { payload: Payload::Count(0), offset: 0, ticket: 0 },
                _ if labels().any(|label| label.region.is_open()) => {
                    self.unfinished.push(record);
                    continue;
                }
                _ => {
                    let number = record.number.unwrap_or_else(|| self.next_number());
                    self.evaluate(round, source, record.node, Some(number))?
                }
            };
            self.queue.fill(record.at, condition, &entry)?;
        }
        Ok(())
    }

    fn next_number(&mut self) -> u64 {
        self.numbered += 1;
        self.numbered
    }

    #[inline]
    fn evaluate(&mut self, round: &mut Round<'_>, source: &RecordStream, node: u32, number: Option<u64>) -> Result<Entry> {
        let offset = round.extents[node as usize].start;
        let given = match round.evaluate(source, node, number.unwrap_or(0), &mut self.queue.frames) {
            Err(error) if error.kind() != ErrorKind::Io => Yield::Held(Held::Failed(error.in_record(offset))),
            given => given?,
        };
        Ok(self.entry(given, offset))
    }

    #[inline]
    fn entry(&mut self, given: Yield, offset: u64) -> Entry {
        match given {
            Yield::Plain(payload, ticket) => Entry { payload, offset, ticket },
            Yield::Held(held) => {
                (self.keys, self.held_bytes) = (self.keys + 1, self.held_bytes + held.bytes());
                self.held.insert(self.keys, held);
                Entry { payload: Payload::Held(self.keys), offset, ticket: 0 }
            }
        }
    }

    #[inline]
    fn add(
        &mut self,
        condition: Condition,
        entry: Entry,
        source: &RecordStream,
        round: &Round<'_>,
        to: &mut dyn Deliver,
    ) -> Result<Flow> {
        if let Some((same, batch)) = &mut self.batch
            && (*same, batch.ticket) == (condition, entry.ticket)
            && source.slice == Slice::All
        {
            match (&mut batch.payload, &entry.payload) {
                (Payload::Frames(all), Payload::Frames(more)) if all.end == more.start => {
                    all.end = more.end;
                    return Ok(Flow::Continue);
                }
                (Payload::Count(all), Payload::Count(more)) => {
                    *all += more;
                    return Ok(Flow::Continue);
                }
                _ => {}
            }
        }
        proceed!(self.flush(round, to));
        self.batch = Some((condition, entry));
        Ok(Flow::Continue)
    }

    #[inline]
    fn flush(&mut self, round: &Round<'_>, to: &mut dyn Deliver) -> Result<Flow> {
        let Some((condition, entry)) = self.batch.take() else { return Ok(Flow::Continue) };
        // A count has no order to keep, so it need not wait for what is undecided before it.
        let may_pass =
            matches!(entry.payload, Payload::Count(_)) && round.scene.plan.sources[self.index].slice == Slice::All;
        if condition == Condition::TRUE && entry.ticket == 0 && (self.queue.is_empty() || may_pass) {
            return self.deliver(entry, round, to);
        }
        if condition == Condition::FALSE {
            self.unhold(&entry.payload);
            return Ok(Flow::Continue);
        }
        self.queue.push(condition, &entry).map(|_| Flow::Continue)
    }

    fn drain(&mut self, round: &mut Round<'_>, to: &mut dyn Deliver) -> Result<Flow> {
        while let Some((truth, entry)) = self.queue.front()? {
            match truth {
                Truth::False => drop(self.unhold(&entry.payload)),
                Truth::True if entry.payload != Payload::Open && round.tickets.is_redeemed(entry.ticket) => {
                    proceed!(self.deliver(entry, round, to));
                }
                _ => return Ok(Flow::Continue),
            }
            self.queue.pop();
        }
        round.tickets.forget_redeemed();
        Ok(Flow::Continue)
    }

    fn unhold(&mut self, payload: &Payload) -> Option<Held> {
        let Payload::Held(key) = payload else { return None };
        self.held.remove(key).inspect(|held| self.held_bytes -= held.bytes())
    }

    fn deliver(&mut self, entry: Entry, round: &Round<'_>, to: &mut dyn Deliver) -> Result<Flow> {
        let delivery = match entry.payload {
            Payload::Frames(frames) if entry.ticket == 0 => Delivery::Frames(&mut self.queue.frames, frames),
            Payload::Frames(frames) => {
                self.redeemed.clear();
                let from = self.redeemed.end();
                round.tickets.redeem(&mut self.queue.frames, frames, &mut self.redeemed)?;
                let frames = from..self.redeemed.end();
                Delivery::Frames(&mut self.redeemed, frames)
            }
            Payload::Count(count) => Delivery::Count(count),
            Payload::Number(number) => Delivery::Number(number),
            other => match self.unhold(&other) {
                Some(held) => Delivery::Held(held),
                None => return Ok(Flow::Continue),
            },
        };
        to.deliver(self.index, delivery)
    }

    pub(super) fn renumber(&mut self, moved: impl Fn(u32) -> u32) {
        self.unfinished.iter_mut().for_each(|record| record.node = moved(record.node));
    }

    /// The memory that cannot spill.
    pub(super) fn bytes(&self) -> usize {
        self.held_bytes + self.queue.bytes()
    }
}

/// Whether a vertex is on the way to one of a source's.
fn lies_on(plan: &Plan, source: &RecordStream, vertex: VertexId) -> bool {
    let tree = plan.pattern.tree();
    let above = |id: &VertexId| (*id != VertexId::ROOT).then(|| tree[*id].parent);
    source.vertices.iter().any(|&last| std::iter::successors(Some(last), above).any(|id| id == vertex))
}
