//! `a[count(b) > 2]` is `a[b[3]]`, which holds a counter and no `b`. Other aggregates read their
//! group.

use twigrep_operators::{CompareOp, Formula, VertexId};

use crate::functions::Function;
use crate::plan::algebra::{Axis, Expr, Op};
use crate::plan::extract::builder::PatternBuilder;
use crate::plan::value_test::ValueTest;
use crate::xdm::Atomic;

pub(in crate::plan) fn is_aggregate(function: Function) -> bool {
    matches!(
        function,
        Function::Count | Function::Sum | Function::Avg | Function::Min | Function::Max
    )
}

pub(super) fn apply(
    builder: &mut PatternBuilder,
    vertex: VertexId,
    expr: &Expr,
) -> Option<Formula> {
    let (count, ValueTest::Number(order, number)) = ValueTest::comparison(expr)? else {
        return None;
    };
    let Op::Call(Function::Count, arguments) = &count.op else {
        return None;
    };
    let number =
        (number.fract() == 0.0 && (0.0..1e15).contains(&number)).then_some(number as i64)?;
    let mut at_least = |count| at_least(builder, vertex, &arguments[0], count);
    let not = |formula| Formula::Not(Box::new(formula));
    Some(match order {
        CompareOp::Ge => at_least(number)?,
        CompareOp::Gt => at_least(number + 1)?,
        CompareOp::Lt => not(at_least(number)?),
        CompareOp::Le => not(at_least(number + 1)?),
        CompareOp::Eq => Formula::And(vec![at_least(number)?, not(at_least(number + 1)?)]),
        CompareOp::Ne => Formula::Or(vec![not(at_least(number)?), at_least(number + 1)?]),
    })
}

fn at_least(
    builder: &mut PatternBuilder,
    vertex: VertexId,
    path: &Expr,
    count: i64,
) -> Option<Formula> {
    let mut path = path.clone();
    match (&mut path.op, count) {
        (_, 0) => return Some(Formula::And(Vec::new())),
        (_, 1) => {}
        (Op::Step(step), _) if matches!(step.axis, Axis::Child | Axis::Attribute) => {
            step.predicates.push(Expr::new(
                Op::Literal(Atomic::Integer(count)),
                path.span.clone(),
            ));
        }
        _ => return None,
    }
    super::semi_join::exists(builder, vertex, &path)
}
