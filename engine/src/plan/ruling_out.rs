//! Which labels may be taken for false without reading their nodes.

use twigrep_operators::{NameTest, NodeKind, Role, VertexId};

use super::algebra::{Expr, NodeTest, Op};
use super::facts;
use super::physical::{Plan, Predicate};
use super::text_test::TextTest;

impl Plan {
    /// Whether a label matters even if it is false.
    pub(crate) fn counts_or_fails(&self, id: VertexId) -> bool {
        let vertex = &self.pattern.tree()[id];
        vertex
            .gate
            .is_some_and(|gate| self.gates[gate.0 as usize].counts())
            || vertex
                .stages
                .iter()
                .any(|stage| stage.positional || stage.fallible)
    }

    /// Whether nothing in a label of this vertex matters once that is false.
    pub(crate) fn may_rule_out(&self, id: VertexId) -> bool {
        let tree = self.pattern.tree();
        let is_contained = |inner: VertexId| match tree[inner].role {
            Role::Grouped(holder) | Role::Projected(holder) => self.lies_in(holder, id),
            Role::Spine | Role::Witness => !tree[inner].stages.iter().any(|stage| stage.fallible),
            Role::Neighbour { .. } | Role::Context => false,
        };
        matches!(tree[id].role, Role::Spine | Role::Witness)
            && !self.counts_or_fails(id)
            && tree
                .ids()
                .filter(|&inner| inner != id && self.lies_in(inner, id))
                .all(is_contained)
    }

    /// A vertex lies in itself.
    fn lies_in(&self, mut inner: VertexId, outer: VertexId) -> bool {
        while inner > outer {
            inner = self.pattern.tree()[inner].parent;
        }
        inner == outer
    }
}

impl Predicate {
    /// If it holds only where an element or an attribute below its focus passes a test of its text.
    pub(crate) fn required_below(&self) -> Option<(NodeKind, &NameTest, &TextTest)> {
        let (path, test) = self.compiled.as_ref()?;
        let NodeTest::Kind(kind @ (NodeKind::Element | NodeKind::Attribute), name) =
            last_test(path)?
        else {
            return None;
        };
        let is_below = facts::descent(path, 0).is_some_and(|depth| depth > 0);
        (is_below && !test.holds("")).then_some((*kind, name, test))
    }
}

/// That of a path's last step.
fn last_test(path: &Expr) -> Option<&NodeTest> {
    match &path.op {
        Op::Step(step) => Some(&step.test),
        Op::Path(_, last) => last_test(last),
        _ => None,
    }
}
