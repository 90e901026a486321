//! Turns results into frames.

use std::cell::RefCell;
use std::ops::Range;

use super::attachments::{Attachments, Body};
use super::copier::{Copier, Standalone};
use super::element_writer::{ElementBuffers, ElementWriter};
use super::form::{Dialect, Form, Spliced};
use super::frame::FrameWriter;
use super::json_object::ObjectWriter;
use super::kind::ItemKind;
use super::markup::{Markup, qualified};
use super::member::Member;
use super::parts::{NewPartsWriter, Parts, WrittenNode};
use super::splice::{Splice, no_splice};
use super::{json, lineage, nested, row};
use crate::error::Result;
use crate::memory::{Budget, Share, Spool};
use crate::mode::Mode;
use crate::xdm::{FunctionItem, Item, NodeId, NodeKind, Scope, Tree, TreeOrigin};
use crate::xdm::{Location, Locations};

/// A copier, and the piece that its ranges lie in.
pub(crate) struct Copies<'a> {
    pub copier: &'a mut Copier,
    pub piece: &'a [u8],
    pub attachments: &'a Attachments,
    /// Whether the record in hand is a result by itself, and no part of another.
    pub is_final: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Renderer {
    form: Form,
    markup: Markup,
    with_text: bool,
    indents: bool,
    marks_flattened: bool,
    /// Whether a result has its start even in [`Form::Nothing`].
    locates: bool,
    parts: Option<Parts>,
    budget: Budget,
    mode: Mode,
    /// The last scope that was written out in this round, and its declarations.
    scope: Scope,
    declarations: Vec<u8>,
    unmarked: Vec<u8>,
    objects: RefCell<ObjectWriter>,
}

impl Renderer {
    pub(crate) fn new(form: Form, dialect: Dialect, mode: Mode, budget: Budget) -> Renderer {
        Renderer {
            form,
            markup: Markup {
                is_marked: matches!(dialect, Dialect::Marked | Dialect::Indented),
            },
            with_text: dialect == Dialect::WithText,
            indents: dialect == Dialect::Indented,
            marks_flattened: dialect == Dialect::Flattened,
            locates: false,
            parts: None,
            budget,
            mode,
            scope: Scope::EMPTY,
            declarations: Vec::new(),
            unmarked: Vec::new(),
            objects: ObjectWriter::new(budget).into(),
        }
    }

    pub(crate) fn locating(self, locates: bool) -> Renderer {
        Renderer { locates, ..self }
    }

    /// [`Form::Parts`] needs a writer.
    pub(crate) fn with_parts(self, new: Option<NewPartsWriter>) -> Renderer {
        let parts = new.map(Parts::new);
        Renderer { parts, ..self }
    }

    /// Scopes are renumbered between rounds.
    pub(crate) fn begin_round(&mut self) {
        if let Some(parts) = &mut self.parts {
            parts.writer.get_mut().begin_round();
        }
        self.scope = Scope::EMPTY;
        self.declarations.clear();
        self.unmarked.clear();
    }

    /// A record that is itself the result, from its copy where it has one.
    #[inline]
    pub(crate) fn record(
        &mut self,
        out: &mut Spool,
        tree: &Tree,
        node: NodeId,
        locations: &Locations,
        copies: &mut Copies<'_>,
        cells: &[u8],
    ) -> Result<()> {
        let kind = tree.kind(node);
        let frame = FrameWriter::begin(
            out,
            ItemKind::of_node(kind),
            self.location(locations, node),
            cells,
        );
        let is_copied =
            self.form.is_copied() && matches!(kind, NodeKind::Element | NodeKind::Document);
        if !is_copied {
            self.body(out, tree, node, Some(locations), &mut no_splice)?;
            return frame
                .end_with_text(out, |out| self.text_beside(out, tree, node, &mut no_splice));
        }
        let Copies {
            copier,
            piece,
            attachments,
            is_final,
        } = copies;
        if self.form == Form::Text && self.marks_flattened {
            let has_parts = copier.write_flattened(node.0, piece, out)?;
            return frame.end_with_text(out, |out| out.append(&[1][..has_parts.into()]));
        }
        if self.form == Form::Text {
            copier.write_text(node.0, piece, out)?;
            return frame.end(out);
        }
        if self.form == Form::Json {
            let objects = self.objects.get_mut();
            objects.begin(kind);
            copier.write_with(node.0, piece, objects, out)?;
            objects.finish(out)?;
            return frame.end(out);
        }
        let (attached, body) = attachments.of(locations.get(node.0).extent.start);
        if body == Body::Omitted {
            return frame.end_with_text(out, |out| out.append(attached));
        }
        if self.scope != tree.scope(node) {
            self.scope = tree.scope(node);
            self.declarations.clear();
            self.markup
                .declarations(&mut self.declarations, tree, self.scope, Scope::EMPTY);
            self.unmarked.clear();
            Markup::PLAIN.declarations(&mut self.unmarked, tree, self.scope, Scope::EMPTY);
        }
        if let Some(parts) = &mut self.parts {
            let node = WrittenNode {
                is_document: kind == NodeKind::Document,
                markup: &copier.written(node.0, piece, &self.budget)?,
                declarations: &self.unmarked,
            };
            parts.writer.get_mut().write(node, out.tail())?;
            return frame.end(out);
        }
        if self.indents
            && *is_final
            && kind == NodeKind::Element
            && copier.write_indented(node.0, &self.unmarked, piece, out.tail())
        {
            return frame.end(out);
        }
        let name = tree.name(node);
        let alone = Standalone {
            markup: self.markup,
            name: qualified(&name.prefix, &name.local).map(<[u8]>::len).sum(),
            declarations: &self.declarations,
        };
        copier.write_markup(node.0, alone, piece, out)?;
        frame.end_with_text(out, |out| match self.with_text {
            true => copier.write_text(node.0, piece, out),
            false => out.append(attached),
        })
    }

