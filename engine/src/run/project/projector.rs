//! The projector's state, and what a run asks of it between pieces.

use std::sync::Arc;

use twigrep_operators::{Automaton, Class, JoinCounts, Matcher, StateId, Transition};

use super::gap_state::Gaps;
use super::gates::{AssumedPosition, GateEvaluator};
use super::names::Names;
use super::passing_cells::PassingCells;
use super::projection::{NONE, Projection};
use super::seen::Seen;
use crate::error::{Note, Result};
use crate::memory::Spool;
use crate::plan::physical::Plan;
use crate::run::setup::Setup;
use crate::sax::{Interest, Source, StartTag};
use crate::serialize::{Copier, Form};
use crate::xdm::Locations;
use crate::xdm::Place;
use crate::xdm::{Kept, NameId, NodeKind, Rank, Scope, Tree};

/// With fewer labels than this in a round, it does not matter which join runs.
const BUSY_ROUND: u64 = if cfg!(test) { 3 } else { 512 };

/// The text node, comment or instruction that is open.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    pub kind: NodeKind,
    /// `NONE` if it has none.
    pub node: u32,
    pub keeps_value: bool,
}

/// The buffers of [`Projector::compact`].
#[derive(Clone, Debug, Default)]
pub(super) struct Compaction {
    pub kept: Kept,
    /// The open nodes whose copies are still wanted.
    pub copied: Vec<u32>,
}

/// What the scan has to pass on besides nodes.
#[derive(Debug, Default)]
pub(in crate::run) struct SideOutput {
    pub notes: Vec<Note>,
    pub rejected: Vec<u8>,
    /// See [`Projector::keeps_input`].
    pub input: Vec<u8>,
    /// The first attribute value that a gate took for NaN.
    pub no_number: Option<String>,
    pub assumed: Vec<AssumedPosition>,
}

/// The SAX handler that keeps the projection.
#[derive(Debug)]
pub(in crate::run) struct Projector {
    pub(super) plan: Arc<Plan>,
    pub(super) automaton: Automaton,
    pub(super) names: Names,
    pub(super) state: StateId,
    /// Whether an element that matches nothing needs more than a stack entry.
    pub(super) is_busy: bool,
    /// Whether names and namespaces of elements that match nothing may be needed later.
    pub(super) tracks_names: bool,
    /// Whether the scanner's text goes to the side output.
    pub keeps_input: bool,
    pub(super) leaf: Option<Leaf>,
    /// The end of the last reference to an entity with elements in it.
    pub(super) entity_end: u64,
    pub(super) last_place: Option<Place>,
    /// What the places of this input's nodes start from, and those of the next.
    pub(super) earlier_inputs: u64,
    pub(super) next_input: u64,
    pub(super) top_level: Interest,
    pub(super) gaps: Option<Gaps>,
    /// Where the gap starts that the scan is in or comes to next; `u64::MAX` if there is none.
    pub(super) next_gap: u64,
    /// If so, every start tag must be heard, up to the one at the end of the gap.
    pub(super) has_skipped_in_gap: bool,
    pub(super) compaction: Compaction,
    pub projection: Projection,
    pub side_output: SideOutput,
}

impl Projector {
    pub(in crate::run) fn new(setup: &Setup) -> Projector {
        let plan = setup.plan.clone();
        let mut tree = Tree::default();
        tree.rank = Rank::INPUT;
        let mut matcher = Matcher::new(plan.pattern.clone(), plan.operator);
        if !plan.is_operator_forced {
            matcher = matcher.with_fallback(BUSY_ROUND);
        }
        let projection = Projection {
            tree,
            locations: Locations::default(),
            matcher,
            copier: Copier::new(plan.copies(), setup.budget.spool),
            cells: PassingCells::default(),
            stack: Vec::new(),
            scope: Scope::EMPTY,
            value_from: NONE,
            content_from: NONE,
            attribute_names: setup.counts_lines.then(Vec::new),
            navigates: plan.navigates,
        };
        Projector {
            automaton: Automaton::new(plan.pattern.clone(), setup.budget.automaton),
            names: Names::default(),
            state: StateId::START,
            is_busy: false,
            tracks_names: plan.navigates || matches!(plan.form, Form::Markup | Form::Parts),
            keeps_input: setup.gives_input(),
            leaf: None,
            entity_end: 0,
            last_place: None,
            earlier_inputs: 0,
            next_input: 0,
            top_level: Interest::Elements,
            gaps: None,
            next_gap: u64::MAX,
            has_skipped_in_gap: false,
            compaction: Compaction::default(),
            projection,
            side_output: SideOutput::default(),
            plan,
        }
    }

