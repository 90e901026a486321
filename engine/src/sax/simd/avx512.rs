//! 64 bytes at a time. Asking for VBMI2 leaves out the early processors that slow their clock for
//! wide vectors.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::avx2::Avx2;
use super::{Job, Kernel};

/// Only [`Avx512::detect`] makes one.
#[derive(Clone, Copy, Debug)]
pub(in crate::sax) struct Avx512(pub(super) Avx2);

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let has_all = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi2");
        Avx2::detect().filter(|_| has_all).map(Self)
    }

    #[inline]
    pub(super) fn run<J: Job>(self, job: J) -> J::Output {
        #[target_feature(enable = "avx512f,avx512bw,avx2,bmi1,bmi2,popcnt")]
        fn enabled<J: Job>(kernel: Avx512, job: J) -> J::Output {
            job.run(kernel.0, kernel)
        }
        // SAFETY: `self` exists, so `detect` found all of these features.
        unsafe { enabled(self, job) }
    }
}

impl Kernel for Avx512 {
    const WIDTH: usize = 64;
    type Bytes = __m512i;
    type Flags = u64;

    #[inline(always)]
    fn load(self, bytes: &[u8], offset: usize) -> __m512i {
        let bytes = &bytes[offset..offset + Self::WIDTH];
        // SAFETY: `self` proves AVX-512 F and BW, and `bytes` is as long as the unaligned load.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn splat(self, value: u8) -> __m512i {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_set1_epi8(value as i8) }
    }

    #[inline(always)]
    fn same(self, a: __m512i, b: __m512i) -> u64 {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_cmpeq_epi8_mask(a, b) }
    }

    #[inline(always)]
    fn within(self, a: __m512i, b: __m512i) -> u64 {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_cmple_epu8_mask(a, b) }
    }

    #[inline(always)]
    fn merge(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_or_si512(a, b) }
    }

    #[inline(always)]
    fn minus(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_sub_epi8(a, b) }
    }

    #[inline(always)]
    fn least(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_min_epu8(a, b) }
    }

    #[inline(always)]
    fn differ(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_xor_si512(a, b) }
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], bytes: __m512i) -> Option<__m512i> {
        // SAFETY: `self` proves AVX-512 F and BW, and the table is as long as the unaligned load.
        Some(unsafe {
            _mm512_shuffle_epi8(
                _mm512_broadcast_i32x4(_mm_loadu_si128(table.as_ptr().cast())),
                bytes,
            )
        })
    }

    #[inline(always)]
    fn or(self, a: u64, b: u64) -> u64 {
        a | b
    }

    #[inline(always)]
    fn and(self, a: u64, b: u64) -> u64 {
        a & b
    }

    #[inline(always)]
    fn unless(self, a: u64, b: u64) -> u64 {
        a & !b
    }

    #[inline(always)]
    fn mask(self, flags: u64) -> u64 {
        flags
    }
}
