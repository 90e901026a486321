//! 64 bytes at a time. Asking for VBMI2 leaves out the early processors that slow their clock for wide vectors.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{Job, Kernel, Window};

/// Only [`Avx512::detect`] makes one.
#[derive(Clone, Copy, Debug)]
pub(in crate::sax) struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt"))
        .then_some(Self(()))
    }

    #[inline]
    pub(super) fn run<J: Job>(self, job: J) -> J::Output {
        #[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi2,bmi1,bmi2,popcnt")]
        fn enabled<J: Job>(kernel: Avx512, job: J) -> J::Output {
            job.run(kernel)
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
    fn load(self, window: &Window, offset: usize) -> __m512i {
        let bytes = &window[offset..offset + Self::WIDTH];
        // SAFETY: `self` proves AVX-512 F and BW, and `bytes` is as long as the unaligned load.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn equal(self, bytes: __m512i, value: u8) -> u64 {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(value as i8)) }
    }

    #[inline(always)]
    fn at_most(self, bytes: __m512i, value: u8) -> u64 {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_cmple_epu8_mask(bytes, _mm512_set1_epi8(value as i8)) }
    }

    #[inline(always)]
    fn with_bits(self, bytes: __m512i, bits: u8) -> __m512i {
        // SAFETY: `self` proves AVX-512 F and BW.
        unsafe { _mm512_or_si512(bytes, _mm512_set1_epi8(bits as i8)) }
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
