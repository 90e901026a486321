//! The one memory budget, and the temporary files that take what does not fit.

mod aligned;
mod budget;
mod distinct;
mod grouper;
mod hash_index;
mod parallel_sort;
mod sorter;
mod spool;
mod table;
mod thread_count;

pub(crate) use aligned::AlignedBuffer;
pub(crate) use budget::{Budget, Holder, MemoryUse, Share};
pub(crate) use distinct::DistinctValues;
pub(crate) use grouper::{GroupKeys, Grouper, read_keys};
pub(crate) use hash_index::{HashIndex, HashIndexWriter};
pub(crate) use sorter::{RowOrder, Sorter};
pub(crate) use spool::Spool;
pub(crate) use table::{ItemOrder, Table, TableWriter};
pub use thread_count::ThreadCount;
