//! Scans the middle of a piece from the assumed state.

use std::ops::Range;
use std::sync::Arc;

use super::guess::{self, Marker};
use super::job::{Anchor, Job, Middle, Speculation};
use crate::error::{Position, count_lines};
use crate::sax::{Source, Widths};

/// Where a piece starts, as reckoned from the input. The line is counted only if results get theirs.
#[derive(Clone, Copy, Default)]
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
    /// For as long as that goes on: the marker of records that the anchor's does not find.
    own_marker: Option<Marker>,
}

impl<'a, J: Job> Worker<'a, J> {
    pub(super) fn new(job: &'a J, widths: &'a Widths) -> Self {
        Worker {
            job,
            widths,
            source: Source::without_recovery(job.parser_options()),
            idle: None,
            own_marker: None,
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
        let is_current = self
            .idle
            .as_ref()
            .is_some_and(|(of, _)| Arc::ptr_eq(of, &anchor));
        let own = self.own_marker.take().filter(|_| is_current);
        let (middle, own) = find_middle(piece, &anchor.marker, own)?;
        let bytes = &piece[middle.clone()];
        let mut worker = match self.idle.take().filter(|_| is_current) {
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
        let marker = own.as_ref().unwrap_or(&anchor.marker);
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
        self.own_marker = own;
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

/// Where records of another name follow, as the ways of a map follow its nodes, the anchor's state
/// still holds. The marker comes with the middle if it is not the anchor's.
fn find_middle(
    piece: &[u8],
    anchored: &Marker,
    own: Option<Marker>,
) -> Option<(Range<usize>, Option<Marker>)> {
    let by = |marker: &Marker| Some(marker.first_in(piece)?..marker.last_in(piece)?);
    if let Some(middle) = own.as_ref().and_then(by) {
        return Some((middle, own));
    }
    if let Some(middle) = by(anchored) {
        return Some((middle, None));
    }
    let (learned, _) = guess::learn(&piece[piece.len().saturating_sub(guess::SAMPLE)..])?;
    Some((by(&learned)?, Some(learned)))
}
