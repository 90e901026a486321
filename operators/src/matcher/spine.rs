//! The pass down the spine: under which condition each label is a result.

use super::Matcher;
use super::twig::TwigRun;
use crate::join::{nested_loop, pipelined};
use crate::leaf::{LeafEvaluator, Residual};
use crate::nested_list::LabelStream;
use crate::siblings::SiblingCounters;
use crate::{Condition, Conditions, Label, Link, Operator, Relation, Truth, VertexId};

impl Matcher {
    /// Gives the new labels their conditions, after bringing the old ones up to date with
    /// [`Matcher::decide`]. `held` must visit every condition that the caller has kept from earlier
    /// rounds.
    pub fn connect(
        &mut self,
        residual: &mut impl Residual,
        mut held: impl FnMut(&mut dyn FnMut(&mut Condition)),
    ) {
        let pattern = self.pattern.clone();
        for &vertex in &pattern.spine {
            let stream = &self.lists.streams[vertex.index()];
            for label in stream.labels[..stream.fresh]
                .iter()
                .filter(|label| label.truth != Truth::Unknown)
            {
                self.conditions.decide(label.variable, label.truth);
            }
        }
        self.conditions.simplify(|visit| {
            for &vertex in &pattern.spine {
                let stream = &mut self.lists.streams[vertex.index()];
                for label in &mut stream.labels[..stream.fresh] {
                    [&mut label.variable, &mut label.reach, &mut label.valid]
                        .into_iter()
                        .for_each(&mut *visit);
                }
            }
            self.siblings.conditions().iter_mut().for_each(&mut *visit);
            held(visit);
        });
        if self.operator == Operator::Twig {
            let leaves = LeafEvaluator {
                pattern: &pattern,
                siblings: &mut self.siblings,
                residual,
            };
            TwigRun {
                leaves,
                lists: &mut self.lists,
                state: &mut self.twig,
                counts: &mut self.counts,
            }
            .connect(&mut self.conditions);
        } else {
            pattern
                .spine
                .iter()
                .for_each(|&vertex| self.connect_edge(vertex));
        }
    }

    fn connect_edge(&mut self, vertex: VertexId) {
        let info = self.pattern.info(vertex);
        let conditions = &mut self.conditions;
        let Some(Link { parent, relation }) = info.link else {
            let stream = &mut self.lists.streams[vertex.index()];
            stream.labels[stream.fresh..]
                .iter_mut()
                .for_each(|label| label.connect(Condition::TRUE, conditions));
            return;
        };
        let (outer, inner) = self.lists.pair(parent, vertex);
        let outer = &outer.labels[..];
        let fresh = &mut inner.labels[inner.fresh..];
        match relation {
            Relation::Exactly(_) => {
                fresh
                    .iter_mut()
                    .for_each(|label| label.connect(outer[label.up as usize].valid, conditions));
            }
            Relation::AtLeast(levels) if self.operator == Operator::NestedLoop => {
                nested_loop::reach(
                    outer,
                    fresh,
                    levels,
                    &mut self.ancestors,
                    conditions,
                    &mut self.counts,
                );
            }
            Relation::AtLeast(levels) => {
                pipelined::reach(
                    outer,
                    fresh,
                    levels,
                    &mut self.ancestors,
                    conditions,
                    &mut self.counts,
                );
            }
            Relation::Sibling(first) => {
                connect_siblings(
                    outer,
                    inner,
                    first,
                    &mut self.siblings,
                    info.accumulator,
                    conditions,
                );
            }
        }
    }
}

/// Sweeps both streams, keeping for each parent the condition that a valid label has gone by and is
/// not used up.
///
/// A label updates its parent's accumulator in the round in which it ends: by then it is decided,
/// and no later sibling is.
fn connect_siblings(
    outer: &[Label],
    inner: &mut LabelStream,
    first: Option<u8>,
    siblings: &mut SiblingCounters,
    accumulator: usize,
    conditions: &mut Conditions,
) {
    let has_just_ended = |label: &Label| !label.region.is_open() && !label.stale;
    let mut outer = outer
        .iter()
        .filter(|label| has_just_ended(label))
        .peekable();
    let mut pass = |until: u32, siblings: &mut SiblingCounters, conditions: &mut Conditions| {
        while let Some(label) = outer.next_if(|label| label.region.start < until) {
            let passed = siblings.accumulator(label.parent_row, accumulator);
            *passed = conditions.or(*passed, label.valid);
        }
    };
    for (index, label) in inner
        .labels
        .iter_mut()
        .enumerate()
        .filter(|(_, label)| !label.stale)
    {
        pass(label.region.start, siblings, conditions);
        let passed = siblings.accumulator(label.parent_row, accumulator);
        if index >= inner.fresh {
            label.connect(*passed, conditions);
        }
        if has_just_ended(label) && first.is_some_and(|stages| label.stage >= stages) {
            *passed = Condition::FALSE;
        }
    }
    pass(u32::MAX, siblings, conditions);
}
