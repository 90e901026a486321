//! Intervals of numbers, found by what they overlap.

use std::collections::BTreeMap;

/// A closed interval; an end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

/// A double as an integer of the same order.
fn key(number: f64) -> i64 {
    let bits = (number + 0.0).to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl Interval {
    /// A power of two that is more than its width: 0 for a point, and infinite if an end is.
    fn class(self) -> f64 {
        match self.high - self.low {
            ..=0.0 => 0.0,
            width if width < f64::MAX / 4.0 => (width.log2().floor() + 2.0).exp2(),
            _ => f64::INFINITY,
        }
    }
}

/// The high ends of intervals, by one of their ends and their owners.
type ByEnd = BTreeMap<(i64, u32), f64>;

/// Intervals of about one width lie together, by their low ends. Those that reach a number then
/// start within that width of it, so a search looks at few that it does not want.
#[derive(Debug, Default)]
pub(super) struct Ranges {
    classes: Vec<(f64, ByEnd)>,
    /// Those with no low end, by their high ends.
    below: ByEnd,
}

impl Ranges {
    /// An owner that adds two intervals with one end in common keeps the wider, until it removes
    /// either.
    pub(super) fn add(&mut self, interval: Interval, owner: u32) {
        let (set, end) = self.set_of(interval);
        set.entry((key(end), owner))
            .and_modify(|high| *high = high.max(interval.high))
            .or_insert(interval.high);
    }

    pub(super) fn remove(&mut self, interval: Interval, owner: u32) {
        let (set, end) = self.set_of(interval);
        set.remove(&(key(end), owner));
        self.classes.retain(|(_, set)| !set.is_empty());
    }

    fn set_of(&mut self, interval: Interval) -> (&mut ByEnd, f64) {
        if interval.low == f64::NEG_INFINITY {
            return (&mut self.below, interval.high);
        }
        let class = interval.class();
        let index = self
            .classes
            .iter()
            .position(|(width, _)| *width == class)
            .unwrap_or_else(|| {
                self.classes.push((class, BTreeMap::new()));
                self.classes.len() - 1
            });
        (&mut self.classes[index].1, interval.low)
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.classes.is_empty() && self.below.is_empty()
    }

    /// The owners of the intervals that start at or before `most` and end at or after `least`.
    pub(super) fn overlapping(&self, least: f64, most: f64, mut found: impl FnMut(u32)) {
        self.below
            .range((key(least), 0)..)
            .for_each(|(&(_, owner), _)| found(owner));
        for (width, set) in &self.classes {
            let from = if width.is_finite() {
                (least - width).next_down()
            } else {
                f64::NEG_INFINITY
            };
            let near = set
                .range((key(from), 0)..)
                .take_while(|((low, _), _)| *low <= key(most));
            near.filter(|(_, high)| **high >= least)
                .for_each(|(&(_, owner), _)| found(owner));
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
        let intervals: Vec<_> = (0..300)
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
