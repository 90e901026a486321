//! The memory budget, and temporary files for what does not fit in it.

mod spool;

pub(crate) use spool::Spool;
