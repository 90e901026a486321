//! Whether two expressions are one, written twice.

use crate::plan::algebra::{Expr, Op};

/// Knows only the operators that predicates are mostly made of; for any other it says no.
pub(crate) fn are_same(left: &[Expr], right: &[Expr]) -> bool {
    left.len() == right.len() && left.iter().zip(right).all(|(a, b)| is_same(a, b))
}

fn is_same(left: &Expr, right: &Expr) -> bool {
    match (&left.op, &right.op) {
        (Op::ContextItem, Op::ContextItem) => true,
        // The two zeros are equal, but dividing by them is not the same.
        (Op::Literal(a), Op::Literal(b)) => {
            a == b && a.as_double().map(f64::to_bits) == b.as_double().map(f64::to_bits)
        }
        (Op::Step(a), Op::Step(b)) => {
            (a.axis, &a.test, a.vertex) == (b.axis, &b.test, b.vertex)
                && are_same(&a.predicates, &b.predicates)
        }
        (Op::Path(a, next_a), Op::Path(b, next_b)) => is_same(a, b) && is_same(next_a, next_b),
        (Op::And(a), Op::And(b)) | (Op::Or(a), Op::Or(b)) | (Op::Sequence(a), Op::Sequence(b)) => {
            are_same(a, b)
        }
        (Op::GeneralCompare(op, a, c), Op::GeneralCompare(other, b, d))
        | (Op::ValueCompare(op, a, c), Op::ValueCompare(other, b, d)) => {
            op == other && is_same(a, b) && is_same(c, d)
        }
        (Op::Arithmetic(op, a, c), Op::Arithmetic(other, b, d)) => {
            op == other && is_same(a, b) && is_same(c, d)
        }
        (Op::Call(function, a), Op::Call(other, b)) => function == other && are_same(a, b),
        _ => false,
    }
}
