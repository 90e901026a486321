//! The scanner's state between tokens, for scanning parts of one input on several threads.

use std::sync::Arc;

use super::Scanner;
use super::phase::Phase;
use crate::error::Position;
use crate::sax::Interest;
use crate::sax::children::Children;
use crate::sax::dtd::{Allowance, Dtd};
use crate::sax::encoding::Evidence;
use crate::sax::open::OpenElements;

/// All that decides how the rest of the input is read. It holds no offsets and no symbols.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Checkpoint {
    open: OpenElements,
    /// `None` at the top level, where the handler is asked each time.
    interest: Option<Interest>,
    bindings: Vec<(String, String)>,
    dtd: Option<Arc<Dtd>>,
    phase: Phase,
    evidence: Evidence,
    control_references: bool,
}

/// What a stretch of input adds to positions and limits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Advance {
    pub bytes: u64,
    lines: u64,
    /// The characters after the last line feed.
    columns: u64,
    allowance: Allowance,
}

impl Advance {
    /// That of a part of the stretch. All that entities have added counts with the last part.
    pub(crate) fn of_part(&self, part: &[u8], is_last: bool) -> Advance {
        let end = Position::START.after(part);
        Advance {
            bytes: end.offset,
            lines: end.line - 1,
            columns: end.column - 1,
            allowance: match is_last {
                true => self.allowance,
                false => Allowance::at(0),
            },
        }
    }

    /// Where the stretch ends if it starts here.
    pub(in crate::sax) fn after(&self, start: Position) -> Position {
        start.followed_by(Position {
            line: self.lines + 1,
            column: self.columns + 1,
            offset: self.bytes,
        })
    }
}

impl Scanner {
    pub fn checkpoint(&self) -> Option<Checkpoint> {
        self.is_between_tokens().then(|| self.state())
    }

    pub(super) fn state(&self) -> Checkpoint {
        let bindings = (0..self.namespaces.len()).map(|index| self.namespaces.get(index));
        Checkpoint {
            open: self.open.clone(),
            interest: self.interest(),
            bindings: bindings
                .map(|(prefix, uri)| (prefix.into(), uri.into()))
                .collect(),
            dtd: self.dtd.clone(),
            phase: self.phase,
            evidence: self.evidence,
            control_references: self.options.control_references,
        }
    }

    /// `None` at the top level.
    pub fn interest(&self) -> Option<Interest> {
        (self.open.depth() > 0).then_some(self.interest)
    }

    pub fn resume(&mut self, at: &Checkpoint, position: Position) {
        self.clear();
        self.use_dtd(at.dtd.clone());
        for (prefix, uri) in &at.bindings {
            self.namespaces.bind(prefix, uri);
        }
        self.open.clone_from(&at.open);
        self.interest = at.interest.unwrap_or(Interest::Elements);
        self.phase = at.phase;
        self.evidence = at.evidence;
        self.options.control_references = at.control_references;
        self.here = position;
        self.allowance = Allowance::at(position.offset);
    }

    /// Goes on in the same state at a later place.
    pub fn jump_to(&mut self, position: Position) {
        if let Some(lines) = &mut self.lines {
            lines.skip(position.offset - self.here.offset, 0);
            lines.set_line(position.line);
        }
        self.here = position;
        self.allowance = Allowance::at(position.offset);
    }

    pub fn token_start(&self) -> u64 {
        self.here.offset
    }

    /// From now on, notes the children of the innermost open element.
    pub fn watch_children(&mut self) {
        self.floor = self.open.depth();
        self.children = Some(Children::new(self.floor, self.here.offset));
    }

    pub fn take_children(&mut self) -> Option<Children> {
        self.floor = 0;
        self.children.take()?.finish(self.here.offset)
    }

    /// The progress since resuming at `offset`, in the first line and column.
    pub fn progress(&self, offset: u64) -> Advance {
        let now = self.position();
        Advance {
            bytes: now.offset - offset,
            lines: now.line - 1,
            columns: now.column - 1,
            allowance: self.allowance,
        }
    }

    pub fn advance(&mut self, by: &Advance) {
        self.here = by.after(self.here);
        if let Some(lines) = &mut self.lines {
            lines.skip(by.bytes, by.lines);
        }

        self.allowance.absorb(&by.allowance, self.here.offset);
    }
}
