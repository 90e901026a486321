//! TwigOpt over the labels of a round.
//!
//! A label is evaluated only when a cursor comes to it: its branches, its tests, its position, and
//! the groups of its optional edges. A branch's cursor rests on its next true label, which answers
//! for every outer label up to there.
//!
//! Labels carried over from an earlier round have witnesses that are gone, and open ones may get
//! theirs later, so the matcher evaluates those beforehand, with [`TwigRun::mark`].

use std::ops::Range;

use super::stage::StageRunner;
use super::twig_plan::{Timing, VertexPlan, cut_levels, plan};
use crate::cursor::{Cursors, Entry, gallop};
use crate::join::twig_opt::TwigOpt;
use crate::join::{AncestorStack, JoinCounts};
use crate::leaf::LeafEvaluator;
use crate::{
    Condition, Conditions, Formula, Label, Link, NestedList, Pattern, Region, Relation, Residual,
    Truth, VertexId,
};

/// What outlives a round.
#[derive(Clone, Debug, Default)]
pub(super) struct TwigState {
    join: TwigOpt,
    pub plans: Vec<VertexPlan>,
    /// The physical moves of this round.
    pub moves: u64,
    /// For each vertex, the label that its cursor last stood on.
    indices: Vec<usize>,
    stacks: Vec<AncestorStack>,
    /// For each vertex with positions, once they are asked for: the stretches of labels that no set
    /// of siblings reaches out of, the last first.
    families: Vec<Option<Vec<Range<u32>>>>,
}

impl TwigState {
    pub(super) fn new(pattern: &Pattern) -> TwigState {
        let (plans, nodes) = plan(pattern);
        TwigState {
            join: TwigOpt::new(nodes),
            moves: 0,
            indices: vec![0; plans.len()],
            stacks: vec![AncestorStack::default(); plans.len()],
            families: vec![None; plans.len()],
            plans,
        }
    }
}

struct LabelCursors<'a> {
    lists: &'a NestedList,
    indices: &'a mut [usize],
}

impl Cursors for LabelCursors<'_> {
    #[inline(always)]
    fn forward(&mut self, node: usize, start: u32, past: u32) -> Option<Entry> {
        let stream = &self.lists.streams[node];
        let index = &mut self.indices[node];
        let is_before = |label: &Label| label.region.start < start || label.region.end <= past;
        // Ends are in order only where labels do not nest.
        if stream.nested {
            *index = gallop(&stream.labels, *index, |label| label.region.start < start);
            *index += stream.labels[*index..]
                .iter()
                .take_while(|label| is_before(label))
                .count();
        } else {
            *index = gallop(&stream.labels, *index, is_before);
        }
        stream.labels.get(*index).map(|label| Entry {
            start: label.region.start,
            end: label.region.end,
            is_carried: *index < stream.fresh,
        })
    }

    fn length(&self, node: usize) -> usize {
        self.lists.streams[node].labels.len()
    }

    fn nests(&self, node: usize) -> bool {
        self.lists.streams[node].nested
    }
}

pub(super) struct TwigRun<'a, R> {
    pub leaves: LeafEvaluator<'a, R>,
    pub lists: &'a mut NestedList,
    pub state: &'a mut TwigState,
    pub counts: &'a mut JoinCounts,
}

