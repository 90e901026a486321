//! What the residual sees in a round: the projected tree, and the pattern's groups in it.

use std::sync::Arc;

use twigrep_operators::{Axis, NestedList, VertexId};

use crate::error::Result;
use crate::eval::{Evaluator, Focus, Groups, State};
use crate::plan::algebra::Expr;
use crate::plan::physical::Plan;
use crate::xdm::{Node, NodeId, Sequence, Tree};

pub(in crate::run) struct EvaluationContext<'a> {
    pub plan: &'a Plan,
    pub tree: &'a Arc<Tree>,
    pub state: &'a mut State,
}

impl EvaluationContext<'_> {
    #[inline]
    pub(in crate::run) fn node(&self, id: u32) -> Node {
        Node {
            tree: self.tree.clone(),
            id: NodeId(id),
        }
    }

    /// The document that a node lies in.
    pub(in crate::run) fn document_of(&self, id: u32) -> Node {
        // With one input there is no need to climb.
        self.node(if self.tree.end(NodeId(0)).0 > id {
            0
        } else {
            self.tree.root_of(NodeId(id)).0
        })
    }

    #[inline]
    pub(in crate::run) fn evaluate<T>(
        &mut self,
        lists: &NestedList,
        run: impl FnOnce(&mut Evaluator<'_>) -> T,
    ) -> T {
        let groups = ProjectedGroups {
            plan: self.plan,
            tree: self.tree,
            lists,
        };
        run(&mut Evaluator::new(&self.plan.program, self.state, &groups))
    }

    #[inline]
    pub(in crate::run) fn eval(
        &mut self,
        expr: &Expr,
        focus: Option<&Focus>,
        lists: &NestedList,
    ) -> Result<Sequence> {
        self.evaluate(lists, |evaluator| evaluator.eval(expr, focus))
    }
}

struct ProjectedGroups<'a> {
    plan: &'a Plan,
    tree: &'a Arc<Tree>,
    lists: &'a NestedList,
}

impl Groups for ProjectedGroups<'_> {
    fn group(&self, vertex: VertexId, of: &Node, out: &mut Sequence) -> bool {
        if !Arc::ptr_eq(&of.tree, self.tree) {
            return false;
        }
        let is_child = self.plan.pattern.tree()[vertex].axis == Axis::Child;
        let below = self
            .lists
            .group(vertex, of.id.0 + 1..self.tree.end(of.id).0)
            .map(NodeId);
        out.extend(
            below
                .filter(|&node| !is_child || self.tree.parent(node) == Some(of.id))
                .map(|node| of.at(node)),
        );
        true
    }

    fn count(&self, vertex: VertexId, of: &Node) -> Option<u64> {
        let is_counted = self.plan.pattern.tree()[vertex].counted;
        is_counted.then(|| {
            self.lists
                .count(vertex, of.id.0 + 1..self.tree.end(of.id).0)
        })
    }
}
