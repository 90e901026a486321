//! The limit on how deep a query may nest.

use super::ast::Span;
use crate::error::{Error, ErrorKind};

/// How deep an expression may nest, so that a recursive pass over it is safe on a small stack.
pub(crate) const MAX_DEPTH: usize = 400;

pub(crate) fn too_deep(span: Span) -> Error {
    Error::new(
        ErrorKind::Query,
        format!("the query nests more than {MAX_DEPTH} levels deep"),
    )
    .in_query(span)
    .with_help("each step, operator and clause of a chain is a level")
}

/// Runs one level of a recursion whose frames are large. Ordinary queries never pay for a look at
/// the stack.
pub(crate) fn with_stack<T>(depth: usize, run: impl FnOnce() -> T) -> T {
    if depth < 12 {
        run()
    } else {
        stacker::maybe_grow(256 << 10, 2 << 20, run)
    }
}
