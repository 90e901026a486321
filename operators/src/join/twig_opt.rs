//! TwigOpt: a holistic join over all the streams of a branching twig.
//!
//! Every vertex has a cursor. Before a label is looked at, the cursors below it are moved
//! *virtually*: from where they stand, [`TwigOpt::extension`] works out the point that the label
//! must reach to have any match (all children under *and*, one under *or*), and a child is known to
//! start no earlier than its parent. Only then is one cursor moved *physically*, by galloping.
//! Branches are never stacked: a branch's cursor rests on its next true label, which answers for
//! every outer label up to there. Labels that are skipped are never evaluated, nor are their value
//! tests.
//!
//! Labels carried over from an earlier round have witnesses that are gone, and open ones may get
//! theirs later, so neither is ever skipped for want of an extension; the matcher evaluates those
//! through [`TwigOpt::mark`] first.

use super::{AncestorStack, JoinCounts};
use crate::cursor::Cursor;
use crate::leaf::LeafEvaluator;
use crate::{
    Condition, Conditions, Formula, Link, NestedList, Pattern, Region, Relation, Residual, Truth,
    VertexId,
};

/// The buffers that outlive a round.
#[derive(Clone, Debug, Default)]
pub(crate) struct TwigState {
    cursors: Vec<Cursor>,
    stacks: Vec<AncestorStack>,
}

pub(crate) struct TwigOpt<'a, R> {
    pub leaves: LeafEvaluator<'a, R>,
    pub lists: &'a mut NestedList,
    pub state: &'a mut TwigState,
    pub counts: &'a mut JoinCounts,
}

/// Whether a vertex's labels can be left until a cursor comes to them.
pub(crate) fn is_lazy(pattern: &Pattern, id: VertexId) -> bool {
    let vertex = &pattern.tree()[id];
    let info = pattern.info(id);
    let visited = match vertex.role {
        crate::Role::Spine => true,
        crate::Role::Witness => cut_levels(pattern, id).is_some(),
        _ => false,
    };
    visited && !info.has_parent_row && matches!(&vertex.stages[..], [only] if !only.fallible)
}

#[inline]
fn cut_levels(pattern: &Pattern, id: VertexId) -> Option<u32> {
    match pattern.info(id).link {
        Some(Link {
            relation: Relation::AtLeast(levels),
            ..
        }) => Some(levels),
        _ => None,
    }
}

