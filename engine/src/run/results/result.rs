//! What one record gives.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::memory::Spool;
use crate::serialize::Flow;
use crate::xdm::Sequence;

/// It holds no node of the input, so the record can be freed.
///
/// Where a stream takes every record, one `Rendered` or `Count` may stand for several records.
#[derive(Clone, Debug)]
pub(in crate::run) enum RecordResult {
    /// Frames, or the rows of a table or of tuples, in the spool that comes with the result.
    Rendered(Range<u64>),
    Count(u64),
    /// The one term of a sum or another fold.
    Number(f64),
    Items(Sequence),
    /// The record's own error, which counts only if the stream takes the record.
    RecordError(Error),
    /// The error of a predicate on the way to a record.
    PredicateError(Error),
}

/// Takes a result of the record stream with this number, and the spool that holds its frames.
pub(in crate::run) type Deliver<'a> =
    &'a mut dyn FnMut(usize, RecordResult, &mut Spool) -> Result<Flow>;

impl RecordResult {
    pub(in crate::run) fn is_error(&self) -> bool {
        matches!(
            self,
            RecordResult::RecordError(_) | RecordResult::PredicateError(_)
        )
    }

    /// The memory that it takes while it waits. All but an error waits in a spool.
    pub(super) fn bytes(&self) -> usize {
        match self {
            RecordResult::RecordError(error) | RecordResult::PredicateError(error) => {
                size_of::<RecordResult>() + 200 + error.message().len()
            }
            _ => 0,
        }
    }
}
