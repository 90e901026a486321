//! The end of a round: frees the nodes that no label needs any more.

use std::sync::Arc;

use twigrep_operators::{Need, Region, VertexId};

use super::arena::NONE;
use super::{Copier, Window};
use crate::run::Limits;
use crate::xdm::{Keep, NodeId, NodeKind};

#[derive(Clone, Debug, Default)]
pub(super) struct Scratch {
    marks: Vec<Keep>,
    moved: Vec<u32>,
    /// The open nodes whose copies are still wanted.
    copied: Vec<u32>,
}

/// All that a window carries into the next round, in a form that another thread's can be compared with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::run) struct Signature {
    states: Vec<Arc<[VertexId]>>,
    nodes: Vec<u64>,
    labels: twigrep_operators::Signature,
}

impl Window {
    /// Gives the vertex whose labels hold the most, if any hold more than their nodes.
    pub(in crate::run) fn compact(&mut self) -> Option<VertexId> {
        let (arena, Scratch { marks, moved, copied }) = (&mut self.arena, &mut self.scratch);
        let nodes = arena.tree.len();
        marks.clear();
        marks.resize(nodes as usize, Keep::Nothing);
        copied.clear();
        (arena.value_from, arena.content_from) = (NONE, NONE);
        let (mut leaf_need, mut content_end) = (Need::NOTHING, 0);
        let (mut heaviest, mut weight) = (None::<(usize, VertexId)>, (0, VertexId::ROOT));
        let (leaf, tree, captures) =
            (self.leaf.map_or(NONE, |leaf| leaf.node), &arena.tree, (&mut arena.value_from, &mut arena.content_from));
        arena.matcher.release(|vertex, region @ Region { start, end, depth }, need| {
            let is_valued = need.has(Need::VALUE)
                || need.has(Need::COPY) && !matches!(tree.kind(NodeId(start)), NodeKind::Element | NodeKind::Document);
            let mark = &mut marks[start as usize];
            *mark = (*mark).max(if is_valued { Keep::Value } else { Keep::Node });
            if weight.1 != vertex {
                (weight, content_end) = ((0, vertex), 0);
            }
            weight.0 +=
                size_of::<twigrep_operators::Label>() + if is_valued { tree.value(NodeId(start)).len() } else { 0 };
            if need.has(Need::CONTENT) && start >= content_end {
                content_end = end.min(nodes);
                marks[start as usize..content_end as usize].fill(Keep::Value);
                weight.0 += (content_end - start) as usize * size_of::<twigrep_operators::Label>();
            }
            heaviest = heaviest.max(Some(weight));
            if start == leaf {
                leaf_need |= need;
            } else if region.is_open() {
                *captures.0 = if need.has(Need::VALUE) { depth.min(*captures.0) } else { *captures.0 };
                *captures.1 = if need.has(Need::CONTENT) { depth.min(*captures.1) } else { *captures.1 };
                copied.extend(need.has(Need::COPY).then_some(start));
            }
        });
        for node in arena.frames.iter().map(|frame| frame.node).chain([leaf]).filter(|&node| node != NONE) {
            marks[node as usize] = marks[node as usize].max(Keep::Node);
        }
        for node in (0..nodes).rev().map(NodeId) {
            if marks[node.0 as usize] == Keep::Nothing {
                continue;
            }
            if let Some(parent) = arena.tree.parent(node) {
                marks[parent.0 as usize] = marks[parent.0 as usize].max(Keep::Node);
            }
            // An expression may read the attributes of any ancestor of what it is given.
            if arena.navigates {
                arena.tree.attributes(node).for_each(|attribute| marks[attribute.0 as usize] = Keep::Value);
            }
        }
        arena.tree.retain(marks, moved);
        let mut old = marks.iter();
        arena.extents.retain(|_| old.next() != Some(&Keep::Nothing));
        let renumber = |node: u32| moved.get(node as usize).copied().unwrap_or(NONE);
        arena.matcher.renumber(renumber);
        arena.frames.iter_mut().for_each(|frame| frame.node = renumber(frame.node));
        copied.sort_unstable();
        arena.copier.retain(|node| copied.binary_search(&node).ok().map(|_| renumber(node)));
        if let Some(leaf) = &mut self.leaf {
            leaf.node = renumber(leaf.node);
            leaf.keeps_value = leaf_need.has(Need::VALUE) || leaf_need.has(Need::COPY) || arena.content_from != NONE;
        }
        let mut unnamed = crate::xdm::NameId::NONE;
        let frames = arena.frames.iter_mut().map(|frame| (&mut frame.name, &mut frame.outer_scope));
        arena.tree.sweep(self.names.lasting(), frames.chain([(&mut unnamed, &mut arena.scope)]));
        self.busy = arena.is_capturing() || self.leaf.is_some();
        heaviest.map(|(_, vertex)| vertex)
    }

    /// The number that a node has had since the last [`Window::compact`], if it was kept.
    pub(in crate::run) fn renumbered(&self, node: u32) -> u32 {
        self.scratch.moved[node as usize]
    }

    /// After [`Window::compact`]: what is carried over, if that is the open elements alone.
    pub(in crate::run) fn signature(&self) -> Option<Signature> {
        let arena = &self.arena;
        let is_open = |node: NodeId| arena.frames.iter().any(|frame| frame.node == node.0);
        let is_own = |node: NodeId| is_open(node) || arena.tree.kind(node) == NodeKind::Attribute;
        if self.busy || arena.frames.len() > 64 || !(0..arena.tree.len()).map(NodeId).all(is_own) {
            return None;
        }
        let states = arena.frames.iter().map(|frame| frame.outer).chain([self.state]);
        // Where an open element starts says which it is, and so what its attributes are.
        let nodes = arena.frames.iter().map(|frame| if arena.navigates { frame.start } else { 0 }).collect();
        Some(Signature {
            states: states.map(|state| self.automaton.armed(state).clone()).collect(),
            nodes,
            labels: arena.matcher.signature()?,
        })
    }

    /// A window in the same state, for one that has a [`Signature`].
    pub(in crate::run) fn fork(&self, limits: &Limits) -> Window {
        let arena = &self.arena;
        let arena = super::Arena {
            tree: arena.tree.clone(),
            extents: arena.extents.clone(),
            matcher: arena.matcher.clone(),
            copier: Copier::new(self.plan.reading, limits.spool),
            frames: arena.frames.clone(),
            ..*arena
        };
        Window {
            plan: self.plan.clone(),
            automaton: self.automaton.clone(),
            names: self.names.clone(),
            scratch: Scratch::default(),
            arena,
            asides: super::Asides::default(),
            ..*self
        }
    }
}
