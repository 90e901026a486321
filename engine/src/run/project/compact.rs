//! The end of a round: frees the nodes that no label needs any more.

use twigrep_operators::{Need, Region, VertexId};

use super::projection::NONE;
use super::projector::{Compaction, Projector};
use crate::xdm::{Keep, NodeId, NodeKind};

impl Projector {
    /// Gives the vertex whose labels hold the most, if any hold more than their nodes.
    pub(in crate::run) fn compact(&mut self) -> Option<VertexId> {
        let projection = &mut self.projection;
        let Compaction { kept, copied } = &mut self.compaction;
        let nodes = projection.tree.len();
        kept.restart(&projection.tree);
        copied.clear();
        projection.value_from = NONE;
        projection.content_from = NONE;
        let mut leaf_need = Need::NOTHING;
        let mut content_end = 0;
        let mut heaviest = None::<(usize, VertexId)>;
        let mut weight = (0, VertexId::ROOT);
        let leaf = self.leaf.map_or(NONE, |leaf| leaf.node);
        let tree = &projection.tree;
        projection
            .matcher
            .release(|vertex, region @ Region { start, end, depth }, need| {
                let is_valued = need.has(Need::VALUE)
                    || need.has(Need::COPY)
                        && !matches!(
                            tree.kind(NodeId(start)),
                            NodeKind::Element | NodeKind::Document
                        );
                kept.add(
                    tree,
                    NodeId(start),
                    if is_valued { Keep::Value } else { Keep::Node },
                );
                if weight.1 != vertex {
                    weight = (0, vertex);
                    content_end = 0;
                }
                weight.0 += size_of::<twigrep_operators::Label>()
                    + if is_valued {
                        tree.value(NodeId(start)).len()
                    } else {
                        0
                    };
                if need.has(Need::CONTENT) && start >= content_end {
                    content_end = end.min(nodes);
                    (start..content_end).for_each(|node| kept.add(tree, NodeId(node), Keep::Value));
                    weight.0 +=
                        (content_end - start) as usize * size_of::<twigrep_operators::Label>();
                }
                heaviest = heaviest.max(Some(weight));
                if start == leaf {
                    leaf_need |= need;
                } else if region.is_open() {
                    if need.has(Need::TEXT) {
                        projection.value_from = projection.value_from.min(depth);
                    }
                    if need.has(Need::CONTENT) {
                        projection.content_from = projection.content_from.min(depth);
                    }
                    copied.extend(need.has(Need::COPY).then_some(start));
                }
            });
        for node in projection
            .stack
            .iter()
            .map(|element| element.node)
            .chain([leaf])
            .filter(|&node| node != NONE)
        {
            kept.add(tree, NodeId(node), Keep::Node);
        }
        // An expression may read the attributes of any ancestor of what it is given.
        if projection.navigates {
            kept.add_attributes(tree);
        }
        projection.tree.retain(kept);
        projection.locations.retain(kept.nodes());
        let renumber = |node: u32| kept.renumbered(node);
        projection.matcher.renumber(renumber);
        projection.cells.renumber(renumber);
        projection
            .stack
            .iter_mut()
            .for_each(|element| element.node = renumber(element.node));
        copied.sort_unstable();
        projection
            .copier
            .retain(|node| copied.binary_search(&node).ok().map(|_| renumber(node)));
        if let Some(leaf) = &mut self.leaf {
            leaf.node = renumber(leaf.node);
            leaf.keeps_value = leaf_need.has(Need::TEXT)
                || leaf_need.has(Need::COPY)
                || projection.content_from != NONE;
        }
        let mut unnamed = crate::xdm::NameId::NONE;
        let stack = projection
            .stack
            .iter_mut()
            .map(|element| (&mut element.name, &mut element.outer_scope));
        projection.tree.sweep(
            self.names.permanent(),
            stack.chain([(&mut unnamed, &mut projection.scope)]),
        );
        self.is_busy = projection.is_capturing() || self.leaf.is_some();
        heaviest.map(|(_, vertex)| vertex)
    }

    /// The number that a node has had since the last [`Projector::compact`], if it was kept.
    pub(in crate::run) fn renumbered(&self, node: u32) -> u32 {
        self.compaction.kept.renumbered(node)
    }
}
