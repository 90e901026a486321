//! Keeps the input for the subtrees that may be written out.
//!
//! A candidate is a range of one log, which has the input as it is written, but for the few tokens
//! that need the DTD or the namespaces around them. Noting one costs two offsets. Only a match is
//! read again, and it is copied as it stands if the scanner saw nothing irregular in it.

use std::borrow::Cow;
use std::ops::Range;

use super::escape::escape_text;
use super::excerpts::Excerpts;
use super::indent::Indent;
use super::markup::{Markup, qualified};
use super::reprint::{Flatten, Reprint, TextOnly, TokenWriter};
use super::verbatim::Verbatim;
use crate::error::Result;
use crate::memory::{Budget, Share, Spool};
use crate::sax::{CheckedReader, Content, StartTag, find};

#[derive(Clone, Debug)]
struct Candidate {
    node: u32,
    /// In the log.
    range: Range<u64>,
    is_regular: bool,
    has_cdata: bool,
    /// If it holds nothing but text, and lies in the log as it is written: the lengths of its tags.
    tags: Option<[u32; 2]>,
}

#[derive(Clone, Copy, Debug)]
struct OpenCandidate {
    index: usize,
    depth: u32,
    /// Where it starts in the input.
    offset: u64,
}

/// How much of a comment or an instruction is in the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum MiscProgress {
    Nothing,
    Opener,
    Data,
}

/// What an element needs to stand alone.
#[derive(Clone, Copy)]
pub(super) struct Standalone<'a> {
    pub markup: Markup,
    /// The length of its name as it is written; 0 for a document.
    pub name: usize,
    /// Of all its namespaces.
    pub declarations: &'a [u8],
}

#[derive(Debug)]
pub(crate) struct Copier {
    /// Whether the plan has any candidates.
    is_used: bool,
    log: Excerpts,
    /// The offset in the input that the log's end stands for.
    logged: u64,
    /// Just after the start of the last irregular token.
    regular_from: u64,
    /// Likewise for the last CDATA section.
    no_cdata_from: u64,
    misc: MiscProgress,
    /// In document order.
    candidates: Vec<Candidate>,
    open: Vec<OpenCandidate>,
    /// The candidate that was asked for last.
    last_read: usize,
    verbatim: Verbatim,
}

impl Copier {
    pub(crate) fn new(is_used: bool, memory: Share) -> Copier {
        Copier {
            is_used,
            log: Excerpts::new(memory),
            logged: 0,
            regular_from: 0,
            no_cdata_from: 0,
            misc: MiscProgress::Nothing,
            candidates: Vec::new(),
            open: Vec::new(),
            last_read: 0,
            verbatim: Verbatim::default(),
        }
    }