impl<R: Residual> TwigOpt<'_, R> {
    pub(crate) fn rewind(&mut self) {
        let vertices = self.lists.streams.len();
        self.state.cursors.clear();
        self.state.cursors.resize(vertices, Cursor::default());
        self.state.stacks.resize(vertices, AncestorStack::default());
    }

    /// Marks every cut branch that a label holds a witness of. Labels must come in document order.
    pub(crate) fn mark(&mut self, vertex: VertexId, index: usize) {
        let pattern = self.leaves.pattern;
        let label = self.lists.labels(vertex)[index];
        for &branch in &pattern.info(vertex).branches {
            let bit = pattern.info(branch).bit;
            if let Some(levels) = cut_levels(pattern, branch)
                && label.witnessed & bit == 0
                && self.holds(label.region, branch, levels)
            {
                self.lists.labels_mut(vertex)[index].witnessed |= bit;
            }
        }
    }

    /// Whether a true label of `branch` lies at least `levels` below `outer`.
    #[inline]
    fn holds(&mut self, outer: Region, branch: VertexId, levels: u32) -> bool {
        let cursor = &mut self.state.cursors[branch.index()];
        let labels = self.lists.labels(branch);
        if cursor.start(labels) < outer.start {
            cursor.forward_to(labels, outer.start);
            self.counts.cursor_moves += 1;
        }
        loop {
            let cursor = self.state.cursors[branch.index()];
            let Some(label) = cursor
                .current(self.lists.labels(branch))
                .filter(|l| l.region.start < outer.end)
            else {
                return false;
            };
            let region = label.region;
            let mut truth = label.truth;
            if truth == Truth::Unknown && !region.is_open() {
                if self.skip(branch, self.extension(branch)) {
                    continue;
                }
                truth = self.evaluate(branch, cursor.index);
            }
            if truth == Truth::True && outer.is_above(region, levels) {
                return true;
            }
            self.advance(branch);
        }
    }

    /// The virtual move upwards: a label of `vertex` that ends at or before this point cannot be
    /// true.
    #[inline]
    fn extension(&self, vertex: VertexId) -> u32 {
        match &self.leaves.pattern.info(vertex).formulas[..] {
            [only] => self.bound(only),
            _ => 0,
        }
    }

    fn bound(&self, formula: &Formula) -> u32 {
        match formula {
            Formula::Branch(branch) if cut_levels(self.leaves.pattern, *branch).is_some() => {
                self.start(*branch)
            }
            Formula::And(parts) => parts.iter().map(|part| self.bound(part)).max().unwrap_or(0),
            Formula::Or(parts) => parts.iter().map(|part| self.bound(part)).min().unwrap_or(0),
            _ => 0,
        }
    }

    #[inline]
    fn start(&self, vertex: VertexId) -> u32 {
        self.state.cursors[vertex.index()].start(self.lists.labels(vertex))
    }

    /// The physical move that a bound allows, if it allows one.
    #[inline]
    fn skip(&mut self, vertex: VertexId, bound: u32) -> bool {
        let cursor = &mut self.state.cursors[vertex.index()];
        let stream = &self.lists.streams[vertex.index()];
        let moves = cursor.index >= stream.fresh && stream.labels[cursor.index].region.end <= bound;
        if moves {
            cursor.forward_past(&stream.labels, bound, stream.nested);
            self.counts.cursor_moves += 1;
        }
        moves
    }

    #[inline]
    fn advance(&mut self, vertex: VertexId) {
        self.state.cursors[vertex.index()].index += 1;
        self.counts.cursor_moves += 1;
    }

    /// Decides a closed label of a lazy vertex, moving only the cursors that its formula comes to.
    fn evaluate(&mut self, vertex: VertexId, index: usize) -> Truth {
        let pattern = self.leaves.pattern;
        let label = self.lists.labels(vertex)[index];
        if pattern.info(vertex).has_parent_row {
            // Decided beforehand, as far as it can be.
            return label.truth;
        }
        let truth = pattern.info(vertex).formulas[0].eval(&mut |leaf| match *leaf {
            Formula::Branch(branch) if let Some(levels) = cut_levels(pattern, branch) => {
                self.holds(label.region, branch, levels).into()
            }
            _ => self.leaves.leaf(leaf, vertex, 0, &label, self.lists),
        });
        self.lists.labels_mut(vertex)[index].truth = truth;
        truth
    }

    /// Gives the spine's new labels their conditions, taking the cursor with the smallest start
    /// each time.
    pub(crate) fn connect(&mut self, conditions: &mut Conditions) {
        let pattern = self.leaves.pattern;
        self.rewind();
        self.state.stacks.iter_mut().for_each(AncestorStack::clear);
        let mut window_end = 0;
        loop {
            // On a tie the parent comes first, as it does in the list.
            let Some((start, vertex)) = pattern.spine.iter().map(|&id| (self.start(id), id)).min()
            else {
                return;
            };
            if start == Cursor::EXHAUSTED {
                return;
            }
            let index = self.state.cursors[vertex.index()].index;
            if index >= self.lists.streams[vertex.index()].fresh
                && !self.take(vertex, index, conditions)
            {
                continue;
            }
            let label = &self.lists.labels(vertex)[index];
            if start >= window_end {
                window_end = label.region.end;
                self.counts.twig += 1;
            }
            if !pattern.info(vertex).spine.is_empty() {
                let stack = &mut self.state.stacks[vertex.index()];
                stack.leave(start);
                stack.enter(label.region, label.valid, conditions);
            }
            self.advance(vertex);
        }
    }

    /// Connects the label under a cursor, or moves the cursor past it and says no.
    #[inline]
    fn take(&mut self, vertex: VertexId, index: usize, conditions: &mut Conditions) -> bool {
        let pattern = self.leaves.pattern;
        let info = pattern.info(vertex);
        let label = &self.lists.labels(vertex)[index];
        let region = label.region;
        let undecided = label.truth == Truth::Unknown && !label.region.is_open();
        let reach = match info.link {
            None => Condition::TRUE,
            Some(Link { parent, relation }) => {
                if self.state.stacks[parent.index()]
                    .leave(region.start)
                    .is_none()
                {
                    // The virtual move downwards: nothing before the parent's next label has a
                    // valid parent.
                    let next = self.start(parent).max(region.start + 1);
                    self.state.cursors[vertex.index()].forward_to(self.lists.labels(vertex), next);
                    self.counts.cursor_moves += 1;
                    return false;
                }
                match relation {
                    Relation::AtLeast(levels) => {
                        self.state.stacks[parent.index()].reach(region, levels)
                    }
                    _ => self.lists.labels(parent)[label.up as usize].valid,
                }
            }
        };
        if undecided && reach != Condition::FALSE && !info.has_parent_row {
            // The edges towards the returning vertices are alternatives: one of them must be
            // reached.
            let onward = info.spine.iter().map(|&child| self.start(child)).min();
            let onward = onward
                .filter(|_| !pattern.tree()[vertex].returning)
                .unwrap_or(0);
            if self.skip(vertex, self.extension(vertex).max(onward)) {
                return false;
            }
            self.evaluate(vertex, index);
        }
        self.lists.labels_mut(vertex)[index].connect(reach, conditions);
        true
    }
}
