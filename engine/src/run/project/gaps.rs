//! Passes over elements in the gaps between the literals that a pattern needs.
//!
//! A gap ends where a record seems to start, and an element that starts in it is assumed to end in
//! it. That is proved when the scanner reports a start tag just there, as it would report none
//! inside an element that is skipped.

use std::ops::Range;
use std::sync::Arc;

use twigrep_operators::{Axis, VertexId};

use super::gap_state::Gaps;
use super::projector::Projector;
use crate::plan::literals::Literals;
use crate::sax::StartTag;

impl Projector {
    /// Whether what [`Projector::seen`] says can still change in a gap.
    pub(in crate::run) fn has_more_to_see(&self, literals: &Literals) -> bool {
        let tree = self.plan.pattern.tree();
        let met: Vec<_> = self.automaton.met().collect();
        let is_matched = |id: VertexId| met.contains(&(id, true));
        tree.ids().any(|id| {
            let waits_for_literal = literals.are_needed_by_gate(id) && met.contains(&(id, false));
            tree[id].axis != Axis::Attribute
                && is_matched(tree[id].parent)
                && !is_matched(id)
                && !waits_for_literal
        })
    }

    /// At the start of a record. The ranges are in order, and have none of the literals.
    pub(in crate::run) fn begin_gaps(
        &mut self,
        literals: Arc<Literals>,
        mut ranges: Vec<Range<u64>>,
    ) {
        ranges.reverse();
        self.next_gap = ranges.last().map_or(u64::MAX, |gap| gap.start);
        self.gaps = Some(Gaps {
            literals,
            ranges,
            depth: self.projection.depth(),
            is_wrong: false,
        });
    }

    /// Whether all that was passed over lay in the gaps, given that no skipped element is open at
    /// this offset.
    pub(in crate::run) fn end_gaps(&mut self, offset: u64) -> bool {
        self.next_gap = u64::MAX;
        let has_skipped = std::mem::take(&mut self.has_skipped_in_gap);
        self.gaps.take().is_none_or(|gaps| {
            let ends_here = gaps.ranges.last().is_some_and(|gap| gap.end == offset);
            !gaps.is_wrong && (ends_here || !has_skipped)
        })
    }

    /// For a tag at or after the start of the next gap.
    #[inline(never)]
    pub(super) fn skips_in_gap(&mut self, tag: &StartTag<'_>) -> bool {
        if self.leaf.is_some() {
            self.end_text_at(tag);
        }
        let Some(gaps) = &mut self.gaps else {
            return false;
        };
        let offset = tag.span().start;
        while let Some(gap) = gaps.ranges.pop_if(|gap| gap.end <= offset) {
            gaps.is_wrong |= std::mem::take(&mut self.has_skipped_in_gap) && gap.end < offset;
            self.next_gap = gaps.ranges.last().map_or(u64::MAX, |gap| gap.start);
        }
        let mut armed = self.automaton.armed(self.state).iter();
        let skips = offset >= self.next_gap
            && !self.is_busy
            && self.projection.depth() >= gaps.depth
            && armed.all(|&id| gaps.literals.are_needed_by(id));
        self.has_skipped_in_gap |= skips;
        skips
    }
}