    /// For another run, once the last document has been freed.
    pub(in crate::run) fn restart(&mut self, setup: &Setup) {
        self.projection.copier = Copier::new(self.plan.copies(), setup.budget.spool);
        self.projection.tree.rank = Rank::INPUT;
        self.keeps_input = setup.gives_input();
        self.last_place = None;
        self.next_input = 0;
    }

    /// Where the open elements that have nodes start, outermost first.
    pub(in crate::run) fn open_offsets(&self) -> impl Iterator<Item = u64> {
        self.projection
            .stack
            .iter()
            .filter(|element| element.node != NONE)
            .map(|element| element.start)
    }

    /// Gives the nodes of the last piece their places if records are stored, and their lines if the
    /// source counts those.
    pub(in crate::run) fn locate_nodes(&mut self, source: &mut Source) {
        let Locations {
            extents,
            lines,
            places,
        } = &mut self.projection.locations;
        // The start of a comment or an instruction is told only at its end.
        let known = self.leaf.map_or(extents.len(), |leaf| match leaf.kind {
            NodeKind::Text => extents.len(),
            _ => extents.len().min(leaf.node as usize),
        });
        if self.plan.stored.is_some() {
            for extent in &extents[places.len()..known] {
                let place = Place::after(self.last_place, self.earlier_inputs + extent.start);
                places.push(place);
                self.last_place = Some(place);
            }
        }
        let Some(index) = source.lines() else { return };
        lines.extend(
            extents[lines.len()..known]
                .iter()
                .map(|extent| index.line_of(extent.start)),
        );
        for (node, offset) in self
            .projection
            .attribute_names
            .iter_mut()
            .flat_map(|names| names.drain(..))
        {
            lines[node as usize] = index.line_of(offset);
        }
        source.forget_lines(self.projection.stack.iter().map(|element| element.start));
    }

    /// Whether the scanner may go on after elements that it has not read.
    pub(in crate::run) fn may_skip(&self) -> bool {
        self.leaf.is_none() && !self.projection.is_capturing() && !self.projection.copier.is_on()
    }

    /// Lends the tree out for a round, or takes it back.
    pub(in crate::run) fn swap_tree(&mut self, other: &mut Tree) {
        std::mem::swap(&mut self.projection.tree, other);
    }

    pub(in crate::run) fn take_join_counts(&mut self) -> JoinCounts {
        self.projection.matcher.take_counts()
    }

    /// Candidates become ranges of these bytes, which are scanned next.
    pub(in crate::run) fn begin_piece(&mut self, piece: &[u8]) {
        self.projection.copier.begin_piece(piece);
    }

    /// Copies what is still needed of the piece, after its round if it has one.
    pub(in crate::run) fn settle_piece(&mut self, piece: &[u8]) -> Result<()> {
        self.projection.copier.settle(piece)
    }

    pub(in crate::run) fn spool(&self) -> &Spool {
        self.projection.copier.spool()
    }

    /// A number that grows whenever there is more to [`Projector::seen`].
    pub(in crate::run) fn seen_count(&self) -> usize {
        self.automaton.met().len() + self.names.permanent() as usize
    }

    pub(in crate::run) fn seen(&self) -> Seen {
        let mut seen = Seen::default();
        for (vertex, passed) in self.automaton.met() {
            seen.named.insert(vertex);
            seen.matched.extend(passed.then_some(vertex));
        }
        (1..self.names.permanent())
            .for_each(|name| seen.add_name(self.projection.tree.name_of(NameId(name))));
        seen
    }

    /// The memory in use, apart from what can spill, and from the names and the automaton, which
    /// have bounds of their own.
    pub(in crate::run) fn bytes(&self) -> usize {
        let projection = &self.projection;
        let tree = projection.tree.bytes() - self.names.permanent() as usize * Tree::NAME_BYTES;
        tree + projection.locations.bytes()
            + projection.cells.bytes()
            + projection.matcher.bytes()
            + size_of_val(&*projection.stack)
    }

    #[inline(always)]
    pub(super) fn transition(&mut self, class: Class, tag: Option<&StartTag<'_>>) -> Transition {
        if self.automaton.is_full() {
            let stack = self
                .projection
                .stack
                .iter_mut()
                .map(|element| &mut element.outer);
            self.automaton.make_room(stack.chain([&mut self.state]));
        }
        let gates = &self.plan.gates;
        let mut evaluator = GateEvaluator {
            tag,
            depth: self.projection.depth(),
            matcher: &mut self.projection.matcher,
            positions: Default::default(),
            no_number: &mut self.side_output.no_number,
            assumed: &mut self.side_output.assumed,
        };
        self.automaton.settle(self.state, class, |alphabet, gate| {
            evaluator.passes(&gates[gate.0 as usize], alphabet)
        })
    }
}
