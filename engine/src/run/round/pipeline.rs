//! The part of a run that each thread has for itself: a projector, and the rounds that empty it.

use std::sync::Arc;

use twigrep_operators::{JoinCounts, VertexId};

use super::context::EvaluationContext;
use super::fields::FieldEvaluator;
use super::folds::Folds;
use super::record::Round;
use super::residual::ResidualEvaluator;
use super::stream::StreamState;
use super::texts::TextTests;
use super::tuple_rows::TupleRowWriter;
use crate::error::{Note, Result};
use crate::eval::State;
use crate::memory::{Budget, Holder, MemoryUse, Spool};
use crate::plan::physical::Plan;
use crate::run::project::{Listening, Projection, Projector, ProjectorState, Sameness};
use crate::run::results::{DeferredCells, Deliver};
use crate::run::setup::Setup;
use crate::sax::Source;
use crate::serialize::{Attachments, Copies, Flow, Renderer, proceed};
use crate::xdm::{FragmentWriter, Tree};

pub(in crate::run) struct Pipeline {
    plan: Arc<Plan>,
    pub projector: Projector,
    listening: Option<Listening>,
    attachments: Attachments,
    state: State,
    streams: Vec<StreamState>,
    renderer: Renderer,
    fields: FieldEvaluator,
    deferred: DeferredCells,
    folds: Folds,
    texts: TextTests,
    tuple_rows: TupleRowWriter,
    fragments: FragmentWriter,
    /// Holds the projection's tree during a round, so that the evaluator's nodes can share it.
    shared: Arc<Tree>,
    /// The vertex whose labels held the most after the last round.
    heaviest: Option<VertexId>,
    pub counts: JoinCounts,
    /// The projector's, when what it had seen was last asked for.
    pub seen_count: usize,
}

impl Pipeline {
    pub(in crate::run) fn new(setup: &Setup, projector: Projector) -> Pipeline {
        let plan = setup.plan.clone();
        let streams = plan.streams.iter().enumerate();
        Pipeline {
            projector,
            listening: setup.listener.as_ref().map(|new| Listening::new(new())),
            attachments: Attachments::default(),
            state: new_state(setup),
            streams: streams
                .map(|(index, stream)| StreamState::new(index, stream, &setup.budget))
                .collect(),
            renderer: setup.renderer(),
            fields: FieldEvaluator::default(),
            deferred: DeferredCells::default(),
            folds: Folds::default(),
            texts: TextTests::default(),
            tuple_rows: TupleRowWriter::default(),
            fragments: FragmentWriter::default(),
            shared: Arc::default(),
            heaviest: None,
            counts: JoinCounts::default(),
            seen_count: 0,
            plan,
        }
    }

    /// Whether nothing is left of the input, also in its figures.
    pub(in crate::run) fn is_empty(&self) -> bool {
        self.projector.projection.tree.len() == 0
            && self.is_drained()
            && self.folds.is_empty()
            && self.spilled() == 0
    }

    /// Makes one that [is empty](Pipeline::is_empty) ready for another run of its plan.
    pub(in crate::run) fn restart(&mut self, setup: &Setup) {
        self.state = new_state(setup);
        self.streams.iter_mut().for_each(StreamState::restart);
        self.counts = JoinCounts::default();
        self.projector.restart(setup);
    }

    /// Scans a piece, or without one ends the input.
    pub(in crate::run) fn scan(&mut self, source: &mut Source, piece: Option<&[u8]>) -> Result<()> {
        let projector = &mut self.projector;
        match (&mut self.listening, piece) {
            (Some(listening), _) => listening.scan(source, piece, projector, &mut self.attachments),
            (None, Some(piece)) => source.feed(piece, projector),
            (None, None) => source.finish(projector),
        }
    }

    /// Says which streams are to give their records as nodes, where they can.
    pub(in crate::run) fn copy_records(&mut self, is_wanted: impl Fn(usize) -> bool) {
        for (index, stream) in self.streams.iter_mut().enumerate() {
            stream.copies_records = is_wanted(index);
        }
    }

    /// Decides what the input so far allows, delivers it, and frees the nodes that are no longer
    /// needed. `piece` is the one that has been begun and not yet settled, if there is one.
    pub(in crate::run) fn round(&mut self, piece: &[u8], deliver: Deliver<'_>) -> Result<Flow> {
        proceed!(self.with_round(piece, |round, take_records| take_records(round, deliver)));
        let Projection {
            matcher,
            tree,
            cells,
            ..
        } = &mut self.projector.projection;
        self.folds
            .advance(&self.plan, matcher, tree, self.state.rules());
        cells.retain(self.streams.iter().flat_map(StreamState::open_records));
        self.heaviest = self.projector.compact();
        let moved = |node| self.projector.renumbered(node);
        self.streams
            .iter_mut()
            .for_each(|stream| stream.renumber(moved));
        self.fields.renumber(moved);
        self.folds.renumber(moved);
        self.texts.end_round(moved);
        Ok(Flow::Continue)
    }

    /// Runs the joins, and then `work`, which is given a function that delivers the records.
    pub(in crate::run) fn with_round(
        &mut self,
        piece: &[u8],
        work: impl FnOnce(&mut Round<'_>, TakeRecords<'_>) -> Result<Flow>,
    ) -> Result<Flow> {
        if let Some(value) = self.projector.side_output.no_number.take() {
            self.state.rules().not_a_number(&value)?;
        }
        self.projector.swap_tree(Arc::make_mut(&mut self.shared));
        let flow = self.with_shared_tree(piece, work);
        self.state.release();
        self.attachments.clear();
        self.projector.swap_tree(Arc::make_mut(&mut self.shared));
        self.counts += self.projector.take_join_counts();
        self.counts += std::mem::take(&mut self.state.counts);
        flow
    }

