//! Checked text to events.
//!
//! There are two readers. `step` reads any one token, with every rule and every message. `fast` is
//! a vector loop over the ordinary ones; at anything else, a fault included, it stops at the start
//! of the token having changed nothing, and `step` takes that token. So the fast loop can make a
//! run quicker but never different.
//!
//! Input is scanned where it lies. Text, CDATA, comments and instructions are passed on in pieces.
//! Any other token that a slice cuts short is copied to `carry`, grows there until its [`Framing`]
//! ends, and is scanned from there.

mod attempt;
mod checkpoint;
mod content;
mod fast;
mod input;
mod phase;
mod prolog;
mod section;
mod start_tag;
mod step;

use std::mem;
use std::sync::Arc;

pub(crate) use checkpoint::{Advance, Checkpoint};
use fast::{MOST_ATTRIBUTES, Shapes};
use phase::Phase;
use phase::Section;

use super::chars::{ceil_boundary, floor_boundary};
use super::children::Children;
use super::dtd::{Allowance, Dtd};
use super::encoding::Evidence;
use super::fault::{CUT_SHORT, Fault, IS_HTML, Scan, brief};
use super::framing::Framing;
use super::locate::{self};
use super::marks::{Marked, Marks};
use super::names::{LastFound, NameTable};
use super::namespaces::Namespaces;
use super::open::OpenElements;
use super::simd::{BLOCK_LEN, Level};
use super::survey::{Stretch, mark};
use super::tag::{Attributes, TextOrigin};
use super::{Content, Encoding, Handler, Interest, LineIndex, ParserOptions};
use crate::error::count_lines;
use crate::error::{Error, ErrorKind, Position, Result};
use input::ScanText;
use input::Scanned;

/// Offsets within a token are kept in 32 bits.
const LARGEST_TOKEN: usize = 1 << 31;
/// The buffers of a larger token are freed after it.
const LARGEST_KEPT: usize = 1 << 20;

pub(super) struct Scanner {
    /// As given, but for what the current document's declaration has changed.
    options: ParserOptions,
    /// `control_references` as it was given.
    always_reads_controls: bool,
    /// `None` turns the fast loop off.
    level: Option<Level>,
    names: NameTable,
    /// The last element with attributes.
    last_name: LastFound,
    namespaces: Namespaces,
    open: OpenElements,
    attributes: Attributes,
    shapes: Shapes,
    interest: Interest,
    phase: Phase,
    /// While the fast loop runs from a document's first element: where that starts.
    first_root: Option<u64>,
    /// Up to this depth the fast loop stops to look at each tag. It is 0 unless children are noted.
    floor: usize,
    children: Option<Children>,
    dtd: Option<Arc<Dtd>>,
    /// Whether any DTD so far could change or supply the value of an attribute.
    pub has_had_attribute_lists: bool,
    allowance: Allowance,
    /// For each entity being expanded, its id and the depth at its reference.
    entities: Vec<(usize, usize)>,
    /// Whether an undeclared entity has been noted.
    has_forgiven: bool,
    /// The comment, instruction or CDATA section that is open.
    section: Option<Section>,
    target: String,
    carry: String,
    frame: Framing,
    /// The end of a slice, padded for the fast loop.
    padded: (String, Marks),
    /// For text that comes without any.
    own_marks: Marks,
    /// Where the carry starts.
    here: Position,
    /// Only if each result is to have its line.
    pub lines: Option<LineIndex>,
    /// What the bytes say of their encoding.
    pub evidence: Evidence,
    /// The encoding that a declaration has just put in force.
    pub switch_to: Option<Encoding>,
}

