//! Copies records of a projection straight to the tree that their fragments would be read into.

use std::ops::Range;

use super::fragment_writer::FragmentContent;
use super::{NONE, NameId, NodeId, NodeRecord, StoredNodes, Tree, TreeOrigin, has_own_value};
use crate::xdm::Locations;

struct RecordCopier<'a> {
    source: &'a Tree,
    locations: &'a Locations,
    content: FragmentContent,
    tree: Tree,
    stored: StoredNodes,
    /// By the id in the source; `NONE` for a name that has not been copied.
    names: Vec<u32>,
    /// The ancestors of the last record, outermost first: each in the source and in the copy.
    above: Vec<(NodeId, u32)>,
}

impl Tree {
    /// A stored tree of these records, and their nodes in it. They must be closed, in document
    /// order, and neither attributes nor inside one another.
    pub(crate) fn stored_copy(
        &self,
        records: impl Iterator<Item = NodeId> + Clone,
        locations: &Locations,
        content: FragmentContent,
    ) -> (Tree, Vec<NodeId>) {
        let mut copier = RecordCopier {
            source: self,
            locations,
            content,
            tree: Tree {
                bindings: self.bindings.clone(),
                rank: self.rank,
                origin: TreeOrigin::Stored,
                ..Tree::default()
            },
            stored: StoredNodes::default(),
            names: vec![NONE; self.names.len()],
            above: Vec::new(),
        };
        copier.names[0] = NameId::NONE.0;
        let first = records.clone().next();
        let uri = first
            .and_then(|node| self.uri(node))
            .filter(|_| content.uri);
        copier.tree.set_uri(uri.cloned());
        let within: u32 = records.clone().map(|it| self.end(it).0 - it.0).sum();
        let ancestors = std::iter::successors(first, |&node| self.parent(node)).count();
        copier.reserve(within as usize + ancestors);
        records.for_each(|record| copier.add(record));
        copier.finish()
    }
}

impl RecordCopier<'_> {
    fn reserve(&mut self, nodes: usize) {
        self.tree.slots.reserve(nodes);
        self.stored.locations.places.reserve(nodes);
    }

    fn add(&mut self, record: NodeId) {
        let parent = self.source.parent(record);
        if parent != self.above.last().map(|(node, _)| *node) {
            self.enter(parent);
        }
        self.stored.roots.push(NodeId(self.tree.len()));
        self.copy(record.0..self.source.end(record).0);
    }

    /// Makes this the innermost of the ancestors, which get their names and attributes alone.
    fn enter(&mut self, innermost: Option<NodeId>) {
        let source = self.source;
        let mut new = Vec::new();
        let mut shared = 0;
        for node in std::iter::successors(innermost, |&node| source.parent(node)) {
            if let Ok(index) = self.above.binary_search_by_key(&node, |(it, _)| *it) {
                shared = index + 1;
                break;
            }
            new.push(node);
        }
        self.close_ancestors(shared);
        for &node in new.iter().rev() {
            let slot = NodeRecord {
                from: 0,
                to: 0,
                ..self.translated(node.0)
            };
            self.above.push((node, self.tree.len()));
            self.tree.slots.push(slot);
            self.copy_locations(node.0..node.0 + 1);
            source
                .attributes(node)
                .for_each(|it| self.copy(it.0..it.0 + 1));
        }
    }

    /// Adds a subtree to the innermost ancestor.
    #[inline]
    fn copy(&mut self, nodes: Range<u32>) {
        let source = self.source;
        let [text, own_values] = source.value_ranges(nodes.clone());
        let shift = |to: usize, from: usize| (to as u32).wrapping_sub(from as u32);
        let node_shift = shift(self.tree.slots.len(), nodes.start as usize);
        let value_shifts = [
            shift(self.tree.text.len(), text.start),
            shift(self.tree.own_values.len(), own_values.start),
        ];
        self.tree.text.push_str(&source.text[text]);
        self.tree
            .own_values
            .push_str(&source.own_values[own_values]);
        for id in nodes.clone() {
            let original = &source.slots[id as usize];
            let mut slot = self.translated(id);
            if id != nodes.start {
                slot.parent = original.parent.wrapping_add(node_shift);
            }
            slot.end = original.end.wrapping_add(node_shift);
            let shift = value_shifts[usize::from(has_own_value(slot.kind))];
            [slot.from, slot.to] = match slot.from < slot.to {
                true => [slot.from, slot.to].map(|at| at.wrapping_add(shift)),
                false => [0, 0],
            };
            self.tree.slots.push(slot);
        }
        self.copy_locations(nodes);
    }

    /// A node of the source with its name in the copy, as a child of the innermost ancestor.
    #[inline(always)]
    fn translated(&mut self, id: u32) -> NodeRecord {
        let slot = self.source.slots[id as usize];
        let name = &mut self.names[slot.name.0 as usize];
        if *name == NONE {
            *name = self.tree.add_name(self.source.name_of(slot.name).clone()).0;
        }
        NodeRecord {
            attribute_type: Default::default(),
            name: NameId(*name),
            parent: self.above.last().map_or(NONE, |(_, copy)| *copy),
            ..slot
        }
    }

    #[inline]
    fn copy_locations(&mut self, nodes: Range<u32>) {
        let nodes = nodes.start as usize..nodes.end as usize;
        let (all, copies) = (self.locations, &mut self.stored.locations);
        copies.places.extend_from_slice(&all.places[nodes.clone()]);
        if self.content.locations {
            copies
                .extents
                .extend_from_slice(&all.extents[nodes.clone()]);
            copies
                .lines
                .extend_from_slice(all.lines.get(nodes).unwrap_or_default());
        }
    }

    fn close_ancestors(&mut self, kept: usize) {
        let end = self.tree.len();
        for (_, copy) in self.above.drain(kept..) {
            self.tree.slots[copy as usize].end = end;
        }
    }

    fn finish(mut self) -> (Tree, Vec<NodeId>) {
        self.close_ancestors(0);
        let (mut tree, mut stored) = (self.tree, self.stored);
        // It is held until the run ends, and the budget counts lengths.
        tree.slots.shrink_to_fit();
        tree.text.shrink_to_fit();
        tree.own_values.shrink_to_fit();
        stored.locations.places.shrink_to_fit();
        stored.locations.extents.shrink_to_fit();
        stored.locations.lines.shrink_to_fit();
        let roots = stored.roots.clone();
        tree.stored = Some(Box::new(stored));
        (tree, roots)
    }
}
