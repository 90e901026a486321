//! The element that is being held back, and what its outline says about where the records are.

use std::hash::Hasher;
use std::ops::Range;

use rustc_hash::FxHasher;

use super::token::{Kind, Token, is_dropped};

/// Only so many of the outermost, and of the innermost, open elements are searched.
pub(super) const REACH: usize = 16;

/// So many siblings of one name are records wherever they are.
const LONG_RUN: usize = 16;

/// A hash of a name. A collision can misplace a cut, but the checker still sees everything that is passed on.
pub(super) type NameId = u64;

pub(super) fn name_id(name: &[u8]) -> NameId {
    let mut hasher = FxHasher::default();
    name.iter().filter(|&&byte| !is_dropped(byte)).for_each(|&byte| hasher.write_u8(byte));
    hasher.finish()
}

pub(super) struct Element {
    pub name: NameId,
    pub start: u64,
    /// An element of its own name lies in it.
    pub has_namesake: bool,
    /// Where the run of siblings with its name starts, if it is not the first.
    run_start: Option<u64>,
    /// The latest run among its children.
    children: Run,
}

#[derive(Clone, Copy, Default)]
struct Run {
    name: NameId,
    start: u64,
    len: usize,
    is_structured: bool,
}

#[derive(Default)]
pub(super) struct Held {
    /// The held element, then those open inside it. Empty if nothing is held, or all of it has been read.
    pub open: Vec<Element>,
    /// The held element's start tag.
    pub tag: Option<Token>,
    pub name: NameId,
    /// It is to be passed on or over as a whole.
    pub is_record: bool,
    /// Its tags alone show that it is broken.
    pub is_faulty: bool,
    /// An element of its name has been closed with another inside.
    pub is_recursive: bool,
    /// Some element has had a namesake, so later records may be running on inside one that was cut off.
    is_tangled: bool,
    /// The names inside it.
    pub fields: Vec<NameId>,
    /// Stretches made of siblings with one name.
    runs: Vec<Range<u64>>,
}

impl Held {
    pub fn begin(&mut self, tag: &Token, name: NameId, is_record: bool) {
        self.clear();
        (self.tag, self.name, self.is_record) = (Some(tag.clone()), name, is_record);
    }

    pub fn clear(&mut self) {
        self.open.clear();
        self.fields.clear();
        self.runs.clear();
        self.tag = None;
        (self.is_faulty, self.is_recursive, self.is_tangled) = (false, false, false);
    }

    pub fn bytes(&self) -> usize {
        self.open.len() * size_of::<Element>() + self.fields.len() * 8 + self.runs.len() * 16
    }

    /// Opens an element. Returns whether it shows that the held element contains records. `depth` is how many
    /// elements lie around the held one, or `None` if records have been found beside it.
    pub fn enter(&mut self, tag: &Token, name: NameId, depth: Option<usize>) -> bool {
        let (level, start) = (self.open.len(), tag.span.start);
        for outer in self.open.iter_mut().take(REACH).filter(|outer| outer.name == name) {
            (outer.has_namesake, self.is_tangled) = (true, true);
        }
        self.is_faulty |= tag.kind == Kind::Torn;
        let mut run = Run::default();
        if let Some(parent) = self.open.last_mut() {
            if parent.children.len == 0 || parent.children.name != name {
                parent.children = Run { name, start, len: 0, is_structured: false };
                self.fields.push(name);
            }
            parent.children.len += 1;
            run = parent.children;
        }
        let run_start = (run.len > 1).then_some(run.start);
        self.open.push(Element { name, start, has_namesake: false, run_start, children: Run::default() });
        // Further down, and for leaves such as authors, a pair is more often two fields than two records.
        let is_telling = depth.is_some_and(|depth| depth + level <= if run.is_structured { 2 } else { 1 });
        let is_short_run = run.len > 1 && is_telling && !self.is_faulty;
        !self.is_record && !self.is_tangled && (is_short_run || run.len >= LONG_RUN)
    }

    /// The level of the innermost open element with this name.
    pub fn find(&self, name: NameId) -> Option<usize> {
        let len = self.open.len();
        let levels = (0..len).rev().take(REACH).chain((0..len.min(REACH)).rev());
        levels.into_iter().find(|&level| self.open[level].name == name)
    }

    /// Closes the element at `level` with a tag that ends at `end`, and any that are still open inside it.
    pub fn leave(&mut self, level: usize, end: u64) {
        self.abandon(level + 1, end);
        let Some(element) = self.open.pop() else { return };
        if let Some(parent) = self.open.last_mut() {
            parent.children.is_structured |= element.children.len > 0;
        }
        self.is_recursive |= element.has_namesake && element.name == self.name;
        if let Some(start) = element.run_start {
            self.note_run(start..end);
        }
    }

    /// Gives up on the end tags of the elements from `level` inwards.
    pub fn abandon(&mut self, level: usize, end: u64) {
        while self.open.len() > level
            && let Some(element) = self.open.pop()
        {
            self.is_faulty = true;
            if let Some(start) = element.run_start.or(element.has_namesake.then_some(element.start)) {
                self.note_run(start..end + 1);
            }
        }
    }

    fn note_run(&mut self, run: Range<u64>) {
        while self.runs.last().is_some_and(|last| last.start >= run.start) {
            self.runs.pop();
        }
        self.runs.push(run);
    }

    /// Whether this place is in one of several siblings with one name.
    pub fn is_in_run(&self, at: u64) -> bool {
        self.runs.iter().any(|run| run.contains(&at))
    }
}
