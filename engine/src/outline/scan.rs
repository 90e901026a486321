//! Fills a synopsis. Workers only count the paths that are known; a middle with a new path or sample
//! is scanned again in order.

use std::io::Read;

use super::synopsis::Synopsis;
use crate::error::Result;
use crate::input::{Chunk, ChunkScanner, Reader};
use crate::parallel::{Commit, Committer, Job, Middle, Speculation};
use crate::sax::{ParserOptions, Source};
use crate::serialize::Flow;

pub(crate) struct OutlineJob(pub ParserOptions);

impl Job for OutlineJob {
    type State = Synopsis;
    type Worker = Synopsis;
    /// What is to be added to the count of each path.
    type Output = Vec<u64>;

    fn parser_options(&self) -> &ParserOptions {
        &self.0
    }

    fn counts_lines(&self) -> bool {
        false
    }

    fn new_output(&self, _: usize) -> Vec<u64> {
        Vec::new()
    }

    fn new_worker(&self, state: &Synopsis) -> Option<Synopsis> {
        Some(state.clone())
    }

    fn scan(
        &self,
        worker: &mut Synopsis,
        state: &Synopsis,
        source: &mut Source,
        middle: Middle<'_>,
        counts: &mut Vec<u64>,
    ) -> Option<()> {
        source.feed(middle.bytes, worker).ok()?;
        worker.take_counts(state, counts)
    }
}

/// After each chunk, even one with a fault, it gets the synopsis and the number of bytes so far.
type After<'a> = &'a mut dyn FnMut(&mut Synopsis, u64) -> Result<()>;

/// The scan of one input.
pub(crate) struct OutlineScan<'a> {
    scanner: ChunkScanner<'a>,
    synopsis: &'a mut Synopsis,
    bytes: u64,
    after: After<'a>,
}

impl<'a> OutlineScan<'a> {
    pub(crate) fn new(
        options: &'a ParserOptions,
        synopsis: &'a mut Synopsis,
        after: After<'a>,
    ) -> Self {
        synopsis.begin_document();
        OutlineScan {
            scanner: ChunkScanner::new(options),
            synopsis,
            bytes: 0,
            after,
        }
    }

    fn report(&mut self, scanned: Result<()>) -> Result<Flow> {
        (self.after)(self.synopsis, self.bytes)?;
        scanned.map(|()| Flow::Continue)
    }
}

impl Committer for OutlineScan<'_> {
    type Job = OutlineJob;

    fn source(&self) -> &Source {
        &self.scanner.source
    }

    fn read(&mut self, reader: &mut Reader<impl Read>) -> Result<Option<Flow>> {
        let chunk = reader.next();
        let is_last = chunk.is_last();
        let scanned = self.scanner.take(chunk, self.synopsis);
        self.bytes = reader.bytes_read();
        Ok(is_last.then_some(self.report(scanned)?))
    }

    fn take(&mut self, chunk: Chunk<'_>) -> Result<Flow> {
        if let Chunk::Bytes { bytes, .. } = chunk {
            self.bytes += bytes.len() as u64;
        }
        let scanned = self.scanner.take(chunk, self.synopsis);
        self.report(scanned)
    }

    fn take_head(&mut self, bytes: &[u8]) -> Result<Flow> {
        self.take(Chunk::Bytes {
            bytes,
            may_block: false,
        })
    }

    fn state(&self) -> Option<Synopsis> {
        self.synopsis.open_paths().map(|_| self.synopsis.clone())
    }

    fn commit(
        &mut self,
        rest: &mut &[u8],
        speculation: &Speculation<OutlineJob>,
        counts: &mut Vec<u64>,
    ) -> Result<Commit> {
        if self.synopsis.open_paths() != speculation.anchor.state.open_paths() {
            return Ok(Commit::Refused);
        }
        self.synopsis.add_counts(counts);
        *rest = &rest[speculation.middle.len()..];
        self.bytes += speculation.middle.len() as u64;
        self.scanner.source.advance(&speculation.advance);
        Ok(Commit::Done(Flow::Continue))
    }
}
