//! Writes a constructed element as XML while its content is evaluated, with no tree of it.
//!
//! A [`Builder`] knows the rules for namespaces. So from the outermost element that has one, the
//! open elements are built too, and what has been written is dropped from their tree.

use super::escape::{escape_attribute, escape_text};
use super::form::Form;
use super::markup::{Markup, qualified};
use super::splice::Splice;
use crate::error::Result;
use crate::memory::Spool;
use crate::mode::Mode;
use crate::xdm::{Atomic, Builder, CopyMode, ElementSink, Namespace, NodeId, NodeKind, QName};
use crate::xdm::{Scope, Tree, TreeLength, attribute_after_content};

/// So much of what has been written may stay in the tree, which spares entering names again.
const SURPLUS: usize = if cfg!(test) { 100 } else { 16 << 10 };
/// The buffer of larger start tags is freed after them.
const LARGEST_KEPT: usize = 64 << 10;

/// How far the start tag of the innermost element has been written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum StartTag {
    /// Up to its name, which is still in memory. Attributes may come.
    Named,
    /// All but its `>` or `/>`.
    Unclosed,
    Closed,
}

/// The tree as it was at one moment.
#[derive(Clone, Copy)]
struct Checkpoint {
    length: TreeLength,
    bytes: usize,
}

impl Checkpoint {
    fn of(builder: &Builder) -> Checkpoint {
        Checkpoint {
            length: builder.tree().length(),
            bytes: builder.bytes(),
        }
    }
}

/// What one [`ElementWriter`] leaves to the next.
pub(crate) struct ElementBuffers {
    mode: Mode,
    /// The attributes of a [`StartTag::Named`] that is not built, and where each name and value ends.
    attributes: String,
    attribute_ends: Vec<[usize; 2]>,
    builder: Builder,
    empty: Checkpoint,
    /// The open elements that are built, each with the tree as it was after its start tag.
    built: Vec<(NodeId, Checkpoint)>,
}

impl ElementBuffers {
    pub(crate) fn new(mode: Mode) -> ElementBuffers {
        let builder = Builder::new(mode, CopyMode::ALL);
        ElementBuffers {
            mode,
            attributes: String::new(),
            attribute_ends: Vec::new(),
            empty: Checkpoint::of(&builder),
            builder,
            built: Vec::new(),
        }
    }

    #[inline]
    fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        let mut start = 0;
        self.attribute_ends.iter().map(move |&[name, value]| {
            let from = std::mem::replace(&mut start, value);
            (&self.attributes[from..name], &self.attributes[name..value])
        })
    }

    #[inline]
    fn clear_attributes(&mut self) {
        self.attribute_ends.clear();
        self.attributes.clear();
        self.attributes.shrink_to(LARGEST_KEPT);
    }

    fn build(&mut self, name: &QName, namespaces: &[Namespace], is_nested: bool) {
        let node = NodeId(self.builder.tree().len());
        self.builder.start_element(name, namespaces, is_nested);
        self.built.push((node, Checkpoint::of(&self.builder)));
    }

    /// Builds the innermost element after all.
    #[cold]
    fn build_innermost(&mut self, name: &[u8]) -> Result<()> {
        self.build(
            &QName::new("", &String::from_utf8_lossy(name), ""),
            &[],
            false,
        );
        let earlier: Vec<_> = self
            .attributes()
            .map(|(name, value)| (QName::new("", name, ""), value.to_owned()))
            .collect();
        self.clear_attributes();
        earlier
            .iter()
            .try_for_each(|(name, value)| self.builder.attribute(name, value))
    }

    fn drop_written(&mut self) {
        let kept = self.built.last().map_or(self.empty, |parent| parent.1);
        if self.builder.bytes() > kept.bytes + SURPLUS {
            self.builder.truncate(kept.length);
        }
    }
}

/// Gives the bytes that [`Markup::nodes`] would for the tree, under [`CopyMode::ALL`]. After an
/// error the buffers are of no more use.
pub(crate) struct ElementWriter<'w, 's> {
    out: &'w mut Spool,
    markup: Markup,
    splice: Splice<'s>,
    buffers: &'w mut ElementBuffers,
    tag: StartTag,
    /// Of the local name of the element that was started last.
    name_length: usize,
    after_atomic: bool,
}

#[inline]
fn is_plain(name: &QName) -> bool {
    name.uri.is_empty() && name.prefix.is_empty()
}

impl<'w, 's> ElementWriter<'w, 's> {
    pub(super) fn new(
        out: &'w mut Spool,
        markup: Markup,
        splice: Splice<'s>,
        buffers: &'w mut ElementBuffers,
    ) -> Self {
        ElementWriter {
            out,
            markup,
            splice,
            buffers,
            tag: StartTag::Closed,
            name_length: 0,
            after_atomic: false,
        }
    }

    #[inline(always)]
    fn end_attributes(&mut self) {
        if self.tag != StartTag::Named {
            return;
        }
        self.tag = StartTag::Unclosed;
        if !(self.buffers.attribute_ends.is_empty() && self.buffers.built.is_empty()) {
            self.write_attributes();
        }
    }

    fn write_attributes(&mut self) {
        let buffers = &mut *self.buffers;
        let out = self.out.tail();
        if let Some(((node, checkpoint), outer)) = buffers.built.split_last_mut() {
            let tree = buffers.builder.tree();
            let outer = outer.last().map_or(Scope::EMPTY, |it| tree.scope(it.0));
            *checkpoint = Checkpoint::of(&buffers.builder);
            return self.markup.after_name(out, tree, *node, outer);
        }
        for (name, value) in buffers.attributes() {
            self.markup.attribute_with(out, [name.as_bytes()], |out| {
                escape_attribute(out, value.as_bytes())
            });
        }
        buffers.clear_attributes();
    }

