//! `a/(b/c)` to `a/b/c`, where `b` and `c` are axis steps.

use super::RuleContext;
use crate::plan::algebra::{Expr, Op};
use crate::plan::properties::depth;
use crate::syntax::MAX_DEPTH;

pub(super) fn apply(expr: &mut Expr, cx: &mut RuleContext) -> bool {
    let Op::Path(left, right) = &mut expr.op else {
        return false;
    };
    if !matches!(right.op, Op::Path(..))
        || !right.is_steps()
        || cx.depth + depth(left) + depth(right) > MAX_DEPTH
    {
        return false;
    }
    expr.op = right.take().starting_from(left.take()).op;
    true
}
