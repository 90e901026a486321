//! The state of a run between two records, where threads and ranges enter it.
//!
//! Both enter a state that was found elsewhere, scan, and check that they have come to the state in
//! which the next part is assumed to start. A thread has its state from the committing run. A range
//! has it from a run that has scanned the text of a saved context.

use std::sync::{Mutex, PoisonError};

use super::project::{Projector, ProjectorState, Sameness};
use super::round::Pipeline;
use super::setup::Setup;

/// It goes with a [`SourceState`](crate::sax::SourceState).
pub(crate) struct PipelineState {
    sameness: Sameness,
    projector: ProjectorState,
    /// A projector in that state, to be forked.
    template: Mutex<Projector>,
}

impl PipelineState {
    /// After a round. `None` if a result waits, or more than the open elements is held.
    pub(super) fn of(pipeline: &Pipeline, sameness: Sameness, setup: &Setup) -> Option<Self> {
        Some(PipelineState {
            sameness,
            projector: pipeline.comparable_state(sameness)?,
            template: pipeline.projector.fork(setup).into(),
        })
    }

    /// The source that feeds it must forget its symbols.
    pub(super) fn enter(&self, setup: &Setup) -> Pipeline {
        let template = self.template.lock().unwrap_or_else(PoisonError::into_inner);
        Pipeline::new(setup, template.fork(setup))
    }

    /// Whether a pipeline is in this state after its round.
    pub(super) fn describes(&self, pipeline: &Pipeline) -> bool {
        pipeline.comparable_state(self.sameness).as_ref() == Some(&self.projector)
    }
}
