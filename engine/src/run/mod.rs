//! Drives events through the operators and evaluates the rest of the plan.

pub(crate) mod eval;
pub(crate) mod load;
