//! A walk over bytes that sets aside what UTF-8 validation has to see.
//!
//! A validator that tests each vector for ASCII mispredicts on text with an accent here and there.
//! The vectors that are set aside are nearly all of one kind, and mostly few.

#![allow(unsafe_code)]

use super::{Block, Blocks, Kernel, WIDE};

pub(in crate::sax) struct Utf8Walk<'a, 's> {
    bytes: &'a [u8],
    blocks: Blocks<'a>,
    /// Of the bytes before `at`: each vector that is not all ASCII, and each that follows a byte
    /// that is not.
    aside: &'s mut [u8],
    aside_len: usize,
    at: usize,
    /// 1 if the byte before `at` is not ASCII, and else 0.
    carry: u64,
}

impl<'a, 's> Utf8Walk<'a, 's> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8], aside: &'s mut Vec<u8>) -> Self {
        if aside.len() < bytes.len() {
            aside.resize(bytes.len(), 0);
        }
        Self {
            bytes,
            blocks: Blocks::of(bytes),
            aside,
            aside_len: 0,
            at: 0,
            carry: 0,
        }
    }

    /// The block that the walk stands at, unless the end is too near.
    #[inline(always)]
    pub fn block(&self) -> Option<&'a Block> {
        self.blocks.at(self.at)
    }

    /// Goes one wide vector further, if there is a block.
    #[inline(always)]
    pub fn advance<K: Kernel>(&mut self, k: K) {
        const { assert!(K::WIDTH == WIDE) };
        let Some(block) = self.block() else { return };
        let high = k.high_bits(k.load(block, 0));
        self.aside[self.aside_len..][..WIDE].copy_from_slice(&block[..WIDE]);
        self.aside_len += WIDE * usize::from(high | self.carry != 0);
        self.carry = high >> (WIDE - 1);
        self.at += WIDE;
    }

    /// The first `len` bytes if they are UTF-8, and a text that has all of their characters beyond
    /// ASCII. The walk must not have gone further.
    #[inline(always)]
    pub fn finish(self, len: usize) -> Option<(&'a str, &'s str)> {
        let rest = &self.bytes[self.at..len];
        let aside = &mut self.aside[..self.aside_len + rest.len()];
        aside[self.aside_len..].copy_from_slice(rest);
        let aside = simdutf8::basic::from_utf8(aside).ok()?;
        // SAFETY: the bytes are `aside` with runs of ASCII put in, each at its start or after an
        // ASCII byte, and so between two characters.
        Some((
            unsafe { str::from_utf8_unchecked(&self.bytes[..len]) },
            aside,
        ))
    }
}
