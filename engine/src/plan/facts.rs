//! What extraction needs to know of an expression whose context item is a node. Each answer errs on the safe side.

use super::algebra::Expr;
use super::properties::{Analysis, StaticType};
use crate::functions::Class;
use crate::mode::Mode;

fn type_of(expr: &Expr) -> StaticType {
    Analysis::without_variables(Mode::Strict).type_under(expr, Class::Node)
}

pub(super) fn is_nodes(expr: &Expr) -> bool {
    type_of(expr).is_nodes()
}

pub(super) fn is_atomic(expr: &Expr) -> bool {
    !matches!(type_of(expr).class, Class::Node | Class::Item)
}

pub(super) fn may_be_numeric(expr: &Expr) -> bool {
    type_of(expr).may_be_numeric()
}

/// Whether a predicate may depend on the position of its node.
pub(super) fn is_positional(predicate: &Expr) -> bool {
    counts(predicate) || may_be_numeric(predicate)
}

/// Whether it reads `position()` or `last()`.
pub(super) fn counts(expr: &Expr) -> bool {
    let used = super::properties::FocusUse::of(expr);
    used.position || used.last
}

pub(super) fn can_fail(expr: &Expr, mode: Mode) -> bool {
    Analysis::without_variables(mode).can_fail(expr)
}

pub(super) fn predicate_can_fail(predicate: &Expr, mode: Mode) -> bool {
    Analysis::without_variables(mode).can_fail_as_test(predicate)
}
