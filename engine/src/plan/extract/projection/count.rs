//! `count($record/a//b)` needs a counter and no node, however large the record is.

use twigrep_operators::{Axis as Edge, Need, Role, VertexId};

use super::{NodeSet, ReadAnalysis};
use crate::plan::algebra::{Axis, Expr, Op, Step};
use crate::plan::chain::{Chain, Start, chains};
use crate::plan::extract::builder::Share;
use crate::plan::extract::steps::kinds_along;
use crate::plan::facts;
use crate::plan::physical::{EvaluationTime, Holding};

/// Splits a path into the variable or context item that it starts from, and its steps.
fn split(path: &Expr) -> Option<(Expr, Chain)> {
    fn take_start(path: &mut Expr) -> Expr {
        let dot = Expr::new(Op::ContextItem, path.span.clone());
        match &mut path.op {
            Op::Path(left, _) => take_start(left),
            Op::Var(_) => std::mem::replace(path, dot),
            _ => dot,
        }
    }
    let mut relative = path.clone();
    let from = take_start(&mut relative);
    let [chain] = chains(&relative, Start::Relative)?.try_into().ok()?;
    Some((from, chain))
}

impl ReadAnalysis<'_> {
    /// Turns the argument of `count()` into one step with a counted vertex, if it is a path down
    /// from the anchor.
    pub(super) fn count_in_pattern(&mut self, path: &mut Expr, focus: &NodeSet) -> Option<()> {
        let anchor = self.anchor;
        let is_own = self.anchor == self.holder;
        let (mut from, chain) = split(path)
            .filter(|_| self.rewrites && is_own && self.builder.holding == Holding::Records)?;
        let (last, before) = chain.split_last()?;
        // Every match inside the anchor must be its own: either it is a descendant, or anchors
        // never nest.
        let above = |id: &VertexId| (*id != VertexId::ROOT).then(|| self.builder.tree[*id].parent);
        let may_nest = std::iter::successors(Some(anchor), above)
            .any(|id| self.builder.tree[id].axis.is_global());
        let is_exact = !may_nest || before.is_empty() && last.axis == Axis::Descendant;
        if !is_exact
            || before.iter().any(|step| !step.predicates.is_empty())
            || self.visit(&mut from, focus)?.exact() != Some(anchor)
        {
            return None;
        }
        let vertex = self.builder.attempt(|builder| {
            let mut vertex = anchor;
            for (index, step) in chain.iter().enumerate() {
                let axis = match step.axis {
                    Axis::Child => Edge::Child,
                    Axis::Attribute => Edge::Attribute,
                    Axis::Descendant if !step.predicates.iter().any(facts::is_positional) => {
                        Edge::Descendant
                    }
                    _ => return None,
                };
                let role = if index == before.len() {
                    Role::Grouped(anchor)
                } else {
                    Role::Projected(anchor)
                };
                let test = builder.node_test(&step.test, kinds_along(axis));
                vertex = builder.vertex(vertex, axis, test, role, Share::Nothing)?;
            }
            for predicate in &last.predicates {
                (!facts::predicate_can_fail(predicate, builder.program.mode)).then_some(())?;
                builder.add_predicate(vertex, predicate)?;
            }
            builder.tree[vertex].need |= Need::IDENTITY;
            builder.tree[vertex].counted = true;
            Some(vertex)
        })?;
        let step = Step {
            axis: Axis::Descendant,
            predicates: Vec::new(),
            vertex: Some(vertex),
            ..last.clone()
        };
        path.op = Op::Path(
            Box::new(from),
            Box::new(Expr::new(Op::Step(step), path.span.clone())),
        );
        self.time =
            if before.is_empty() && last.axis == Axis::Attribute && last.predicates.is_empty() {
                self.time
            } else {
                EvaluationTime::AtEndTag
            };
        self.builder.program.record("count-to-counter");
        Some(())
    }
}
