//! Takes labels through the stages of their vertex, once their branches have been marked.

use crate::leaf::{LeafEvaluator, Residual};
use crate::{Label, NestedList, Truth, VertexId};

pub(super) struct StageRunner<'r, 'a, R> {
    pub leaves: &'r mut LeafEvaluator<'a, R>,
    pub lists: &'r mut NestedList,
}

impl<R: Residual> StageRunner<'_, '_, R> {
    /// The labels are in document order, and with each come all of its siblings.
    pub(super) fn run(&mut self, vertex: VertexId, chosen: &[u32]) {
        for stage in 0..self.leaves.pattern.info(vertex).formulas.len() {
            self.run_stage(vertex, stage, chosen);
        }
    }

    fn run_stage(&mut self, vertex: VertexId, stage: usize, chosen: &[u32]) {
        let pattern = self.leaves.pattern;
        let info = pattern.info(vertex);
        let is_due =
            |label: &Label| label.truth == Truth::Unknown && usize::from(label.stage) == stage;
        if pattern.tree()[vertex].stages[stage].positional {
            // All are counted before any is tested, as `last()` reads the total.
            for &index in chosen {
                let label = &mut self.lists.labels_mut(vertex)[index as usize];
                if is_due(label) && label.position == 0 {
                    let counter = info.counters[stage];
                    label.position = self.leaves.siblings.next(label.parent_row, counter);
                }
            }
        }
        let formula = &info.formulas[stage];
        let is_last = stage + 1 == info.formulas.len();
        for &index in chosen {
            let label = &self.lists.labels(vertex)[index as usize];
            if !is_due(label) {
                continue;
            }
            let truth =
                formula.eval(&mut |leaf| self.leaves.leaf(leaf, vertex, stage, label, self.lists));
            let label = &mut self.lists.labels_mut(vertex)[index as usize];
            if truth == Truth::True {
                label.stage += 1;
                label.position = 0;
            }
            if truth == Truth::False || is_last {
                label.truth = truth;
            }
        }
    }
}
