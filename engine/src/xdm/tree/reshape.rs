//! What navigating backwards and constructing need of a tree beyond appending to it.

use std::sync::Arc;

use super::{NameId, NodeId, NodeKind, Scope, Tree};

/// How far a tree had been built at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TreeLength {
    pub nodes: NodeId,
    text: usize,
    own_values: usize,
    names: usize,
    bindings: usize,
}

impl Tree {
    pub(crate) fn length(&self) -> TreeLength {
        TreeLength {
            nodes: NodeId(self.len()),
            text: self.text.len(),
            own_values: self.own_values.len(),
            names: self.names.len(),
            bindings: self.bindings.len(),
        }
    }

    /// Drops what has been added since, which must be closed nodes.
    pub(crate) fn truncate(&mut self, length: TreeLength) {
        self.slots.truncate(length.nodes.0 as usize);
        self.text.truncate(length.text);
        self.own_values.truncate(length.own_values);
        self.names.truncate(length.names);
        self.bindings.truncate(length.bindings);
        self.splices.retain(|(node, _)| *node < length.nodes);
    }

    /// The streams that the splices from this node on stand for.
    pub(crate) fn spliced_from(&self, first: NodeId) -> impl Iterator<Item = usize> {
        self.splices
            .iter()
            .filter(move |(node, _)| *node >= first)
            .map(|(_, stream)| *stream)
    }

    #[inline]
    pub(crate) fn name_id(&self, node: NodeId) -> NameId {
        self.slot(node).name
    }

    pub(crate) fn root_of(&self, node: NodeId) -> NodeId {
        if node < self.end(NodeId(0)) {
            return NodeId(0);
        }
        std::iter::successors(Some(node), |&id| self.parent(id))
            .last()
            .unwrap_or(node)
    }

    /// The last child of `parent` that starts before `limit`, which is a child's id or the parent's
    /// end.
    pub(crate) fn child_before(&self, parent: NodeId, limit: NodeId) -> Option<NodeId> {
        let mut node = NodeId(limit.0.checked_sub(1)?);
        while node > parent && self.slot(node).parent != parent.0 {
            node = self.parent(node)?;
        }
        (node > parent && self.kind(node) != NodeKind::Attribute).then_some(node)
    }

    pub(crate) fn set_scope(&mut self, node: NodeId, scope: Scope) {
        self.slots[node.0 as usize].scope = scope;
    }

    /// Whether `scope` is `outer` with more bindings.
    pub(crate) fn extends(&self, scope: Scope, outer: Scope) -> bool {
        std::iter::successors(Some(scope), |it| {
            Some(self.bindings.get(it.0 as usize)?.outer)
        })
        .any(|it| it == outer)
    }

    /// The bindings that `scope` adds to `outer`, innermost first.
    pub(crate) fn bindings_since(
        &self,
        scope: Scope,
        outer: Scope,
    ) -> impl Iterator<Item = (&Arc<str>, &Arc<str>)> {
        let get = move |scope: Scope| {
            self.bindings
                .get(scope.0 as usize)
                .filter(|_| scope != outer)
        };
        std::iter::successors(get(scope), move |binding| get(binding.outer))
            .map(|it| (&it.prefix, &it.uri))
    }
}
