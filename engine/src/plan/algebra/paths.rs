//! Recognising and joining paths.

use super::{Axis, Expr, NodeTest, Op, Step};
use crate::xdm::{NameTest, NodeKind};

impl Expr {
    /// Whether this is `axis::node()` and no more.
    pub(crate) fn is_bare_step(&self, axis: Axis) -> bool {
        matches!(&self.op, Op::Step(step @ Step { test: NodeTest::Any, .. })
            if step.axis == axis && step.is_unfiltered())
    }

    /// For an unfiltered step to children or attributes: their kind, which tells the axis too, and
    /// their name.
    #[inline(always)]
    pub(crate) fn as_plain_step(&self) -> Option<(NodeKind, &NameTest)> {
        let Op::Step(step) = &self.op else {
            return None;
        };
        let NodeTest::Kind(kind, name) = &step.test else {
            return None;
        };
        let axis = match kind {
            NodeKind::Attribute => Axis::Attribute,
            _ => Axis::Child,
        };
        (step.axis == axis && step.is_unfiltered()).then_some((*kind, name))
    }

    /// Whether this is a relative path of axis steps only.
    pub(crate) fn is_steps(&self) -> bool {
        match &self.op {
            Op::Path(left, right) => matches!(right.op, Op::Step(_)) && left.is_steps(),
            other => matches!(other, Op::Step(_)),
        }
    }

    /// `start/self`, nested to the left, for a path that [`Expr::is_steps`].
    pub(crate) fn starting_from(self, start: Expr) -> Expr {
        let span = self.span.clone();
        match self.op {
            Op::Path(left, right) => {
                Expr::new(Op::Path(left.starting_from(start).into(), right), span)
            }
            _ => Expr::new(Op::Path(start.into(), self.into()), span),
        }
    }
}
