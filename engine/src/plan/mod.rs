//! From a syntax tree to a physical plan.

pub(crate) mod algebra;
#[cfg(fuzzing)]
pub(crate) mod fuzz;
pub(crate) mod normalize;
pub(crate) mod print;
pub(crate) mod properties;
pub(crate) mod rewrite;
