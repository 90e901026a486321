//! The pass up the pattern: NoK matching, semi-joins, and each vertex's stages.

use super::Matcher;
use super::stage::StageRunner;
use super::twig::TwigRun;
use super::twig_plan::Timing;
use crate::join::{nested_loop, pipelined};
use crate::leaf::{Candidate, LeafEvaluator, Residual};
use crate::{Label, Operator, Relation, Truth, VertexId};

impl Matcher {
    /// Settles the predicates of each label as far as the input so far allows.
    pub fn decide(&mut self, residual: &mut impl Residual) {
        self.lists.clear_groups();
        let pattern = self.pattern.clone();
        for &vertex in pattern.labelled.iter().rev() {
            let info = pattern.info(vertex);
            let stream = &self.lists.streams[vertex.index()];
            self.counts.labels += (stream.labels.len() - stream.fresh) as u64;
            if info.formulas.is_empty() || stream.labels.is_empty() {
                continue;
            }
            for &branch in &info.branches {
                self.witness(vertex, branch);
            }
            self.run_text_tests(vertex, residual);
            let mut chosen = std::mem::take(&mut self.buffers.indices);
            self.choose_for_stages(vertex, &mut chosen);
            let leaves = LeafEvaluator {
                pattern: &pattern,
                siblings: &mut self.siblings,
                residual,
            };
            let mut twig = TwigRun {
                leaves,
                lists: &mut self.lists,
                state: &mut self.twig,
                counts: &mut self.counts,
            };
            if self.operator == Operator::Twig
                && (!info.branches.is_empty()
                    || !twig.state.plans[vertex.index()]
                        .undecided_members
                        .is_empty())
            {
                twig.mark(vertex, &chosen);
            }
            StageRunner {
                leaves: &mut twig.leaves,
                lists: twig.lists,
            }
            .run(vertex, &chosen);
            self.buffers.indices = chosen;
        }
    }

    /// The labels that cannot wait for a cursor of TwigOpt.
    fn choose_for_stages(&self, vertex: VertexId, chosen: &mut Vec<u32>) {
        let stream = &self.lists.streams[vertex.index()];
        let all = 0..stream.labels.len() as u32;
        chosen.clear();
        let is_twig = self.operator == Operator::Twig;
        match is_twig.then(|| self.twig.plans[vertex.index()].timing) {
            None | Some(Timing::Beforehand) => chosen.extend(all),
            Some(Timing::AtCursor) => {
                let open = self.open.iter().filter(|open| open.vertex == vertex);
                let fresh = open
                    .map(|open| open.index)
                    .filter(|&index| index as usize >= stream.fresh);
                chosen.extend((0..stream.fresh as u32).chain(fresh));
            }
            Some(Timing::WithSiblings) => chosen.extend(all.filter(|&index| {
                !self
                    .siblings
                    .lies_in_round(stream.labels[index as usize].parent_row)
            })),
        }
    }

    /// Shows the text of this round to the text tests of the labels that may outlast it.
    fn run_text_tests(&mut self, vertex: VertexId, residual: &mut impl Residual) {
        let is_late = self.pattern.is_late(vertex);
        for (slot, &test) in self.pattern.tree()[vertex].text_tests.iter().enumerate() {
            let bit = 1 << slot;
            for index in 0..self.lists.labels(vertex).len() {
                let label = &self.lists.labels(vertex)[index];
                let is_due =
                    label.truth == Truth::Unknown && (label.passed | label.failed) & bit == 0;
                if !(is_due && (is_late || label.region.is_open())) {
                    continue;
                }
                let truth = residual.test(test, Candidate::of(label, vertex), &self.lists);
                let label = &mut self.lists.labels_mut(vertex)[index];
                match truth {
                    Truth::True => label.passed |= bit,
                    Truth::False => label.failed |= bit,
                    Truth::Unknown => {}
                }
            }
        }
    }

    /// Marks the labels of `vertex` that have a true label of `branch`.
    fn witness(&mut self, vertex: VertexId, branch: VertexId) {
        let info = self.pattern.info(branch);
        let Some(link) = info.link else { return };
        let (outer, inner) = self.lists.pair(vertex, branch);
        let outer = &mut outer.labels[..];
        let inner = &mut inner.labels[..];
        match (link.relation, self.operator) {
            (Relation::Exactly(_), _) => {
                for witness in inner.iter().filter(|witness| witness.truth == Truth::True) {
                    if let Some(label) = outer.get_mut(witness.up as usize) {
                        label.witnessed |= info.bit;
                    }
                }
            }
            (Relation::Sibling(first), _) => {
                self.buffers.later.clear();
                self.buffers.later.resize(self.siblings.len(), None);
                witness_siblings(outer, inner, first, info.bit, &mut self.buffers.later);
            }
            (Relation::AtLeast(levels), Operator::Pipelined) => {
                pipelined::semi_join(outer, inner, levels, info.bit, &mut self.counts);
            }
            (Relation::AtLeast(levels), Operator::NestedLoop) => {
                nested_loop::semi_join(outer, inner, levels, info.bit, &mut self.counts);
            }
            (Relation::AtLeast(_), Operator::Twig) => {}
        }
    }
}

/// Sweeps both streams backwards, keeping for each parent the truth of its later siblings.
fn witness_siblings(
    outer: &mut [Label],
    inner: &[Label],
    first: Option<u8>,
    bit: u32,
    later: &mut [Option<Truth>],
) {
    let mut inner = inner.iter().rev().peekable();
    for label in outer.iter_mut().rev() {
        while let Some(sibling) = inner.next_if(|sibling| sibling.region.start > label.region.start)
        {
            let Some(seen) = later.get_mut(sibling.parent_row as usize) else {
                continue;
            };
            match first {
                Some(stages) if sibling.stage >= stages => *seen = Some(sibling.truth),
                None if sibling.truth == Truth::True => *seen = Some(Truth::True),
                _ => {}
            }
        }
        match later.get(label.parent_row as usize) {
            _ if (label.witnessed | label.refuted) & bit != 0 => {}
            Some(Some(Truth::True)) => label.witnessed |= bit,
            Some(Some(Truth::False)) => label.refuted |= bit,
            _ => {}
        }
    }
}
