//! Grows the pattern across a FLWOR's clauses: nested `for`s become one path, and `where` becomes
//! its predicates.

use super::record_split::RecordSplit;
use super::record_split::is_flat;
use super::record_split::iterate;
use crate::functions::Function;
use crate::plan::algebra::{Axis, Clause, Expr, NodeTest, Op, Program, Under, VarId};
use crate::plan::chain::{Start, chains, step};
use crate::plan::facts;
use crate::plan::properties;
use crate::plan::stack::deeper;

/// `splits_of` splits the source of the first `for`.
pub(super) fn splits(
    clauses: &[Clause],
    result: &Expr,
    start: Start,
    program: &mut Program,
    splits_of: fn(&Expr, Start, &mut Program) -> Vec<RecordSplit>,
) -> Vec<RecordSplit> {
    let Some((
        &Clause::For {
            var,
            at,
            ref source,
        },
        later,
    )) = clauses.split_first()
    else {
        return Vec::new();
    };
    if later
        .iter()
        .any(|it| matches!(it, Clause::OrderBy(_) | Clause::GroupBy { .. }))
    {
        return Vec::new();
    }
    let mut found = Vec::new();
    let tighter = if at.is_none() {
        tighten(var, source, later, result, start)
    } else {
        None
    };
    if let Some((rule, clauses, result)) = tighter {
        found = deeper(|| splits(&clauses, &result, start, program, splits_of));
        found
            .iter_mut()
            .for_each(|split| split.rules.insert(0, rule));
    }
    if later.iter().any(Clause::relates_tuples) {
        return found;
    }
    let plain = splits_of(source, start, program).into_iter();
    found.extend(plain.filter_map(|split| iterate(split, var, at, later, result)));
    found
}

/// The same FLWOR with one more clause taken into the path of its first.
fn tighten(
    var: VarId,
    source: &Expr,
    later: &[Clause],
    result: &Expr,
    start: Start,
) -> Option<(&'static str, Vec<Clause>, Expr)> {
    let paths = chains(source, start)?;
    let around = |op: fn(Box<Expr>, Box<Expr>) -> Op, right| {
        Expr::new(
            op(Box::new(source.clone()), Box::new(right)),
            source.span.clone(),
        )
    };
    let is_apart = matches!(&paths[..], [only] if is_flat(only));
    match later.split_first() {
        Some((&Clause::Count(count), others)) => {
            let first = Clause::For {
                var,
                at: Some(count),
                source: source.clone(),
            };
            Some((
                "count-to-position",
                [&[first], others].concat(),
                result.clone(),
            ))
        }
        Some((Clause::Where(test), others)) => {
            let first = Clause::For {
                var,
                at: None,
                source: around(Op::Filter, as_predicate(test, var)?),
            };
            Some((
                "selection-to-predicate",
                [&[first], others].concat(),
                result.clone(),
            ))
        }
        Some((
            &Clause::For {
                var: inner,
                at: None,
                source: ref below,
            },
            others,
        )) if is_apart => {
            let below = as_focus(below, var)?;
            let levels = levels(&below)?;
            let mut clauses = vec![Clause::For {
                var: inner,
                at: None,
                source: around(Op::Path, below),
            }];
            let rest = Expr::new(
                Op::Flwor(others.to_vec(), Box::new(result.clone())),
                result.span.clone(),
            );
            if properties::free_variables(&rest).contains(&var) {
                let at = |op| Expr::new(op, source.span.clone());
                let up = || Box::new(at(Op::Step(step(Axis::Parent, NodeTest::Any, Vec::new()))));
                let value = (0..levels?).fold(at(Op::Var(inner)), |path, _| {
                    at(Op::Path(Box::new(path), up()))
                });
                clauses.push(Clause::Let { var, value });
            }
            Some((
                "merge-nested-for",
                [&clauses, others].concat(),
                result.clone(),
            ))
        }
        None if is_apart => {
            let below = as_focus(result, var)
                .filter(|below| !matches!(below.op, Op::ContextItem) && levels(below).is_some())?;
            let first = Clause::For {
                var,
                at: None,
                source: around(Op::Path, below),
            };
            Some((
                "merge-nested-for",
                vec![first],
                Expr::new(Op::Var(var), result.span.clone()),
            ))
        }
        _ => None,
    }
}

/// For a path that only goes down, how many levels, if that is fixed.
fn levels(path: &Expr) -> Option<Option<usize>> {
    let [chain] = &chains(path, Start::Relative)?[..] else {
        return None;
    };
    chain
        .iter()
        .try_fold(Some(0), |levels, step| match step.axis {
            Axis::Child | Axis::Attribute => Some(levels.map(|levels| levels + 1)),
            Axis::Itself => Some(levels),
            Axis::Descendant | Axis::DescendantOrSelf => Some(None),
            _ => None,
        })
}

/// The test of a `where` as a predicate on the items of `var`.
pub(super) fn as_predicate(test: &Expr, var: VarId) -> Option<Expr> {
    let call = Op::Call(Function::Boolean, vec![as_focus(test, var)?]);
    Some(Expr::new(call, test.span.clone()))
}

/// The expression with the context item in place of `var`, if it has no other use for the focus.
fn as_focus(expr: &Expr, var: VarId) -> Option<Expr> {
    fn replace(expr: &mut Expr, var: VarId) {
        match &mut expr.op {
            Op::Var(used) if *used == var => expr.op = Op::ContextItem,
            Op::Path(left, right) if matches!((&left.op, &right.op), (Op::Var(used), Op::Step(_)) if *used == var) =>
            {
                *expr = right.take();
            }
            _ => expr.for_each_child_mut(|child, under| {
                if under == Under::SameFocus {
                    replace(child, var);
                }
            }),
        }
    }
    let is_free = !properties::uses_focus(expr) && !facts::counts(expr);
    let mut expr = is_free.then(|| expr.clone())?;
    replace(&mut expr, var);
    (!properties::free_variables(&expr).contains(&var)).then_some(expr)
}
