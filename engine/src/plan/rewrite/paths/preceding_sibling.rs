//! `p/a/preceding-sibling::b` is `p/b[following-sibling::a]`, and `p/a[preceding-sibling::b]` is
//! `p/b/following-sibling::a`.

use super::parent::holding;
use crate::plan::algebra::{Axis, NodeTest, Op, Program, Step};
use crate::plan::chain::{Chain, as_predicate, counts, step};
use crate::xdm::{Atomic, NameTest, NodeKind};

fn has_all_siblings(step: &Step) -> bool {
    matches!(step.axis, Axis::Child | Axis::Descendant) && !counts(step)
}

pub(super) fn apply(before: &[Step], sibling: &Step) -> Option<Vec<Chain>> {
    let (last, earlier) = before
        .split_last()
        .filter(|(last, _)| has_all_siblings(last))?;
    let along = |axis| Step {
        axis,
        ..last.clone()
    };
    if !counts(sibling) {
        return Some(vec![holding(
            earlier,
            last.axis,
            sibling,
            along(Axis::FollowingSibling),
        )]);
    }
    // Among elements, "the one just before" is the converse of "the one just after".
    let (first, others) = sibling.predicates.split_first()?;
    let wanted = step(sibling.axis, sibling.test.clone(), others.to_vec());
    let is_neighbour = matches!(first.op, Op::Literal(Atomic::Integer(1)))
        && sibling.test == NodeTest::Kind(NodeKind::Element, NameTest::Any)
        && matches!(last.test, NodeTest::Kind(NodeKind::Element, _));
    let next = step(
        Axis::FollowingSibling,
        sibling.test.clone(),
        vec![first.clone(), as_predicate(along(Axis::Itself))],
    );
    (is_neighbour && !counts(&wanted)).then(|| vec![holding(earlier, last.axis, &wanted, next)])
}

pub(super) fn from_predicate(chain: &[Step], program: &mut Program) -> Option<Chain> {
    let (at, index, earlier) = chain
        .iter()
        .enumerate()
        .filter(|(_, step)| has_all_siblings(step))
        .find_map(|(at, step)| {
            step.predicates
                .iter()
                .enumerate()
                .find_map(|(index, predicate)| match &predicate.op {
                    Op::Step(earlier)
                        if earlier.axis == Axis::PrecedingSibling && !counts(earlier) =>
                    {
                        Some((at, index, earlier))
                    }
                    _ => None,
                })
        })?;
    if !matches!(earlier.test, NodeTest::Any | NodeTest::Kind(..)) {
        return None;
    }
    let mut later = Step {
        axis: Axis::FollowingSibling,
        ..chain[at].clone()
    };
    later.predicates.remove(index);
    program.record("preceding-to-following-sibling");
    Some(
        [
            &chain[..at],
            &[
                Step {
                    axis: chain[at].axis,
                    ..earlier.clone()
                },
                later,
            ],
            &chain[at + 1..],
        ]
        .concat(),
    )
}
