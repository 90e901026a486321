//! What the residual sees in a round: the projected tree, and the pattern's groups in it.

use std::sync::Arc;

use twigrep_operators::{Axis, Candidate, NestedList, Residual, Role, TestId, Truth, VertexId};

use crate::eval::{Evaluator, Focus, Groups, State};
use crate::error::{Error, ErrorKind, Result};
use crate::plan::algebra::Expr;
use crate::plan::physical::{EvaluationTime, Plan, Test};
use crate::xdm::{Node, NodeId, Sequence, Tree};

pub(super) struct Scene<'a> {
    pub plan: &'a Plan,
    pub tree: &'a Arc<Tree>,
    pub state: &'a mut State,
}

impl Scene<'_> {
    #[inline]
    pub(super) fn node(&self, id: u32) -> Node {
        Node { tree: self.tree.clone(), id: NodeId(id) }
    }

    /// The document that a node lies in.
    pub(super) fn document_of(&self, id: u32) -> Node {
        // With one input there is no need to climb.
        self.node(if self.tree.end(NodeId(0)).0 > id { 0 } else { self.tree.root_of(NodeId(id)).0 })
    }

    #[inline]
    pub(super) fn evaluate<T>(&mut self, lists: &NestedList, run: impl FnOnce(&mut Evaluator<'_>) -> T) -> T {
        let groups = Lookups { plan: self.plan, tree: self.tree, lists };
        run(&mut Evaluator::new(&self.plan.program, self.state, &groups))
    }

    #[inline]
    pub(super) fn eval(&mut self, expr: &Expr, focus: Option<&Focus>, lists: &NestedList) -> Result<Sequence> {
        self.evaluate(lists, |evaluator| evaluator.eval(expr, focus))
    }
}

struct Lookups<'a> {
    plan: &'a Plan,
    tree: &'a Arc<Tree>,
    lists: &'a NestedList,
}

impl Groups for Lookups<'_> {
    fn group(&self, vertex: VertexId, of: &Node, out: &mut Sequence) -> bool {
        if !Arc::ptr_eq(&of.tree, self.tree) {
            return false;
        }
        let is_child = self.plan.pattern.tree()[vertex].axis == Axis::Child;
        let below = self.lists.group(vertex, of.id.0 + 1..self.tree.end(of.id).0).map(NodeId);
        out.extend(below.filter(|&node| !is_child || self.tree.parent(node) == Some(of.id)).map(|node| of.at(node)));
        true
    }

    fn count(&self, vertex: VertexId, of: &Node) -> Option<u64> {
        let is_counted = self.plan.pattern.tree()[vertex].counted;
        is_counted.then(|| self.lists.count(vertex, of.id.0 + 1..self.tree.end(of.id).0))
    }
}

/// An error of a predicate on the spine. It is raised only if its node turns out to be reached.
pub(super) struct Fault {
    pub vertex: VertexId,
    pub node: u32,
    pub error: Error,
}

/// Runs the pattern's tests.
pub(super) struct Tester<'a> {
    pub scene: Scene<'a>,
    pub faults: Vec<Fault>,
    /// An error that ends the run whatever becomes of the node.
    pub fatal: Option<Error>,
}

impl Residual for Tester<'_> {
    #[inline]
    fn test(&mut self, test: TestId, candidate: Candidate, lists: &NestedList) -> Truth {
        match &self.scene.plan.tests[test.0 as usize] {
            Test::Value(test) => {
                let value = self.scene.tree.value(NodeId(candidate.node));
                let no_number = |value: &str| drop(self.scene.state.rules().not_a_number(value));
                if candidate.open { test.so_far(value, no_number) } else { test.holds(value, no_number).into() }
            }
            Test::Residual(_, EvaluationTime::AtEndTag) if candidate.open => Truth::Unknown,
            Test::Residual(predicate, _) => self.predicate(predicate, candidate, lists),
        }
    }
}

impl Tester<'_> {
    fn predicate(&mut self, predicate: &Expr, candidate: Candidate, lists: &NestedList) -> Truth {
        let Candidate { vertex, node, position, .. } = candidate;
        let focus = Focus { position: position as usize, ..Focus::on(self.scene.node(node)) };
        let holds = self.scene.evaluate(lists, |evaluator| evaluator.accepts(predicate, &focus));
        let error = match holds {
            Ok(holds) => return holds.into(),
            Err(error) => error.in_query(predicate.span.clone()),
        };
        if error.kind() == ErrorKind::Evaluation && self.scene.plan.pattern.tree()[vertex].role == Role::Spine {
            self.faults.push(Fault { vertex, node, error });
        } else {
            self.fatal.get_or_insert(error);
        }
        Truth::False
    }
}
