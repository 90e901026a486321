//! Going on after faults, one record at a time.
//!
//! Events cannot be taken back, so nothing reaches the real scanner until it is known to be good. Input waits in a
//! buffer while a reader that never fails follows its outline. A whole record is mended, tried on a second scanner,
//! and then passed on or passed over. Well-formed input comes out as it went in.
//!
//! Nobody says what a record is, so that is inferred. An element is held until it ends or shows itself to be a
//! *container*, by having several children of one name or by its size. Then its start tag is passed on, and its
//! content is read again, child by child. An element is a *record*, never to be split, if an earlier sibling had its
//! name or, at the top level, if there was an earlier element at all.
//!
//! A missing end tag looks like recursion until the parent ends, the input ends or patience runs out. The elements
//! open at that point are marked, and on a second reading each marked record ends where the next record starts.
//!
//! Every decision is taken at the end of a token, so the slicing of the input has no part in it.

mod buffer;
mod gate;
mod held;
mod mend;
mod token;

use std::collections::{BTreeSet, HashSet};
use std::hash::BuildHasher;

pub(super) use gate::Outlet;
use gate::{Gate, Objection};
use held::{Held, NameId, REACH};
use rustc_hash::FxBuildHasher;
use token::{Kind, Token, Tokenizer};

use super::chars::is_space;
use super::fault::{Fault, brief};
use super::scanner::Scanner;
use super::simd::Level;
use super::{Handler, Options};
use crate::error::{Note, Position, Result};

/// How much is held before guessing what it is.
const PATIENCE: u64 = 16 << 20;
/// A container up to this size was perhaps the first record after all, and its namesakes are taken for records.
const SMALL: u64 = 256 << 10;
const MOST_NAMES: usize = 4096;

/// The document, or an element whose start tag has been passed on.
#[derive(Default)]
struct Container {
    name: NameId,
    start: u64,
    /// The names of its children so far.
    children: HashSet<NameId>,
    /// One of them has come twice.
    has_records: bool,
}

pub(super) struct Recovery {
    gate: Gate,
    tokenizer: Tokenizer,
    /// Where the next token starts.
    cursor: u64,
    document: Container,
    containers: Vec<Container>,
    held: Held,
    /// The held element is complete, ends here, and is broken; the next tag will tell whether it is a record.
    doubtful: Option<(u64, Objection)>,
    /// The starts of elements whose end tags are known to be missing.
    unclosed: BTreeSet<u64>,
    /// The names seen inside good records.
    fields: HashSet<NameId>,
    /// The last token, but for text and the like.
    previous: Kind,
    max_memory: u64,
}

impl Recovery {
    pub fn new(options: &Options, level: Option<Level>) -> Self {
        let (tokenizer, cursor, document, containers, held, doubtful, unclosed, fields) = Default::default();
        let (gate, max_memory) = (Gate::new(Scanner::new(options, level)), options.max_memory.max(64) as u64);
        Self {
            gate,
            tokenizer,
            cursor,
            document,
            containers,
            held,
            doubtful,
            unclosed,
            fields,
            previous: Kind::Other,
            max_memory,
        }
    }

    pub fn reset(&mut self) {
        self.gate.buffer.clear();
        self.gate.checker.reset();
        self.tokenizer = Tokenizer::default();
        self.document.children.clear();
        self.document.has_records = false;
        self.containers.clear();
        self.unclosed.clear();
        self.fields.clear();
        self.reread();
    }

    pub fn position(&self) -> Position {
        self.gate.buffer.locate(self.gate.buffer.start, self.gate.buffer.end())
    }

    pub fn buffered(&self) -> usize {
        self.gate.buffer.head(self.gate.buffer.end()).len() + self.held.bytes()
    }

    /// Takes more input, which may hold anything.
    pub fn feed<H: Handler>(&mut self, bytes: &[u8], out: &mut Outlet<'_, H>) -> Result<()> {
        self.gate.buffer.push(bytes);
        self.read(false, out)
    }

