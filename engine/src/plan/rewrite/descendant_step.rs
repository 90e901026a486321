//! `//x[p]` to `descendant::x[p]`, unless a predicate counts positions, which start again under
//! each parent.

use super::RuleContext;
use crate::plan::algebra::{Axis, Expr, Op};

pub(super) fn apply(expr: &mut Expr, cx: &mut RuleContext) -> bool {
    let Op::Path(left, right) = &mut expr.op else {
        return false;
    };
    let Op::Step(step) = &mut right.op else {
        return false;
    };
    let previous = if let Op::Path(_, previous) = &left.op {
        previous
    } else {
        &*left
    };
    if !previous.is_bare_step(Axis::DescendantOrSelf)
        || !matches!(step.axis, Axis::Child | Axis::Descendant)
        || step.vertex.is_some()
        || step
            .predicates
            .iter()
            .any(|predicate| cx.analysis.is_positional(predicate))
    {
        return false;
    }
    step.axis = Axis::Descendant;
    match left.take().op {
        Op::Path(before, _) => *left = before,
        _ => expr.op = right.take().op,
    }
    true
}
