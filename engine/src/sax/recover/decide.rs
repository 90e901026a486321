//! Deciding, tag by tag, where the held element ends and whether it is a record or a container.

use super::held::{NameId, REACH};
use super::token::{Kind, Token};
use super::{Container, MOST_NAMES, Outlet, Recovery};
use crate::error::Result;
use crate::sax::Handler;

/// How much is held before guessing what it is.
const PATIENCE: u64 = 16 << 20;

impl Recovery {
    pub(super) fn start_tag<H: Handler>(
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
            let is_record = children.contains_key(&name) || (self.containers.is_empty() && !children.is_empty());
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
        let good = |name| self.parent().children.get(&name).copied().unwrap_or(0);
        // A name that has come once may be a heading's, and a field's too, until a good record has shown the fields.
        let is_sibling = !self.fields.contains(&name) && good(name) > u8::from(good(held.name) == 0);
        let is_torn_name = |own: &Token| {
            let continues = buffer.get(tag.name.clone()).starts_with(buffer.get(own.name.clone()));
            own.span.end == tag.span.start && (own.name.end == own.span.end || continues)
        };
        let is_record_name = name == held.name || is_sibling;
        match (previous, &held.tag) {
            (Kind::Torn, Some(own)) if is_torn_name(own) => true,
            (Kind::Torn | Kind::Declaration, _) if is_record_name => true,
            _ => (is_sibling && held.is_faulty) || (is_record_name && self.unclosed.contains(&buffer.start.offset)),
        }
    }

    pub(super) fn end_tag<H: Handler>(&mut self, tag: &Token, name: NameId, out: &mut Outlet<'_, H>) -> Result<()> {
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
                self.count_child(self.held.name, true);
                self.held.clear();
            }
            Some(objection) if self.held.is_record => self.reject_held(end, &objection, out),
            Some(objection) => self.doubtful = Some((end, objection)),
        }
        Ok(())
    }

    /// Passes over the doubtful element, unless it is the root or has its fault in what looks like a record.
    pub(super) fn settle_doubt<H: Handler>(
        &mut self,
        is_record: bool,
        is_top: bool,
        out: &mut Outlet<'_, H>,
    ) -> Result<()> {
        let Some((end, objection)) = self.doubtful.take() else { return Ok(()) };
        let has_records = is_top || (self.held.is_in_run(objection.at) && !self.parent().has_records);
        if is_record || !has_records || !self.promote(out)? {
            self.reject_held(end, &objection, out);
        }
        Ok(())
    }

    /// The held element is still open at `at`, where it cannot be.
    pub(super) fn break_off<H: Handler>(
        &mut self,
        at: u64,
        may_hold_next: bool,
        out: &mut Outlet<'_, H>,
    ) -> Result<()> {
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

    /// Guesses what the held element is, once it has grown too large to wait for. One that has only ever held
    /// its namesakes side by side is taken to have been cut off, although it might still end.
    pub(super) fn check_size<H: Handler>(&mut self, out: &mut Outlet<'_, H>) -> Result<()> {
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
            // The innermost of them may yet end properly.
            let cut_off = self.held.open.iter().rev().filter(|element| element.name == held.name).skip(1);
            self.unclosed.extend(cut_off.map(|element| element.start).chain([start]));
            self.reread();
            return Ok(());
        }
        let may_split = (!self.held.is_record && !self.held.fields.is_empty()) || size > self.max_memory / 2;
        if may_split && !self.promote(out)? && size > self.max_memory {
            return Err(self.too_large());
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
}
