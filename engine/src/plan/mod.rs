//! From a syntax tree to a physical plan.

pub(crate) mod algebra;
pub(crate) mod chain;
mod column_type;
pub(crate) mod documents;
pub(crate) mod explain;
mod extract;
pub(crate) mod facts;
#[cfg(fuzzing)]
pub(crate) mod fuzz;
pub(crate) mod lint;
pub(crate) mod literals;
pub(crate) mod normalize;
pub(crate) mod physical;
mod planner;
pub(crate) mod position_test;
pub(crate) mod print;
pub(crate) mod properties;
pub(crate) mod rewrite;
mod ruling_out;
pub(crate) mod stack;
pub(crate) mod text_test;
pub(crate) mod value_test;

pub(crate) use extract::Strategy;
pub(crate) use planner::Logical;
