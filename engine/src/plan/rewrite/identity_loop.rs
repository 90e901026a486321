//! `for $x in E return $x` to `E`, also at the end of a longer FLWOR; and a FLWOR with no clauses
//! left to its result.

use super::RuleContext;
use crate::plan::algebra::{Clause, Expr, Op};

pub(super) fn apply(expr: &mut Expr, _: &mut RuleContext) -> bool {
    let Op::Flwor(clauses, result) = &mut expr.op else {
        return false;
    };
    let before = clauses.len();
    while let Some(Clause::For { var, source, .. }) = clauses.last_mut()
        && matches!(result.op, Op::Var(returned) if returned == *var)
    {
        **result = source.take();
        clauses.pop();
    }
    match &mut clauses[..] {
        [] => *expr = result.take(),
        [Clause::Where(test)] => {
            let nothing = Expr::new(Op::Sequence(Vec::new()), expr.span.clone());
            expr.op = Op::If(test.take().into(), result.take().into(), nothing.into());
        }
        rest => return rest.len() < before,
    }
    true
}
