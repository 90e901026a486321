//! What some runs have done.

use std::time::Duration;

use crate::run::{Latency, Totals};

/// Figures over all the runs of one [`Runner`](crate::Runner) or [`Printer`](crate::Printer).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The bytes of XML read.
    pub bytes: u64,
    /// The results delivered.
    pub matches: u64,
    /// The time spent in the runs.
    pub elapsed: Duration,
    /// The most bytes held at once on account of the input, by the thread that commits.
    pub peak_buffered: u64,
    /// The bytes written to temporary files.
    pub spilled: u64,
    /// The region labels that the automaton made.
    pub labels: u64,
    /// The windows that the pipelined join took. A window is an outermost candidate with all that
    /// lies in it.
    pub pipelined_windows: u64,
    /// The windows that TwigOpt took.
    pub twig_windows: u64,
    /// The windows that the bounded nested loop took.
    pub nested_loop_windows: u64,
    /// The look-ups along crossing edges that an index or a range in document order answered.
    pub crossing_windows: u64,
    /// The physical moves of TwigOpt's cursors.
    pub cursor_moves: u64,
    /// The steps and searches of the pipelined join and the nested loop along their streams.
    pub binary_moves: u64,
    /// The pieces of input whose results other threads worked out.
    pub pieces_committed: u64,
    /// The pieces for which another thread's guess was of no use.
    pub pieces_redone: u64,
    /// The runs that used an [`Index`](crate::Index).
    pub indexed_runs: u64,
    /// The bytes of their files that those read, also to hash them.
    pub indexed_bytes_read: u64,
    pub(super) latency: Option<Latency>,
}

impl Stats {
    /// The time from the read that completed a result to its delivery, at a quantile such as 0.99.
    ///
    /// `None` if there was no result, or [`measure_latency`](crate::Runner::measure_latency) was
    /// off.
    pub fn latency(&self, quantile: f64) -> Option<Duration> {
        let histogram = self
            .latency
            .as_ref()
            .map(|latency| &latency.histogram)
            .filter(|all| !all.is_empty())?;
        Some(Duration::from_nanos(histogram.value_at_quantile(quantile)))
    }

    pub(super) fn add(&mut self, totals: Totals, matches: u64, elapsed: Duration) {
        self.matches += matches;
        self.elapsed += elapsed;
        self.bytes += totals.bytes;
        self.peak_buffered = self.peak_buffered.max(totals.peak_buffered as u64);
        self.spilled += totals.spilled;
        self.labels += totals.joins.labels;
        self.pipelined_windows += totals.joins.pipelined;
        self.twig_windows += totals.joins.twig;
        self.nested_loop_windows += totals.joins.nested_loop;
        self.crossing_windows += totals.joins.crossing;
        self.cursor_moves += totals.joins.cursor_moves;
        self.binary_moves += totals.joins.binary_moves;
        self.pieces_committed += totals.pieces.committed;
        self.pieces_redone += totals.pieces.redone;
        self.indexed_runs += u64::from(totals.read_by_index.is_some());
        self.indexed_bytes_read += totals.read_by_index.unwrap_or(0);
    }
}
