//! How many threads a run may use.

use std::sync::LazyLock;

/// More would only take memory.
const MOST: usize = 1024;

/// How many threads may share some work.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ThreadCount {
    /// So many.
    Given(usize),
    /// One for each core. They are counted only once there is work to share.
    AllCores,
}

impl ThreadCount {
    /// The number, 1024 at most. Counting the cores reads several files, so ask as late as you can.
    pub fn get(self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        MOST.min(match self {
            ThreadCount::Given(count) => count,
            ThreadCount::AllCores => *CORES,
        })
    }
}
