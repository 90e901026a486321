//! The nodes and labels that the scan has kept, and the stack of open elements.

use twigrep_operators::{Matcher, Need, StateId, VertexId};

use super::passing_cells::PassingCells;
use crate::serialize::Copier;
use crate::xdm::{Extent, Locations};
use crate::xdm::{NameId, NodeKind, Scope, Tree};

/// An open document or element that is not being skipped.
#[derive(Clone, Copy, Debug)]
pub(super) struct OpenElement {
    /// The state of its parent, to go back to.
    pub outer: StateId,
    pub name: NameId,
    /// The namespaces in scope at its parent.
    pub outer_scope: Scope,
    pub node: u32,
    pub start: u64,
}

/// As a node: there is none. As a depth: nothing is being kept in this way.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Debug)]
pub(in crate::run) struct Projection {
    pub tree: Tree,
    pub locations: Locations,
    pub matcher: Matcher,
    pub copier: Copier,
    pub cells: PassingCells,
    pub(super) stack: Vec<OpenElement>,
    pub(super) scope: Scope,
    /// The depth of the outermost open node whose value is wanted, and whose content is.
    pub(super) value_from: u32,
    pub(super) content_from: u32,
    /// If lines are counted: the attributes of this piece, each with the offset of its name.
    pub(super) attribute_names: Option<Vec<(u32, u64)>>,
    /// Whether each node needs all its ancestors.
    pub(super) navigates: bool,
}

impl Projection {
    /// The depth of a node that starts now.
    #[inline]
    pub(in crate::run) fn depth(&self) -> u32 {
        self.stack.len() as u32
    }

    /// Whether the text in the current element is wanted.
    #[inline]
    pub(super) fn is_capturing(&self) -> bool {
        self.value_from != NONE
    }

    /// Opens a node inside the innermost open one, with its labels.
    #[inline(always)]
    pub(super) fn open(
        &mut self,
        kind: NodeKind,
        name: NameId,
        extent: Extent,
        labels: &[VertexId],
        depth: u32,
    ) -> u32 {
        let node = self.tree.open(kind, name, self.scope).0;
        self.locations.extents.push(extent);
        for &vertex in labels {
            self.matcher.open(vertex, node, depth);
        }
        node
    }

    #[inline]
    pub(super) fn close(&mut self, depth: u32) {
        self.tree.close();
        self.matcher.close(depth, self.tree.len());
    }

    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        outer: StateId,
        name: NameId,
        outer_scope: Scope,
        node: u32,
        start: u64,
    ) {
        self.stack.extend(std::iter::once_with(|| OpenElement {
            outer,
            name,
            outer_scope,
            node,
            start,
        }));
    }

    #[inline]
    pub(super) fn capture(&mut self, need: Need, depth: u32) {
        if need.has(Need::TEXT) {
            self.value_from = self.value_from.min(depth);
        }
        if need.has(Need::CONTENT) {
            self.content_from = self.content_from.min(depth);
        }
    }

    #[inline]
    pub(super) fn end_capture(&mut self, depth: u32) {
        if self.value_from == depth {
            self.value_from = NONE;
        }
        if self.content_from == depth {
            self.content_from = NONE;
        }
    }

    /// `is_own` says that a text node wants its value, whether or not an ancestor does.
    #[inline]
    pub(super) fn add_text(&mut self, piece: &str, is_own: bool) {
        if is_own || self.value_from != NONE {
            self.tree.append_text(piece);
        }
    }

    /// Gives the open elements their nodes, now that something inside them is kept.
    #[inline]
    pub(super) fn materialise(&mut self, scope: Scope) {
        if self.navigates
            && self
                .stack
                .last()
                .is_some_and(|element| element.node == NONE)
        {
            self.materialise_stack(scope);
        }
    }

    /// `innermost` is the scope of the last element on the stack.
    fn materialise_stack(&mut self, innermost: Scope) {
        let first = self
            .stack
            .iter()
            .rposition(|element| element.node != NONE)
            .map_or(0, |last| last + 1);
        for depth in first..self.stack.len() {
            let scope = self
                .stack
                .get(depth + 1)
                .map_or(innermost, |inner| inner.outer_scope);
            let element = &mut self.stack[depth];
            element.node = self
                .tree
                .open(
                    if depth == 0 {
                        NodeKind::Document
                    } else {
                        NodeKind::Element
                    },
                    element.name,
                    scope,
                )
                .0;
            self.locations.extents.push(Extent {
                start: element.start,
                end: element.start,
            });
        }
    }
}
