//! The groups that TwigOpt makes of one vertex's labels: a range of them for each holder.

use std::cell::Cell;
use std::ops::Range;

use crate::cursor::gallop;
use crate::{Label, Region};

#[derive(Clone, Debug)]
struct Group {
    holder: Region,
    members: Range<usize>,
}

/// They hold for one round.
#[derive(Clone, Debug, Default)]
pub(crate) struct Groups {
    /// By the starts of their holders.
    made: Vec<Group>,
    /// The one that was last read, as they are mostly read in order.
    latest: Cell<usize>,
}

impl Groups {
    pub(crate) fn clear(&mut self) {
        self.made.clear();
    }

    /// Makes the group of a holder, unless a later one has come. The groups of nested holders overlap.
    #[inline]
    pub(crate) fn add(&mut self, holder: Region, labels: &[Label]) {
        let from = match self.made.last() {
            Some(last) if last.holder.start >= holder.start => return,
            Some(last) if last.holder.end <= holder.start => last.members.end,
            Some(outer) => outer.members.start,
            None => 0,
        };
        let start = gallop(labels, from, |it| it.region.start <= holder.start);
        let end = gallop(labels, start, |it| it.region.start < holder.end);
        self.made.push(Group {
            holder,
            members: start..end,
        });
    }

    /// The members, if these are the nodes below a holder that has a group.
    #[inline]
    pub(crate) fn below(&self, nodes: &Range<u32>) -> Option<Range<usize>> {
        let start = nodes.start.checked_sub(1)?;
        let is_wanted = |&at: &usize| self.made.get(at).is_some_and(|it| it.holder.start == start);
        let latest = self.latest.get();
        let search = || {
            self.made
                .binary_search_by_key(&start, |it| it.holder.start)
                .ok()
        };
        let at = [latest + 1, latest]
            .into_iter()
            .find(is_wanted)
            .or_else(search)?;
        self.latest.set(at);
        let Group { holder, members } = &self.made[at];
        (nodes.end <= holder.end).then(|| members.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Truth;

    #[test]
    fn a_group_has_the_labels_below_its_holder() {
        let labels: Vec<_> = (0..20).map(|n| Label::new(n * 2, 2, Truth::True)).collect();
        let mut groups = Groups::default();
        let holders = [
            (1, 9),
            (2, 7),
            (7, 9),
            (9, 10),
            (20, Region::OPEN),
            (31, 35),
        ];
        for (start, end) in holders {
            let depth = 1;
            groups.add(Region { start, end, depth }, &labels);
        }
        let found = holders.map(|(start, end)| groups.below(&(start + 1..end)));
        assert_eq!(found, [1..5, 2..4, 4..5, 5..5, 11..20, 16..18].map(Some));
        assert_eq!(groups.below(&(2..9)), Some(1..5));
        assert_eq!([4..6, 2..10].map(|it| groups.below(&it)), [None, None]);
    }
}
