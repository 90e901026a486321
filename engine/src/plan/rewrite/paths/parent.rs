//! `p/a/parent::t` is `p/self::t[a]`.

use crate::plan::algebra::{Axis, Step};
use crate::plan::chain::{Chain, as_predicate, counts, step};

/// `None` where no rule holds, as when the chain would leave its start.
pub(super) fn apply(before: &[Step], parent: &Step) -> Option<Vec<Chain>> {
    let (last, earlier) = before.split_last()?;
    if counts(parent) {
        return None;
    }
    let along = |axis| Step {
        axis,
        ..last.clone()
    };
    Some(match last.axis {
        Axis::Child | Axis::Attribute => vec![holding(earlier, Axis::Itself, parent, last.clone())],
        Axis::FollowingSibling | Axis::Itself => {
            vec![one_step_earlier(earlier, last.clone(), parent)?]
        }
        _ if counts(last) => return None,
        Axis::Descendant => vec![holding(
            earlier,
            Axis::DescendantOrSelf,
            parent,
            along(Axis::Child),
        )],
        Axis::DescendantOrSelf => vec![
            holding(earlier, Axis::DescendantOrSelf, parent, along(Axis::Child)),
            one_step_earlier(earlier, along(Axis::Itself), parent)?,
        ],
        _ => return None,
    })
}

/// `earlier/axis::wanted[held]`
pub(super) fn holding(earlier: &[Step], axis: Axis, wanted: &Step, held: Step) -> Chain {
    let predicates = [&[as_predicate(held)], &wanted.predicates[..]].concat();
    [earlier, &[step(axis, wanted.test.clone(), predicates)]].concat()
}

/// `earlier[via]/reverse`, if there is an earlier step.
pub(super) fn one_step_earlier(earlier: &[Step], via: Step, reverse: &Step) -> Option<Chain> {
    let mut chain = earlier.to_vec();
    chain.last_mut()?.predicates.push(as_predicate(via));
    chain.push(reverse.clone());
    Some(chain)
}
