//! Results that are recorded now and delivered later.

use super::result::{Deliver, RecordResult};
use crate::error::Result;
use crate::memory::Share;
use crate::memory::Spool;
use crate::serialize::{Flow, proceed};

pub(in crate::run) struct Journal {
    frames: Spool,
    /// Each with the number of its stream.
    results: Vec<(usize, RecordResult)>,
}

impl Journal {
    pub(in crate::run) fn new(memory: Share) -> Journal {
        Journal {
            frames: Spool::new(memory),
            results: Vec::new(),
        }
    }

    pub(in crate::run) fn record(
        &mut self,
        stream: usize,
        mut result: RecordResult,
        frames: &mut Spool,
    ) -> Result<Flow> {
        if let RecordResult::Rendered(range) = &mut result {
            let start = self.frames.end();
            frames.copy_to(range.clone(), &mut self.frames)?;
            *range = start..self.frames.end();
        }
        self.results.push((stream, result));
        Ok(Flow::Continue)
    }

    /// Records what `write` appends as one rendered result.
    pub(in crate::run) fn record_with(
        &mut self,
        stream: usize,
        write: impl FnOnce(&mut Spool) -> Result<()>,
    ) -> Result<()> {
        let start = self.frames.end();
        write(&mut self.frames)?;
        let result = RecordResult::Rendered(start..self.frames.end());
        self.results.push((stream, result));
        Ok(())
    }

    pub(in crate::run) fn is_empty(&self) -> bool {
        self.results.is_empty()
    }

    pub(in crate::run) fn has_errors(&self) -> bool {
        self.results.iter().any(|(_, result)| result.is_error())
    }

    pub(in crate::run) fn clear(&mut self) {
        self.frames.clear();
        self.results.clear();
    }

    pub(in crate::run) fn replay(&mut self, deliver: Deliver<'_>) -> Result<Flow> {
        for (stream, result) in self.results.drain(..) {
            proceed!(deliver(stream, result, &mut self.frames));
        }
        Ok(Flow::Continue)
    }
}