    /// How many there have been since the last round.
    #[inline]
    pub(crate) fn candidates(&self) -> usize {
        self.candidates.len()
    }

    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        !self.open.is_empty()
    }

    /// Where an offset of the input that is being scanned will lie in the log.
    #[inline]
    fn in_log(&self, offset: u64) -> u64 {
        self.log.end() + offset.saturating_sub(self.logged)
    }

    /// A node starts at this offset of the input.
    #[inline]
    pub(crate) fn begin(&mut self, node: u32, depth: u32, offset: u64) {
        let index = self.candidates.len();
        self.open.push(OpenCandidate {
            index,
            depth,
            offset,
        });
        self.candidates.push(Candidate {
            node,
            range: self.in_log(offset)..u64::MAX,
            is_regular: false,
            has_cdata: false,
            tags: None,
        });
    }

    /// An element that holds nothing but text, with the bounds of its two tags.
    #[inline]
    pub(crate) fn add_leaf(&mut self, node: u32, [start, text, end_tag, end]: [u64; 4]) {
        self.candidates.push(Candidate {
            node,
            range: self.in_log(start)..self.in_log(end),
            is_regular: self.regular_from <= start,
            has_cdata: false,
            tags: Some([(text - start) as u32, (end - end_tag) as u32]),
        });
    }

    /// The node at this depth, which may be no candidate, ends at this offset of the input.
    #[inline]
    pub(crate) fn end(&mut self, depth: u32, offset: u64) {
        if let Some(open) = self.open.pop_if(|open| open.depth == depth) {
            // All of a document is in the log by its end.
            let end = self.in_log(if depth == 0 { 0 } else { offset });
            let candidate = &mut self.candidates[open.index];
            candidate.range.end = end;
            candidate.is_regular = depth > 0 && self.regular_from <= open.offset;
            candidate.has_cdata = self.no_cdata_from > open.offset;
        }
    }

    #[inline(always)]
    pub(crate) fn irregular(&mut self, offset: u64) {
        self.regular_from = offset + 1;
    }

    #[inline(always)]
    pub(crate) fn cdata(&mut self, offset: u64) {
        self.no_cdata_from = offset + 1;
    }

    #[inline(always)]
    pub(crate) fn content(&mut self, content: Content<'_>, end: u64) {
        self.logged = end;
        match content {
            Content::Written(text) if self.is_used && !text.is_empty() => {
                self.log.push(text.as_bytes())
            }
            Content::Written(_) => {}
            _ if self.is_on() => self.write_expanded(content),
            _ => {}
        }
    }

    #[inline(never)]
    fn write_expanded(&mut self, content: Content<'_>) {
        let out = self.log.literal();
        match content {
            Content::Written(text) => out.extend_from_slice(text.as_bytes()),
            Content::Start(tag) => write_start_tag(out, tag),
            Content::End(name) => Markup::PLAIN.end_tag(out, [name.as_bytes()]),
            Content::Text(text) => escape_text(out, text.as_bytes()),
            Content::Misc(target, piece, is_last) => {
                let mut put = |part: &str| out.extend_from_slice(part.as_bytes());
                if self.misc == MiscProgress::Nothing {
                    put(if target.is_some() { "<?" } else { "<!--" });
                    put(target.unwrap_or(""));
                    self.misc = MiscProgress::Opener;
                }
                if self.misc == MiscProgress::Opener && !piece.is_empty() {
                    put(if target.is_some() { " " } else { "" });
                    self.misc = MiscProgress::Data;
                }
                put(piece);
                if is_last {
                    put(if target.is_some() { "?>" } else { "-->" });
                    self.misc = MiscProgress::Nothing;
                }
            }
        }
    }

    /// Nodes are mostly asked for in order, so the search starts at the last one.
    #[inline(always)]
    fn find(&mut self, node: u32) -> Candidate {
        if self.candidates[self.last_read].node > node {
            self.last_read = self.candidates.partition_point(|it| it.node < node);
        }
        while self.candidates[self.last_read].node < node {
            self.last_read += 1;
        }
        self.candidates[self.last_read].clone()
    }

    /// Appends the XML of a node that has ended.
    #[inline]
    pub(super) fn write_markup(
        &mut self,
        node: u32,
        alone: Standalone<'_>,
        piece: &[u8],
        out: &mut Spool,
    ) -> Result<()> {
        let Candidate {
            range,
            is_regular,
            has_cdata,
            ..
        } = self.find(node);
        if is_regular
            && !alone.markup.is_marked
            && let Some(written) = self.log.in_one_part(range.clone(), piece)
            && self.verbatim.write(
                written,
                (alone.name, alone.declarations),
                has_cdata,
                out.tail(),
            )
        {
            return Ok(());
        }
        let declarations = (alone.name > 0).then_some(alone.declarations);
        self.reread(
            range,
            piece,
            &mut Reprint::new(alone.markup, declarations),
            out,
        )
    }

    /// Appends an element that has ended, indented. Says whether it could.
    #[inline]
    pub(super) fn write_indented(
        &mut self,
        node: u32,
        declarations: &[u8],
        piece: &[u8],
        out: &mut Vec<u8>,
    ) -> bool {
        let range = self.find(node).range;
        let Some(written) = self.log.in_one_part(range, piece) else {
            return false;
        };
        let before = out.len();
        let mut indent = Indent::new(declarations);
        CheckedReader::default().read(written, |token| indent.write(token, out));
        if indent.guessed_wrong {
            out.truncate(before);
        }
        !indent.guessed_wrong
    }

    /// Appends the string value of a node that has ended.
    #[inline]
    pub(super) fn write_text(&mut self, node: u32, piece: &[u8], out: &mut Spool) -> Result<()> {
        let Candidate { range, tags, .. } = self.find(node);
        if let Some([start_tag, end_tag]) = tags.map(|tags| tags.map(u64::from))
            && let Some(text) = self
                .log
                .in_one_part(range.start + start_tag..range.end - end_tag, piece)
            && find(text, |it| it.is(b'&') | it.is(b'\r')).is_none()
        {
            out.tail().extend_from_slice(text);
            return Ok(());
        }
        self.reread(range, piece, &mut TextOnly, out)
    }

    /// Like [`Copier::write_text`]. Says whether the node has attributes or child elements.
    pub(super) fn write_flattened(
        &mut self,
        node: u32,
        piece: &[u8],
        out: &mut Spool,
    ) -> Result<bool> {
        let mut writer = Flatten::default();
        self.write_with(node, piece, &mut writer, out)?;
        Ok(writer.parts > 1)
    }

    /// The markup of a node that has ended.
    #[inline]
    pub(super) fn written<'a>(
        &'a mut self,
        node: u32,
        piece: &'a [u8],
        budget: &Budget,
    ) -> Result<Cow<'a, [u8]>> {
        let range = self.find(node).range;
        let mut whole = Vec::new();
        if self.log.in_one_part(range.clone(), piece).is_none() {
            budget.check((range.end - range.start) as usize)?;
            self.log.read(range.clone(), piece, |bytes| {
                whole.extend_from_slice(bytes);
                Ok(())
            })?;
        }
        let in_place = self.log.in_one_part(range, piece);
        Ok(in_place.map_or(Cow::Owned(whole), Cow::Borrowed))
    }

    /// Gives a writer the tokens of a node that has ended.
    pub(super) fn write_with(
        &mut self,
        node: u32,
        piece: &[u8],
        writer: &mut impl TokenWriter,
        out: &mut Spool,
    ) -> Result<()> {
        let range = self.find(node).range;
        self.reread(range, piece, writer, out)
    }

    fn reread(
        &mut self,
        range: Range<u64>,
        piece: &[u8],
        writer: &mut impl TokenWriter,
        out: &mut Spool,
    ) -> Result<()> {
        let mut reader = CheckedReader::default();
        let mut write = |bytes: &[u8], out: &mut Spool| {
            let out = out.tail();
            let left = reader.read(bytes, |token| writer.write(token, out));
            writer.check().map(|()| left.len())
        };
        if let Some(written) = self.log.in_one_part(range.clone(), piece) {
            return write(written, out).map(drop);
        }
        // A token that is cut is tried again once there is twice as much, which keeps this linear.
        let mut unread = Vec::new();
        let mut enough = 0;
        self.log.read(range, piece, |bytes| {
            unread.extend_from_slice(bytes);
            if unread.len() >= enough {
                let left = write(&unread, out)?;
                unread.drain(..unread.len() - left);
                enough = 2 * left;
            }
            out.spill()
        })?;
        write(&unread, out).map(drop)
    }

    /// Keeps the open candidates for which `moved` gives a new node.
    pub(crate) fn retain(&mut self, moved: impl Fn(u32) -> Option<u32>) {
        let mut kept = 0;
        self.open.retain_mut(|OpenCandidate { index, .. }| {
            let Some(node) = moved(self.candidates[*index].node) else {
                return false;
            };
            self.candidates[kept] = Candidate {
                node,
                ..self.candidates[*index].clone()
            };
            *index = kept;
            kept += 1;
            true
        });
        self.candidates.truncate(kept);
        self.last_read = 0;
        if kept == 0 {
            self.misc = MiscProgress::Nothing;
        }
    }

    /// The piece that is scanned next. It must be given to [`Copier::settle`] before it goes.
    pub(crate) fn begin_piece(&mut self, piece: &[u8]) {
        self.log.begin_piece(piece);
    }

    pub(crate) fn settle(&mut self, piece: &[u8]) -> Result<()> {
        let first = self.candidates.first();
        let needed_from = first.map_or(self.log.end(), |first| first.range.start);
        self.log.settle(piece, needed_from)
    }

    pub(crate) fn spool(&self) -> &Spool {
        self.log.spool()
    }
}

/// With only the declarations that an element needs inside its parent.
pub(crate) fn write_start_tag(out: &mut Vec<u8>, tag: &StartTag<'_>) {
    let markup = Markup::PLAIN;
    markup.open_tag(out, qualified(tag.name().prefix, tag.name().local));
    let declarations = tag.changing_declarations();
    if declarations
        .clone()
        .any(|declaration| declaration == ("", ""))
    {
        markup.declaration(out, "", "");
    }
    for (prefix, uri) in declarations.filter(|(_, uri)| !uri.is_empty()) {
        markup.declaration(out, prefix, uri);
    }
    for attribute in tag.attributes() {
        let name = attribute.name();
        markup.attribute(out, name.prefix, name.local, &attribute.value());
    }
    markup.close_tag(out);
}
