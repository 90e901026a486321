//! The ways to cut a path into a part that is stored and a rest.

use crate::plan::algebra::{Expr, Op, VarId};
use crate::plan::chain::conjuncts;
use crate::plan::facts::is_positional;
use crate::plan::properties::free_variables;

fn left_of(expr: &mut Expr) -> Option<&mut Expr> {
    match &mut expr.op {
        Op::Path(left, _) | Op::Filter(left, _) | Op::Once(_, left) => Some(left),
        _ => None,
    }
}

pub(super) fn starts_from(expr: &Expr, document: VarId) -> bool {
    match &expr.op {
        Op::Path(left, _) | Op::Filter(left, _) | Op::Once(_, left) => starts_from(left, document),
        Op::Union(parts) => parts
            .iter()
            .all(|part| starts_from(part, document) && free_variables(part) == [document]),
        other => matches!(other, Op::Var(var) if *var == document),
    }
}

/// Takes out the first whole path from the document, and leaves `hole`.
pub(super) fn take_path(expr: &mut Expr, document: VarId, hole: &Op) -> Option<Expr> {
    if starts_from(expr, document) {
        return Some(Expr::new(
            std::mem::replace(&mut expr.op, hole.clone()),
            expr.span.clone(),
        ));
    }
    let mut taken = None;
    expr.for_each_child_mut(|child, _| {
        taken = taken.take().or_else(|| take_path(child, document, hole))
    });
    taken
}

pub(super) fn substitute(expr: &mut Expr, var: VarId, value: &Expr) {
    match expr.op {
        Op::Var(used) if used == var => expr.op = value.op.clone(),
        _ => expr.for_each_child_mut(|child, _| substitute(child, var, value)),
    }
}

/// Each is the part to store, and the path with the table in its place. The longest comes first.
pub(super) fn splits(path: &Expr, table: VarId) -> Vec<(Expr, Expr)> {
    let mut path = path.clone();
    separate_predicates(&mut path);
    let split = |depth| {
        let mut rest = path.clone();
        let part = (0..depth).try_fold(&mut rest, |outer, _| left_of(outer))?;
        let stored = Expr::new(
            std::mem::replace(&mut part.op, Op::Var(table)),
            part.span.clone(),
        );
        Some((stored, rest))
    };
    (0..)
        .map_while(split)
        .filter(|(stored, _)| !matches!(stored.op, Op::Var(_) | Op::Once(..)))
        .collect()
}

/// Writes `a/b[p and q]` as `((a/b)[p])[q]`, so that the path can be cut between them.
fn separate_predicates(path: &mut Expr) {
    if let Some(left) = left_of(path) {
        separate_predicates(left);
    }
    let Op::Path(_, right) = &mut path.op else {
        return;
    };
    let Op::Step(step) = &mut right.op else {
        return;
    };
    let counted = step
        .predicates
        .iter()
        .rposition(is_positional)
        .map_or(0, |last| last + 1);
    for predicate in step
        .predicates
        .split_off(counted)
        .iter()
        .flat_map(conjuncts)
    {
        path.op = Op::Filter(Box::new(path.take()), Box::new(predicate));
    }
}

/// A variable needs no cache.
pub(super) fn tidy(expr: &mut Expr) {
    expr.for_each_child_mut(|child, _| tidy(child));
    if let Op::Once(_, inner) = &mut expr.op
        && matches!(inner.op, Op::Var(_))
    {
        *expr = inner.take();
    }
}
