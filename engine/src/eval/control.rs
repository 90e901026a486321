//! Whether the evaluator's loops go on.

use std::ops::ControlFlow;

use crate::error::Result;

/// Whether a loop is to go on.
pub(crate) type LoopResult = Result<ControlFlow<()>>;

pub(crate) const CONTINUE: LoopResult = Ok(ControlFlow::Continue(()));

pub(crate) fn stop_if(done: bool) -> ControlFlow<()> {
    if done {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}

/// Runs `body` on each value until it breaks or fails.
#[inline]
pub(super) fn until_break<T>(
    values: impl IntoIterator<Item = T>,
    mut body: impl FnMut(T) -> LoopResult,
) -> LoopResult {
    for value in values {
        if body(value)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    CONTINUE
}

/// What becomes of the content of a constructor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Held,
    /// It is only written out, so that can begin while it is built.
    MayOverflow,
}
