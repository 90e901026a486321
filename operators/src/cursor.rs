//! Cursors over streams of regions.

use crate::{Label, Region};

/// The first index from `from` at which `before` stops holding, found in time logarithmic in the
/// distance.
#[inline]
pub(crate) fn gallop(labels: &[Label], from: usize, before: impl Fn(&Label) -> bool) -> usize {
    let mut low = from;
    let mut step = 1;
    while labels.get(low + step - 1).is_some_and(&before) {
        low += step;
        step *= 2;
    }
    if step == 1 {
        return low;
    }
    low + labels[low..labels.len().min(low + step - 1)].partition_point(before)
}

/// What a cursor stands on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// The first point in it.
    pub start: u32,
    /// The first point after it.
    pub end: u32,
    /// Whether it may have matches that the streams no longer hold. Such entries come first.
    pub is_carried: bool,
}

impl Entry {
    /// The start of a stream that has run out. Only an open region reaches it, as only there can
    /// more labels come.
    pub(crate) const EXHAUSTED: u32 = Region::OPEN - 1;
}

/// One cursor for each node of a twig, over entries in the order of their starts. A scan's labels
/// are such streams, and so are the lists of an index.
pub trait Cursors {
    /// The physical move: on to the first entry that starts at or after `start`, and ends after
    /// `past`. It may be the one that the cursor stands on.
    fn forward(&mut self, node: usize, start: u32, past: u32) -> Option<Entry>;

    /// About how many entries the stream has.
    fn length(&self, node: usize) -> usize;

    /// Whether one of its entries may lie in another.
    fn nests(&self, node: usize) -> bool;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Truth;

    #[test]
    fn galloping_agrees_with_a_linear_search() {
        let labels: Vec<_> = (0..40).map(|n| Label::new(n * 2, 1, Truth::True)).collect();
        for from in 0..=labels.len() {
            for start in 0..85 {
                let linear = (from..labels.len())
                    .find(|&i| labels[i].region.start >= start)
                    .unwrap_or(labels.len());
                assert_eq!(
                    gallop(&labels, from, |label| label.region.start < start),
                    linear
                );
            }
        }
    }
}
