//! Tree-pattern operators.
