//! 16 bytes at a time, on little-endian AArch64.

#![allow(unsafe_code)]

use std::arch::aarch64::*;

use super::Kernel;

#[derive(Clone, Copy)]
pub(super) struct Neon;

impl Kernel for Neon {
    const WIDTH: usize = 16;
    type Bytes = uint8x16_t;
    type Flags = uint8x16_t;

    #[inline(always)]
    fn load(self, bytes: &[u8], offset: usize) -> uint8x16_t {
        let bytes = &bytes[offset..offset + Self::WIDTH];
        // SAFETY: this file is compiled only for targets with NEON, and `bytes` is as long as the
        // unaligned load.
        unsafe { vld1q_u8(bytes.as_ptr()) }
    }

    #[inline(always)]
    fn splat(self, value: u8) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { vdupq_n_u8(value) }
    }

    #[inline(always)]
    fn same(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { vceqq_u8(a, b) }
    }

    #[inline(always)]
    fn within(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { vcleq_u8(a, b) }
    }

    #[inline(always)]
    fn merge(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { vorrq_u8(a, b) }
    }

    #[inline(always)]
    fn minus(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { vsubq_u8(a, b) }
    }

    #[inline(always)]
    fn least(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { vminq_u8(a, b) }
    }

    #[inline(always)]
    fn differ(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { veorq_u8(a, b) }
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], bytes: uint8x16_t) -> Option<uint8x16_t> {
        // SAFETY: this file is compiled only for targets with NEON, and the table is as long as the
        // load.
        Some(unsafe { vqtbl1q_u8(vld1q_u8(table.as_ptr()), vandq_u8(bytes, vdupq_n_u8(0x8F))) })
    }

    #[inline(always)]
    fn or(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { vorrq_u8(a, b) }
    }

    #[inline(always)]
    fn and(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { vandq_u8(a, b) }
    }

    #[inline(always)]
    fn unless(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe { vbicq_u8(a, b) }
    }

    #[inline(always)]
    fn mask(self, flags: uint8x16_t) -> u64 {
        // SAFETY: this file is compiled only for targets with NEON.
        unsafe {
            let bits = vandq_u8(
                flags,
                vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201)),
            );
            u64::from(vaddv_u8(vget_low_u8(bits))) | (u64::from(vaddv_u8(vget_high_u8(bits))) << 8)
        }
    }
}
