//! The result of matching: a list of labels for each vertex, nested by their regions.

use std::cell::Cell;
use std::ops::Range;

use crate::cursor::gallop;
use crate::groups::Groups;
use crate::{Label, Region, Truth, VertexId};

#[derive(Clone, Debug, Default)]
pub(crate) struct LabelStream {
    pub labels: Vec<Label>,
    /// The labels before this index were carried over from the round before.
    pub fresh: usize,
    pub open: u32,
    /// Whether one label lies inside another.
    pub nested: bool,
    pub groups: Groups,
    /// Where the last search ended, for the joins that make no groups, and for steps from a member.
    hint: Cell<usize>,
}

impl LabelStream {
    /// The index of the first label that starts at or after a node.
    #[inline]
    fn first_from(&self, node: u32) -> usize {
        let LabelStream { labels, hint, .. } = self;
        let before = |label: &Label| label.region.start < node;
        let first = match labels.get(hint.get().wrapping_sub(1)) {
            Some(label) if before(label) => gallop(labels, hint.get(), before),
            _ => labels.partition_point(before),
        };
        hint.set(first);
        first
    }
}

/// Every match of every vertex, each stored once. The group of a vertex under a node is a range of
/// its list, so no product of groups is ever built.
#[derive(Clone, Debug, Default)]
pub struct NestedList {
    pub(crate) streams: Vec<LabelStream>,
}

impl NestedList {
    /// All labels of a vertex, in document order.
    #[inline]
    pub fn labels(&self, vertex: VertexId) -> &[Label] {
        &self.streams[vertex.index()].labels
    }

    /// The labels that have come since the round before.
    #[inline]
    pub fn fresh(&self, vertex: VertexId) -> &[Label] {
        let stream = &self.streams[vertex.index()];
        &stream.labels[stream.fresh..]
    }

    /// The label of a vertex on a node.
    pub fn find(&self, vertex: VertexId, node: u32) -> Option<&Label> {
        let labels = self.labels(vertex);
        labels
            .binary_search_by_key(&node, |label| label.region.start)
            .ok()
            .map(|index| &labels[index])
    }

    /// The nodes in a range that truly match a vertex, in document order.
    #[inline]
    pub fn group(&self, vertex: VertexId, nodes: Range<u32>) -> impl Iterator<Item = u32> {
        self.true_labels(vertex, nodes)
            .map(|label| label.region.start)
    }

    /// Like [`NestedList::group`] in the region of a holder, for only the nodes that lie `levels`
    /// below it, if that is given.
    #[inline]
    pub fn held(
        &self,
        vertex: VertexId,
        holder: Region,
        levels: Option<u32>,
    ) -> impl Iterator<Item = u32> {
        self.true_labels(vertex, holder.start + 1..holder.end)
            .filter(move |label| {
                levels.is_none_or(|levels| label.region.depth == holder.depth + levels)
            })
            .map(|label| label.region.start)
    }

    #[inline]
    fn true_labels(&self, vertex: VertexId, nodes: Range<u32>) -> impl Iterator<Item = &Label> {
        let stream = &self.streams[vertex.index()];
        let group = stream.groups.below(&nodes);
        let members = group.unwrap_or_else(|| stream.first_from(nodes.start)..stream.labels.len());
        stream.labels[members]
            .iter()
            .take_while(move |label| label.region.start < nodes.end)
            .filter(|label| label.truth == Truth::True)
    }

    /// Makes the group of a vertex's labels for a holder.
    #[inline]
    pub(crate) fn add_group(&mut self, vertex: VertexId, holder: Region) {
        let LabelStream { labels, groups, .. } = &mut self.streams[vertex.index()];
        groups.add(holder, labels);
    }

    /// Before labels come or go, or holders are gone through again.
    pub(crate) fn clear_groups(&mut self) {
        self.streams.iter_mut().for_each(|it| it.groups.clear());
    }

    #[inline]
    pub(crate) fn labels_mut(&mut self, vertex: VertexId) -> &mut [Label] {
        &mut self.streams[vertex.index()].labels
    }

    /// The streams at the two ends of an edge.
    #[inline]
    pub(crate) fn pair(
        &mut self,
        upper: VertexId,
        lower: VertexId,
    ) -> (&mut LabelStream, &mut LabelStream) {
        let (above, below) = self.streams.split_at_mut(lower.index());
        (&mut above[upper.index()], &mut below[0])
    }
}
