//! From a syntax tree to a physical plan.
