//! The memory budget, and the buffers that are sized by it.

use crate::error::{Error, ErrorKind};
use crate::plan::algebra::Span;
use crate::xdm::Tree;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// For everything that input can grow.
    pub memory: usize,
    /// For the automaton's cache.
    pub automaton: usize,
    /// How much of a spool stays in memory.
    pub spool: usize,
}

impl Limits {
    pub(crate) fn new(memory: usize) -> Limits {
        Limits { memory, automaton: (memory / 8).min(2 << 20), spool: (memory / 16).min(1 << 20) }
    }

    /// How much input is scanned between two rounds. The nodes of one piece take a few times its size.
    pub(super) fn piece(&self) -> usize {
        (self.memory / 32).clamp(256, 64 << 10)
    }

    /// The most that the projected tree may take.
    pub(super) fn tree(&self) -> usize {
        self.memory.min(Tree::MAX_BYTES)
    }

    /// `what` says what the blamed part of the query has to keep.
    #[cold]
    pub(super) fn exceeded(&self, limit: usize, what: &str, span: Span) -> Error {
        let (size, unit) = if limit >= 10 << 20 { (limit >> 20, "MiB") } else { (limit >> 10, "KiB") };
        let help = match limit < self.memory {
            true => "one projection cannot be larger; --explain shows what the query keeps",
            false => "raise --max-memory; --explain shows what the query keeps",
        };
        Error::new(ErrorKind::Limit, format!("keeping {what} takes more than {size} {unit}"))
            .in_query(span)
            .with_help(help)
    }
}