    fn with_shared_tree(
        &mut self,
        piece: &[u8],
        work: impl FnOnce(&mut Round<'_>, TakeRecords<'_>) -> Result<Flow>,
    ) -> Result<Flow> {
        let Projection {
            matcher,
            locations,
            copier,
            cells,
            ..
        } = &mut self.projector.projection;
        cells.begin_round();
        let context = EvaluationContext {
            plan: &self.plan,
            tree: &self.shared,
            state: &mut self.state,
            folds: &self.folds,
        };
        let mut residual = ResidualEvaluator {
            context,
            texts: &mut self.texts,
            failures: Vec::new(),
            fatal: None,
        };
        matcher.decide(&mut residual);
        let buffers = self.streams.iter_mut().map(|stream| &mut stream.buffer);
        let mut waiting: Vec<_> = buffers
            .flat_map(|buffer| buffer.undecided_conditions())
            .collect();
        matcher.connect(&mut residual, |visit| {
            waiting.iter_mut().for_each(|condition| visit(condition))
        });
        self.streams
            .iter_mut()
            .for_each(|stream| stream.buffer.repin());
        let ResidualEvaluator {
            mut context,
            mut failures,
            fatal,
            ..
        } = residual;
        fatal.map_or(Ok(()), Err)?;
        failures.sort_by_key(|failure| failure.node);
        let (lists, conditions) = matcher.results();
        self.renderer.begin_round();
        self.fragments.forget_tree();
        self.fields
            .begin_round(&mut context, lists, &mut self.deferred);
        let mut round = Round {
            context,
            lists,
            locations,
            passing: cells,
            copies: Copies {
                copier,
                piece,
                attachments: &self.attachments,
                is_final: false,
            },
            renderer: &mut self.renderer,
            fields: &mut self.fields,
            tuple_rows: &mut self.tuple_rows,
            fragments: &mut self.fragments,
        };
        work(&mut round, &mut |round, deliver| {
            for stream in &mut self.streams {
                proceed!(stream.take_records(
                    round,
                    conditions,
                    &failures,
                    &mut self.deferred,
                    deliver
                ));
            }
            Ok(Flow::Continue)
        })
    }

    /// Whether every record so far has been delivered or dropped.
    pub(in crate::run) fn is_drained(&self) -> bool {
        self.streams.iter().all(|stream| stream.buffer.is_empty())
    }

    /// After a round: all that is carried over, if nothing waits and it can be compared with
    /// another's.
    pub(in crate::run) fn comparable_state(&self, sameness: Sameness) -> Option<ProjectorState> {
        let is_quiet = self
            .listening
            .as_ref()
            .is_none_or(Listening::is_between_records);
        (is_quiet && self.is_drained() && self.folds.is_empty())
            .then(|| self.projector.comparable_state(sameness))?
    }

    /// Numbers the records from where another pipeline has come to.
    pub(in crate::run) fn continue_numbers_of(&mut self, other: &Pipeline) {
        for (stream, other) in self.streams.iter_mut().zip(&other.streams) {
            stream.numbered = other.numbered;
        }
    }

    /// No result that waits starts before this offset.
    pub(in crate::run) fn frontier(&mut self) -> Result<u64> {
        let mut frontier = u64::MAX;
        for stream in &mut self.streams {
            frontier = frontier.min(stream.buffer.first_offset()?.unwrap_or(u64::MAX));
        }
        Ok(frontier)
    }

    pub(in crate::run) fn take_notes(&mut self) -> Vec<Note> {
        self.state.take_notes()
    }

    pub(in crate::run) fn budget(&mut self) -> &mut Budget {
        self.state.budget()
    }

    /// `scanner` is what the scanner holds.
    pub(in crate::run) fn usage(&self, scanner: usize) -> MemoryUse {
        let (what, span) = match (&self.plan.unstreamed, self.heaviest) {
            (Some((read, _)), _) => ("what this reads of the whole document", read),
            (_, Some(vertex)) => (
                "what this reads of one record",
                &self.plan.spans[vertex.index()],
            ),
            (_, None) => ("the open elements", &self.plan.program.body.span),
        };
        let mut usage = MemoryUse {
            projection: Holder {
                bytes: self.projector.bytes(),
                what,
                span: span.clone(),
            },
            results: 0,
            largest_results: None,
            scanner,
            spools: self.spools().map(Spool::bytes).sum(),
        };
        for (state, stream) in self.streams.iter().zip(&self.plan.streams) {
            let bytes = state.buffer.bytes() + self.deferred.bytes();
            usage.add_results(Holder {
                bytes,
                what: "the values that wait on a predicate",
                span: stream.span.clone(),
            });
        }
        usage
    }

    /// The bytes ever written to temporary files.
    pub(in crate::run) fn spilled(&self) -> u64 {
        self.spools().map(Spool::spilled).sum::<u64>() + self.state.spilled
    }

    fn spools(&self) -> impl Iterator<Item = &Spool> {
        self.streams
            .iter()
            .flat_map(|stream| stream.buffer.spools())
            .chain([self.projector.spool()])
    }
}

fn new_state(setup: &Setup) -> State {
    let mut state = State::new(&setup.plan.program, setup.environment.clone());
    *state.budget() = setup.budget;
    state
}

/// Evaluates the complete records of every stream, and delivers the results that need not wait.
pub(in crate::run) type TakeRecords<'a> =
    &'a mut dyn FnMut(&mut Round<'_>, Deliver<'_>) -> Result<Flow>;
