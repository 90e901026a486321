//! `a[not(b)]`: `a` is false at its first witness, and true if it ends without one.

use twigrep_operators::{Formula, VertexId};

use crate::functions::Function;
use crate::plan::algebra::{Expr, Op};
use crate::plan::extract::builder::PatternBuilder;

pub(super) fn apply(
    builder: &mut PatternBuilder,
    vertex: VertexId,
    expr: &Expr,
) -> Option<Formula> {
    let negated = match &expr.op {
        Op::Call(Function::Not, arguments) => builder.formula(vertex, &arguments[0])?,
        Op::Call(Function::Empty, arguments) => {
            super::semi_join::exists(builder, vertex, &arguments[0])?
        }
        _ => return None,
    };
    Some(Formula::Not(Box::new(negated)))
}