    pub fn finish<H: Handler>(&mut self, out: &mut Outlet<'_, H>) -> Result<()> {
        self.read(true, out)?;
        while self.held.tag.is_some() {
            let is_top = self.containers.is_empty();
            if self.doubtful.is_some() {
                self.settle_doubt(false, is_top, out)?;
            } else {
                self.break_off(self.cursor, !self.fields.contains(&self.held.name), out)?;
            }
            self.read(true, out)?;
        }
        self.close_containers(0, out)?;
        if let Err(error) = out.scanner.finish() {
            out.handler.note(Note { message: error.message().into(), position: Some(self.position()) });
        }
        Ok(())
    }

    fn read<H: Handler>(&mut self, has_ended: bool, out: &mut Outlet<'_, H>) -> Result<()> {
        while self.cursor < self.gate.buffer.end() {
            let (buffer, at) = (&self.gate.buffer, self.cursor);
            let limit = buffer.start.offset.saturating_add(self.max_memory);
            let bytes = buffer.get(at..buffer.end().min(limit));
            if self.held.tag.is_none() && is_space(bytes[0]) {
                self.cursor += bytes.iter().take_while(|&&byte| is_space(byte)).count() as u64;
                self.offer_or_reject(self.cursor, self.containers.len(), out)?;
                continue;
            }
            let is_cut = buffer.end() > limit;
            let token = (!bytes.is_empty()).then(|| self.tokenizer.next(bytes, at, has_ended || is_cut)).flatten();
            match token {
                Some(token) if !is_cut || token.span.end < limit || bytes.ends_with(b">") => self.take(token, out)?,
                _ if is_cut => return Err(self.too_large()),
                _ => break,
            }
        }
        Ok(())
    }

    fn too_large(&self) -> crate::error::Error {
        Fault::too_large(0, "the record that --recover holds", self.max_memory as usize)
            .error
            .at(self.gate.buffer.start)
    }

    fn take<H: Handler>(&mut self, token: Token, out: &mut Outlet<'_, H>) -> Result<()> {
        let name = FxBuildHasher.hash_one(self.gate.buffer.get(token.name.clone()));
        let is_top = self.containers.is_empty();
        if self.doubtful.is_some() && token.kind != Kind::Other {
            let is_next_record = token.kind != Kind::End && (is_top || name == self.held.name);
            return self.settle_doubt(is_next_record, is_top, out);
        }
        self.cursor = token.span.end;
        let previous = self.previous;
        if token.kind != Kind::Other {
            self.previous = token.kind;
        }
        match token.kind {
            Kind::Start | Kind::Empty | Kind::Torn => self.start_tag(&token, name, previous, out)?,
            Kind::End => self.end_tag(&token, name, out)?,
            _ if self.held.tag.is_none() => self.offer_or_reject(token.span.end, self.containers.len(), out)?,
            Kind::Declaration => self.held.is_faulty = true,
            Kind::Other => {}
        }
        self.check_size(out)
    }

    fn start_tag<H: Handler>(
        &mut self,
        tag: &Token,
        name: NameId,
        previous: Kind,
        out: &mut Outlet<'_, H>,
    ) -> Result<()> {
        let root = self.containers.first().map(|root| root.name);
        // A writer that was restarted begins a new document in the middle of the old one.
        let is_restart = previous == Kind::Declaration && root == Some(name);
        if self.held.tag.is_none() {
            if is_restart {
                self.close_containers(0, out)?;
            }
            let children = &self.parent().children;
            let is_record = children.contains(&name) || (self.containers.is_empty() && !children.is_empty());
            self.held.begin(tag, name, is_record);
        } else if is_restart || self.is_next_record(tag, name, previous) {
            self.reject_unclosed(tag.span.start, out);
            self.previous = previous;
            return Ok(());
        }
        let depth = (!self.parent().has_records).then_some(self.containers.len());
        if self.held.enter(tag, name, depth) && self.promote(out)? {
            return Ok(());
        }
        if tag.kind == Kind::Empty { self.close(self.held.open.len() - 1, tag.span.end, out) } else { Ok(()) }
    }

