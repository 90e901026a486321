//! Text, comments and instructions, which come in pieces and are open in between.

use std::ops::Range;

use twigrep_operators::{Class, Need};

use super::Window;
use super::arena::NONE;
use super::names::name_id;
use crate::run::frames::Extent;
use crate::sax::{Name, StartTag};
use crate::xdm::{NameId, NodeKind};

#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    pub kind: NodeKind,
    /// `NONE` if it has none.
    pub node: u32,
    pub keeps_value: bool,
}

impl Window {
    /// Text that has or may need a node.
    #[inline(never)]
    pub(super) fn take_text(&mut self, piece: &str, span: Range<u64>) {
        if self.leaf.is_none() {
            let end = if span.start < self.entity_end { Extent::SHARED } else { span.end };
            self.begin_leaf(NodeKind::Text, Class::TEXT, |_| NameId::NONE, Extent { start: span.start, end });
        }
        let arena = &mut self.arena;
        if let Some(extent) = self.leaf.and_then(|leaf| arena.extents.get_mut(leaf.node as usize)) {
            extent.end = extent.end.max(span.end);
        }
        arena.add_text(piece, self.leaf.is_some_and(|leaf| leaf.keeps_value));
    }

    /// A piece of an instruction with this target, or of a comment.
    pub(super) fn take_aside(&mut self, target: Option<&str>, piece: &str, last: Option<Range<u64>>) {
        if self.leaf.is_none_or(|leaf| leaf.kind == NodeKind::Text) {
            self.begin_aside(target);
        }
        let arena = &mut self.arena;
        if self.leaf.is_some_and(|leaf| leaf.keeps_value) {
            arena.tree.aside_mut().push_str(piece);
        }
        if arena.copier.is_on() {
            let is_first_data =
                target.is_some() && !piece.is_empty() && !std::mem::replace(&mut self.in_instruction_data, true);
            let close = last.as_ref().map_or("", |_| if target.is_some() { "?>" } else { "-->" });
            arena.copier.aside(&[if is_first_data { " " } else { "" }, piece, close]);
        }
        if let Some(span) = last {
            if let Some(extent) = self.leaf.and_then(|leaf| arena.extents.get_mut(leaf.node as usize)) {
                *extent = Extent { start: span.start, end: span.end };
            }
            self.end_leaf();
        }
    }

    fn begin_aside(&mut self, target: Option<&str>) {
        self.end_leaf();
        // Where it starts is told only at its end.
        let unplaced = Extent { start: 0, end: 0 };
        if let Some(local) = target {
            let name = Name { prefix: "", local, uri: "" };
            let symbol = self.names.symbol(name, NodeKind::Instruction, &mut self.automaton, &mut self.arena.tree);
            self.begin_leaf(
                NodeKind::Instruction,
                Class(symbol.class),
                |tree| name_id(symbol, || name, tree),
                unplaced,
            );
        } else {
            self.begin_leaf(NodeKind::Comment, Class::COMMENT, |_| NameId::NONE, unplaced);
        }
        self.in_instruction_data = false;
        if self.arena.copier.is_on() {
            self.arena.copier.aside(&target.map_or(["<!--", ""], |target| ["<?", target]));
        }
    }

    fn begin_leaf(
        &mut self,
        kind: NodeKind,
        class: Class,
        name: impl FnOnce(&mut crate::xdm::Tree) -> NameId,
        extent: Extent,
    ) {
        let transition = self.settle(class, None);
        let arena = &mut self.arena;
        let (mut labels, mut need) = (&[][..], if arena.content_from == NONE { Need::NOTHING } else { Need::VALUE });
        if transition.plain().is_none() {
            let action = self.automaton.action(transition);
            (self.state, labels) = (action.siblings, &action.labels);
            need |= action.need;
        }
        let mut node = NONE;
        if need != Need::NOTHING {
            arena.materialise(arena.scope);
            let name = name(&mut arena.tree);
            node = arena.open(kind, name, extent, labels, arena.depth());
        }
        self.leaf = Some(Leaf { kind, node, keeps_value: need.has(Need::VALUE) || need.has(Need::COPY) });
        self.busy = true;
    }

    pub(super) fn end_leaf(&mut self) {
        if self.leaf.take().is_some_and(|leaf| leaf.node != NONE) {
            self.arena.close(self.arena.depth());
        }
        self.busy = self.arena.is_capturing();
    }

    /// Text that ends at a tag from an entity may lie partly in the same entity.
    pub(super) fn end_text_at(&mut self, tag: &StartTag<'_>) {
        let extent = self.leaf.and_then(|leaf| self.arena.extents.get_mut(leaf.node as usize));
        if let Some(extent) = extent.filter(|extent| tag.in_entity() && extent.end > tag.span().start) {
            extent.end = Extent::SHARED;
        }
        self.end_leaf();
    }
}
