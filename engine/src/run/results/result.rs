//! What one record gives.

use std::ops::Range;

use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::memory::Spool;
use crate::serialize::Flow;
use crate::xdm::{Item, Sequence};

/// One tuple of a FLWOR that sorts or groups.
#[derive(Clone, Debug)]
pub(in crate::run) struct Tuple {
    pub columns: SmallVec<[Sequence; 2]>,
    /// The rendered result, and how many items it has.
    pub frames: Vec<u8>,
    pub items: u64,
}

/// It holds no node of the input, so the record can be freed.
///
/// Where a stream takes every record, one `Rendered` or `Count` may stand for several records.
#[derive(Clone, Debug)]
pub(in crate::run) enum RecordResult {
    /// Frames, in the spool that comes with the result.
    Rendered(Range<u64>),
    Count(u64),
    /// The one term of a sum or another fold.
    Number(f64),
    Items(Sequence),
    Tuples(Vec<Tuple>),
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

    /// The memory that it takes while it waits.
    pub(super) fn bytes(&self) -> usize {
        let items = |items: &Sequence| items.iter().map(Item::bytes).sum::<usize>();
        let tuple = |tuple: &Tuple| {
            size_of::<Tuple>() + tuple.frames.len() + tuple.columns.iter().map(items).sum::<usize>()
        };
        let heap = match self {
            RecordResult::Rendered(_) | RecordResult::Count(_) | RecordResult::Number(_) => 0,
            RecordResult::Items(all) => items(all),
            RecordResult::Tuples(tuples) => tuples.iter().map(tuple).sum(),
            RecordResult::RecordError(error) | RecordResult::PredicateError(error) => {
                200 + error.message().len()
            }
        };
        size_of::<RecordResult>() + heap
    }
}
