//! A run on a range of its input.
//!
//! It enters the state that the text of a context leads to. At the end of the range it is in some
//! state; if the next context leads to the same, the next range gives what this run would have.

use super::cut::PipelineState;
use super::driver::Run;
use super::project::Sameness;
use super::results::{Sink, Tally};
use super::setup::Setup;
use crate::error::{Error, ErrorKind, Position, Result};
use crate::sax::{Context, SourceState};
use crate::serialize::{Flow, ResultItem};

/// All that a run carries over a cut.
pub(crate) struct StateAtCut {
    source: SourceState,
    pipeline: PipelineState,
}

pub(crate) struct Discard;

impl Sink for Discard {
    fn item(&mut self, _: &mut ResultItem<'_>) -> Result<Flow> {
        Ok(Flow::Continue)
    }
}

impl StateAtCut {
    /// That of a run which has scanned this context. `None` if no run can go on from there.
    pub(crate) fn of(setup: &Setup, context: &Context) -> Option<StateAtCut> {
        let mut run = Run::new(setup.clone(), Tally::default());
        run.source.begin_context();
        _ = run.feed(context.text().as_bytes(), &mut Discard).ok()?;
        _ = run.flush(&mut Discard).ok()?;
        run.source.end_context(context, run.position());
        Some(StateAtCut {
            source: run.source.state()?,
            pipeline: PipelineState::of(&run.pipeline, Sameness::Values, setup)?,
        })
    }

    pub(crate) fn describes(&self, run: &Run) -> bool {
        run.since_round == 0
            && run.source.state().as_ref() == Some(&self.source)
            && self.pipeline.describes(&run.pipeline)
    }
}

impl Run {
    /// For a new run. Gives the position from which it counts, since the context's own text may be
    /// longer than all before it was in another encoding.
    pub(crate) fn resume(&mut self, context: &Context, mut position: Position) -> Result<Position> {
        let state = StateAtCut::of(&self.setup, context).ok_or_else(|| {
            Error::new(
                ErrorKind::Cut,
                "the query cannot be resumed from this state",
            )
        })?;
        position.offset = position.offset.max(context.text().len() as u64);
        self.enter_document();
        *self.pipeline = state.pipeline.enter(&self.setup);
        self.source.forget_symbols();
        self.source.resume(&state.source, position);
        if self.setup.counts_lines {
            self.source.index_lines(position.line);
        }
        self.source.begin_recovery(context);
        Ok(position)
    }

    /// Scans bytes that end where a record seems to start, and drops their results.
    pub(crate) fn pass_over(&mut self, bytes: &[u8]) -> Result<()> {
        self.feed(bytes, &mut Discard)
            .and_then(|_| self.flush_if_small(&mut Discard))
            .map(drop)
    }

    /// Whether some context might describe it.
    pub(crate) fn may_be_cut(&self) -> bool {
        self.since_round == 0
            && self.pipeline.comparable_state(Sameness::Values).is_some()
            && self.source.state().is_some()
    }

    pub(crate) fn position(&self) -> Position {
        self.source.position()
    }
}
