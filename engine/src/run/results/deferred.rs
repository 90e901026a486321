//! The cells of ancestor fields, from when the ancestor ends until no row waits for them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::memory::Spool;
use crate::serialize::cells::{self, DeferredId};
use crate::serialize::{Flow, for_each_frame};

#[derive(Debug, Default)]
pub(in crate::run) struct DeferredCells {
    known: FxHashMap<DeferredId, Result<Vec<u8>>>,
    bytes: usize,
}

impl DeferredCells {
    pub(in crate::run) fn insert(&mut self, id: DeferredId, cell: Result<Vec<u8>>) {
        self.bytes += 64 + cell.as_ref().map_or(0, Vec::len);
        self.known.insert(id, cell);
    }

    pub(super) fn is_known(&self, id: DeferredId) -> bool {
        self.known.contains_key(&id)
    }

    /// Copies frames, with their deferred cells filled in.
    pub(super) fn resolve(
        &self,
        from: &mut Spool,
        frames: Range<u64>,
        to: &mut Spool,
    ) -> Result<()> {
        let mut resolved = Vec::new();
        let copied = for_each_frame(from, frames, |item| {
            resolved.clear();
            cells::resolve(item.cells, &mut resolved, |id| {
                self.known[&id].as_deref().map_err(Error::clone)
            })?;
            item.with_cells(&resolved)
                .copy_to(to)
                .map(|()| Flow::Continue)
        });
        copied.map(drop)
    }

    pub(super) fn clear(&mut self) {
        self.known.clear();
        self.bytes = 0;
    }

    pub(in crate::run) fn bytes(&self) -> usize {
        self.bytes
    }
}
