//! The variables of a declared function.

use crate::plan::algebra::{UserFunction, VarId};

/// The variables of a declared function. Each has one slot, so a call within a call puts the outer
/// values aside.
pub(super) struct CallFrame {
    pub locals: Vec<VarId>,
    pub active: bool,
}

impl CallFrame {
    pub(super) fn new(function: &UserFunction) -> Self {
        let mut locals: Vec<_> = function
            .parameters
            .iter()
            .map(|parameter| parameter.var)
            .collect();
        function
            .body
            .walk(&mut |part| part.for_each_binding(|var| locals.push(var)));
        Self {
            locals,
            active: false,
        }
    }
}
