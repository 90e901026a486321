//! `./x` and `x/.` to `x`, and likewise `self::node()`.

use super::RuleContext;
use crate::plan::algebra::{Axis, Expr, Op};

pub(super) fn apply(expr: &mut Expr, _: &mut RuleContext) -> bool {
    let Op::Path(left, right) = &mut expr.op else {
        return false;
    };
    let is_self =
        |side: &Expr| matches!(side.op, Op::ContextItem) || side.is_bare_step(Axis::Itself);
    // Anything else may need the sorting, or the check for nodes, that the path gives it.
    let is_ordered = |side: &Expr| match &side.op {
        Op::Path(_, last) => matches!(last.op, Op::Step(_)),
        other => matches!(other, Op::Root | Op::Step(_) | Op::Union(_)),
    };
    expr.op = match () {
        _ if is_self(left) && matches!(right.op, Op::Step(_)) => right.take().op,
        _ if is_self(right) && is_ordered(left) => left.take().op,
        _ => return false,
    };
    true
}
