//! What is done with each result as it is delivered: it goes to the sink, or is folded, sorted or
//! kept.

use std::sync::Arc;

use super::batches::Batches;
use super::group::GroupTable;
use super::materialised::Materialised;
use super::numbering::Numbering;
use super::record_table::RecordTable;
use super::sorted::SortedResults;
use crate::error::{ErrorKind, Note, Result};
use crate::functions::Accumulator;
use crate::memory::DistinctValues;
use crate::memory::{Holder, MemoryUse, Share, Spool, Table, ThreadCount};
use crate::plan::physical::{Consumer, Plan, Slice};
use crate::run::results::{Journal, RecordResult, Sink, Tally, TupleRow};
use crate::run::setup::Setup;
use crate::serialize::{Flow, for_each_frame};
use crate::xdm::{Atomic, Rules, Sequence};

/// What a stream's consumer has gathered so far.
pub(super) enum Aggregate {
    Nothing,
    Materialised(Materialised),
    Count(u64),
    Fold(Accumulator),
    Values { values: Sequence, bytes: usize },
    Distinct(Box<DistinctValues>),
    Groups(Box<GroupTable>),
    Table(Box<RecordTable>),
    Batches(Box<Batches>),
}

impl Aggregate {
    /// `sorting` is this stream's share of the memory for sorts.
    fn new(consumer: &Consumer, setup: &Setup, sorting: Share) -> Aggregate {
        let budget = &setup.budget;
        match consumer {
            Consumer::Emit(_) => Aggregate::Nothing,
            Consumer::Splice(..) => {
                Aggregate::Materialised(Materialised::InOrder(Spool::new(budget.spool)))
            }
            Consumer::Sort(_, _, keys, slice) => {
                let sorted = SortedResults::new(keys, slice.clone(), sorting);
                Aggregate::Materialised(Materialised::Sorted(Box::new(sorted)))
            }
            Consumer::Count(_) | Consumer::Exists(_) => Aggregate::Count(0),
            Consumer::Fold(_, function) => {
                Accumulator::new(*function).map_or(Aggregate::Nothing, Aggregate::Fold)
            }
            Consumer::Distinct(..) => Aggregate::Distinct(Box::new(DistinctValues::new(sorting))),
            Consumer::Values(_) | Consumer::First(..) => Aggregate::Values {
                values: Sequence::new(),
                bytes: 0,
            },
            Consumer::Group(grouping) => {
                Aggregate::Groups(Box::new(GroupTable::new(grouping, sorting)))
            }
            Consumer::Store(var) => {
                let joined = setup.plan.joined_tables();
                let room = joined
                    .contains(var)
                    .then(|| budget.optional() / joined.len());
                Aggregate::Table(RecordTable::new(budget.spool, room).into())
            }
            Consumer::Incremental(..) => Aggregate::Batches(Batches::new(setup).into()),
        }
    }
}

pub(super) struct StreamConsumer {
    pub aggregate: Aggregate,
    /// How many records have come.
    records: u64,
    /// For [`Slice::Last`]: the result of the latest record.
    pub latest: Journal,
}

pub(in crate::run) struct Consumers {
    pub(super) plan: Arc<Plan>,
    pub(super) streams: Vec<StreamConsumer>,
    pub(super) numbering: Option<Box<Numbering>>,
    pub tally: Tally,
    /// By aggregates that are gone.
    pub(super) spilled: u64,
    rules: Rules,
}

impl Consumers {
    pub(in crate::run) fn new(setup: &Setup, tally: Tally) -> Consumers {
        let consumers = setup.plan.streams.iter().map(|stream| &stream.consumer);
        let sorts = consumers
            .filter(|it| {
                matches!(
                    it,
                    Consumer::Sort(..) | Consumer::Distinct(..) | Consumer::Group(_)
                )
            })
            .count();
        let sorting = setup.budget.sorting.part(sorts);
        let streams = setup.plan.streams.iter().map(|stream| StreamConsumer {
            aggregate: Aggregate::new(&stream.consumer, setup, sorting),
            records: 0,
            latest: Journal::new(setup.budget.spool),
        });
        Consumers {
            plan: setup.plan.clone(),
            streams: streams.collect(),
            numbering: Numbering::new(setup),
            tally,
            spilled: 0,
            rules: Rules::new(setup.plan.program.mode),
        }
    }

    /// Lets the sorts use so many threads.
    pub(in crate::run) fn use_threads(&mut self, threads: ThreadCount) {
        for stream in &mut self.streams {
            if let Aggregate::Materialised(Materialised::Sorted(all)) = &mut stream.aggregate {
                all.sorter.use_threads(threads);
            }
        }
    }

    /// Takes the next result of a stream, if its slice has that record.
    pub(in crate::run) fn deliver(
        &mut self,
        index: usize,
        result: RecordResult,
        frames: &mut Spool,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        let stream = &mut self.streams[index];
        stream.records += 1;
        match &self.plan.streams[index].slice {
            _ if matches!(result, RecordResult::PredicateError(_)) => {}
            Slice::Range(range) if !range.contains(&stream.records) => return Ok(Flow::Continue),
            Slice::Last => {
                stream.latest.clear();
                return stream.latest.record(index, result, frames);
            }
            Slice::All | Slice::Range(_) => {}
        }
        self.consume(index, result, frames, sink)
            .map_err(|error| match error.kind() {
                ErrorKind::Evaluation => error.in_query(self.plan.streams[index].span.clone()),
                _ => error,
            })
    }

