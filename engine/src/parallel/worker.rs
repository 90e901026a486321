//! Scans the middle of a piece from the assumed state.

use std::sync::Arc;

use super::job::{Anchor, Job, Middle, Speculation};
use crate::error::{Position, count_lines};
use crate::sax::{Source, Widths};

/// Where a piece starts, as reckoned from the input. The line is counted only if results get theirs.
#[derive(Clone, Copy)]
pub(super) struct PieceStart {
    pub offset: u64,
    pub line: u64,
}

pub(super) struct Worker<'a, J: Job> {
    job: &'a J,
    source: Source,
    widths: &'a Widths,
    /// The job's last worker, if it ended in its anchor's state.
    idle: Option<(Arc<Anchor<J>>, J::Worker)>,
}

impl<'a, J: Job> Worker<'a, J> {
    pub(super) fn new(job: &'a J, widths: &'a Widths) -> Self {
        Worker {
            job,
            widths,
            source: Source::without_recovery(job.parser_options()),
            idle: None,
        }
    }

    /// `None` if the committing thread has to scan the whole piece itself.
    pub(super) fn speculate(
        &mut self,
        anchor: Arc<Anchor<J>>,
        piece: &[u8],
        start: PieceStart,
        output: &mut J::Output,
    ) -> Option<Speculation<J>> {
        let middle = anchor.marker.first_in(piece)?..anchor.marker.last_in(piece)?;
        let bytes = &piece[middle.clone()];
        let mut worker = match self.idle.take().filter(|(of, _)| Arc::ptr_eq(of, &anchor)) {
            Some((_, worker)) => worker,
            None => {
                self.source.forget_symbols();
                self.job.new_worker(&anchor.state)?
            }
        };
        let source = &mut self.source;
        let offset = start.offset + self.widths.decoded_len(&piece[..middle.start]);
        let offset = offset.checked_add_signed(anchor.shift)?;
        let position = Position {
            offset,
            ..Position::START
        };
        source.resume(&anchor.source, position);
        let encoding = source.transcoded_from();
        if self.job.counts_lines() {
            source.index_lines(start.line + count_lines(&piece[..middle.start]));
        }
        let recovers = self.job.parser_options().recover;
        if recovers {
            source.watch_children();
        }
        let marker = &anchor.marker;
        self.job.scan(
            &mut worker,
            &anchor.state,
            source,
            Middle { bytes, marker },
            output,
        )?;
        if source.state()? != anchor.source || source.transcoded_from() != encoding {
            return None;
        }
        self.idle = Some((anchor.clone(), worker));
        let children = match recovers {
            true => Some(source.unsuspected_children(bytes)?),
            false => None,
        };
        Some(Speculation {
            anchor,
            middle,
            offset,
            advance: source.progress(),
            is_verbatim: encoding.is_none() || bytes.is_ascii(),
            children,
        })
    }
}
