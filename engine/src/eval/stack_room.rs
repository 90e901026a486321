//! How much stack the evaluator is known to have.

/// What a caller is trusted to have left, so that shallow queries never ask the system.
pub(super) const TRUSTED: usize = 32 << 10;

#[derive(Clone, Copy)]
pub(super) struct Stack {
    /// The address down to which the stack is known to have room.
    pub floor: usize,
    /// The bytes in segments of our own.
    pub grown: usize,
}

#[inline(always)]
pub(super) fn address() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(&marker).addr()
}

impl Stack {
    #[inline]
    pub(super) fn here() -> Self {
        Self {
            floor: address().saturating_sub(TRUSTED),
            grown: 0,
        }
    }
}
