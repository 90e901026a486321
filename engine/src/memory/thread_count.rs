//! How many threads a run may use.

use std::sync::LazyLock;

/// More would only take memory.
const MOST: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub(crate) enum ThreadCount {
    Given(usize),
    AllCores,
}

impl ThreadCount {
    /// Counting the cores reads several files, so ask only when there is work to share.
    pub(crate) fn get(self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        MOST.min(match self {
            ThreadCount::Given(count) => count,
            ThreadCount::AllCores => *CORES,
        })
    }
}
