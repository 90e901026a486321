//! Eight bytes at a time in an ordinary register. A flag is a byte's high bit.

use super::{Kernel, Window};

const LOW: u64 = spread(0x7F);
const HIGH: u64 = spread(0x80);

const fn spread(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Kernel for Portable {
    const WIDTH: usize = 8;
    type Bytes = u64;
    type Flags = u64;

    #[inline(always)]
    fn load(self, window: &Window, offset: usize) -> u64 {
        let mut bytes = [0; 8];
        bytes.copy_from_slice(&window[offset..offset + 8]);
        u64::from_le_bytes(bytes)
    }

    #[inline(always)]
    fn equal(self, bytes: u64, value: u8) -> u64 {
        self.at_most(bytes ^ spread(value), 0)
    }

    #[inline(always)]
    fn at_most(self, bytes: u64, value: u8) -> u64 {
        // The sum sets a byte's high bit if its low seven bits exceed the value's, and never carries further.
        let low_exceeds = (bytes & LOW) + spread(0x7F - (value & 0x7F));
        let exceeds = if value < 0x80 { low_exceeds | bytes } else { low_exceeds & bytes };
        !exceeds & HIGH
    }

    #[inline(always)]
    fn with_bits(self, bytes: u64, bits: u8) -> u64 {
        bytes | spread(bits)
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
        // The product gathers the eight high bits in its top byte.
        flags.wrapping_mul(0x0002_0408_1020_4081) >> 56
    }
}
