//! What has been delivered, and how soon.

use std::time::Instant;

use hdrhistogram::Histogram;

use crate::run::Kind;

/// Counts the results of one run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub items: u64,
    only_false: bool,
}

impl Tally {
    #[inline]
    pub(crate) fn add(&mut self, kind: Kind, count: u64) {
        self.only_false = self.items == 0 && kind == Kind::False;
        self.items += count;
    }

    /// Whether there is a result other than the single value `false`.
    pub(crate) fn found(self) -> bool {
        self.items > 0 && !self.only_false
    }
}

/// The time from the read that completed a result to its delivery, in nanoseconds.
#[derive(Clone, Debug)]
pub(crate) struct Latency {
    pub histogram: Histogram<u64>,
    pub arrived: Instant,
}

impl Latency {
    pub(crate) fn new() -> Latency {
        Latency { histogram: Histogram::new(2).expect("two digits are a valid precision"), arrived: Instant::now() }
    }

    pub(crate) fn record(&mut self, count: u64) {
        // The histogram grows to fit, so this cannot fail.
        _ = self.histogram.record_n(self.arrived.elapsed().as_nanos() as u64, count);
    }
}