impl Scanner {
    pub fn new(options: &ParserOptions, level: Option<Level>) -> Self {
        let mut scanner = Self {
            options: ParserOptions {
                max_memory: options.max_memory.clamp(64, LARGEST_TOKEN),
                ..options.clone()
            },
            always_reads_controls: options.control_references,
            level,
            names: NameTable::default(),
            last_name: LastFound::default(),
            namespaces: Namespaces::default(),
            open: OpenElements::default(),
            attributes: Attributes::default(),
            shapes: Shapes::default(),
            interest: Interest::Elements,
            phase: Phase::Start,
            first_root: None,
            floor: 0,
            children: None,
            dtd: None,
            has_had_attribute_lists: false,
            allowance: Allowance::at(0),
            entities: Vec::new(),
            has_forgiven: false,
            section: None,
            target: String::new(),
            carry: String::new(),
            frame: Framing::Peek,
            padded: Default::default(),
            own_marks: Marks::default(),
            here: Position::START,
            lines: None,
            evidence: Evidence::Ascii,
            switch_to: None,
        };
        scanner.reset();
        scanner
    }

    pub fn reset(&mut self) {
        self.clear();
        self.use_given_dtd();
    }

    /// Forgets the input, but for its DTD.
    fn clear(&mut self) {
        self.open.truncate(0);
        self.namespaces.truncate(0);
        self.phase = Phase::Start;
        self.allowance = Allowance::at(0);
        self.floor = 0;
        self.children = None;
        self.entities.clear();
        self.has_forgiven = false;
        self.options.control_references = self.always_reads_controls;
        self.section = None;
        self.carry.clear();
        self.here = Position::START;
        self.lines = self.lines.take().map(|_| LineIndex::at(0, 1));
        self.evidence = Evidence::Ascii;
        self.switch_to = None;
    }

    pub fn forget_symbols(&mut self) {
        self.names.clear();
        self.shapes.clear();
    }

    pub fn position(&self) -> Position {
        self.here.after(&self.carry)
    }

    /// Keeps the lines of these offsets, and of the token that is half read.
    pub fn forget_lines(&mut self, wanted: impl Iterator<Item = u64>) {
        if let Some(lines) = &mut self.lines {
            lines.forget_before(
                self.here.offset,
                wanted.chain(self.section.map(|section| section.start)),
            );
        }
    }

    pub fn buffered(&self) -> usize {
        self.carry.len()
            + self.open.bytes()
            + self.namespaces.bytes()
            + self.dtd.as_ref().map_or(0, |dtd| dtd.bytes())
    }

    /// Whether the next character would be outside any element or token.
    pub fn is_between_documents(&self) -> bool {
        self.open.depth() == 0 && self.is_between_tokens()
    }

    pub fn is_between_tokens(&self) -> bool {
        self.carry.is_empty() && self.section.is_none()
    }

    pub fn feed<H: Handler>(&mut self, stretch: Stretch<'_, '_>, handler: &mut H) -> Result<()> {
        if let Some(lines) = &mut self.lines {
            lines.push(stretch.text);
        }
        // A token that is too long then always goes through the carry, where it is measured.
        let longest = self.options.max_memory;
        if stretch.text.len() <= longest {
            return self.feed_within_limit(stretch, handler);
        }
        let mut rest = stretch.text;
        while !rest.is_empty() {
            let part;
            (part, rest) = rest.split_at(floor_boundary(rest, longest));
            self.feed_within_limit(Stretch::of(part), handler)?;
        }
        Ok(())
    }

    fn feed_within_limit<H: Handler>(
        &mut self,
        stretch: Stretch<'_, '_>,
        handler: &mut H,
    ) -> Result<()> {
        let Stretch {
            mut text,
            mut lines,
            ascii,
            marks,
        } = stretch;
        let whole = text;
        if !self.carry.is_empty() {
            let taken = self.complete_carry(text, handler)?;
            lines -= count_lines(&text[..taken]);
            text = &text[taken..];
        }
        if text.is_empty() {
            return Ok(());
        }
        let marked = marks.map(|marks| Marked {
            whole,
            from: whole.len() - text.len(),
            marks,
        });
        let done = self
            .scan(text, marked, handler)
            .map_err(|fault| self.place(fault, text))?;
        let (done, rest) = text.split_at(done);
        if !rest.is_empty() {
            lines -= count_lines(rest);
            self.carry.push_str(rest);
        }
        self.here = self.here.after_counted(done.as_bytes(), lines, ascii);
        Ok(())
    }

