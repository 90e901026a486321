//! What a projector carries from one record to the next, to be compared with another's or copied.

use std::sync::Arc;

use twigrep_operators::VertexId;

use super::projection::{NONE, Projection};
use super::projector::{Compaction, Projector, SideOutput};
use crate::run::setup::Setup;
use crate::serialize::Copier;
use crate::xdm::{NodeId, NodeKind};

/// All that a projector carries into the next round, in a form that another thread's can be
/// compared with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::run) struct ProjectorState {
    states: Vec<Arc<[VertexId]>>,
    nodes: Vec<u64>,
    labels: twigrep_operators::MatcherState,
}

/// Likewise, for a run that has not read the same open elements, and cannot check positions later.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::run) struct PortableState {
    common: ProjectorState,
    /// For each open element, the names and values of the attributes that are kept.
    attributes: Vec<Vec<(String, String)>>,
    counted: Vec<u64>,
}

impl Projector {
    /// From this projector's [`Projector::comparable_state`].
    pub(in crate::run) fn portable(&self, mut common: ProjectorState) -> Option<PortableState> {
        let Projection {
            tree,
            stack,
            matcher,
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
        common.nodes.clear();
        Some(PortableState {
            common,
            attributes: stack
                .iter()
                .map(|element| attributes_of(element.node))
                .collect(),
            counted: matcher.counted_state()?,
        })
    }

    /// After [`Projector::compact`]: what is carried over, if that is the open elements alone.
    pub(in crate::run) fn comparable_state(&self) -> Option<ProjectorState> {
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
        // Equal offsets mean the same open elements, and so the same attributes for an expression
        // to read.
        let nodes = projection
            .stack
            .iter()
            .map(|element| {
                if projection.navigates {
                    element.start
                } else {
                    0
                }
            })
            .collect();
        Some(ProjectorState {
            states: states
                .map(|state| self.automaton.armed(state).clone())
                .collect(),
            nodes,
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
