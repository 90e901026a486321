//! Results that wait for the caller to ask for them.

use super::frames::{self, Flow, Rendered, Writer};
use crate::memory::Spool;
use crate::error::Result;

/// A queue of frames. One late decision can release any number of results at once, so it spills.
#[derive(Debug)]
pub(crate) struct Shelf {
    frames: Spool,
    head: u64,
}

impl Shelf {
    pub(crate) fn new(limits: &super::Limits) -> Shelf {
        Shelf { frames: Spool::new(limits.spool), head: 0 }
    }

    pub(crate) fn push(&mut self, item: &mut Rendered<'_>) -> Result<()> {
        let frame = Writer::begin(&mut self.frames, item.kind, item.extent, item.cells);
        item.read(|piece| self.frames.append(piece))?;
        frame.end(&mut self.frames)
    }

    pub(crate) fn clear(&mut self) {
        self.head = self.frames.end();
        self.frames.clear();
    }

    pub(crate) fn pop<T>(&mut self, mut take: impl FnMut(&mut Rendered<'_>) -> Result<T>) -> Result<Option<T>> {
        let (mut taken, all) = (None, self.head..self.frames.end());
        _ = frames::for_each(&mut self.frames, all, |item| {
            self.head = item.end();
            taken = Some(take(item)?);
            Ok(Flow::Stop)
        })?;
        self.frames.release(self.head);
        Ok(taken)
    }
}
