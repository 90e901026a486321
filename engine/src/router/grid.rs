//! Intervals of about one width, in a hash table. A search takes two probes, where a tree of many
//! intervals misses the cache at each level.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::interval::Interval;

/// Each interval is filed in the cell that its low end lies in.
#[derive(Debug)]
pub(super) struct Grid {
    /// That of a cell: a power of two, more than that of any interval.
    width: f64,
    cells: HashMap<i64, SmallVec<[(Interval, u32); CELL]>>,
}

/// So many intervals of its widths fill a cell if they do not overlap.
const CELL: usize = 4;
/// A cell takes no more, so that finding one to remove stays quick.
const MOST_IN_CELL: usize = 64;

impl Grid {
    pub(super) fn new(width: f64) -> Grid {
        Grid {
            width,
            cells: HashMap::default(),
        }
    }

    fn cell(&self, number: f64) -> i64 {
        (number / self.width).floor() as i64
    }

    /// Says whether there was room.
    pub(super) fn add(&mut self, interval: Interval, owner: u32) -> bool {
        let cell = self.cells.entry(self.cell(interval.low)).or_default();
        let has_room = cell.len() < MOST_IN_CELL;
        cell.extend(has_room.then_some((interval, owner)));
        has_room
    }

    pub(super) fn remove(&mut self, interval: Interval, owner: u32) {
        if let Entry::Occupied(mut cell) = self.cells.entry(self.cell(interval.low)) {
            cell.get_mut().retain(|it| *it != (interval, owner));
            if cell.get().is_empty() {
                cell.remove();
            }
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// The owners of the intervals that start at or before `most` and end at or after `least`.
    pub(super) fn overlapping(&self, least: f64, most: f64, found: &mut impl FnMut(u32)) {
        let near = self.cell(least).saturating_sub(1)..=self.cell(most);
        let search = |cell: &SmallVec<[(Interval, u32); CELL]>| {
            let overlapping = cell
                .iter()
                .filter(|it| it.0.low <= most && it.0.high >= least);
            overlapping.for_each(|&(_, owner)| found(owner));
        };
        if near.end().abs_diff(*near.start()) < self.cells.len() as u64 {
            near.filter_map(|it| self.cells.get(&it)).for_each(search);
        } else {
            self.cells.values().for_each(search);
        }
    }
}
