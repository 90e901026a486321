//! The nodes and labels that the scan has kept, and the stack of open elements.

use twigrep_operators::{Matcher, Need, StateId, VertexId};

use super::copier::Copier;
use crate::run::frames::Extent;
use crate::xdm::{NameId, NodeKind, Scope, Tree};

/// An open document or element that is not being skipped.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    /// The state of its parent, to go back to.
    pub outer: StateId,
    pub name: NameId,
    /// The namespaces in scope at its parent.
    pub outer_scope: Scope,
    pub node: u32,
    pub start: u64,
}

/// In a frame: it has no node. As a depth: nothing is being kept in this way.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Debug)]
pub(in crate::run) struct Arena {
    pub tree: Tree,
    /// For each node.
    pub extents: Vec<Extent>,
    pub matcher: Matcher,
    pub copier: Copier,
    pub(super) frames: Vec<Frame>,
    pub(super) scope: Scope,
    /// The depth of the outermost open node whose value is wanted, and whose content is.
    pub(super) value_from: u32,
    pub(super) content_from: u32,
    /// Whether each node needs all its ancestors.
    pub(super) navigates: bool,
}

impl Arena {
    /// The depth of a node that starts now.
    #[inline]
    pub(super) fn depth(&self) -> u32 {
        self.frames.len() as u32
    }

    /// Whether everything in the current element is wanted in some form.
    #[inline]
    pub(super) fn is_capturing(&self) -> bool {
        self.value_from != NONE || self.copier.is_on()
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
        self.extents.push(extent);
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
    pub(super) fn enter(&mut self, outer: StateId, name: NameId, outer_scope: Scope, node: u32, start: u64) {
        self.frames.extend(std::iter::once_with(|| Frame { outer, name, outer_scope, node, start }));
    }

    #[inline]
    pub(super) fn capture(&mut self, need: Need, depth: u32) {
        if need.has(Need::VALUE) {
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
        if self.copier.is_on() {
            self.copier.text(piece);
        }
    }

    /// Gives the open elements their nodes, now that something inside them is kept.
    #[inline]
    pub(super) fn materialise(&mut self, scope: Scope) {
        if self.navigates && self.frames.last().is_some_and(|frame| frame.node == NONE) {
            self.materialise_frames(scope);
        }
    }

    /// `innermost` is the scope of the last frame.
    fn materialise_frames(&mut self, innermost: Scope) {
        let first = self.frames.iter().rposition(|frame| frame.node != NONE).map_or(0, |last| last + 1);
        for depth in first..self.frames.len() {
            let scope = self.frames.get(depth + 1).map_or(innermost, |inner| inner.outer_scope);
            let frame = &mut self.frames[depth];
            frame.node =
                self.tree.open(if depth == 0 { NodeKind::Document } else { NodeKind::Element }, frame.name, scope).0;
            self.extents.push(Extent { start: frame.start, end: frame.start });
        }
    }
}
