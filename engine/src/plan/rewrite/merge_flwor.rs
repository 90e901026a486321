//! A FLWOR that another returns, or loops over, becomes clauses of that other.

use super::RuleContext;
use crate::plan::algebra::{Clause, Expr, Op};
use crate::syntax::MAX_DEPTH;

pub(super) fn apply(expr: &mut Expr, _: &mut RuleContext) -> bool {
    let Op::Flwor(clauses, result) = &mut expr.op else {
        return false;
    };
    let mut changed = false;
    for index in (0..clauses.len()).rev() {
        let room = MAX_DEPTH.saturating_sub(clauses.len());
        if let Clause::For {
            at: None, source, ..
        } = &mut clauses[index]
            && let Op::Flwor(inner, each) = &mut source.op
            && inner.len() <= room
            && !inner.iter().any(Clause::relates_tuples)
        {
            let inner = std::mem::take(inner);
            *source = each.take();
            clauses.splice(index..index, inner);
            changed = true;
        }
    }
    if let Op::Flwor(inner, each) = &mut result.op {
        // After lets alone there is one tuple, so a sort sees the same tuples as before.
        let one_tuple = clauses
            .iter()
            .all(|clause| matches!(clause, Clause::Let { .. }));
        let fits = |clause: &Clause| {
            !clause.relates_tuples() || one_tuple && matches!(clause, Clause::OrderBy(_))
        };
        if inner.iter().all(fits) && clauses.len() + inner.len() <= MAX_DEPTH {
            clauses.append(inner);
            **result = each.take();
            changed = true;
        }
    }
    changed
}
