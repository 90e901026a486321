//! What extraction needs to know of an expression whose context item is a node. Each answer errs on
//! the safe side.

use std::ops::RangeInclusive;

use super::algebra::{Axis, Expr, Op};
use super::properties::{Analysis, StaticType};
use crate::functions::ItemClass;
use crate::mode::Mode;

fn type_of(expr: &Expr) -> StaticType {
    Analysis::without_variables(Mode::Strict).type_under(expr, ItemClass::Node)
}

pub(crate) fn is_nodes(expr: &Expr) -> bool {
    type_of(expr).is_nodes()
}

pub(crate) fn is_boolean(expr: &Expr) -> bool {
    type_of(expr).is_boolean()
}

pub(crate) fn at_most_one(expr: &Expr) -> bool {
    type_of(expr).at_most_one()
}

pub(crate) fn is_atomic(expr: &Expr) -> bool {
    !matches!(type_of(expr).class, ItemClass::Node | ItemClass::Item)
}

pub(crate) fn may_be_numeric(expr: &Expr) -> bool {
    type_of(expr).may_be_numeric()
}

/// Whether a predicate may depend on the position of its node.
pub(crate) fn is_positional(predicate: &Expr) -> bool {
    counts(predicate) || may_be_numeric(predicate)
}

/// Whether it reads `position()` or `last()`.
pub(crate) fn counts(expr: &Expr) -> bool {
    let used = super::properties::FocusUse::of(expr);
    used.position || used.last
}

pub(crate) fn can_fail(expr: &Expr, mode: Mode) -> bool {
    Analysis::without_variables(mode).can_fail(expr)
}

pub(crate) fn predicate_can_fail(predicate: &Expr, mode: Mode) -> bool {
    Analysis::without_variables(mode).can_fail_as_test(predicate)
}

/// The least depth below a node at which a relative path from `depth` below it ends, if it stays
/// inside.
pub(crate) fn descent(expr: &Expr, depth: u32) -> Option<u32> {
    match &expr.op {
        Op::ContextItem => Some(depth),
        Op::Step(step) => match step.axis {
            Axis::Child | Axis::Attribute | Axis::Descendant => Some(depth + 1),
            Axis::Itself | Axis::DescendantOrSelf => Some(depth),
            Axis::Parent => depth.checked_sub(1),
            Axis::FollowingSibling | Axis::PrecedingSibling => (depth > 0).then_some(depth),
            Axis::Ancestor | Axis::AncestorOrSelf | Axis::Following | Axis::Preceding => None,
        },
        Op::Path(left, right) => descent(right, descent(left, depth)?),
        Op::Filter(left, _) | Op::Once(_, left) => descent(left, depth),
        Op::Intersect(left, right) | Op::Except(left, right) if !counts(right) => {
            descent(left, depth)
        }
        Op::Union(parts) | Op::Sequence(parts) => {
            parts.iter().try_fold(u32::MAX >> 1, |least, part| {
                Some(least.min(descent(part, depth)?))
            })
        }
        _ => None,
    }
}

/// The positions that the later arguments of `subsequence` select, if they are whole numbers.
pub(crate) fn literal_positions(bounds: &[Expr]) -> Option<RangeInclusive<u64>> {
    let number = |expr: &Expr| match &expr.op {
        Op::Literal(number) => u64::try_from(number.as_integer()?).ok(),
        _ => None,
    };
    match bounds {
        [from] => Some(number(from)?..=u64::MAX),
        [from, length] => Some(number(from)?..=(number(from)? + number(length)?).saturating_sub(1)),
        _ => None,
    }
}

/// Whether each of its items is surely a map or an array.
pub(crate) fn is_map_or_array(expr: &Expr) -> bool {
    match &expr.op {
        Op::Call(function, _) => function.makes_function_item(),
        Op::Path(_, last) | Op::Map(_, last) | Op::Flwor(_, last) => is_map_or_array(last),
        Op::If(_, then, otherwise) => is_map_or_array(then) && is_map_or_array(otherwise),
        _ => false,
    }
}
