//! How many threads there may be.

use std::sync::LazyLock;

#[derive(Clone, Copy, Debug)]
pub enum Threads {
    Given(usize),
    /// One for each core. They are counted only when there is work to share.
    AllCores,
}

impl Threads {
    pub fn count(self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        match self {
            Threads::Given(count) => count,
            Threads::AllCores => *CORES,
        }
    }
}
