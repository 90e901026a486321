//! Grouped aggregates, folded as the tuples come.
//!
//! The first groups are held in a hash table. Once that is full, the tuples of all others are
//! grouped externally, and folded at the end.

use std::sync::Arc;

use foldhash::HashMap;

use crate::error::Result;
use crate::eval::State;
use crate::functions::Accumulator;
use crate::memory::{GroupKeys, Grouper, ItemOrder, Share, TableWriter, read_keys};
use crate::plan::physical::Grouping;
use crate::run::results::{Terms, TupleRow};
use crate::xdm::{Atomic, Rules, Sequence};

pub(super) struct GroupTable {
    limit: usize,
    /// The early groups, numbered in order of first appearance.
    numbers: HashMap<GroupKeys, usize>,
    /// The same by the bytes of their keys, once those have come twice.
    numbers_by_bytes: HashMap<Box<[u8]>, usize>,
    /// A row of aggregates for each of them.
    folds: Vec<Accumulator>,
    bytes: usize,
    late: Grouper,
}

fn new_folds(grouping: &Grouping) -> impl Iterator<Item = Accumulator> {
    grouping
        .aggregates
        .iter()
        .filter_map(|&it| Accumulator::new(it))
}

#[inline]
fn fold(
    folds: &mut [Accumulator],
    mut aggregates: &[u8],
    grouping: &Grouping,
    rules: &Rules,
) -> Result<()> {
    for (fold, &function) in folds.iter_mut().zip(&grouping.aggregates) {
        match Terms::read(function, &mut aggregates) {
            Terms::Count(count) => fold.count_more(count),
            Terms::Values(mut values) => {
                while !values.is_empty() {
                    fold.push(&Atomic::decode(&mut values).into(), rules)?;
                }
            }
        }
    }
    Ok(())
}

impl GroupTable {
    pub(super) fn new(grouping: &Grouping, memory: Share) -> GroupTable {
        GroupTable {
            limit: memory.part(2).bytes,
            numbers: HashMap::default(),
            numbers_by_bytes: HashMap::default(),
            folds: Vec::new(),
            bytes: 0,
            late: Grouper::new(grouping.keys, memory.part(2)),
        }
    }

    #[inline]
    pub(super) fn add(
        &mut self,
        row: TupleRow<'_>,
        grouping: &Grouping,
        rules: &Rules,
    ) -> Result<()> {
        let known = self.numbers_by_bytes.get(row.keys).copied();
        let Some(group) = known.map_or_else(|| self.look_up(row, grouping), |it| Ok(Some(it)))?
        else {
            return Ok(());
        };
        let folds = &mut self.folds[group * grouping.aggregates.len()..];
        fold(folds, row.rest, grouping, rules)
    }

    /// `None` if the row's group is a late one, which has then been given the row.
    fn look_up(&mut self, row: TupleRow<'_>, grouping: &Grouping) -> Result<Option<usize>> {
        const ENTRY: usize = 64;
        let keys = read_keys(&mut { row.keys }, grouping.keys);
        let is_full = self.bytes > self.limit;
        let group = match self.numbers.get(&keys) {
            Some(&group) if is_full => group,
            Some(&group) => {
                self.numbers_by_bytes.insert(row.keys.into(), group);
                self.bytes += ENTRY + row.keys.len();
                group
            }
            None if is_full => return self.late.push(&keys, row.rest).map(|()| None),
            None => {
                self.numbers.insert(keys, self.numbers.len());
                self.folds.extend(new_folds(grouping));
                self.bytes += 2 * size_of::<GroupKeys>() + ENTRY * grouping.keys + row.keys.len();
                self.bytes += grouping.aggregates.len() * size_of::<Accumulator>();
                self.numbers.len() - 1
            }
        };
        Ok(Some(group))
    }

    /// Binds each column to a table with a row for each group.
    pub(super) fn bind(&mut self, grouping: &Grouping, state: &mut State) -> Result<()> {
        let memory = state.budget().spool;
        let mut tables: Vec<_> = grouping
            .columns
            .iter()
            .map(|_| [(); 2].map(|()| TableWriter::new(memory)))
            .collect();
        let mut count = 0;
        let mut write = |keys: GroupKeys, folds: &[Accumulator], state: &mut State| {
            count += 1;
            let mut values: Vec<_> = keys.into_iter().map(|key| key.map(|key| key.0)).collect();
            for fold in folds {
                values.push(fold.finish(state.rules())?);
            }
            values
                .into_iter()
                .zip(&mut tables)
                .try_for_each(|(value, [values, present])| {
                    state.push_row(present, &Atomic::Boolean(value.is_some()).into())?;
                    state.push_row(values, &value.unwrap_or(Atomic::Boolean(false)).into())
                })
        };
        self.numbers_by_bytes = HashMap::default();
        let mut early: Vec<_> = std::mem::take(&mut self.numbers).into_iter().collect();
        early.sort_unstable_by_key(|(_, number)| *number);
        let width = grouping.aggregates.len();
        let folds = std::mem::take(&mut self.folds);
        for (keys, number) in early {
            write(keys, &folds[number * width..][..width], state)?;
        }
        drop(folds);
        let mut group = None::<(GroupKeys, Vec<Accumulator>)>;
        self.late.drain(&mut |first, row| {
            if let Some((keys, folds)) =
                first.and_then(|keys| group.replace((keys, new_folds(grouping).collect())))
            {
                write(keys, &folds, state)?;
            }
            if let Some((_, folds)) = &mut group {
                fold(folds, row, grouping, state.rules())?;
            }
            Ok(true)
        })?;
        group
            .into_iter()
            .try_for_each(|(keys, folds)| write(keys, &folds, state))?;
        state.bind(grouping.groups, Sequence::one(Atomic::Integer(count)));
        for (&(values, present), writers) in grouping.columns.iter().zip(tables) {
            for (var, writer) in [values, present].into_iter().zip(writers) {
                state.spilled += writer.spilled();
                state.bind_table(var, Arc::new(writer.finish(ItemOrder::Any)));
            }
        }
        Ok(())
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes + self.late.bytes()
    }

    pub(super) fn spilled(&self) -> u64 {
        self.late.spilled()
    }
}