impl<R: Residual> TwigRun<'_, R> {
    fn rewind(&mut self) {
        let TwigState { join, indices, .. } = &mut *self.state;
        indices.fill(0);
        let lists = &*self.lists;
        join.rewind(&LabelCursors { lists, indices });
        self.state.families.fill(None);
        self.lists.clear_groups();
    }

    fn count_moves(&mut self) {
        let moves = self.state.join.take_moves();
        self.state.moves += moves;
        self.counts.cursor_moves += moves;
    }

    /// Gets labels that are in document order ready for their stages: it marks the cut branches that
    /// each holds a witness of, and decides the groups that its tests may read.
    pub(super) fn mark(&mut self, vertex: VertexId, indices: &[u32]) {
        self.rewind();
        for &index in indices {
            self.mark_one(vertex, index as usize);
        }
        self.count_moves();
    }

    fn mark_one(&mut self, vertex: VertexId, index: usize) {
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
        if pattern.info(vertex).has_tests {
            self.group(vertex, label.region);
        }
    }

    /// The next label of a vertex that starts before `until` and may be true, once it is decided.
    #[inline]
    fn seek(&mut self, vertex: VertexId, until: u32) -> Option<&Label> {
        let TwigState { join, indices, .. } = &mut *self.state;
        let lists = &*self.lists;
        join.seek(vertex.index(), until, &mut LabelCursors { lists, indices })?;
        let index = self.state.indices[vertex.index()];
        self.decide(vertex, index);
        Some(&self.lists.labels(vertex)[index])
    }

    /// Whether a true label of `branch` lies at least `levels` below `outer`.
    #[inline]
    fn holds(&mut self, outer: Region, branch: VertexId, levels: u32) -> bool {
        self.state.join.forward(branch.index(), outer.start);
        while let Some(label) = self.seek(branch, outer.end) {
            if label.truth == Truth::True && outer.is_above(label.region, levels) {
                return true;
            }
            self.state.join.pass(branch.index());
        }
        false
    }

    /// The outer join and its grouping: makes each group that a label holds, and decides its
    /// members, and none outside.
    #[inline]
    fn group(&mut self, holder: VertexId, region: Region) {
        for &member in &self.state.plans[holder.index()].members {
            self.lists.add_group(member, region);
        }
        for at in 0..self.state.plans[holder.index()].undecided_members.len() {
            let member = self.state.plans[holder.index()].undecided_members[at];
            self.state.join.forward(member.index(), region.start);
            while self.seek(member, region.end).is_some() {
                self.state.join.pass(member.index());
            }
        }
    }

    #[inline]
    fn decide(&mut self, vertex: VertexId, index: usize) {
        let label = &self.lists.labels(vertex)[index];
        if label.truth == Truth::Unknown && !label.region.is_open() {
            match self.state.plans[vertex.index()].timing {
                Timing::Beforehand => {}
                Timing::AtCursor => self.evaluate(vertex, index),
                Timing::WithSiblings => self.evaluate_family(vertex, index),
            }
        }
    }

    /// Moves only the cursors that the label's formulas come to.
    fn evaluate(&mut self, vertex: VertexId, index: usize) {
        let pattern = self.leaves.pattern;
        let label = self.lists.labels(vertex)[index];
        if pattern.info(vertex).has_tests {
            self.group(vertex, label.region);
        }
        let mut truth = Truth::True;
        for (stage, formula) in pattern.info(vertex).formulas.iter().enumerate() {
            if truth == Truth::True && stage >= usize::from(label.stage) {
                truth = formula.eval(&mut |leaf| match *leaf {
                    Formula::Branch(branch) if let Some(levels) = cut_levels(pattern, branch) => {
                        self.holds(label.region, branch, levels).into()
                    }
                    _ => self.leaves.leaf(leaf, vertex, stage, &label, self.lists),
                });
            }
        }
        self.lists.labels_mut(vertex)[index].truth = truth;
    }

    /// Counts and decides a label with its siblings, and with all that lie between them.
    fn evaluate_family(&mut self, vertex: VertexId, index: usize) {
        let labels = self.lists.labels(vertex);
        let siblings = &*self.leaves.siblings;
        let waits = |label: &Label| siblings.lies_in_round(label.parent_row);
        if !waits(&labels[index]) {
            return;
        }
        let families = self.state.families[vertex.index()]
            .get_or_insert_with(|| families(labels, siblings.len(), waits));
        while families.pop_if(|it| it.end as usize <= index).is_some() {}
        let members: Vec<_> = (families.pop().into_iter().flatten())
            .filter(|&it| waits(&labels[it as usize]))
            .collect();
        for &member in &members {
            self.mark_one(vertex, member as usize);
        }
        StageRunner {
            leaves: &mut self.leaves,
            lists: self.lists,
        }
        .run(vertex, &members);
    }

    /// Gives the spine's new labels their conditions.
    pub(super) fn connect(&mut self, conditions: &mut Conditions) {
        let pattern = self.leaves.pattern;
        self.rewind();
        self.state.stacks.iter_mut().for_each(AncestorStack::clear);
        let mut window_end = 0;
        loop {
            let TwigState { join, indices, .. } = &mut *self.state;
            let lists = &*self.lists;
            let Some((node, entry)) = join.next(&mut LabelCursors { lists, indices }) else {
                break;
            };
            let vertex = VertexId(node as u32);
            let index = self.state.indices[node];
            if !entry.is_carried {
                self.connect_label(vertex, index, conditions);
            }
            if entry.start >= window_end {
                window_end = entry.end;
                self.counts.twig += 1;
            }
            let Label { region, valid, .. } = self.lists.labels(vertex)[index];
            if valid != Condition::FALSE {
                self.group(vertex, region);
                if !pattern.info(vertex).spine.is_empty() {
                    self.state.join.enter(node);
                    self.state.stacks[node].leave(region.start);
                    self.state.stacks[node].enter(region, valid, conditions);
                }
            }
            self.state.join.pass(node);
        }
        // If all of them were skipped, the labels of the round count as one window.
        let has_labels = |&id: &VertexId| !self.lists.labels(id).is_empty();
        self.counts.twig += u64::from(window_end == 0 && pattern.spine.iter().any(has_labels));
        self.count_moves();
        // No holder has a use for the members that no cursor came to.
        for &member in self
            .state
            .plans
            .iter()
            .flat_map(|plan| &plan.undecided_members)
        {
            for label in self.lists.labels_mut(member) {
                if label.truth == Truth::Unknown && !label.region.is_open() {
                    label.truth = Truth::False;
                }
            }
        }
    }

    #[inline]
    fn connect_label(&mut self, vertex: VertexId, index: usize, conditions: &mut Conditions) {
        let label = &self.lists.labels(vertex)[index];
        let reach = match self.leaves.pattern.info(vertex).link {
            None => Condition::TRUE,
            Some(Link {
                parent,
                relation: Relation::AtLeast(levels),
            }) => {
                let stack = &mut self.state.stacks[parent.index()];
                stack.leave(label.region.start);
                stack.reach(label.region, levels)
            }
            Some(Link { parent, .. }) => self.lists.labels(parent)[label.up as usize].valid,
        };
        if reach != Condition::FALSE {
            self.decide(vertex, index);
        }
        self.lists.labels_mut(vertex)[index].connect(reach, conditions);
    }
}

/// See [`TwigState::families`]. Only the labels that `waits` accepts count.
fn families(labels: &[Label], rows: usize, waits: impl Fn(&Label) -> bool) -> Vec<Range<u32>> {
    let waiting = || (0..).zip(labels).filter(|(_, label)| waits(label));
    let mut ends = vec![0; rows];
    for (index, label) in waiting() {
        ends[label.parent_row as usize] = index + 1;
    }
    let mut all = Vec::<Range<u32>>::new();
    for (index, label) in waiting() {
        let end = ends[label.parent_row as usize];
        match all.last_mut() {
            Some(family) if index < family.end => family.end = family.end.max(end),
            _ => all.push(index..end),
        }
    }
    all.reverse();
    all
}
