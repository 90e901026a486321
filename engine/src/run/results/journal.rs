//! Results that are recorded now and delivered later.

use super::result::{Deliver, RecordResult, Tuple};
use crate::error::Result;
use crate::memory::Share;
use crate::memory::Spool;
use crate::serialize::{Flow, proceed};
use crate::xdm::ItemCodec;

enum Entry {
    Result(RecordResult),
    /// So many of the journal's tuples.
    Tuples(usize),
}

pub(in crate::run) struct Journal {
    frames: Spool,
    /// Each with the number of its stream.
    results: Vec<(usize, Entry)>,
    /// As bytes, since memory that another thread frees makes both wait for the allocator.
    tuples: Vec<u8>,
    codec: ItemCodec,
}

impl Journal {
    pub(in crate::run) fn new(memory: Share) -> Journal {
        Journal {
            frames: Spool::new(memory),
            results: Vec::new(),
            tuples: Vec::new(),
            codec: ItemCodec::default(),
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
        let entry = match result {
            RecordResult::Tuples(tuples) => {
                tuples
                    .iter()
                    .for_each(|it| it.write(&mut self.codec, &mut self.tuples));
                Entry::Tuples(tuples.len())
            }
            result => Entry::Result(result),
        };
        self.results.push((stream, entry));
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
        self.results.push((stream, Entry::Result(result)));
        Ok(())
    }

    pub(in crate::run) fn is_empty(&self) -> bool {
        self.results.is_empty()
    }

    pub(in crate::run) fn has_errors(&self) -> bool {
        self.results
            .iter()
            .any(|(_, entry)| matches!(entry, Entry::Result(result) if result.is_error()))
    }

    pub(in crate::run) fn clear(&mut self) {
        self.frames.clear();
        self.results.clear();
        self.tuples.clear();
    }

    pub(in crate::run) fn replay(&mut self, deliver: Deliver<'_>) -> Result<Flow> {
        let mut tuples = &self.tuples[..];
        for (stream, entry) in self.results.drain(..) {
            let result = match entry {
                Entry::Result(result) => result,
                Entry::Tuples(count) => {
                    let each = (0..count).map(|_| Tuple::read(&mut self.codec, &mut tuples));
                    RecordResult::Tuples(each.collect())
                }
            };
            proceed!(deliver(stream, result, &mut self.frames));
        }
        Ok(Flow::Continue)
    }
}
