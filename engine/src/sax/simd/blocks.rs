//! Fixed-size views of the input, so that a token costs one bounds check.

#![allow(unsafe_code)]

/// Room for the longest lexeme and a narrow vector after it, or for a wide vector and a few bytes
/// past it.
pub(in crate::sax) const BLOCK_LEN: usize = 104;

pub(in crate::sax) type Block = [u8; BLOCK_LEN];

#[derive(Clone, Copy)]
pub(in crate::sax) struct Blocks<'a> {
    bytes: &'a [u8],
    /// How many offsets have a whole block after them.
    starts: usize,
}

impl<'a> Blocks<'a> {
    #[inline(always)]
    pub fn of(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            starts: bytes.len().saturating_sub(BLOCK_LEN - 1),
        }
    }

    #[inline(always)]
    pub fn at(self, offset: usize) -> Option<&'a Block> {
        if offset >= self.starts {
            return None;
        }
        // SAFETY: `offset < starts`, so `offset + BLOCK_LEN <= bytes.len()`; an array of bytes
        // needs no alignment.
        Some(unsafe { &*self.bytes.as_ptr().add(offset).cast() })
    }
}
