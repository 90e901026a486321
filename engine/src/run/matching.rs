//! The part of a run that each thread has for itself: a window, and the rounds that settle it.

use std::sync::Arc;

use twigrep_operators::{JoinCounts, VertexId};

use super::Setup;
use super::delivery::Deliver;
use crate::eval::State;
use super::frames::Flow;
use super::outlet::{Outlet, proceed};
use super::record::Round;
use super::render::Renderer;
use super::scene::{Scene, Tester};
use super::tickets::Tickets;
use super::window::{Arena, Signature, Window};
use crate::error::Result;
use crate::plan::physical::Plan;
use crate::xdm::Tree;

pub(super) struct Matching {
    plan: Arc<Plan>,
    pub window: Window,
    pub state: State,
    pub outlets: Vec<Outlet>,
    renderer: Renderer,
    tickets: Tickets,
    cells: Vec<u8>,
    /// Holds the window's tree during a round, so that the evaluator's nodes can share it.
    shared: Arc<Tree>,
    /// The vertex whose labels held the most after the last round.
    pub heaviest: Option<VertexId>,
    pub counts: JoinCounts,
}

impl Matching {
    pub(super) fn new(setup: &Setup, window: Window) -> Matching {
        let plan = setup.plan.clone();
        Matching {
            window,
            state: State::new(&plan.program, setup.environment.clone()),
            outlets: (0..plan.sources.len()).map(|index| Outlet::new(index, &setup.limits)).collect(),
            renderer: Renderer::new(plan.reading, plan.program.mode, setup.custom),
            tickets: Tickets::default(),
            cells: Vec::new(),
            shared: Arc::default(),
            heaviest: None,
            counts: JoinCounts::default(),
            plan,
        }
    }

    /// Settles what the input so far allows, delivers it, and frees the rest.
    pub(super) fn settle(&mut self, to: &mut impl Deliver) -> Result<Flow> {
        proceed!(self.round(to, |_, _| Ok(Flow::Continue)));
        self.heaviest = self.window.compact();
        let moved = |node| self.window.renumbered(node);
        self.outlets.iter_mut().for_each(|outlet| outlet.renumber(moved));
        self.tickets.renumber(moved);
        Ok(Flow::Continue)
    }

    /// Runs the joins and the outlets, then `last` with the tree still in place.
    pub(super) fn round<D: Deliver>(
        &mut self,
        to: &mut D,
        last: impl FnOnce(&mut Round<'_>, &mut D) -> Result<Flow>,
    ) -> Result<Flow> {
        if let Some(value) = self.window.asides.no_number.take() {
            self.state.rules().not_a_number(&value)?;
        }
        self.window.arena.copier.spool.spill()?;
        std::mem::swap(Arc::make_mut(&mut self.shared), &mut self.window.arena.tree);
        let flow = self.with_shared_tree(to, last);
        self.state.release();
        std::mem::swap(Arc::make_mut(&mut self.shared), &mut self.window.arena.tree);
        self.counts += self.window.arena.matcher.take_counts();
        flow
    }

    fn with_shared_tree<D: Deliver>(
        &mut self,
        to: &mut D,
        last: impl FnOnce(&mut Round<'_>, &mut D) -> Result<Flow>,
    ) -> Result<Flow> {
        let Arena { matcher, extents, copier, .. } = &mut self.window.arena;
        let scene = Scene { plan: &self.plan, tree: &self.shared, state: &mut self.state };
        let mut tester = Tester { scene, faults: Vec::new(), fatal: None };
        matcher.decide(&mut tester);
        let mut waiting: Vec<_> = self.outlets.iter_mut().flat_map(|outlet| outlet.queue.lend()).collect();
        matcher.connect(&mut tester, |visit| waiting.iter_mut().for_each(|condition| visit(condition)));
        self.outlets.iter_mut().for_each(|outlet| outlet.queue.take_back());
        let Tester { mut scene, mut faults, fatal } = tester;
        fatal.map_or(Ok(()), Err)?;
        faults.sort_by_key(|fault| fault.node);
        let (lists, conditions) = matcher.results();
        self.renderer.begin_round();
        self.tickets.begin_round(&mut scene, lists);
        let (renderer, tickets, cells) = (&mut self.renderer, &mut self.tickets, &mut self.cells);
        let mut round = Round { scene, lists, extents, copier, renderer, tickets, cells };
        for outlet in &mut self.outlets {
            proceed!(outlet.take(&mut round, conditions, &faults, to));
        }
        last(&mut round, to)
    }

    /// Whether every record so far has been delivered or dropped.
    pub(super) fn is_drained(&self) -> bool {
        self.outlets.iter().all(|outlet| outlet.queue.is_empty())
    }

    /// After a round: all that is carried over, if nothing waits and it can be compared with another thread's.
    pub(super) fn signature(&self) -> Option<Signature> {
        self.is_drained().then(|| self.window.signature())?
    }

    /// The memory that waiting results take and that cannot spill, for each source.
    pub(super) fn waiting(&self) -> impl Iterator<Item = usize> {
        self.outlets.iter().map(|outlet| outlet.bytes() + self.tickets.bytes())
    }
}
