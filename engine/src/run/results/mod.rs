//! The one path of a result, from its record to the sink.
//!
//! A record gives a [`RecordResult`]. The `reorder` buffer holds it in a `queue` until its
//! condition and its `deferred` fields are known and all before it have gone, and then delivers it:
//! to the consumers, or on a worker thread to a `journal`. The consumers count it in the `tally`
//! and pass it to the [`Sink`].

mod deferred;
mod journal;
mod queue;
mod ready;
mod reorder;
mod result;
mod sink;
mod tally;
mod tuple_row;

pub(super) use deferred::DeferredCells;
pub(super) use journal::Journal;
pub(super) use queue::{Entry, EntryId};
pub(crate) use ready::ReadyResults;
pub(super) use reorder::ReorderBuffer;
pub(super) use result::{Deliver, RecordResult};
pub use sink::{Progress, Sink};
pub(crate) use tally::{Latency, Tally};
pub(super) use tuple_row::{Terms, TupleRow};
