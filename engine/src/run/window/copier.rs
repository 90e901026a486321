//! Copies the subtrees that may be written out, as they go by and already in the form of the output.
//!
//! Nested matches share one copy. A match's own name and namespaces are not part of its range, since standing alone it
//! must declare more than it does inside another.

use std::ops::Range;

use crate::plan::physical::Reading;
use crate::run::markup::{escape_text, write_attribute, write_declarations, write_end_tag, write_name};
use crate::memory::Spool;
use crate::sax::StartTag;
use crate::xdm::{NameId, Scope, Tree};

#[derive(Clone, Debug)]
pub(in crate::run) struct Copied {
    pub node: u32,
    pub range: Range<u64>,
}

#[derive(Debug)]
pub(in crate::run) struct Copier {
    pub spool: Spool,
    /// In document order.
    pub copies: Vec<Copied>,
    /// The open ones, with their depths.
    open: Vec<(usize, u32)>,
    is_markup: bool,
    /// A start tag lacks its `>` or `/>`.
    in_tag: bool,
}

impl Copier {
    pub(super) fn new(reading: Reading, memory: usize) -> Copier {
        let is_markup = reading == Reading::Markup;
        Copier { spool: Spool::new(memory), copies: Vec::new(), open: Vec::new(), is_markup, in_tag: false }
    }

    #[inline]
    pub(super) fn is_on(&self) -> bool {
        !self.open.is_empty()
    }

    #[inline]
    fn close_tag(&mut self) {
        if std::mem::take(&mut self.in_tag) {
            self.spool.tail().push(b'>');
        }
    }

    /// Begins a copy of a node at the current point.
    #[inline]
    pub(super) fn begin(&mut self, node: u32, depth: u32) {
        self.begin_at(node, depth, self.spool.end());
    }

    #[inline]
    fn begin_at(&mut self, node: u32, depth: u32, offset: u64) {
        self.open.push((self.copies.len(), depth));
        self.copies.push(Copied { node, range: offset..u64::MAX });
    }

    /// `copy` is the element's node and depth, if it needs a copy of its own.
    #[inline]
    pub(super) fn start(
        &mut self,
        tag: &StartTag<'_>,
        tree: &Tree,
        (scope, outer): (Scope, Scope),
        copy: Option<(u32, u32)>,
    ) {
        if !self.is_markup {
            return copy.into_iter().for_each(|(node, depth)| self.begin(node, depth));
        }
        self.close_tag();
        if let Some(written) = tag.verbatim().filter(|_| scope == outer) {
            let written = written.strip_suffix("/>").unwrap_or(&written[..written.len() - 1]);
            if let Some((node, depth)) = copy {
                let name = written.bytes().position(|byte| byte == b' ').unwrap_or(written.len());
                self.begin_at(node, depth, self.spool.end() + name as u64);
            }
            self.spool.tail().extend_from_slice(written.as_bytes());
        } else {
            self.rewrite_tag(tag, tree, (scope, outer), copy);
        }
        self.in_tag = true;
    }

    #[inline(never)]
    fn rewrite_tag(
        &mut self,
        tag: &StartTag<'_>,
        tree: &Tree,
        (scope, outer): (Scope, Scope),
        copy: Option<(u32, u32)>,
    ) {
        let (name, is_inner, out) = (tag.name(), self.is_on(), self.spool.tail());
        out.push(b'<');
        write_name(out, name.prefix, name.local);
        if is_inner {
            write_declarations(out, tree, scope, outer);
        }
        copy.into_iter().for_each(|(node, depth)| self.begin(node, depth));
        for attribute in tag.attributes() {
            write_attribute(self.spool.tail(), attribute.name().prefix, attribute.name().local, &attribute.value());
        }
    }

    /// The name is `None` for a document.
    #[inline]
    pub(super) fn end(&mut self, name: Option<NameId>, tree: &Tree, depth: u32) {
        match name.filter(|_| self.is_markup) {
            Some(_) if std::mem::take(&mut self.in_tag) => self.spool.tail().extend_from_slice(b"/>"),
            Some(name) => write_end_tag(self.spool.tail(), tree.name_of(name)),
            None => {}
        }
        if let Some((index, _)) = self.open.pop_if(|open| open.1 == depth) {
            self.copies[index].range.end = self.spool.end();
        }
    }

    #[inline]
    pub(super) fn text(&mut self, piece: &str) {
        if self.is_markup {
            self.close_tag();
            escape_text(self.spool.tail(), piece.as_bytes());
        } else {
            self.spool.tail().extend_from_slice(piece.as_bytes());
        }
    }

    /// Parts of a comment or an instruction, which are no part of a string value.
    pub(super) fn aside(&mut self, parts: &[&str]) {
        if self.is_markup {
            self.close_tag();
            parts.iter().for_each(|part| self.spool.tail().extend_from_slice(part.as_bytes()));
        }
    }

    /// Keeps the open copies for which `moved` gives a new node.
    pub(super) fn retain(&mut self, moved: impl Fn(u32) -> Option<u32>) {
        let mut kept = 0;
        self.open.retain_mut(|(index, _)| {
            let Some(node) = moved(self.copies[*index].node) else { return false };
            self.copies[kept] = Copied { node, range: self.copies[*index].range.clone() };
            (*index, kept) = (kept, kept + 1);
            true
        });
        self.copies.truncate(kept);
        self.in_tag &= kept > 0;
        self.spool.release(self.copies.first().map_or(self.spool.end(), |outermost| outermost.range.start));
    }
}