    /// Any item. `locations` are those of the input's tree.
    pub(crate) fn item(
        &self,
        out: &mut Spool,
        item: &Item,
        spliced: Spliced,
        locations: &Locations,
        cells: &[u8],
        splice: Splice<'_>,
    ) -> Result<()> {
        let node = match item {
            Item::Node(node) => node,
            Item::Atomic(value) => {
                let frame = FrameWriter::begin(out, ItemKind::of(item), Location::NONE, cells);
                if self.form != Form::Nothing {
                    out.tail()
                        .extend_from_slice(value.scalar().to_text(self.mode).as_bytes());
                }
                return frame.end(out);
            }
            Item::Function(function) => {
                let frame = FrameWriter::begin(out, ItemKind::of(item), Location::NONE, cells);
                if self.form != Form::Nothing {
                    self.budget.check_expanded(item)?;
                }
                self.function(out.tail(), function)?;
                return frame.end(out);
            }
        };
        let tree = &*node.tree;
        let locations = (tree.origin == TreeOrigin::Input)
            .then_some(locations)
            .or(tree.locations());
        let location = locations.map_or(Location::NONE, |all| self.location(all, node.id));
        let frame = FrameWriter::begin(out, ItemKind::of(item), location, cells);
        match spliced {
            Spliced::Item => self.body(out, tree, node.id, locations, splice)?,
            Spliced::Children => {
                let children = NodeId(node.id.0 + 1)..tree.end(node.id);
                self.markup
                    .nodes(out, tree, children, tree.scope(node.id), &mut |_, _| Ok(()))?;
            }
        }
        frame.end_with_text(out, |out| self.text_beside(out, tree, node.id, splice))
    }

    /// Whether all that is wanted of an element is its XML.
    pub(crate) fn writes_only_markup(&self) -> bool {
        self.form == Form::Markup && !self.with_text
    }

    /// If so: the element whose parts `write` gives.
    #[inline]
    pub(crate) fn element(
        &self,
        out: &mut Spool,
        splice: Splice<'_>,
        buffers: &mut ElementBuffers,
        write: impl FnOnce(&mut ElementWriter<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        let frame = FrameWriter::begin(out, ItemKind::Element, Location::NONE, &[]);
        write(&mut ElementWriter::new(out, self.markup, splice, buffers))?;
        frame.end(out)
    }

    /// A map with these entries, whose keys differ.
    #[inline]
    pub(crate) fn map<'a>(
        &self,
        out: &mut Spool,
        entries: impl Iterator<Item = (&'a str, Member<'a>)>,
    ) -> Result<()> {
        let frame = FrameWriter::begin(out, ItemKind::Map, Location::NONE, &[]);
        match self.writes_rows() {
            true => row::write_entries(entries, self.mode, out.tail())?,
            false => nested::write_entries(entries, self.mode, out.tail())?,
        }
        frame.end(out)
    }

    fn writes_rows(&self) -> bool {
        self.form == Form::Parts || self.marks_flattened
    }

    fn function(&self, out: &mut Vec<u8>, function: &FunctionItem) -> Result<()> {
        match (self.form, function.as_map()) {
            (Form::Nothing, _) => Ok(()),
            (_, Some(map)) if self.writes_rows() => row::write(map, self.mode, 0, out),

            _ => nested::write(function, self.mode, out),
        }
    }

