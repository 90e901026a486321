//! 16 bytes at a time, on any x86-64 processor.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::Kernel;

#[derive(Clone, Copy)]
pub(super) struct Sse2;

impl Kernel for Sse2 {
    const WIDTH: usize = 16;
    type Bytes = __m128i;
    type Flags = __m128i;

    #[inline(always)]
    fn load(self, bytes: &[u8], offset: usize) -> __m128i {
        let bytes = &bytes[offset..offset + Self::WIDTH];
        // SAFETY: every x86-64 processor has SSE2, and `bytes` is as long as the unaligned load.
        unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn splat(self, value: u8) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_set1_epi8(value as i8) }
    }

    #[inline(always)]
    fn same(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_cmpeq_epi8(a, b) }
    }

    #[inline(always)]
    fn within(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_cmpeq_epi8(_mm_min_epu8(a, b), a) }
    }

    #[inline(always)]
    fn merge(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_or_si128(a, b) }
    }

    #[inline(always)]
    fn minus(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_sub_epi8(a, b) }
    }

    #[inline(always)]
    fn least(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_min_epu8(a, b) }
    }

    #[inline(always)]
    fn differ(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_xor_si128(a, b) }
    }

    #[inline(always)]
    fn or(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_or_si128(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_and_si128(a, b) }
    }

    #[inline(always)]
    fn unless(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_andnot_si128(b, a) }
    }

    #[inline(always)]
    fn mask(self, flags: __m128i) -> u64 {
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { u64::from(_mm_movemask_epi8(flags) as u32) }
    }
}
