//! What the rules share.

use crate::plan::algebra::{Expr, Op, Program, VarId};
use crate::plan::properties::Analysis;

/// What a rule knows besides the expression before it.
pub(super) struct RuleContext<'p> {
    pub(super) program: &'p mut Program,
    pub(super) analysis: Analysis,
    /// The levels above the expression.
    pub(super) depth: usize,
}

/// Puts a copy of `value` for each mention of `var`, and says whether there was one.
pub(super) fn substitute(expr: &mut Expr, var: VarId, value: &Op) -> bool {
    let mut found = matches!(expr.op, Op::Var(other) if other == var);
    if found {
        expr.op = value.clone();
    } else {
        expr.for_each_child_mut(|child, _| found |= substitute(child, var, value));
    }
    found
}

/// The operands of `and`, or else the test itself.
pub(super) fn conjuncts(test: Expr) -> Vec<Expr> {
    match test.op {
        Op::And(operands) => operands.into_iter().flat_map(conjuncts).collect(),
        _ => vec![test],
    }
}
