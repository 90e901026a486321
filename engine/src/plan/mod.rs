//! From a syntax tree to a physical plan.

pub(crate) mod algebra;
