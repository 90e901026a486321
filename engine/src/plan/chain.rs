//! A path as a flat list of steps.

use crate::functions::Function;
use crate::plan::algebra::{Axis, Expr, NodeTest, Op, Step, VarId};
use crate::plan::facts::is_positional;

/// A union may grow to this many paths.
pub(crate) const MAX_CHAINS: usize = 64;

pub(crate) type Chain = Vec<Step>;

/// Longer paths are left to the evaluator, since rewrites nest their steps.
const MAX_STEPS: usize = 100;

/// What a chain starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Start {
    /// The context item, which is the document: `/` means the same.
    Document,
    /// The variable that stands for `collection()`.
    Collection(VarId),
    /// Any context item.
    Relative,
}

pub(crate) fn step(axis: Axis, test: NodeTest, predicates: Vec<Expr>) -> Step {
    Step {
        axis,
        test,
        predicates,
        vertex: None,
    }
}

/// The step as a predicate: true of a node from which it leads somewhere.
pub(super) fn as_predicate(step: Step) -> Expr {
    let span = step
        .predicates
        .first()
        .map_or(0..0, |predicate| predicate.span.clone());
    Expr::new(Op::Step(step), span)
}

pub(super) fn counts(step: &Step) -> bool {
    step.predicates.iter().any(is_positional)
}

/// Splits `a and b` into predicates of their own. Only for a predicate that is not positional.
pub(crate) fn conjuncts(predicate: &Expr) -> Vec<Expr> {
    match &predicate.op {
        Op::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        Op::Call(Function::Boolean, arguments) => conjuncts(&arguments[0]),
        _ if is_positional(predicate) => {
            vec![Expr::new(
                Op::Call(Function::Boolean, vec![predicate.clone()]),
                predicate.span.clone(),
            )]
        }
        _ => vec![predicate.clone()],
    }
}

/// The expression as a union of chains, if it is one.
pub(crate) fn chains(expr: &Expr, start: Start) -> Option<Vec<Chain>> {
    let all = match (&expr.op, start) {
        (Op::Root, Start::Document) | (Op::ContextItem, Start::Document | Start::Relative) => {
            vec![Vec::new()]
        }
        (Op::Var(var), Start::Collection(all)) if *var == all => vec![Vec::new()],
        (Op::Step(_), Start::Collection(_)) => return None,
        (
            Op::Step(
                only @ Step {
                    test: NodeTest::Any | NodeTest::Kind(..),
                    ..
                },
            ),
            _,
        ) => vec![vec![only.clone()]],
        (Op::Once(_, inner), _) => chains(inner, start)?,
        (Op::Union(parts), _) => union(parts, start)?,
        (Op::Filter(input, predicate), _) if !is_positional(predicate) => {
            let filter = step(Axis::Itself, NodeTest::Any, vec![(**predicate).clone()]);
            product(&chains(input, start)?, &[vec![filter]])?
        }
        (Op::Path(left, right), _) => {
            product(&operand(left, start)?, &operand(right, Start::Relative)?)?
        }
        _ => return None,
    };
    (all.len() <= MAX_CHAINS).then_some(all)
}

/// `/` sorts its result, so beside it `(a, b)` is a union.
fn operand(expr: &Expr, start: Start) -> Option<Vec<Chain>> {
    match &expr.op {
        Op::Sequence(parts) => union(parts, start),
        _ => chains(expr, start),
    }
}

fn union(parts: &[Expr], start: Start) -> Option<Vec<Chain>> {
    Some(
        parts
            .iter()
            .map(|part| chains(part, start))
            .collect::<Option<Vec<_>>>()?
            .concat(),
    )
}

fn product(left: &[Chain], right: &[Chain]) -> Option<Vec<Chain>> {
    if left.len() * right.len() > MAX_CHAINS {
        return None;
    }
    let joined = left.iter().flat_map(|first| {
        right
            .iter()
            .map(move |second| [&first[..], second].concat())
    });
    joined
        .map(|chain| (chain.len() <= MAX_STEPS).then_some(chain))
        .collect()
}

/// Whether the step finds something only from an element or a document.
pub(crate) fn goes_down(step: &Step) -> bool {
    matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Descendant)
}
