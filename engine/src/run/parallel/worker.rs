//! Runs the plan on a middle, up to a journal of results.

use twigrep_operators::JoinCounts;

use super::groups::GroupMerger;
use crate::run::cut::PipelineState;
use crate::run::project::{AssumedPosition, Seen};
use crate::run::results::Journal;
use crate::run::round::Pipeline;
use crate::run::setup::Setup;
use crate::sax::Source;

pub(crate) struct RunWorker {
    pub(super) pipeline: Pipeline,
    groups: GroupMerger,
    /// The projector's count when the middle began.
    seen_before: usize,
}

/// What a middle has given.
pub(super) struct MiddleResults {
    pub journal: Journal,
    pub counts: JoinCounts,
    /// If the middle showed the worker something new.
    pub seen: Option<Seen>,
    pub assumed: Vec<AssumedPosition>,
    /// The middle as UTF-8, if it had to be decoded and the run needs its text.
    pub decoded: Vec<u8>,
}

/// When the rounds of a middle are made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rounds {
    AfterEachPiece,
    /// The records' numbers are needed, which only the committing thread knows.
    AtCommit,
}

impl RunWorker {
    pub(super) fn new(state: &PipelineState, setup: &Setup) -> RunWorker {
        let mut pipeline = state.enter(setup);
        pipeline.projector.projection.matcher.freeze();
        RunWorker {
            seen_before: pipeline.projector.seen_count(),
            pipeline,
            groups: GroupMerger::new(setup.plan.clone()),
        }
    }

    /// `None` if the middle is at fault, or too much is held of it.
    pub(super) fn scan(
        &mut self,
        source: &mut Source,
        middle: &[u8],
        rounds: Rounds,
        setup: &Setup,
        results: &mut MiddleResults,
    ) -> Option<()> {
        results.journal.clear();
        results.decoded.clear();
        self.pipeline.projector.keeps_input =
            source.transcoded_from().is_some() && (setup.gives_input() || setup.places_results);
        for piece in middle.chunks(setup.budget.piece()) {
            self.pipeline.projector.begin_piece(piece);
            self.pipeline.scan(source, Some(piece)).ok()?;
            self.pipeline.projector.locate_nodes(source);
            if rounds == Rounds::AfterEachPiece {
                self.round(piece, &mut results.journal)?;
            }
            let projector = &mut self.pipeline.projector;
            results.decoded.append(&mut projector.side_output.input);
            projector.settle_piece(piece).ok()?;
            if projector.bytes() > setup.budget.projection() / 2 {
                return None;
            }
        }
        Some(())
    }

    pub(super) fn round(&mut self, piece: &[u8], journal: &mut Journal) -> Option<()> {
        let round = self.pipeline.round(piece, &mut |stream, result, frames| {
            self.groups.take(stream, result, frames, journal)
        });
        round.ok().map(drop)
    }

    /// After the last round. `None` unless it is in this state again, with nothing to report.
    pub(super) fn finish(
        &mut self,
        state: &PipelineState,
        results: &mut MiddleResults,
    ) -> Option<()> {
        let pipeline = &mut self.pipeline;
        self.groups.finish(&mut results.journal).ok()?;
        let is_back =
            state.describes(pipeline) && pipeline.projector.projection.matcher.is_frozen();
        // Notes and errors need their place among the results, so the committing thread finds them
        // again.
        let has_notes = !pipeline.take_notes().is_empty();
        let projector = &mut pipeline.projector;
        let has_notes = has_notes || !projector.side_output.notes.is_empty();
        if !is_back || has_notes || results.journal.has_errors() {
            return None;
        }
        results.counts = std::mem::take(&mut pipeline.counts);
        let seen_before = std::mem::replace(&mut self.seen_before, projector.seen_count());
        results.seen = (self.seen_before > seen_before).then(|| projector.seen());
        results.assumed.clear();
        results.assumed.append(&mut projector.side_output.assumed);
        Some(())
    }
}