    pub(super) fn consume(
        &mut self,
        index: usize,
        result: RecordResult,
        frames: &mut Spool,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        let consumer = &self.plan.streams[index].consumer;
        match (result, &mut self.streams[index].aggregate) {
            (result, Aggregate::Count(1..))
                if result.is_error() && matches!(consumer, Consumer::Exists(_)) => {}
            (RecordResult::RecordError(error) | RecordResult::PredicateError(error), _) => {
                return Err(error);
            }
            (RecordResult::Rendered(range), _) if let Consumer::Emit(channel) = consumer => {
                return for_each_frame(frames, range, |item| match &mut self.numbering {
                    Some(numbering) => numbering.item(item, &mut self.tally, sink),
                    None => self.tally.item(*channel, item, sink),
                });
            }
            (
                RecordResult::Rendered(range),
                Aggregate::Materialised(Materialised::InOrder(all)),
            ) => frames.copy_to(range, all)?,
            (RecordResult::Rendered(rows), Aggregate::Table(table)) => {
                table.add_rows(frames, rows)?
            }
            (RecordResult::Items(nodes), Aggregate::Table(table)) => table.add_nodes(nodes)?,
            (RecordResult::Rendered(rows), Aggregate::Batches(batches))
                if let Consumer::Incremental(var, work) = consumer =>
            {
                return batches.add((*var, work), frames, rows, &mut self.tally, sink);
            }
            (RecordResult::Count(more), Aggregate::Count(count)) => *count += more,
            (RecordResult::Count(nodes), _) => return self.tally.count(nodes, sink),
            (RecordResult::Number(number), Aggregate::Fold(fold)) => {
                fold.push(&Atomic::Double(number).into(), &self.rules)?;
            }
            (RecordResult::Items(items), Aggregate::Fold(fold)) => {
                items
                    .iter()
                    .try_for_each(|item| fold.push(item, &self.rules))?;
            }
            (RecordResult::Items(items), Aggregate::Values { values, bytes }) => {
                let room = if matches!(consumer, Consumer::First(..)) {
                    2 - values.len()
                } else {
                    usize::MAX
                };
                for item in items.into_iter().take(room) {
                    *bytes += item.bytes();
                    values.push(item);
                }
            }
            (RecordResult::Items(items), Aggregate::Distinct(distinct)) => {
                items.iter().try_for_each(|item| distinct.add(item))?;
            }
            (RecordResult::Rendered(rows), Aggregate::Materialised(Materialised::Sorted(all))) => {
                TupleRow::for_each(frames, rows, |row| all.add(row))?;
            }
            (RecordResult::Rendered(rows), Aggregate::Groups(groups))
                if let Consumer::Group(grouping) = consumer =>
            {
                TupleRow::for_each(frames, rows, |row| groups.add(row, grouping, &self.rules))?;
            }
            _ => unreachable!("a record is evaluated into the form that its consumer takes"),
        }
        Ok(Flow::Continue)
    }

    pub(in crate::run) fn take_notes(&mut self) -> Vec<Note> {
        let mut notes = self.rules.take_notes();
        for stream in &mut self.streams {
            if let Aggregate::Batches(batches) = &mut stream.aggregate {
                notes.extend(batches.take_notes());
            }
        }
        notes
    }

    pub(in crate::run) fn add_usage(&self, usage: &mut MemoryUse) {
        for (state, stream) in self.streams.iter().zip(&self.plan.streams) {
            match &state.aggregate {
                Aggregate::Materialised(all) => usage.spools += all.bytes(),
                Aggregate::Distinct(distinct) => usage.spools += distinct.bytes(),
                Aggregate::Groups(groups) => usage.spools += groups.bytes(),
                Aggregate::Table(table) => usage.spools += table.bytes(),
                Aggregate::Values { bytes, .. } => usage.add_results(Holder {
                    bytes: *bytes,
                    what: "the values",
                    span: stream.span.clone(),
                }),
                Aggregate::Nothing
                | Aggregate::Count(_)
                | Aggregate::Fold(_)
                | Aggregate::Batches(_) => {}
            }
        }
    }

    /// Whether a stream's consumer is a table that takes nodes as well as fragments.
    pub(in crate::run) fn holds_nodes(&self, index: usize) -> bool {
        matches!(&self.streams[index].aggregate, Aggregate::Table(table) if table.holds_nodes())
    }

    /// Completes the table of a stream that stores its records.
    pub(in crate::run) fn take_table(&mut self, index: usize) -> Option<Table> {
        let Aggregate::Table(writer) =
            std::mem::replace(&mut self.streams[index].aggregate, Aggregate::Nothing)
        else {
            return None;
        };
        self.spilled += writer.spilled();
        Some(writer.finish())
    }

    pub(in crate::run) fn spilled(&self) -> u64 {
        let spilled = |stream: &StreamConsumer| match &stream.aggregate {
            Aggregate::Materialised(all) => all.spilled(),
            Aggregate::Distinct(distinct) => distinct.spilled(),
            Aggregate::Groups(groups) => groups.spilled(),
            Aggregate::Table(table) => table.spilled(),
            _ => 0,
        };
        self.spilled + self.streams.iter().map(spilled).sum::<u64>()
    }
}
