//! Makes one row of all that a middle has for a group, so that the committing thread looks each
//! group up once.

use std::sync::Arc;

use foldhash::HashMap;

use crate::error::Result;
use crate::functions::Function;
use crate::memory::Spool;
use crate::plan::physical::{Consumer, Grouping, Plan, Slice};
use crate::run::results::{Journal, RecordResult, Terms, TupleRow};
use crate::serialize::Flow;

/// After a middle whose groups had fewer than two rows each, so many are passed on as they are.
const PAUSE: u32 = 16;

pub(super) struct GroupMerger {
    plan: Arc<Plan>,
    streams: Vec<MergedGroups>,
}

#[derive(Default)]
struct MergedGroups {
    /// By the bytes of the keys, numbered in order of first appearance.
    numbers: HashMap<Box<[u8]>, usize>,
    /// For each group and aggregate, its count or its values.
    terms: Vec<(u64, Vec<u8>)>,
    rows: usize,
    paused: u32,
}

/// Where a slice counts records, their rows must stay apart.
fn grouping(plan: &Plan, stream: usize) -> Option<&Grouping> {
    let stream = &plan.streams[stream];
    match (&stream.consumer, &stream.slice) {
        (Consumer::Group(grouping), Slice::All) => Some(grouping),
        _ => None,
    }
}

impl GroupMerger {
    pub(super) fn new(plan: Arc<Plan>) -> GroupMerger {
        let streams = plan.streams.iter().map(|_| MergedGroups::default());
        GroupMerger {
            streams: streams.collect(),
            plan,
        }
    }

    /// Merges a result that is for groups, and records any other.
    pub(super) fn take(
        &mut self,
        stream: usize,
        result: RecordResult,
        frames: &mut Spool,
        journal: &mut Journal,
    ) -> Result<Flow> {
        let groups = &mut self.streams[stream];
        match (result, grouping(&self.plan, stream)) {
            (RecordResult::Rendered(rows), Some(grouping)) if groups.paused == 0 => {
                TupleRow::for_each(frames, rows, |row| {
                    groups.add(row, grouping);
                    Ok(())
                })?;
                Ok(Flow::Continue)
            }
            (result, _) => journal.record(stream, result, frames),
        }
    }

    /// The middle has ended.
    pub(super) fn finish(&mut self, journal: &mut Journal) -> Result<()> {
        for (stream, groups) in self.streams.iter_mut().enumerate() {
            groups.paused = groups.paused.saturating_sub(1);
            if let Some(grouping) = grouping(&self.plan, stream).filter(|_| groups.rows > 0) {
                journal.record_with(stream, |out| groups.drain(grouping, out))?;
            }
        }
        Ok(())
    }
}

impl MergedGroups {
    /// Counts are added up. Other terms are kept in order, since a sum of doubles depends on that.
    fn add(&mut self, mut row: TupleRow<'_>, grouping: &Grouping) {
        let width = grouping.aggregates.len();
        let number = self.numbers.get(row.keys).copied().unwrap_or_else(|| {
            let number = self.numbers.len();
            self.numbers.insert(row.keys.into(), number);
            self.terms.resize((number + 1) * width, (0, Vec::new()));
            number
        });
        self.rows += 1;
        let terms = &mut self.terms[number * width..];
        for ((count, values), &function) in terms.iter_mut().zip(&grouping.aggregates) {
            match Terms::read(function, &mut row.rest) {
                Terms::Count(more) => *count += more,
                Terms::Values(more) => values.extend_from_slice(more),
            }
        }
    }

    fn drain(&mut self, grouping: &Grouping, out: &mut Spool) -> Result<()> {
        if std::mem::take(&mut self.rows) < 2 * self.numbers.len() {
            self.paused = PAUSE;
        }
        let mut groups: Vec<_> = self.numbers.drain().collect();
        groups.sort_unstable_by_key(|(_, number)| *number);
        let mut terms = self.terms.drain(..);
        let mut aggregates = Vec::new();
        groups.iter().try_for_each(|(keys, _)| {
            aggregates.clear();
            for (function, (count, values)) in grouping.aggregates.iter().zip(&mut terms) {
                match function {
                    Function::Count => Terms::Count(count).write(&mut aggregates),
                    _ => Terms::Values(&values).write(&mut aggregates),
                }
            }
            let rest = &aggregates;
            TupleRow { keys, rest }.write(out)
        })
    }
}
