//! The values of plain fields, written as cells while they pass, with no node and no label.

use std::ops::Range;

use twigrep_operators::ColumnId;

use crate::serialize::cells;

#[derive(Clone, Debug)]
pub(in crate::run) struct PassingCell {
    /// The node whose row it is in.
    record: u32,
    pub column: ColumnId,
    /// Of its tag in the input.
    pub offset: u64,
    bytes: Range<usize>,
}

/// Each is a whole cell of one value. They are kept until their record has been evaluated.
#[derive(Debug, Default)]
pub(in crate::run) struct PassingCells {
    all: Vec<PassingCell>,
    bytes: Vec<u8>,
}

impl PassingCells {
    #[inline(always)]
    pub(super) fn add(&mut self, record: u32, column: ColumnId, offset: u64, value: &str) {
        let start = self.bytes.len();
        cells::write_untyped(&mut self.bytes, std::iter::once(value.as_bytes()));
        self.all.push(PassingCell {
            record,
            column,
            offset,
            bytes: start..self.bytes.len(),
        });
    }

    /// Brings the cells of each record together, which they are not where records nest.
    pub(in crate::run) fn begin_round(&mut self) {
        self.all.sort_by_key(|cell| cell.record);
    }

    /// A record's cells in document order. `next` says where to look first, and is moved on.
    #[inline(always)]
    pub(in crate::run) fn of(&self, record: u32, next: &mut usize) -> &[PassingCell] {
        let is_before = |cell: &PassingCell| cell.record < record;
        let (earlier, later) = self.all.split_at(self.all.len().min(*next));
        let start = match earlier.last().is_none_or(is_before) {
            true => earlier.len() + later.iter().take_while(|it| is_before(it)).count(),
            false => earlier.partition_point(is_before),
        };
        let rest = &self.all[start..];
        let count = rest.iter().take_while(|it| it.record == record).count();
        *next = start + count;
        &rest[..count]
    }

    /// The row, if these cells are all its columns and lie in that order.
    #[inline(always)]
    pub(in crate::run) fn as_row(&self, cells: &[PassingCell], columns: usize) -> Option<&[u8]> {
        let start = cells
            .first()
            .filter(|_| cells.len() == columns)?
            .bytes
            .start;
        let end = cells
            .iter()
            .zip(0..)
            .try_fold(start, |end, (cell, column)| {
                (cell.column == ColumnId(column) && cell.bytes.start == end)
                    .then_some(cell.bytes.end)
            })?;
        Some(&self.bytes[start..end])
    }

    #[inline(always)]
    pub(in crate::run) fn bytes_of(&self, cell: &PassingCell) -> &[u8] {
        &self.bytes[cell.bytes.clone()]
    }

    /// The end of a round: only records that are still to be evaluated keep their cells.
    pub(in crate::run) fn retain(&mut self, waiting: impl Iterator<Item = u32>) {
        let mut kept = Vec::new();
        let mut next = 0;
        for record in waiting {
            kept.extend_from_slice(self.of(record, &mut next));
        }
        self.all.clear();
        self.all.append(&mut kept);
        self.all.sort_by_key(|cell| cell.bytes.start);
        let mut end = 0;
        for cell in &mut self.all {
            self.bytes.copy_within(cell.bytes.clone(), end);
            cell.bytes = end..end + cell.bytes.len();
            end = cell.bytes.end;
        }
        self.bytes.truncate(end);
    }

    pub(super) fn renumber(&mut self, moved: impl Fn(u32) -> u32) {
        self.all
            .iter_mut()
            .for_each(|cell| cell.record = moved(cell.record));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.all) + self.bytes.len()
    }
}
