//! Turns results into frames.

use std::ops::Range;

use super::frames::{Extent, Kind, Writer};
use super::markup::{PLACEHOLDER, write_declarations, write_name, write_nodes};
use crate::memory::Spool;
use super::window::Copier;
use crate::error::Result;
use crate::mode::Mode;
use crate::plan::physical::{Reading, Spliced};
use crate::xdm::{Item, Node, NodeId, NodeKind, Origin, Scope, Tree};

/// Renders a node for [`Reading::Tree`] and [`Reading::Lineage`]. The extents are those of its tree, or none.
pub(crate) type Custom = fn(&mut Spool, &Tree, NodeId, &[Extent]) -> Result<()>;

/// Writes, as the content of an element, what the placeholder with this value stands for.
pub(super) type Splice<'a> = &'a mut dyn FnMut(&mut Spool, &str) -> Result<()>;

#[derive(Clone, Debug)]
pub(super) struct Renderer {
    pub reading: Reading,
    pub mode: Mode,
    custom: Option<Custom>,
    /// The declarations of the last scope that was written out in this round.
    scope: Scope,
    declarations: Vec<u8>,
    /// Where the last copy was found.
    copy: usize,
}

pub(super) fn no_splice(_: &mut Spool, _: &str) -> Result<()> {
    Ok(())
}

impl Renderer {
    pub(super) fn new(reading: Reading, mode: Mode, custom: Option<Custom>) -> Renderer {
        Renderer { reading, mode, custom, scope: Scope::EMPTY, declarations: Vec::new(), copy: 0 }
    }

    /// Scopes and copies are renumbered between rounds.
    pub(super) fn begin_round(&mut self) {
        (self.scope, self.copy) = (Scope::EMPTY, 0);
        self.declarations.clear();
    }

    /// A record that is itself the result, from its copy where it has one. Records mostly come in order.
    #[inline]
    pub(super) fn record(
        &mut self,
        out: &mut Spool,
        (tree, extents): (&Tree, &[Extent]),
        node: u32,
        copier: &mut Copier,
        cells: &[u8],
    ) -> Result<()> {
        let (id, kind) = (NodeId(node), tree.kind(NodeId(node)));
        let frame = Writer::begin(out, Kind::of_node(kind), extents[node as usize], cells);
        let is_copied = matches!(self.reading, Reading::Text | Reading::Markup)
            && matches!(kind, NodeKind::Element | NodeKind::Document);
        if !is_copied {
            self.body(out, tree, id, extents, &mut no_splice)?;
            return frame.end(out);
        }
        if (self.reading, kind) == (Reading::Markup, NodeKind::Element) {
            if self.scope != tree.scope(id) {
                self.scope = tree.scope(id);
                self.declarations.clear();
                write_declarations(&mut self.declarations, tree, self.scope, Scope::EMPTY);
            }
            out.tail().push(b'<');
            write_name(out.tail(), &tree.name(id).prefix, &tree.name(id).local);
            out.tail().extend_from_slice(&self.declarations);
        }
        let range = self.copy_of(node, copier);
        copier.spool.copy_to(range, out)?;
        frame.end(out)
    }

    #[inline]
    fn copy_of(&mut self, node: u32, copier: &Copier) -> Range<u64> {
        if copier.copies[self.copy].node > node {
            self.copy = copier.copies.partition_point(|copy| copy.node < node);
        }
        while copier.copies[self.copy].node < node {
            self.copy += 1;
        }
        copier.copies[self.copy].range.clone()
    }

    /// Any item. `extents` are those of the input's tree.
    pub(super) fn item(
        &self,
        out: &mut Spool,
        (item, spliced): (&Item, Spliced),
        extents: &[Extent],
        cells: &[u8],
        splice: Splice<'_>,
    ) -> Result<()> {
        let node = match item {
            Item::Node(node) => node,
            Item::Atomic(value) => {
                let frame = Writer::begin(out, Kind::of(item), Extent::NONE, cells);
                if !matches!(self.reading, Reading::Nothing | Reading::Extent) {
                    out.tail().extend_from_slice(value.scalar().to_text(self.mode).as_bytes());
                }
                return frame.end(out);
            }
        };
        let extents = if node.tree.origin == Origin::Input { extents } else { &[] };
        let extent = extents.get(node.id.0 as usize).copied().unwrap_or(Extent::NONE);
        let frame = Writer::begin(out, Kind::of(item), extent, cells);
        match spliced {
            Spliced::Item => self.body(out, &node.tree, node.id, extents, splice)?,
            Spliced::Children => write_children(out, node)?,
        }
        frame.end(out)
    }

    fn body(&self, out: &mut Spool, tree: &Tree, node: NodeId, extents: &[Extent], splice: Splice<'_>) -> Result<()> {
        let kind = tree.kind(node);
        match (self.reading, self.custom) {
            (Reading::Nothing | Reading::Extent, _) => Ok(()),
            (Reading::Tree | Reading::Lineage, Some(custom)) => custom(out, tree, node, extents),
            (Reading::Markup, _) if Kind::of_node(kind).is_markup() => {
                write_nodes(out, tree, node..tree.end(node), Scope::EMPTY, splice)
            }
            _ if kind == NodeKind::Element && tree.origin == Origin::Constructed => {
                (node.0..tree.end(node).0).map(NodeId).try_for_each(|part| match tree.kind(part) {
                    NodeKind::Text => out.append(tree.value(part).as_bytes()),
                    NodeKind::Instruction if &*tree.name(part).local == PLACEHOLDER => splice(out, tree.value(part)),
                    _ => Ok(()),
                })
            }
            _ => tree.value(node).as_bytes().chunks(1 << 20).try_for_each(|piece| out.append(piece)),
        }
    }
}

fn write_children(out: &mut Spool, parent: &Node) -> Result<()> {
    let (tree, first) = (&parent.tree, NodeId(parent.id.0 + 1));
    write_nodes(out, tree, first..tree.end(parent.id), tree.scope(parent.id), &mut no_splice)
}
