//! How much a run may hold on account of its input, and how that is shared out.

use std::ops::Range;

use crate::error::{Error, ErrorKind, Result};
use crate::xdm::{Item, Tree};

/// The memory of something that spills.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Share {
    /// Past this it spills.
    pub bytes: usize,
    /// What it may take if no temporary file can be written.
    pub without_file: usize,
}

impl Share {
    pub(crate) const UNLIMITED: Share = Share {
        bytes: usize::MAX,
        without_file: usize::MAX,
    };

    pub(crate) fn with_bytes(self, bytes: usize) -> Share {
        Share { bytes, ..self }
    }

    /// One of so many equal parts.
    pub(crate) fn part(self, parts: usize) -> Share {
        self.with_bytes(self.bytes / parts.max(1))
    }

    pub(crate) fn times(self, factor: usize) -> Share {
        self.with_bytes(self.bytes.saturating_mul(factor))
    }
}

/// The evaluator charges it value by value. All else is measured after each piece of input, in
/// [`Budget::review`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub total: usize,
    /// For the automaton's cache.
    pub automaton: usize,
    /// How much of one spool stays in memory.
    pub spool: Share,
    /// For the sorts and sets of all streams together. Past it, they spill.
    pub sorting: Share,
    /// What the last review left for the evaluator.
    pub evaluation: usize,
    /// What the evaluator holds in variables, documents and indexes.
    pub held: usize,
}

/// Memory that cannot spill, with what an error would say of it.
#[derive(Clone, Debug)]
pub(crate) struct Holder {
    pub bytes: usize,
    pub what: &'static str,
    /// The part of the query that is responsible.
    pub span: Range<usize>,
}

/// What a run holds outside the evaluator.
#[derive(Clone, Debug)]
pub(crate) struct MemoryUse {
    pub projection: Holder,
    /// Results that wait or are being aggregated: their sum, and the largest share.
    pub results: usize,
    pub largest_results: Option<Holder>,
    pub scanner: usize,
    /// What is in memory, and spills at a limit of its own.
    pub spools: usize,
}

impl MemoryUse {
    pub(crate) fn add_results(&mut self, holder: Holder) {
        self.results += holder.bytes;
        if self
            .largest_results
            .as_ref()
            .is_none_or(|largest| largest.bytes < holder.bytes)
        {
            self.largest_results = Some(holder);
        }
    }

    fn unspillable(&self) -> usize {
        self.projection.bytes + self.results + self.scanner
    }
}

impl Budget {
    pub(crate) fn new(total: usize) -> Budget {
        let share = |bytes| Share {
            bytes,
            without_file: total,
        };
        Budget {
            total,
            automaton: (total / 8).min(2 << 20),
            spool: share((total / 16).min(1 << 20)),
            sorting: share(total / 4),
            evaluation: total,
            held: 0,
        }
    }

    /// How much input is scanned between two rounds. The nodes of one piece take a few times its
    /// size.
    pub(crate) fn piece(&self) -> usize {
        (self.total / 32).clamp(256, 64 << 10)
    }

    /// The most that the projection may take.
    pub(crate) fn projection(&self) -> usize {
        self.total.min(Tree::MAX_BYTES)
    }

    /// The most that is held of something only to save time.
    pub(crate) fn optional(&self) -> usize {
        (self.sorting.bytes / 2).min(self.evaluation.saturating_sub(self.held) / 4)
    }

    /// Passes if a value of this size fits beside what the evaluator holds.
    #[inline]
    pub(crate) fn check(&self, bytes: usize) -> Result<()> {
        if self.held.saturating_add(bytes) <= self.evaluation {
            Ok(())
        } else {
            Err(Error::beyond_memory(self.evaluation))
        }
    }

    /// Passes if an item fits with each shared part of it repeated, as it is when it is written out.
    #[inline]
    pub(crate) fn check_expanded(&self, item: &Item) -> Result<()> {
        match item {
            Item::Function(_) => self.check(item.expanded_len().saturating_mul(size_of::<Item>())),
            Item::Node(_) | Item::Atomic(_) => Ok(()),
        }
    }

    pub(crate) fn in_use(&self, usage: &MemoryUse) -> usize {
        usage.unspillable() + usage.spools + self.held
    }

    /// Whether a round must free memory now.
    pub(crate) fn is_exceeded(&self, usage: &MemoryUse) -> bool {
        self.in_use(usage) > self.total || usage.projection.bytes > self.projection()
    }

    /// Fails if too much is held, and else gives the evaluator what is left.
    ///
    /// After a round that `was_forced`, the projection must be an eighth below its limit, or every
    /// piece would force one.
    pub(crate) fn review(&mut self, usage: &MemoryUse, was_forced: bool) -> Result<()> {
        let margin = if was_forced { self.projection() / 8 } else { 0 };
        if usage.projection.bytes > self.projection() - margin {
            return Err(self.exceeded(self.projection(), &usage.projection));
        }
        if usage.unspillable() + self.held > self.total {
            let larger = usage
                .largest_results
                .as_ref()
                .filter(|it| it.bytes > usage.projection.bytes);
            return Err(self.exceeded(self.total, larger.unwrap_or(&usage.projection)));
        }
        // The evaluator always gets some room, so that the error names what grows and not its next
        // small value.
        self.evaluation = (self.total - usage.unspillable()).max(self.held + self.total / 16);
        Ok(())
    }

    #[cold]
    fn exceeded(&self, limit: usize, holder: &Holder) -> Error {
        let size = if limit >= 10 << 20 {
            format!("{} MiB", limit >> 20)
        } else {
            format!("{} KiB", limit >> 10)
        };
        let help = match limit < self.total {
            true => "one projection cannot be larger; --explain shows what the query keeps",
            false => "raise --max-memory; --explain shows what the query keeps",
        };
        Error::new(
            ErrorKind::Limit,
            format!("keeping {} takes more than {size}", holder.what),
        )
        .in_query(holder.span.clone())
        .with_help(help)
    }
}
