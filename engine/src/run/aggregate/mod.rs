//! Consumes the results of each record stream, and evaluates the final expressions on what came of
//! them.

mod batches;
mod consumers;
mod finish;
mod group;
mod materialised;
mod numbering;
mod record_table;
mod sorted;

pub(super) use consumers::Consumers;