    /// Before a child.
    #[inline(always)]
    fn close_tag(&mut self) {
        self.end_attributes();
        if std::mem::replace(&mut self.tag, StartTag::Closed) != StartTag::Closed {
            self.markup.close_tag(self.out.tail());
        }
    }

    #[inline]
    fn text(&mut self, text: &[u8]) {
        if !text.is_empty() {
            self.close_tag();
            escape_text(self.out.tail(), text);
        }
    }

    /// With no results the element may still turn out to be empty.
    fn splice(&mut self, stream: usize) -> Result<()> {
        self.end_attributes();
        let (tag, length) = (self.tag, self.out.tail().len());
        self.close_tag();
        let before = self.out.end();
        (self.splice)(self.out, stream, Form::Markup)?;
        if self.out.end() == before && tag != StartTag::Closed {
            self.out.tail().truncate(length);
            self.tag = tag;
        }
        Ok(())
    }

    /// An element, a comment or an instruction.
    fn subtree(&mut self, source: &Tree, root: NodeId) -> Result<()> {
        self.close_tag();
        let splice = &mut |out: &mut Spool, stream| (self.splice)(out, stream, Form::Markup);
        if self.buffers.built.is_empty() {
            let nodes = root..source.end(root);
            return self
                .markup
                .nodes(self.out, source, nodes, Scope::EMPTY, splice);
        }
        let builder = &mut self.buffers.builder;
        let copy = NodeId(builder.tree().len());
        builder.copy(source, root)?;
        let (tree, outer) = (builder.tree(), builder.parent_scope());
        self.markup
            .nodes(self.out, tree, copy..tree.end(copy), outer, splice)?;
        self.buffers.drop_written();
        Ok(())
    }
}

impl ElementSink for ElementWriter<'_, '_> {
    #[inline]
    fn start_element(&mut self, name: &QName, namespaces: &[Namespace], is_nested: bool) {
        self.close_tag();
        let out = self.out.tail();
        if is_plain(name) && namespaces.is_empty() && self.buffers.built.is_empty() {
            self.markup.open_tag(out, [name.local.as_bytes()]);
        } else {
            self.markup
                .open_tag(out, qualified(&name.prefix, &name.local));
            self.buffers.build(name, namespaces, is_nested);
        }
        self.name_length = name.local.len();
        self.tag = StartTag::Named;
        self.after_atomic = false;
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if self.tag != StartTag::Named {
            return Err(attribute_after_content(name));
        }
        let buffers = &mut *self.buffers;
        if buffers.built.is_empty() {
            if is_plain(name) && buffers.attributes().all(|(other, _)| *other != *name.local) {
                buffers.attributes += &name.local;
                let name_end = buffers.attributes.len();
                buffers.attributes += value;
                buffers
                    .attribute_ends
                    .push([name_end, buffers.attributes.len()]);
                return Ok(());
            }
            let written = self.out.tail();
            buffers.build_innermost(&written[written.len() - self.name_length..])?;
        }
        buffers.builder.attribute(name, value)
    }

    #[inline]
    fn copy(&mut self, source: &Tree, root: NodeId) -> Result<()> {
        self.after_atomic = false;
        match source.kind(root) {
            NodeKind::Text => {
                self.text(source.value_bytes(root));
                Ok(())
            }
            NodeKind::Attribute => self.attribute(source.name(root), source.value(root)),
            NodeKind::Document => source
                .children(root)
                .try_for_each(|child| self.copy(source, child)),
            NodeKind::Splice => self.splice(source.spliced_stream(root)),
            _ => self.subtree(source, root),
        }
    }

    fn atomic(&mut self, value: &Atomic) {
        if std::mem::replace(&mut self.after_atomic, true) {
            self.text(b" ");
        }
        self.text(value.to_text(self.buffers.mode).as_bytes());
    }

    #[inline]
    fn end_part(&mut self) {
        self.after_atomic = false;
    }

    #[inline]
    fn end_element(&mut self, name: &QName) {
        self.end_attributes();
        let buffers = &mut *self.buffers;
        let out = self.out.tail();
        match std::mem::replace(&mut self.tag, StartTag::Closed) {
            StartTag::Closed if name.prefix.is_empty() => {
                self.markup.end_tag(out, [name.local.as_bytes()])
            }
            StartTag::Closed => self
                .markup
                .end_tag(out, qualified(&name.prefix, &name.local)),
            _ => self.markup.close_empty_tag(out),
        }
        if buffers.built.pop().is_some() {
            buffers.builder.end();
            buffers.drop_written();
        }
        self.after_atomic = false;
    }

    #[inline]
    fn memory_used(&mut self) -> Result<usize> {
        if self.tag != StartTag::Named {
            self.out.spill()?;
        }
        Ok(self.out.unspillable() + self.buffers.attributes.len())
    }

    fn as_builder(&mut self) -> Option<&mut Builder> {
        None
    }

    fn begin_xml(&mut self) -> Option<u64> {
        self.close_tag();
        self.after_atomic = false;
        self.buffers.built.is_empty().then(|| self.out.end())
    }

    fn xml_since(&self, start: u64) -> Option<&[u8]> {
        self.out.in_memory(start..self.out.end())
    }

    fn add_xml(&mut self, xml: &[u8]) {
        self.out.tail().extend_from_slice(xml);
    }
}
