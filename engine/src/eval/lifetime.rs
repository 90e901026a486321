//! Which values must go when the nodes of the input do.

use crate::functions::Function;
use crate::plan::algebra::{Expr, Op};
use crate::xdm::Item;

/// Whether a value outlives [`State::release`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Lifetime {
    /// Not checked yet: it lasts unless it holds a node of the input.
    #[default]
    Unknown,
    Run,
    /// It was worked out from the input.
    Input,
}

impl Lifetime {
    /// Settles an unknown lifetime, so that a large value is searched once and not at each release.
    pub(super) fn ends(&mut self, items: &[Item]) -> bool {
        if *self == Lifetime::Unknown {
            *self = if items.iter().any(Item::holds_input) {
                Lifetime::Input
            } else {
                Lifetime::Run
            };
        }
        *self == Lifetime::Input
    }
}

pub(super) fn reads_default_collection(expr: &Expr) -> bool {
    expr.any(&mut |part| matches!(&part.op, Op::Call(Function::Collection, _)))
}
