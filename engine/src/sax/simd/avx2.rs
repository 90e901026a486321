//! 32 bytes at a time.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{Double, Job, Kernel};

/// Only [`Avx2::detect`] makes one.
#[derive(Clone, Copy, Debug)]
pub(in crate::sax) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt"))
        .then_some(Self(()))
    }

    #[inline]
    pub(super) fn run<J: Job>(self, job: J) -> J::Output {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn enabled<J: Job>(kernel: Avx2, job: J) -> J::Output {
            job.run(kernel, Double(kernel))
        }
        // SAFETY: `self` exists, so `detect` found all of these features.
        unsafe { enabled(self, job) }
    }
}

impl Kernel for Avx2 {
    const WIDTH: usize = 32;
    type Bytes = __m256i;
    type Flags = __m256i;

    #[inline(always)]
    fn load(self, bytes: &[u8], offset: usize) -> __m256i {
        let bytes = &bytes[offset..offset + Self::WIDTH];
        // SAFETY: `self` proves AVX2, and `bytes` is as long as the unaligned load.
        unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn splat(self, value: u8) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_set1_epi8(value as i8) }
    }

    #[inline(always)]
    fn same(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_cmpeq_epi8(a, b) }
    }

    #[inline(always)]
    fn within(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_cmpeq_epi8(_mm256_min_epu8(a, b), a) }
    }

    #[inline(always)]
    fn merge(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_or_si256(a, b) }
    }

    #[inline(always)]
    fn minus(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_sub_epi8(a, b) }
    }

    #[inline(always)]
    fn least(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_min_epu8(a, b) }
    }

    #[inline(always)]
    fn differ(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_xor_si256(a, b) }
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], bytes: __m256i) -> Option<__m256i> {
        // SAFETY: `self` proves AVX2, and the table is as long as the unaligned load.
        Some(unsafe {
            _mm256_shuffle_epi8(
                _mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().cast())),
                bytes,
            )
        })
    }

    #[inline(always)]
    fn or(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_or_si256(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_and_si256(a, b) }
    }

    #[inline(always)]
    fn unless(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_andnot_si256(b, a) }
    }

    #[inline(always)]
    fn count(self, flags: __m256i, lanes: &mut __m256i) -> u64 {
        *lanes = self.minus(*lanes, flags);
        0
    }

    #[inline(always)]
    fn sum(self, lanes: __m256i) -> u64 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let sums = _mm256_sad_epu8(lanes, _mm256_setzero_si256());
            let high = _mm256_extracti128_si256::<1>(sums);
            let sums = _mm_add_epi64(_mm256_castsi256_si128(sums), high);
            _mm_cvtsi128_si64(_mm_add_epi64(sums, _mm_unpackhi_epi64(sums, sums))) as u64
        }
    }

    #[inline(always)]
    fn mask(self, flags: __m256i) -> u64 {
        // SAFETY: `self` proves AVX2.
        unsafe { u64::from(_mm256_movemask_epi8(flags) as u32) }
    }
}
