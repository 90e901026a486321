//! A walk over bytes that notes what UTF-8 validation has to see.
//!
//! A validator that tests each vector for ASCII mispredicts on text with an accent here and there.
//! So the other vectors are set aside for it, if they are few.

#![allow(unsafe_code)]

use super::{Kernel, VectorSet, WIDE};

#[derive(Debug, Default)]
pub(in crate::sax) struct Utf8Buffers {
    /// The vectors that are not all ASCII.
    others: VectorSet,
    aside: Vec<u8>,
}

pub(in crate::sax) struct Utf8Walk<'a, 's> {
    bytes: &'a [u8],
    buffers: &'s mut Utf8Buffers,
    /// How many vectors have been seen.
    passed: usize,
}

impl<'a, 's> Utf8Walk<'a, 's> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8], buffers: &'s mut Utf8Buffers) -> Self {
        buffers.others.reset(bytes.len() / WIDE);
        Self {
            bytes,
            buffers,
            passed: 0,
        }
    }

    /// Goes `N` wide vectors further, and shows each with its number among them, the last first.
    #[inline(always)]
    pub fn advance<K: Kernel, const N: usize>(
        &mut self,
        k: K,
        mut each: impl FnMut(usize, K::Bytes),
    ) {
        const { assert!(K::WIDTH == WIDE) };
        assert!(self.passed % 64 + N <= 64);
        let group = &self.bytes[self.passed * WIDE..][..N * WIDE];
        let mut all = k.splat(0);
        for index in (0..N).rev() {
            let vector = k.load(group, index * WIDE);
            all = k.merge(all, vector);
            each(index, vector);
        }
        if !k.is_ascii(all) {
            let mut others = 0;
            for index in (0..N).rev() {
                others = 2 * others + u64::from(!k.is_ascii(k.load(group, index * WIDE)));
            }
            self.buffers.others.add(self.passed, others);
        }
        self.passed += N;
    }

    /// The first `len` bytes if they are UTF-8; and, unless those are many, a text that has all of
    /// their characters beyond ASCII.
    #[inline(always)]
    pub fn finish(self, len: usize) -> Option<(&'a str, Option<&'s str>)> {
        let Utf8Buffers { others, aside } = self.buffers;
        let bytes = &self.bytes[..len];
        let whole = self.passed.min(len / WIDE);
        let count = others.len();
        if count > whole / 2 {
            return Some((simdutf8::basic::from_utf8(bytes).ok()?, None));
        }
        let rest = &bytes[whole * WIDE..];
        if count == 0 && rest.is_ascii() {
            // SAFETY: all of the bytes are ASCII.
            return Some((unsafe { str::from_utf8_unchecked(bytes) }, Some("")));
        }
        aside.resize(aside.len().max(count * (WIDE + 1) + rest.len()), 0);
        let mut filled = 0;
        for index in others.iter().take_while(|&index| index < whole) {
            let room = &mut aside[filled..][..WIDE + 1];
            room[..WIDE].copy_from_slice(&bytes[index * WIDE..][..WIDE]);
            room[WIDE] = b' ';
            filled += WIDE + usize::from(!(others.has(index + 1) | (index + 1 == whole)));
        }
        let aside = &mut aside[..filled + rest.len()];
        aside[filled..].copy_from_slice(rest);
        let aside = simdutf8::basic::from_utf8(aside).ok()?;
        // SAFETY: the bytes are `aside` with a run of ASCII at its start, and others in the place
        // of some spaces.
        Some((unsafe { str::from_utf8_unchecked(bytes) }, Some(aside)))
    }
}
