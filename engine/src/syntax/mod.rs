//! Query text to a syntax tree with spans.

mod operator;

pub(crate) use operator::{ArithOp, Axis, CompareOp, NodeOrder, Occurrence, Quantifier, Sign};

/// Bytes of the query text.
pub(crate) type Span = std::ops::Range<usize>;
