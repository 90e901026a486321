//! Cursors over label streams.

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

/// A place in one vertex's stream.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cursor {
    pub index: usize,
}

impl Cursor {
    /// The start of a stream that has run out. Only an open region reaches it, as only there can
    /// more labels come.
    pub(crate) const EXHAUSTED: u32 = Region::OPEN - 1;

    #[inline]
    pub(crate) fn current(self, labels: &[Label]) -> Option<&Label> {
        labels.get(self.index)
    }

    #[inline]
    pub(crate) fn start(self, labels: &[Label]) -> u32 {
        self.current(labels)
            .map_or(Cursor::EXHAUSTED, |label| label.region.start)
    }

    /// Moves to the first label that starts at or after `start`.
    #[inline]
    pub(crate) fn forward_to(&mut self, labels: &[Label], start: u32) {
        self.index = gallop(labels, self.index, |label| label.region.start < start);
    }

    /// Moves to the first label that ends after `point`. Ends are in order only where labels do not
    /// nest.
    #[inline]
    pub(crate) fn forward_past(&mut self, labels: &[Label], point: u32, nested: bool) {
        let before = |label: &Label| label.region.end <= point;
        self.index = match nested {
            true => {
                self.index
                    + labels[self.index..]
                        .iter()
                        .take_while(|label| before(label))
                        .count()
            }
            false => gallop(labels, self.index, before),
        };
    }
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
