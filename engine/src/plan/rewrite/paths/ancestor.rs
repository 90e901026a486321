//! `p//a/ancestor::t` is `p//t[.//a]`, and the ancestors of `p[.//a]`.

use super::parent::{holding, one_step_earlier};
use crate::plan::algebra::{Axis, Step};
use crate::plan::chain::{Chain, counts};

/// The chain must start from the document, which has no ancestor.
pub(super) fn apply(before: &[Step], ancestor: &Step) -> Option<Vec<Chain>> {
    if counts(ancestor) {
        return None;
    }
    let along = |step: &Step, axis| Step {
        axis,
        ..step.clone()
    };
    if ancestor.axis == Axis::AncestorOrSelf {
        let either =
            [Axis::Itself, Axis::Ancestor].map(|axis| [before, &[along(ancestor, axis)]].concat());
        return Some(either.into());
    }
    let Some((last, earlier)) = before.split_last() else {
        return Some(Vec::new());
    };
    let on_the_way = match last.axis {
        Axis::Child | Axis::Attribute => {
            Some(holding(earlier, Axis::Itself, ancestor, last.clone()))
        }
        Axis::FollowingSibling | Axis::Itself => None,
        Axis::Descendant | Axis::DescendantOrSelf if !counts(last) => Some(holding(
            earlier,
            Axis::DescendantOrSelf,
            ancestor,
            along(last, Axis::Descendant),
        )),
        _ => return None,
    };
    Some(
        on_the_way
            .into_iter()
            .chain(one_step_earlier(earlier, last.clone(), ancestor))
            .collect(),
    )
}
