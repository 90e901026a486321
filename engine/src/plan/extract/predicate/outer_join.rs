//! `a[b or c]`: each side is joined without dropping an `a` that lacks it, and the marks are
//! combined.

use twigrep_operators::{Formula, VertexId};

use crate::plan::algebra::{Expr, Op};
use crate::plan::extract::builder::PatternBuilder;

pub(super) fn apply(
    builder: &mut PatternBuilder,
    vertex: VertexId,
    expr: &Expr,
) -> Option<Formula> {
    let Op::Or(sides) = &expr.op else { return None };
    sides
        .iter()
        .map(|side| builder.formula(vertex, side))
        .collect::<Option<_>>()
        .map(Formula::Or)
}
