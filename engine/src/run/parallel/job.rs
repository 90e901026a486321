//! What a worker does with a middle.

use std::sync::Mutex;

use twigrep_operators::JoinCounts;

use super::groups::GroupMerger;
use super::prefilter::Prefilter;
use crate::parallel::{Job, Middle};
use crate::run::project::{AssumedPosition, Projector, ProjectorState, Seen};
use crate::run::results::Journal;
use crate::run::round::Pipeline;
use crate::run::setup::Setup;
use crate::sax::{ParserOptions, Source};

pub(crate) struct RunJob {
    setup: Setup,
    prefilter: Option<Prefilter>,
}

impl RunJob {
    pub(super) fn new(setup: &Setup) -> RunJob {
        RunJob {
            setup: setup.clone(),
            prefilter: Prefilter::new(&setup.plan),
        }
    }
}

pub(crate) struct RunState {
    pub(super) projector: ProjectorState,
    /// A projector in that state, for workers to fork.
    pub(super) template: Mutex<Projector>,
}

pub(crate) struct RunWorker {
    pipeline: Pipeline,
    groups: GroupMerger,
}

pub(crate) struct RunOutput {
    pub(super) journal: Journal,
    pub(super) counts: JoinCounts,
    /// If the middle showed the worker something new.
    pub(super) seen: Option<Seen>,
    pub(super) assumed: Vec<AssumedPosition>,
}

impl Job for RunJob {
    type State = RunState;
    type Worker = RunWorker;
    type Output = RunOutput;

    fn parser_options(&self) -> &ParserOptions {
        &self.setup.parser_options
    }

    fn counts_lines(&self) -> bool {
        self.setup.counts_lines
    }

    fn gains_alone(&self) -> bool {
        self.prefilter.as_ref().is_some_and(Prefilter::is_due)
    }

    fn new_output(&self, piece: usize) -> RunOutput {
        RunOutput {
            journal: Journal::new(self.setup.budget.spool.with_bytes(piece * 4)),
            counts: JoinCounts::default(),
            seen: None,
            assumed: Vec::new(),
        }
    }

    fn new_worker(&self, state: &RunState) -> Option<RunWorker> {
        let mut projector = state.template.lock().ok()?.fork(&self.setup);
        projector.projection.matcher.freeze();
        Some(RunWorker {
            pipeline: Pipeline::new(&self.setup, projector),
            groups: GroupMerger::new(self.setup.plan.clone()),
        })
    }

    fn scan(
        &self,
        RunWorker { pipeline, groups }: &mut RunWorker,
        state: &RunState,
        source: &mut Source,
        middle: Middle<'_>,
        output: &mut RunOutput,
    ) -> Option<()> {
        let budget = &self.setup.budget;
        let journal = &mut output.journal;
        journal.clear();
        let seen_before = pipeline.projector.seen_count();
        let prefilter = self.prefilter.as_ref();
        let prefilter = prefilter.filter(|it| it.begin(&mut pipeline.projector, source, middle));
        for piece in middle.bytes.chunks(budget.piece()) {
            pipeline.projector.begin_piece(piece);
            pipeline.scan(source, Some(piece)).ok()?;
            pipeline.projector.locate_nodes(source);
            pipeline.projector.side_output.input.clear();
            let round = pipeline.round(piece, &mut |stream, result, frames| {
                groups.take(stream, result, frames, journal)
            });
            _ = round.ok()?;
            pipeline.projector.settle_piece(piece).ok()?;
            if pipeline.projector.bytes() > budget.projection() / 2 {
                return None;
            }
        }
        if prefilter.is_some_and(|it| !it.end(&mut pipeline.projector, source)) {
            return None;
        }
        groups.finish(journal).ok()?;
        let is_back = pipeline.comparable_state()? == state.projector
            && pipeline.projector.projection.matcher.is_frozen();
        // Notes and errors need their place among the results, so the committing thread finds them
        // again.
        let has_notes = !pipeline.take_notes().is_empty();
        let projector = &mut pipeline.projector;
        if !is_back || has_notes || !projector.side_output.notes.is_empty() || journal.has_errors()
        {
            return None;
        }
        output.counts = std::mem::take(&mut pipeline.counts);
        output.seen = (projector.seen_count() > seen_before).then(|| projector.seen());
        output.assumed.clear();
        output.assumed.append(&mut projector.side_output.assumed);
        Some(())
    }
}
