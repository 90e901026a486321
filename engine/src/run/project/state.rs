//! What a projector carries from one record to the next, to be compared with another's or copied.

use std::sync::Arc;

use twigrep_operators::VertexId;

use super::passing_cells::PassingCells;
use super::projection::{NONE, Projection};
use super::projector::{Compaction, Projector, SideOutput};
use crate::run::setup::Setup;
use crate::serialize::Copier;
use crate::xdm::{NodeId, NodeKind};

/// All that a projector carries into the next round, in a form that another's can be compared with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::run) struct ProjectorState {
    states: Vec<Arc<[VertexId]>>,
    labels: twigrep_operators::MatcherState,
    open: OpenElements,
}

/// What two projectors must have in common, for an expression to read the same of the open elements.
#[derive(Clone, Copy, Debug)]
pub(in crate::run) enum Sameness {
    /// The elements themselves. Positions are left out, to be checked later.
    Elements,
    /// Their values and positions, for a run that has not read them in the input.
    Values,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum OpenElements {
    /// None unless something walks the tree.
    Offsets(Vec<u64>),
    Values {
        /// For each, the names and values of the attributes that are kept.
        attributes: Vec<Vec<(String, String)>>,
        counted: Vec<u64>,
    },
}

impl Projector {
    fn open_elements(&self, sameness: Sameness) -> Option<OpenElements> {
        let Projection {
            tree,
            stack,
            matcher,
            navigates,
            ..
        } = &self.projection;
        let attributes_of = |node: u32| {
            let all = (node != NONE)
                .then(|| tree.attributes(NodeId(node)))
                .into_iter()
                .flatten();
            all.map(|it| (tree.name(it).to_string(), tree.value(it).into()))
                .collect()
        };
        Some(match sameness {
            Sameness::Elements => {
                let read = stack.iter().filter(|_| *navigates);
                OpenElements::Offsets(read.map(|element| element.start).collect())
            }
            Sameness::Values => OpenElements::Values {
                attributes: stack.iter().map(|it| attributes_of(it.node)).collect(),
                counted: matcher.counted_state()?,
            },
        })
    }

    /// After [`Projector::compact`]: what is carried over, if that is the open elements alone.
    pub(in crate::run) fn comparable_state(&self, sameness: Sameness) -> Option<ProjectorState> {
        let projection = &self.projection;
        let is_open = |node: NodeId| {
            projection
                .stack
                .iter()
                .any(|element| element.node == node.0)
        };
        let is_own =
            |node: NodeId| is_open(node) || projection.tree.kind(node) == NodeKind::Attribute;
        if self.is_busy
            || projection.copier.is_on()
            || !projection.cells.is_empty()
            || projection.stack.len() > 64
            || !(0..projection.tree.len()).map(NodeId).all(is_own)
        {
            return None;
        }
        let states = projection
            .stack
            .iter()
            .map(|element| element.outer)
            .chain([self.state]);
        Some(ProjectorState {
            states: states
                .map(|state| self.automaton.armed(state).clone())
                .collect(),
            open: self.open_elements(sameness)?,
            labels: projection.matcher.comparable_state()?,
        })
    }

    /// A projector in the same state, for one that has a [`ProjectorState`].
    pub(in crate::run) fn fork(&self, setup: &Setup) -> Projector {
        let projection = &self.projection;
        let projection = Projection {
            tree: projection.tree.clone(),
            locations: projection.locations.clone(),
            matcher: projection.matcher.clone(),
            copier: Copier::new(self.plan.copies(), setup.budget.spool),
            cells: PassingCells::default(),
            stack: projection.stack.clone(),
            attribute_names: projection.attribute_names.clone(),
            ..*projection
        };
        Projector {
            plan: self.plan.clone(),
            automaton: self.automaton.clone(),
            names: self.names.clone(),
            gaps: None,
            compaction: Compaction::default(),
            projection,
            side_output: SideOutput::default(),
            ..*self
        }
    }
}
