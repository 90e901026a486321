//! Gives the records of a stream to windows, a count or a fold, as they come.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use crate::error::{Note, Result};
use crate::eval::{CONTINUE, Evaluator, Focus, NoGroups, Progress, State};
use crate::memory::Spool;
use crate::plan::algebra::VarId;
use crate::plan::physical::{Incremental, Plan};
use crate::run::results::{Sink, Tally};
use crate::run::setup::Setup;
use crate::serialize::{Flow, Renderer, Spliced, cells, for_each_frame, no_splice, proceed};
use crate::xdm::{Item, ItemCodec, Locations, Sequence};

/// A node keeps its whole batch alive.
const BATCH_BYTES: usize = if cfg!(test) { 64 } else { 32 << 10 };

pub(super) struct Batches {
    plan: Arc<Plan>,
    state: State,
    progress: Progress,
    codec: ItemCodec,
    renderer: Renderer,
    frames: Spool,
}

/// Whether more records will come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Open,
    Ended,
}

impl Batches {
    pub(super) fn new(setup: &Setup) -> Batches {
        Batches {
            plan: setup.plan.clone(),
            state: State::new(&setup.plan.program, setup.environment.clone()),
            progress: Progress::default(),
            codec: ItemCodec::default(),
            renderer: setup.renderer(),
            frames: Spool::new(setup.budget.spool),
        }
    }

    /// Each of the rows comes after its length.
    pub(super) fn add(
        &mut self,
        (var, work): (VarId, &Incremental),
        spool: &mut Spool,
        mut rows: Range<u64>,
        tally: &mut Tally,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        let mut spilled = Vec::new();
        let mut bytes = 0;
        while let Some(row) = spool.next_row(&mut rows)? {
            let mut row = spool.get(row, &mut spilled)?;
            bytes += row.len();
            self.codec.read(&mut row);
            if bytes >= BATCH_BYTES || rows.is_empty() {
                bytes = 0;
                self.state.bind(var, self.codec.take());
                proceed!(self.go_on(work, Source::Open, tally, sink));
            }
        }
        Ok(Flow::Continue)
    }

    /// Binds the variable of a fold in `state`.
    pub(super) fn finish(
        &mut self,
        (var, work): (VarId, &Incremental),
        state: &mut State,
        tally: &mut Tally,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        self.state.bind(var, Sequence::new());
        let Incremental::Fold(arguments, into) = work else {
            return self.go_on(work, Source::Ended, tally, sink);
        };
        let mut evaluator = Evaluator::new(&self.plan.program, &mut self.state, &NoGroups);
        state.bind(
            *into,
            std::mem::take(evaluator.continue_fold(arguments, None, &mut self.progress)?),
        );
        Ok(Flow::Continue)
    }

    fn go_on(
        &mut self,
        work: &Incremental,
        source: Source,
        tally: &mut Tally,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        let plan = &*self.plan;
        let mut evaluator = Evaluator::new(&plan.program, &mut self.state, &NoGroups);
        let (channel, clauses, result) = match work {
            Incremental::Tuples(channel, clauses, result) => (*channel, clauses, result),
            Incremental::Fold(arguments, _) => {
                return evaluator
                    .continue_fold(arguments, None, &mut self.progress)
                    .and(Ok(Flow::Continue));
            }
        };
        let mut row = Vec::new();
        let mut write = |evaluator: &mut Evaluator<'_>, item: Item| {
            let focus = Focus::on(item);
            row.clear();
            for field in &plan.fields {
                let values = evaluator.eval(&field.expr, Some(&focus))?;
                cells::write(&mut row, &values, evaluator.rules())?;
            }
            self.frames.clear();
            let start = self.frames.end();
            self.renderer.item(
                &mut self.frames,
                &focus.item,
                Spliced::Item,
                &Locations::default(),
                &row,
                &mut no_splice,
            )?;
            let written = start..self.frames.end();
            match for_each_frame(&mut self.frames, written, |item| {
                tally.item(channel, item, sink)
            })? {
                Flow::Continue => CONTINUE,
                Flow::Stop => Ok(ControlFlow::Break(())),
            }
        };
        let each = &mut |evaluator: &mut Evaluator<'_>| evaluator.each(result, None, &mut write);
        let flow = match source {
            Source::Open => evaluator.continue_tuples(clauses, &mut self.progress, each)?,
            Source::Ended => evaluator.finish_tuples(clauses, &mut self.progress, each)?,
        };
        Ok(if flow.is_break() {
            Flow::Stop
        } else {
            Flow::Continue
        })
    }

    pub(super) fn take_notes(&mut self) -> Vec<Note> {
        self.state.take_notes()
    }
}
