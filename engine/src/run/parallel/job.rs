//! What a worker does with a middle.

use std::sync::OnceLock;

use twigrep_operators::JoinCounts;

use super::prefilter::Prefilter;
use super::tail::Tail;
use super::worker::{MiddleResults, Rounds, RunWorker};
use crate::parallel::{Job, Middle};
use crate::run::cut::PipelineState;
use crate::run::results::Journal;
use crate::run::setup::Setup;
use crate::sax::{ParserOptions, Source};

pub(crate) struct RunJob {
    setup: Setup,
    rounds: Rounds,
    /// It is made when it is first needed, which for a small input is never.
    prefilter: OnceLock<Option<Prefilter>>,
}

impl RunJob {
    pub(super) fn new(setup: &Setup) -> RunJob {
        let is_numbered = setup.plan.streams.iter().any(|it| it.at.is_some());
        RunJob {
            setup: setup.clone(),
            rounds: match is_numbered {
                true => Rounds::AtCommit,
                false => Rounds::AfterEachPiece,
            },
            prefilter: OnceLock::new(),
        }
    }

    fn prefilter(&self) -> Option<&Prefilter> {
        let new = || Prefilter::new(&self.setup.plan);
        self.prefilter.get_or_init(new).as_ref()
    }
}

pub(crate) enum RunState {
    /// Nothing waits.
    Settled(Box<PipelineState>),
    /// Among siblings of which only the last few count.
    Tail(Tail),
}

pub(crate) struct RunOutput {
    pub(super) results: MiddleResults,
    /// With [`Rounds::AtCommit`]: the worker, which has only scanned.
    pub(super) unfinished: Option<RunWorker>,
    /// For [`RunState::Tail`]: the offset in the stream before which nothing counts.
    pub(super) tail_start: u64,
}

impl Job for RunJob {
    type State = RunState;
    type Worker = Option<RunWorker>;
    type Output = RunOutput;

    fn parser_options(&self) -> &ParserOptions {
        &self.setup.parser_options
    }

    fn counts_lines(&self) -> bool {
        self.setup.counts_lines
    }

    fn gains_alone(&self) -> bool {
        self.prefilter().is_some_and(Prefilter::is_due)
    }

    fn new_output(&self, piece: usize) -> RunOutput {
        RunOutput {
            results: MiddleResults {
                journal: Journal::new(self.setup.budget.spool.with_bytes(piece * 4)),
                counts: JoinCounts::default(),
                seen: None,
                assumed: Vec::new(),
                decoded: Vec::new(),
            },
            unfinished: None,
            tail_start: 0,
        }
    }

    fn new_worker(&self, _: &RunState) -> Option<Option<RunWorker>> {
        Some(None)
    }

    fn scan(
        &self,
        idle: &mut Option<RunWorker>,
        state: &RunState,
        source: &mut Source,
        middle: Middle<'_>,
        output: &mut RunOutput,
    ) -> Option<()> {
        let state = match state {
            RunState::Settled(state) => state,
            RunState::Tail(tail) => {
                output.tail_start = tail.find_start(source, middle.bytes)?;
                return Some(());
            }
        };
        let mut worker = idle.take().unwrap_or_else(|| {
            source.forget_symbols();
            RunWorker::new(state, &self.setup)
        });
        let results = &mut output.results;
        let prefilter = self.prefilter();
        let prefilter =
            prefilter.filter(|it| it.begin(&mut worker.pipeline.projector, source, middle));
        worker.scan(source, middle.bytes, self.rounds, &self.setup, results)?;
        if prefilter.is_some_and(|it| !it.end(&mut worker.pipeline.projector, source)) {
            return None;
        }
        match self.rounds {
            Rounds::AtCommit => output.unfinished = Some(worker),
            Rounds::AfterEachPiece => {
                worker.finish(state, results)?;
                *idle = Some(worker);
            }
        }
        Some(())
    }
}
