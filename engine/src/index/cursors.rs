//! The lists of an index as cursors for TwigOpt.
//!
//! An entry is the run of blocks that an element of some depth can span. A stream without a list is
//! the ancestor tuple builder: it makes the entry around whatever point it is asked for, and so gives
//! the ancestors of the other streams' nodes without reading any.

use std::ops::Range;
use std::rc::Rc;

use roaring::RoaringBitmap;
use twigrep_operators::{Cursors, Entry};

pub(super) struct Stream {
    /// The blocks in which its nodes may start; with none, any.
    pub starts: Option<RoaringBitmap>,
    /// The entries of more than one block, in order.
    pub spans: Rc<[Range<u32>]>,
}

impl Stream {
    fn around(&self, block: u32) -> Range<u32> {
        let span = self
            .spans
            .get(self.spans.partition_point(|span| span.end <= block));
        span.filter(|span| span.start <= block)
            .cloned()
            .unwrap_or(block..block + 1)
    }
}

pub(super) struct BlockCursors {
    pub streams: Vec<Stream>,
    pub blocks: u32,
}

impl Cursors for BlockCursors {
    /// A start is always that of an entry, since a child's entries lie within its parent's.
    fn forward(&mut self, node: usize, start: u32, past: u32) -> Option<Entry> {
        let stream = &self.streams[node];
        let from = start.max(stream.around(past).start);
        let block = match &stream.starts {
            Some(starts) => starts.range(from..).next()?,
            None => from,
        };
        let entry = Some(block)
            .filter(|&it| it < self.blocks)
            .map(|it| stream.around(it))?;
        Some(Entry {
            start: entry.start.max(start),
            end: entry.end,
            is_carried: false,
        })
    }

    fn length(&self, node: usize) -> usize {
        let starts = self.streams[node].starts.as_ref();
        starts.map_or(usize::MAX, |starts| starts.len() as usize)
    }

    fn nests(&self, _: usize) -> bool {
        false
    }
}
