//! `a[contains(text(), 'x')]` reads one child, so it need not wait for `a` to end.

use crate::plan::algebra::{Axis, Expr, NodeTest, Op, Under};
use crate::plan::extract::value_use::{ValueUse, use_of_argument};

/// The tests of the child steps, if the predicate reads nothing of its focus but attributes and the
/// first node of each of those steps.
pub(super) fn of(predicate: &Expr) -> Option<Vec<NodeTest>> {
    let mut tests = Vec::new();
    (visit(predicate, &mut tests) && !tests.is_empty()).then_some(tests)
}

fn visit(expr: &Expr, tests: &mut Vec<NodeTest>) -> bool {
    match &expr.op {
        Op::Step(step) => step.axis == Axis::Attribute && step.is_unfiltered(),
        Op::Call(function, arguments) => arguments.iter().enumerate().all(|(index, argument)| {
            match (&argument.op, use_of_argument(*function, index)) {
                (Op::Step(step), ValueUse::Single(_))
                    if step.axis == Axis::Child && step.is_unfiltered() =>
                {
                    tests.push(step.test.clone());
                    true
                }
                // Such a function may reach further from the nodes that it gets, as `id()` does.
                (_, ValueUse::Other) => false,
                _ => visit(argument, tests),
            }
        }),
        Op::And(_)
        | Op::Or(_)
        | Op::GeneralCompare(..)
        | Op::ValueCompare(..)
        | Op::Arithmetic(..)
        | Op::Sequence(_) => {
            let mut fits = true;
            expr.for_each_child(|child, under| {
                fits &= under == Under::SameFocus && visit(child, tests)
            });
            fits
        }
        Op::Literal(_) | Op::Var(_) => true,
        _ => false,
    }
}
