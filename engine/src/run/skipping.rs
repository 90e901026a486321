//! A run that passes over parts of its input, or reads none of it.

use std::io::{self, Read, Seek, SeekFrom};

use super::driver::{Run, RunStatus};
use super::results::{RecordResult, Sink};
use crate::error::{Position, Result};
use crate::input::Chunk;
use crate::memory::Spool;
use crate::serialize::Flow;

/// Whole elements and the text before each, in which nothing bears on the results.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Skip {
    pub from: u64,
    pub to: Position,
}

impl Run {
    /// Reads an input of this length to its end. The skips are in order, and offsets are the file's own.
    pub(crate) fn read_around(
        &mut self,
        mut file: impl Read + Seek,
        length: u64,
        skips: &[Skip],
        sink: &mut dyn Sink,
    ) -> Result<RunStatus> {
        let mut buffer = vec![0; self.setup.budget.piece()];
        let mut offset = 0;
        for skip in skips.iter().map(Some).chain([None]) {
            let end = skip.map_or(length, |skip| skip.from);
            file.seek(SeekFrom::Start(offset))?;
            while offset < end {
                let piece = (end - offset).min(buffer.len() as u64);
                let piece = &mut buffer[..piece as usize];
                file.read_exact(piece).map_err(|error| match error.kind() {
                    io::ErrorKind::UnexpectedEof => {
                        io::Error::other("the file became shorter while it was read")
                    }
                    _ => error,
                })?;
                offset += piece.len() as u64;
                if self.feed(piece, sink)? == Flow::Stop {
                    return Ok(RunStatus::Stopped);
                }
            }
            // An element that is being copied, or whose text is being read, is read whole.
            if let Some(skip) = skip
                && self.pipeline.projector.may_skip()
                && self.source.skip_to(skip.to)
            {
                offset = skip.to.offset;
            }
        }
        self.take(Chunk::End, sink)
    }

    /// So many bytes of the file were read, and TwigOpt made so many moves on its index.
    pub(crate) fn count_as_indexed(&mut self, bytes: u64, moves: u64) {
        self.totals.read_by_index = Some(bytes);
        self.totals.joins.cursor_moves += moves;
    }

    /// For a plan whose one stream only counts its records.
    pub(crate) fn take_count(&mut self, records: u64, sink: &mut dyn Sink) -> Result<RunStatus> {
        let frames = &mut Spool::new(self.setup.budget.spool);
        let flow = self
            .consumers
            .deliver(0, RecordResult::Count(records), frames, sink)?;
        Ok(RunStatus::InputEnded.unless_stopped(flow))
    }
}
