//! One tuple of an `order by` or a folded `group by`, as bytes in a spool.
//!
//! A row is its length, its keys after their length, and the rest. For a sort, that is the number
//! of the result's items and their frames. For a group, it is the [`Terms`] of each aggregate, and
//! rows whose keys are the same bytes can be merged.

use std::ops::Range;

use crate::error::Result;
use crate::functions::Function;
use crate::memory::Spool;
use crate::xdm::codec::{read_bytes, read_varint, write_bytes, write_varint};

#[derive(Clone, Copy)]
pub(in crate::run) struct TupleRow<'a> {
    /// For each key a flag, and if that is 1 an atomic value.
    pub keys: &'a [u8],
    pub rest: &'a [u8],
}

/// What a row adds to one aggregate.
#[derive(Clone, Copy)]
pub(in crate::run) enum Terms<'a> {
    Count(u64),
    /// Atomic values, one after the other.
    Values(&'a [u8]),
}

impl<'a> Terms<'a> {
    #[inline]
    pub(in crate::run) fn write(self, out: &mut Vec<u8>) {
        match self {
            Terms::Count(count) => write_varint(out, count),
            Terms::Values(values) => write_bytes(out, values),
        }
    }

    #[inline]
    pub(in crate::run) fn read(function: Function, input: &mut &'a [u8]) -> Terms<'a> {
        match function {
            Function::Count => Terms::Count(read_varint(input)),
            _ => Terms::Values(read_bytes(input)),
        }
    }
}

impl<'a> TupleRow<'a> {
    #[inline]
    pub(in crate::run) fn write(self, out: &mut Spool) -> Result<()> {
        out.append_row(|bytes| {
            write_bytes(bytes, self.keys);
            bytes.extend_from_slice(self.rest);
        })
    }

    #[inline]
    fn of(mut bytes: &'a [u8]) -> TupleRow<'a> {
        TupleRow {
            keys: read_bytes(&mut bytes),
            rest: bytes,
        }
    }

    /// Visits the rows in a range.
    #[inline]
    pub(in crate::run) fn for_each(
        spool: &mut Spool,
        mut rows: Range<u64>,
        mut each: impl FnMut(TupleRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut spilled = Vec::new();
        while let Some(row) = spool.next_row(&mut rows)? {
            each(TupleRow::of(spool.get(row, &mut spilled)?))?;
        }
        Ok(())
    }
}