    /// Whether this start tag ends the held element rather than lying in it.
    fn is_next_record(&self, tag: &Token, name: NameId, previous: Kind) -> bool {
        let (held, buffer) = (&self.held, &self.gate.buffer);
        let is_sibling = self.parent().children.contains(&name) && !self.fields.contains(&name);
        let is_record_name = name == held.name || is_sibling;
        match (previous, &held.tag) {
            // The tag may have been torn in the middle of its name.
            (Kind::Torn, Some(own)) if own.span.end == tag.span.start && own.name.end == own.span.end => true,
            (Kind::Torn | Kind::Declaration, _) if is_record_name => true,
            _ => (is_sibling && held.is_faulty) || (is_record_name && self.unclosed.contains(&buffer.start.offset)),
        }
    }

    fn end_tag<H: Handler>(&mut self, tag: &Token, name: NameId, out: &mut Outlet<'_, H>) -> Result<()> {
        if let Some(level) = self.held.find(name) {
            return self.close(level, tag.span.end, out);
        }
        match (self.containers.iter().rposition(|container| container.name == name), self.held.tag.is_some()) {
            (None, true) => self.held.is_faulty = true,
            (None, false) => self.offer_or_reject(tag.span.end, self.containers.len(), out)?,
            (Some(_), true) => self.break_off(tag.span.start, true, out)?,
            (Some(depth), false) => {
                self.close_containers(depth + 1, out)?;
                if let Some(objection) = self.gate.offer(tag.span.end, depth, out)? {
                    self.gate.reject(tag.span.end, "an end tag", &objection, out);
                    return self.close_containers(depth, out);
                }
                self.leave_container();
            }
        }
        Ok(())
    }

    /// Closes an element in the held one, or the held one itself.
    fn close<H: Handler>(&mut self, level: usize, end: u64, out: &mut Outlet<'_, H>) -> Result<()> {
        self.held.leave(level, end);
        if level > 0 {
            return Ok(());
        }
        match self.gate.offer(end, self.containers.len(), out)? {
            None => {
                if self.fields.len() < MOST_NAMES {
                    self.fields.extend(&self.held.fields);
                }
                self.count_child(self.held.name);
                self.held.clear();
            }
            Some(objection) if self.held.is_record => self.reject_held(end, &objection, out),
            Some(objection) => self.doubtful = Some((end, objection)),
        }
        Ok(())
    }

    /// Passes over the doubtful element, unless it is the root or has its fault in what looks like a record.
    fn settle_doubt<H: Handler>(&mut self, is_record: bool, is_top: bool, out: &mut Outlet<'_, H>) -> Result<()> {
        let Some((end, objection)) = self.doubtful.take() else { return Ok(()) };
        let has_records = is_top || (self.held.is_in_run(objection.at) && !self.parent().has_records);
        if is_record || !has_records || !self.promote(out)? {
            self.reject_held(end, &objection, out);
        }
        Ok(())
    }

    /// The held element is still open at `at`, where it cannot be.
    fn break_off<H: Handler>(&mut self, at: u64, may_hold_next: bool, out: &mut Outlet<'_, H>) -> Result<()> {
        let start = self.gate.buffer.start.offset;
        let has_namesake = self.held.open.first().is_some_and(|held| held.has_namesake);
        let open: Vec<_> = self.held.open.iter().map(|element| element.start).collect();
        self.held.abandon(1, at);
        let has_records = self.containers.is_empty() || self.held.is_in_run(at) || self.held.is_in_run(at - 1);
        if !self.held.is_record && !has_namesake && has_records && self.promote(out)? {
            return Ok(());
        }
        if may_hold_next && !self.unclosed.contains(&start) {
            self.unclosed.extend(open);
            self.reread();
        } else {
            self.reject_unclosed(at, out);
        }
        Ok(())
    }

