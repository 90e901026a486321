//! The planner recurses over a query's depth, with frames too large for a small thread's stack.

/// Runs one level of a recursion, on a new stack segment if little of this one is left.
pub(crate) fn deeper<T>(level: impl FnOnce() -> T) -> T {
    // The margin covers the plain walks of an expression, such as cloning it.
    stacker::maybe_grow(1 << 20, 4 << 20, level)
}
