//! Unnests predicates into structural joins, a rule per file. What no rule takes is left to the evaluator.

mod aggregate;
mod anti_join;
mod comparison;
mod outer_join;
pub(super) mod position;
pub(super) mod push_down;
mod semi_join;

pub(super) use aggregate::is_aggregate;
pub(super) use comparison::passing;

use twigrep_operators::{Formula, TestId, VertexId};

use super::draft::Draft;
use super::projection::Projector;
use crate::functions::Function;
use crate::plan::algebra::{Expr, Op};
use crate::plan::physical::Test;
use crate::plan::properties;
use crate::xdm::Atomic;

type Rule = fn(&mut Draft, VertexId, &Expr) -> Option<Formula>;

const RULES: [(&str, Rule); 6] = [
    ("group-aware-position", position::apply),
    ("negation-to-anti-join", anti_join::apply),
    ("disjunction-to-outer-join", outer_join::apply),
    ("path-comparison", comparison::apply),
    ("count-to-position", aggregate::apply),
    ("existential-to-semi-join", semi_join::apply),
];

/// The effective boolean value of an expression that cannot fail, with a label of `vertex` as its focus.
pub(super) fn formula(draft: &mut Draft, vertex: VertexId, expr: &Expr) -> Option<Formula> {
    match &expr.op {
        Op::And(parts) => {
            return parts.iter().map(|part| formula(draft, vertex, part)).collect::<Option<_>>().map(Formula::And);
        }
        Op::Call(Function::Boolean, arguments) => return formula(draft, vertex, &arguments[0]),
        Op::Once(_, inner) => return formula(draft, vertex, inner),
        Op::Literal(Atomic::Boolean(true)) | Op::Call(Function::True, _) => return Some(Formula::And(Vec::new())),
        Op::Literal(Atomic::Boolean(false)) | Op::Call(Function::False, _) => return Some(Formula::Or(Vec::new())),
        _ => {}
    }
    for (name, rule) in RULES {
        let unnested = draft.attempt(|draft| rule(draft, vertex, expr).filter(|_| draft.fits(vertex).is_some()));
        if unnested.is_some() {
            draft.program.record(name);
            return unnested;
        }
    }
    residual(draft, vertex, &Expr::new(Op::Call(Function::Boolean, vec![expr.clone()]), expr.span.clone()))
}

/// Leaves a whole predicate to the evaluator. Its paths become optional edges, whose matches are grouped by label.
pub(super) fn residual(draft: &mut Draft, vertex: VertexId, predicate: &Expr) -> Option<Formula> {
    if properties::uses_last(predicate) {
        return None;
    }
    let mut predicate = predicate.clone();
    let mut projector = Projector::new(draft, vertex);
    let focus = projector.anchor();
    projector.visit(&mut predicate, &focus)?;
    let due = projector.due();
    if predicate.any(&mut |part| matches!(part.op, Op::Call(function, _) if aggregate::is_aggregate(function))) {
        draft.program.record("aggregate-to-grouping");
    }
    Some(add_test(draft, Test::Residual(predicate, due)))
}

fn add_test(draft: &mut Draft, test: Test) -> Formula {
    draft.tests.push(test);
    Formula::Test(TestId(draft.tests.len() as u32 - 1))
}