    /// Guesses what the held element is, once it has grown too large to wait for.
    fn check_size<H: Handler>(&mut self, out: &mut Outlet<'_, H>) -> Result<()> {
        let start = self.gate.buffer.start.offset;
        let size = self.cursor - start + self.held.bytes() as u64;
        if self.held.tag.is_none() || size <= PATIENCE.min(self.max_memory / 2) {
            return Ok(());
        }
        let Some(held) = self.held.open.first() else {
            return self.settle_doubt(false, self.containers.is_empty(), out);
        };
        let is_recursive = self.held.is_recursive || self.fields.contains(&held.name);
        if held.has_namesake && !is_recursive && !self.unclosed.contains(&start) {
            let cut_off = self.held.open.iter().filter(|element| element.has_namesake);
            self.unclosed.extend(cut_off.map(|element| element.start));
            self.reread();
        } else if (!self.held.is_record && !self.held.fields.is_empty()) || size > self.max_memory / 2 {
            if !self.promote(out)? && size > self.max_memory {
                return Err(self.too_large());
            }
        }
        Ok(())
    }

    /// Makes the held element a container, unless its start tag is broken or it lies too deep.
    fn promote<H: Handler>(&mut self, out: &mut Outlet<'_, H>) -> Result<bool> {
        let depth = self.containers.len();
        self.held.is_record = true;
        let Some(tag) = self.held.tag.as_mut().filter(|tag| tag.kind == Kind::Start && depth < REACH) else {
            return Ok(false);
        };
        if self.gate.offer(tag.span.end, depth + 1, out)?.is_some() {
            tag.kind = Kind::Torn;
            return Ok(false);
        }
        self.containers.push(Container { name: self.held.name, start: tag.span.start, ..Container::default() });
        self.reread();
        Ok(true)
    }

    /// Forgets what is held, and goes back to the start of the buffer.
    fn reread(&mut self) {
        self.held.clear();
        self.doubtful = None;
        self.previous = Kind::Other;
        self.cursor = self.gate.buffer.start.offset;
        while self.unclosed.first().is_some_and(|&start| start < self.cursor) {
            self.unclosed.pop_first();
        }
    }

    fn reject_unclosed<H: Handler>(&mut self, at: u64, out: &mut Outlet<'_, H>) {
        self.reject_held(at, &Objection { at, reason: "it breaks off without its end tag".into() }, out);
    }

    fn reject_held<H: Handler>(&mut self, end: u64, objection: &Objection, out: &mut Outlet<'_, H>) {
        let name = self.held.tag.as_ref().map_or(&[][..], |tag| self.gate.buffer.get(tag.name.clone()));
        let what = format!("`<{}>`", brief(&String::from_utf8_lossy(name)).escape_debug());
        self.gate.reject(end, &what, objection, out);
        if self.containers.is_empty() {
            self.gate.checker.abandon_document();
            out.scanner.abandon_document();
        }
        self.count_child(self.held.name);
        self.reread();
    }

    fn offer_or_reject<H: Handler>(&mut self, end: u64, depth: usize, out: &mut Outlet<'_, H>) -> Result<()> {
        if let Some(objection) = self.gate.offer(end, depth, out)? {
            self.gate.reject(end, "what lies between records", &objection, out);
        }
        Ok(())
    }

    /// Supplies end tags until `depth` containers are left.
    fn close_containers<H: Handler>(&mut self, depth: usize, out: &mut Outlet<'_, H>) -> Result<()> {
        while self.containers.len() > depth {
            self.gate.supply_end(&out.scanner.innermost_name(), out)?;
            self.leave_container();
        }
        Ok(())
    }

    fn leave_container(&mut self) {
        if let Some(container) = self.containers.pop()
            && self.gate.buffer.start.offset - container.start <= SMALL
        {
            self.count_child(container.name);
        }
    }

    fn parent(&self) -> &Container {
        self.containers.last().unwrap_or(&self.document)
    }

    fn count_child(&mut self, name: NameId) {
        let parent = self.containers.last_mut().unwrap_or(&mut self.document);
        parent.has_records |= parent.children.len() < MOST_NAMES && !parent.children.insert(name);
    }
}
