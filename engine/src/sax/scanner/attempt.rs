//! What recovery needs of a scanner.

use super::Scanner;
use super::phase::Phase;
use crate::error::{Error, ErrorKind, Position};
use crate::mode::Mode;
use crate::sax::survey::Stretch;
use crate::sax::{Handler, Interest, ParserOptions};

/// How far a scanner has come.
#[derive(Clone, Copy)]
struct Reached {
    here: Position,
    open: usize,
    bindings: usize,
    phase: Phase,
}

impl Scanner {
    /// Feeds whole tokens that should leave `depth` elements open. If they are at fault, says where
    /// in them and why, and goes back to the state before them, which is that of `twin`.
    pub fn attempt<H: Handler>(
        &mut self,
        tokens: Stretch<'_, '_>,
        depth: usize,
        twin: &Scanner,
        handler: &mut H,
    ) -> Result<(), (usize, Error)> {
        let start = self.position();
        let before = self.reached();
        let error = match self.feed(tokens, handler) {
            Err(error) => error,
            Ok(())
                if self.section.is_none()
                    && !self.carry.starts_with(['<', '&'])
                    && self.open.depth() == depth =>
            {
                return Ok(());
            }
            Ok(()) => Error::new(ErrorKind::Input, "the markup is unfinished").at(self.position()),
        };
        self.go_back(before, twin);
        Err((
            error.position().map_or(0, |position| {
                position.offset.saturating_sub(start.offset) as usize
            }),
            error,
        ))
    }

    /// Feeds text to a handler that hears of the innermost element's children and of its end, and
    /// then goes back to the state of `twin`. Gives the offset of a fault.
    pub fn try_out<H: Handler>(
        &mut self,
        text: Stretch<'_, '_>,
        twin: &Scanner,
        handler: &mut H,
    ) -> Option<u64> {
        let before = self.reached();
        let allowance = self.allowance;
        let interest = std::mem::replace(&mut self.interest, Interest::Elements);
        let fault = self.feed(text, handler).err();
        self.go_back(before, twin);
        (self.allowance, self.interest, self.evidence) = (allowance, interest, twin.evidence);
        fault.map(|error| error.position().unwrap_or(before.here).offset)
    }

    /// Takes account of whole elements that `twin` has read.
    pub fn catch_up(&mut self, twin: &Scanner) {
        (self.here, self.allowance) = (twin.here, twin.allowance);
        (self.phase, self.evidence) = (twin.phase, twin.evidence);
    }

    pub fn take_state_of(&mut self, twin: &Scanner) {
        self.resume(&twin.state(), twin.here);
    }

    fn reached(&self) -> Reached {
        Reached {
            here: self.position(),
            open: self.open.depth(),
            bindings: self.namespaces.len(),
            phase: self.phase,
        }
    }

    fn go_back(&mut self, to: Reached, twin: &Scanner) {
        self.open.truncate(to.open);
        self.namespaces.truncate(to.bindings);
        if !self.open.has_names_of(&twin.open) {
            self.take_state_of(twin);
        }
        self.entities.clear();
        self.carry.clear();
        self.section = None;
        self.phase = to.phase;
        self.here = to.here;
    }

    /// A top-level element has been passed over, so another document may start.
    pub fn abandon_document(&mut self) {
        if self.options.mode == Mode::Lenient {
            self.phase = Phase::Body;
        }
    }

    /// Whether a document has begun, and has no element yet.
    pub fn is_in_prolog(&self) -> bool {
        matches!(self.phase, Phase::Prolog { .. } | Phase::AfterDoctype)
    }

    /// The options in force.
    pub fn options(&self) -> &ParserOptions {
        &self.options
    }

    pub fn innermost_name(&self) -> String {
        self.open.innermost().unwrap_or_default()
    }
}