    /// Moves text to the carry until that has been scanned or the text runs out. Returns how much
    /// was used.
    fn complete_carry<H: Handler>(&mut self, text: &str, handler: &mut H) -> Result<usize> {
        let mut taken = 0;
        while !self.carry.is_empty() && taken < text.len() {
            let end = self.frame.end(&text.as_bytes()[taken..]);
            let more = &text[taken..end.map_or(text.len(), |end| ceil_boundary(text, taken + end))];
            if self.frame != Framing::Peek
                && self.carry.len() + more.len() > self.options.max_memory
            {
                let fault = Fault::too_large(0, self.frame.subject(), self.options.max_memory);
                return Err(self.place(fault, &self.carry));
            }
            self.carry.push_str(more);
            taken += more.len();
            if end.is_none() {
                break;
            }
            let mut carry = mem::take(&mut self.carry);
            let done = self
                .scan(&carry, None, handler)
                .map_err(|fault| self.place(fault, &carry))?;
            self.here = self.here.after(&carry[..done]);
            let left = carry.len() - done;
            if left <= more.len() {
                // What is left is all in `text`, and is better scanned there.
                taken -= left;
                carry.clear();
                carry.shrink_to(LARGEST_KEPT);
            } else {
                carry.drain(..done);
            }
            self.carry = carry;
        }
        Ok(taken)
    }

    /// Scans as many tokens as are whole, and returns where they end.
    fn scan<H: Handler>(
        &mut self,
        text: &str,
        marked: Option<Marked<'_>>,
        handler: &mut H,
    ) -> Scan<usize> {
        if let (None, Some(level), BLOCK_LEN..) = (marked, self.level, text.len()) {
            let mut marks = mem::take(&mut self.own_marks);
            mark(level, text, &mut marks);
            let marked = Marked {
                whole: text,
                from: 0,
                marks: &marks,
            };
            let done = self.scan(text, Some(marked), handler);
            if text.len() <= LARGEST_KEPT {
                self.own_marks = marks;
            }
            return done;
        }
        let input = ScanText {
            text,
            origin: TextOrigin::Stream(self.here.offset),
        };
        let mut at = 0;
        loop {
            let offset = |at| input.origin.span(at, at).start;
            handler.content(Content::Written(""), offset(at));
            if self.section.is_none() {
                let from = at;
                at = self.run_fast(text, marked, at, handler);
                handler.content(Content::Written(&text[from..at]), offset(at));
                // It must not make one line end with what the general reader gives next.
                if text[from..at].ends_with('\r') && !text[at..].starts_with('\n') {
                    handler.content(Content::Written("\n"), offset(at));
                }
            }
            handler.irregular(offset(at));
            if at == text.len() {
                return Ok(at);
            }
            match self.step(input, at, handler)? {
                Scanned::To(next) => at = next,
                Scanned::Starved(frame) => {
                    self.frame = frame;
                    return Ok(at);
                }
            }
        }
    }

    #[cold]
    fn place(&self, mut fault: Fault, text: &str) -> Error {
        if fault.error.kind() == ErrorKind::Input
            && !self.options.recover
            && fault.error.help().is_none()
        {
            fault = fault.help(match self.open.depth() {
                0 => "--recover passes over broken markup",
                _ if self.open.outermost_is(b"html") => IS_HTML,
                _ => "--recover passes over a broken record",
            });
        }
        locate::place(fault, self.here, text)
    }

    /// Checks that the input may end here.
    pub fn finish(&self) -> Result<()> {
        let inside = match (&self.section, self.open.innermost()) {
            (Some(section), _) => section.subject().into(),
            _ if self.carry.starts_with('&') => "a reference".into(),
            _ if self.carry.starts_with('<') => self.frame.subject().into(),
            (None, Some(name)) => format!("`<{}>`", brief(&name)),
            (None, None) => {
                return self
                    .check_last_document()
                    .map_err(|fault| locate::place(fault, self.here, ""));
            }
        };
        let fault = Fault::new(self.carry.len(), format!("the input ends inside {inside}"));
        Err(locate::place(fault.help(CUT_SHORT), self.here, &self.carry))
    }
}
