//! From a syntax tree to a physical plan.

pub(crate) mod algebra;
pub(crate) mod normalize;
pub(crate) mod print;
pub(crate) mod properties;
