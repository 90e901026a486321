//! An XML declaration inside an element. Either the input starts again there, or a document was
//! pasted in unescaped.
//!
//! The first tag after the declaration tells which, so the reader looks ahead to that and then goes
//! back.

use super::cause::Cause;
use super::stray::Stray;
use super::token::{NameHash, Token, TokenKind};
use super::{Downstream, Recovery};
use crate::error::{Note, NoteKind, Result};
use crate::sax::dtd::Declaration;
use crate::sax::{Encoding, Handler};

impl Recovery {
    pub(super) fn declaration<H: Handler>(
        &mut self,
        token: &Token,
        out: &mut Downstream<'_, H>,
    ) -> Result<()> {
        let start = token.span.start;
        let is_held = self.held.tag.is_some();
        if !is_held && (self.containers.is_empty() || self.restart.is_at(start)) {
            return self.start_document(token, out);
        }
        if self.restart.is_at(start) {
            return self.break_off(start, Cause::InputEnd, out);
        }
        if self.restart.embedded.take() != Some(start) {
            self.restart.pending = Some(start);
        } else if is_held {
            self.held.pass_declaration(start);
        } else if let Some(parent) = self.containers.last_mut() {
            parent.has_declarations = true;
            self.offer_or_reject(token.span.end, self.containers.len(), out)?;
        }
        Ok(())
    }

    fn start_document<H: Handler>(
        &mut self,
        token: &Token,
        out: &mut Downstream<'_, H>,
    ) -> Result<()> {
        self.close_containers(0, out)?;
        if self.checker.scanner.is_in_prolog() {
            self.abandon_document(out);
        }
        let text = String::from_utf8_lossy(self.checker.buffer.get(token.span.clone()));
        let options = self.checker.scanner.options();
        let label = Declaration::of_document(&text, 0, options.mode)
            .ok()
            .and_then(|it| it.encoding);
        let declared = label
            .and_then(Encoding::find)
            .filter(|it| !it.is_wide() && *it != Encoding::UTF_8);
        // What has been read past the declaration was decoded before it was known to count.
        if token.span.end < self.checker.buffer.end()
            && declared != self.restart.encoding
            && options.encoding.is_none()
        {
            let message = "the encoding that this declares comes too late, and the one before it stays in force; \
                --encoding names one for all of the input";
            out.handler.note(Note::at(
                self.checker.buffer.start,
                NoteKind::Encoding,
                message,
            ));
        } else {
            self.restart.encoding = declared;
        }
        self.is_declared = true;
        self.offer_or_reject(token.span.end, 0, out)
    }

    /// Decides on the pending declaration, given the next token that is more than text, and goes
    /// back to it.
    pub(super) fn judge_declaration(&mut self, next: Option<(TokenKind, NameHash)>) {
        let is_restart = match next {
            None | Some((TokenKind::Declaration, _)) => true,
            Some((TokenKind::End, _)) => false,
            Some((_, name)) => self.is_new_root(name),
        };
        let start = self.restart.pending.take();
        *(if is_restart {
            &mut self.restart.at
        } else {
            &mut self.restart.embedded
        }) = start;
        self.cursor = start.unwrap_or(self.cursor);
    }

    fn is_new_root(&self, name: NameHash) -> bool {
        if name
            == self
                .containers
                .first()
                .map_or(self.held.name, |root| root.name)
        {
            return true;
        }
        let parent = self.containers.last();
        if parent
            .is_some_and(|parent| parent.has_declarations || parent.children.contains_key(&name))
        {
            return false;
        }
        match &self.held.tag {
            None => parent.is_some_and(|parent| !parent.children.is_empty()),
            Some(tag) if tag.kind == TokenKind::Torn && parent.is_none() => true,
            Some(_) => {
                self.held_cause().is_some()
                    || (parent.is_none() && self.held_as_stray() >= Stray::Sure)
            }
        }
    }
}
