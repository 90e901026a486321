//! Intervals of numbers, found by what they overlap.

use std::collections::BTreeMap;

use super::grid::Grid;
use super::interval::Interval;

/// A double as an integer of the same order.
fn key(number: f64) -> i64 {
    let bits = (number + 0.0).to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// The high ends of intervals, by one of their ends and their owners.
type ByEnd = BTreeMap<(i64, u32), f64>;

/// Intervals of about one width lie together, by their low ends. Those that reach a number then
/// start within that width of it, so a search looks at few that it does not want.
#[derive(Debug, Default)]
pub(super) struct Ranges {
    classes: Vec<Class>,
    /// Those with no low end, by their high ends.
    below: ByEnd,
}

#[derive(Debug)]
struct Class {
    width: f64,
    grid: Grid,
    /// Those that are unbounded, or found no room in the grid.
    others: ByEnd,
}

fn insert(set: &mut ByEnd, end: f64, high: f64, owner: u32) {
    set.entry((key(end), owner))
        .and_modify(|known| *known = known.max(high))
        .or_insert(high);
}

impl Ranges {
    /// An owner must remove all its intervals together, since two with one end in common may be
    /// kept as one.
    pub(super) fn add(&mut self, interval: Interval, owner: u32) {
        let Interval { low, high } = interval;
        if low == f64::NEG_INFINITY {
            return insert(&mut self.below, high, high, owner);
        }
        let class = self.class_of(interval);
        if !(class.width.is_finite() && class.grid.add(interval, owner)) {
            insert(&mut class.others, low, high, owner);
        }
    }

    pub(super) fn remove(&mut self, interval: Interval, owner: u32) {
        if interval.low == f64::NEG_INFINITY {
            self.below.remove(&(key(interval.high), owner));
            return;
        }
        let class = self.class_of(interval);
        class.grid.remove(interval, owner);
        class.others.remove(&(key(interval.low), owner));
        self.classes
            .retain(|it| !(it.grid.is_empty() && it.others.is_empty()));
    }

    fn class_of(&mut self, interval: Interval) -> &mut Class {
        let width = interval.class();
        let known = self.classes.iter().position(|it| it.width == width);
        let index = known.unwrap_or_else(|| {
            self.classes.push(Class {
                width,
                grid: Grid::new(if width == 0.0 { 1.0 } else { width }),
                others: BTreeMap::new(),
            });
            self.classes.len() - 1
        });
        &mut self.classes[index]
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.classes.is_empty() && self.below.is_empty()
    }

    /// The owners of the intervals that start at or before `most` and end at or after `least`.
    #[inline]
    pub(super) fn overlapping(&self, least: f64, most: f64, mut found: impl FnMut(u32)) {
        let reaching = self.below.iter().rev();
        reaching
            .take_while(|(_, high)| **high >= least)
            .for_each(|(&(_, owner), _)| found(owner));
        for class in &self.classes {
            let starts_in_time = |((low, _), _): &(&(i64, u32), &f64)| *low <= key(most);
            if class.width.is_infinite() {
                let near = class.others.iter().take_while(starts_in_time);
                near.filter(|(_, high)| **high >= least)
                    .for_each(|(&(_, owner), _)| found(owner));
                continue;
            }
            class.grid.overlapping(least, most, &mut found);
            if !class.others.is_empty() {
                let from = key((least - class.width).next_down());
                let near = class.others.range((from, 0)..).take_while(starts_in_time);
                near.filter(|(_, high)| **high >= least)
                    .for_each(|(&(_, owner), _)| found(owner));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_what_a_search_of_all_finds() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut number = || match random.u8(..12) {
            0 => f64::INFINITY,
            1 => f64::NEG_INFINITY,
            2 => -0.0,
            _ => f64::from(random.i32(-40..40)) / 4.0,
        };
        // So many fill some cells of the widest grids.
        let intervals: Vec<_> = (0..2000)
            .map(|_| Interval {
                low: number(),
                high: number(),
            })
            .collect();
        let mut ranges = Ranges::default();
        intervals
            .iter()
            .zip(0..)
            .for_each(|(&interval, owner)| ranges.add(interval, owner));
        for _ in 0..300 {
            let a = number();
            let b = number();
            let mut found = Vec::new();
            let least = a.min(b);
            let most = a.max(b);
            ranges.overlapping(least, most, |owner| found.push(owner));
            found.sort_unstable();
            let overlapping = intervals
                .iter()
                .zip(0..)
                .filter(|(it, _)| it.low <= most && it.high >= least);
            assert_eq!(
                found,
                overlapping.map(|(_, owner)| owner).collect::<Vec<_>>()
            );
        }
        intervals
            .iter()
            .zip(0..)
            .for_each(|(&interval, owner)| ranges.remove(interval, owner));
        assert!(ranges.is_empty());
    }
}
