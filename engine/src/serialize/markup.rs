//! XML in the one form that all output has: double quotes, `<a/>`, no CDATA, and only the
//! references that are needed.

use std::ops::Range;

use super::escape::{escape_attribute, escape_text};
use crate::error::Result;
use crate::memory::Spool;
use crate::xdm::{NodeId, NodeKind, Scope, Tree};

/// Says what the bytes up to the next mark are. UTF-8 never holds these bytes, and unmarked output
/// starts as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Mark {
    /// `<name`
    StartTag = 0xF8,
    /// ` name=`
    AttributeName,
    /// `"value"`
    AttributeValue,
    /// The `>` of a start tag.
    TagClose,
    /// `/>`
    EmptyTagClose,
    EndTag,
    /// A whole comment or processing instruction.
    Misc,
    Text,
}

impl Mark {
    pub(crate) fn from_byte(byte: u8) -> Option<Mark> {
        use Mark::*;
        let all = [
            StartTag,
            AttributeName,
            AttributeValue,
            TagClose,
            EmptyTagClose,
            EndTag,
            Misc,
            Text,
        ];
        Some(all[usize::from(byte.checked_sub(StartTag as u8)?)])
    }
}

/// Writes the parts of XML, with or without [`Mark`]s.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Markup {
    pub is_marked: bool,
}

/// The parts of a name as it is written.
#[inline]
pub(super) fn qualified<'a>(prefix: &'a str, local: &'a str) -> impl Iterator<Item = &'a [u8]> {
    let parts = [prefix, ":", local].map(str::as_bytes).into_iter();
    parts.skip(if prefix.is_empty() { 2 } else { 0 })
}

#[inline(always)]
fn write_name<'a>(out: &mut Vec<u8>, name: impl IntoIterator<Item = &'a [u8]>) {
    name.into_iter()
        .for_each(|part| out.extend_from_slice(part));
}

impl Markup {
    pub(crate) const PLAIN: Markup = Markup { is_marked: false };

    #[inline(always)]
    pub(super) fn mark(self, out: &mut Vec<u8>, mark: Mark) {
        if self.is_marked {
            out.push(mark as u8);
        }
    }

