//! Fixed-size views of the input, so that a token costs one bounds check.

#![allow(unsafe_code)]

/// Room for the longest lexeme and a narrow vector after it, or for a wide vector and a few bytes past it.
pub(in crate::sax) const WINDOW: usize = 104;

pub(in crate::sax) type Window = [u8; WINDOW];

#[derive(Clone, Copy)]
pub(in crate::sax) struct Windows<'a> {
    bytes: &'a [u8],
    /// How many offsets have a whole window after them.
    starts: usize,
}

impl<'a> Windows<'a> {
    #[inline(always)]
    pub fn of(bytes: &'a [u8]) -> Self {
        Self { bytes, starts: bytes.len().saturating_sub(WINDOW - 1) }
    }

    #[inline(always)]
    pub fn at(self, offset: usize) -> Option<&'a Window> {
        if offset >= self.starts {
            return None;
        }
        // SAFETY: `offset < starts`, so `offset + WINDOW <= bytes.len()`; an array of bytes needs no alignment.
        Some(unsafe { &*self.bytes.as_ptr().add(offset).cast() })
    }
}