    /// Some children of a constructed element, whose namespaces are `scope`, in each form that the
    /// element will be written in.
    pub(super) fn content(
        &self,
        tree: &Tree,
        nodes: Range<NodeId>,
        scope: Scope,
        [markup, text]: &mut [Spool; 2],
        splice: Splice<'_>,
    ) -> Result<()> {
        if self.form == Form::Markup {
            let mut splice = |out: &mut Spool, stream| splice(out, stream, Form::Markup);
            self.markup
                .nodes(markup, tree, nodes.clone(), scope, &mut splice)?;
        }
        if self.form == Form::Text || self.with_text {
            constructed_text(text, tree, nodes, splice)?;
        }
        Ok(())
    }

    /// For [`Form::Nothing`] the scan does not follow a node to its end.
    #[inline]
    fn location(&self, locations: &Locations, node: NodeId) -> Location {
        match self.form {
            Form::Nothing if self.locates => locations.get(node.0).without_end(),
            Form::Nothing => Location::NONE,
            _ => locations.get(node.0),
        }
    }

    fn body(
        &self,
        out: &mut Spool,
        tree: &Tree,
        node: NodeId,
        locations: Option<&Locations>,
        splice: Splice<'_>,
    ) -> Result<()> {
        match self.form {
            Form::Nothing | Form::Extent => Ok(()),
            Form::Json if matches!(tree.kind(node), NodeKind::Element | NodeKind::Document) => {
                self.objects.borrow_mut().write_node(out, tree, node)
            }
            Form::Json => {
                json::write_string(out.tail(), tree.value(node).as_bytes());
                Ok(())
            }
            Form::Parts
                if let (Some(parts), NodeKind::Element | NodeKind::Document) =
                    (&self.parts, tree.kind(node)) =>
            {
                // A node of a tree has no bytes of its own to take apart, so it gets some.
                let mut markup = Spool::new(Share::UNLIMITED);
                let all = node..tree.end(node);
                Markup::PLAIN.nodes(&mut markup, tree, all, Scope::EMPTY, &mut |_, _| Ok(()))?;
                let node = WrittenNode {
                    is_document: tree.kind(node) == NodeKind::Document,
                    markup: markup.tail(),
                    declarations: &[],
                };
                parts.writer.borrow_mut().write(node, out.tail())
            }
            Form::Lineage => lineage::write(out, tree, node, locations),
            Form::Markup if ItemKind::of_node(tree.kind(node)).is_markup() => {
                let mut splice = |out: &mut Spool, stream| splice(out, stream, Form::Markup);
                self.markup
                    .nodes(out, tree, node..tree.end(node), Scope::EMPTY, &mut splice)
            }
            Form::Markup | Form::Text | Form::Parts => string_value(out, tree, node, splice),
        }
    }

    /// What is no markup has its string value as its body already.
    #[inline]
    fn text_beside(
        &self,
        out: &mut Spool,
        tree: &Tree,
        node: NodeId,
        splice: Splice<'_>,
    ) -> Result<()> {
        if self.marks_flattened {
            let mut inner = (node.0 + 1..tree.end(node).0).map(|it| tree.kind(NodeId(it)));
            let has_parts = inner.any(|it| matches!(it, NodeKind::Element | NodeKind::Attribute));
            return out.append(&[1][..has_parts.into()]);
        }
        let is_wanted = self.with_text && ItemKind::of_node(tree.kind(node)).is_markup();
        if is_wanted {
            string_value(out, tree, node, splice)
        } else {
            Ok(())
        }
    }
}

fn string_value(out: &mut Spool, tree: &Tree, node: NodeId, splice: Splice<'_>) -> Result<()> {
    if tree.origin != TreeOrigin::Constructed
        || !matches!(tree.kind(node), NodeKind::Element | NodeKind::Document)
    {
        return tree
            .value(node)
            .as_bytes()
            .chunks(1 << 20)
            .try_for_each(|piece| out.append(piece));
    }
    constructed_text(out, tree, node..tree.end(node), splice)
}

fn constructed_text(
    out: &mut Spool,
    tree: &Tree,
    nodes: Range<NodeId>,
    splice: Splice<'_>,
) -> Result<()> {
    (nodes.start.0..nodes.end.0)
        .map(NodeId)
        .try_for_each(|part| match tree.kind(part) {
            NodeKind::Text => out.append(tree.value(part).as_bytes()),
            NodeKind::Splice => splice(out, tree.spliced_stream(part), Form::Text),
            _ => Ok(()),
        })
}