    #[inline]
    pub(super) fn open_tag<'a>(self, out: &mut Vec<u8>, name: impl IntoIterator<Item = &'a [u8]>) {
        self.mark(out, Mark::StartTag);
        out.push(b'<');
        write_name(out, name);
    }

    pub(crate) fn attribute(self, out: &mut Vec<u8>, prefix: &str, local: &str, value: &str) {
        self.attribute_with(out, qualified(prefix, local), |out| {
            escape_attribute(out, value.as_bytes())
        });
    }

    /// `value` writes what stands between the quotes.
    #[inline]
    pub(super) fn attribute_with<'a>(
        self,
        out: &mut Vec<u8>,
        name: impl IntoIterator<Item = &'a [u8]>,
        value: impl FnOnce(&mut Vec<u8>),
    ) {
        self.mark(out, Mark::AttributeName);
        out.push(b' ');
        write_name(out, name);
        out.push(b'=');
        self.mark(out, Mark::AttributeValue);
        out.push(b'"');
        value(out);
        out.push(b'"');
    }

    pub(super) fn declaration(self, out: &mut Vec<u8>, prefix: &str, uri: &str) {
        match prefix {
            "xml" => {}
            "" => self.attribute(out, "", "xmlns", uri),
            prefix => self.attribute(out, "xmlns", prefix, uri),
        }
    }

    #[inline]
    pub(super) fn close_tag(self, out: &mut Vec<u8>) {
        self.mark(out, Mark::TagClose);
        out.push(b'>');
        self.mark(out, Mark::Text);
    }

    #[inline]
    pub(super) fn close_empty_tag(self, out: &mut Vec<u8>) {
        self.mark(out, Mark::EmptyTagClose);
        out.extend_from_slice(b"/>");
        self.mark(out, Mark::Text);
    }

    #[inline]
    pub(super) fn end_tag<'a>(self, out: &mut Vec<u8>, name: impl IntoIterator<Item = &'a [u8]>) {
        self.mark(out, Mark::EndTag);
        out.extend_from_slice(b"</");
        write_name(out, name);
        out.push(b'>');
        self.mark(out, Mark::Text);
    }

    fn misc(self, out: &mut Vec<u8>, parts: &[&str]) {
        self.mark(out, Mark::Misc);
        parts
            .iter()
            .for_each(|part| out.extend_from_slice(part.as_bytes()));
        self.mark(out, Mark::Text);
    }

    /// Declares what `scope` binds and `outer` does not.
    pub(super) fn declarations(self, out: &mut Vec<u8>, tree: &Tree, scope: Scope, outer: Scope) {
        if scope == outer {
            return;
        }
        if tree.lookup(scope, "").is_empty() && !tree.lookup(outer, "").is_empty() {
            self.declaration(out, "", "");
        }
        for (prefix, uri) in tree.namespaces(scope) {
            if tree.lookup(outer, prefix) != &**uri {
                self.declaration(out, prefix, uri);
            }
        }
    }

    /// An element's start tag without its `>`, for a place where `outer` is in scope.
    pub(super) fn start_tag(self, out: &mut Vec<u8>, tree: &Tree, element: NodeId, outer: Scope) {
        let name = tree.name(element);
        self.open_tag(out, qualified(&name.prefix, &name.local));
        self.after_name(out, tree, element, outer);
    }

    /// The declarations and attributes of such a tag.
    #[inline]
    pub(super) fn after_name(self, out: &mut Vec<u8>, tree: &Tree, element: NodeId, outer: Scope) {
        self.declarations(out, tree, tree.scope(element), outer);
        for attribute in tree.attributes(element) {
            let name = tree.name(attribute);
            self.attribute(out, &name.prefix, &name.local, tree.value(attribute));
        }
    }

    /// Writes the sibling nodes in `nodes` and all below them. `splice` writes the results of a
    /// record stream.
    pub(crate) fn nodes(
        self,
        out: &mut Spool,
        tree: &Tree,
        nodes: Range<NodeId>,
        outer: Scope,
        splice: &mut dyn FnMut(&mut Spool, usize) -> Result<()>,
    ) -> Result<()> {
        let mut open = smallvec::SmallVec::<[NodeId; 16]>::new();
        let mut in_tag = false;
        for node in (nodes.start.0..=nodes.end.0).map(NodeId) {
            while let Some(&element) = open.last().filter(|&&element| tree.end(element) <= node) {
                open.pop();
                match std::mem::take(&mut in_tag) {
                    true => self.close_empty_tag(out.tail()),
                    false => {
                        let name = tree.name(element);
                        self.end_tag(out.tail(), qualified(&name.prefix, &name.local))
                    }
                }
            }
            if node == nodes.end
                || matches!(tree.kind(node), NodeKind::Attribute | NodeKind::Document)
            {
                continue;
            }
            let unclosed_tag_end = std::mem::take(&mut in_tag).then(|| out.tail().len());
            if unclosed_tag_end.is_some() {
                self.close_tag(out.tail());
            }
            match tree.kind(node) {
                NodeKind::Element => {
                    self.start_tag(
                        out.tail(),
                        tree,
                        node,
                        open.last().map_or(outer, |&parent| tree.scope(parent)),
                    );
                    open.push(node);
                    in_tag = true;
                }
                NodeKind::Text => escape_text(out.tail(), tree.value(node).as_bytes()),
                NodeKind::Comment => self.misc(out.tail(), &["<!--", tree.value(node), "-->"]),
                NodeKind::Splice => {
                    let before = out.end();
                    splice(out, tree.spliced_stream(node))?;
                    // With no results the element may still turn out to be empty.
                    if let Some(length) = unclosed_tag_end.filter(|_| out.end() == before) {
                        out.tail().truncate(length);
                        in_tag = true;
                    }
                }
                _ => {
                    let data = tree.value(node);
                    let space = if data.is_empty() { "" } else { " " };
                    self.misc(
                        out.tail(),
                        &["<?", &tree.name(node).local, space, data, "?>"],
                    );
                }
            }
            out.spill()?;
        }
        Ok(())
    }
}
