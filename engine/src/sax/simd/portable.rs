//! Eight bytes at a time in an ordinary register. A flag is a byte's high bit.

use super::Kernel;

const LOW: u64 = spread(0x7F);
const HIGH: u64 = spread(0x80);

const fn spread(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

#[inline(always)]
fn by_bytes(a: u64, b: u64, combine: impl Fn(u8, u8) -> u8) -> u64 {
    let [a, b] = [a, b].map(u64::to_le_bytes);
    u64::from_le_bytes(std::array::from_fn(|at| combine(a[at], b[at])))
}

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Kernel for Portable {
    const WIDTH: usize = 8;
    type Bytes = u64;
    type Flags = u64;

    #[inline(always)]
    fn load(self, bytes: &[u8], offset: usize) -> u64 {
        let mut word = [0; 8];
        word.copy_from_slice(&bytes[offset..offset + 8]);
        u64::from_le_bytes(word)
    }

    #[inline(always)]
    fn splat(self, value: u8) -> u64 {
        spread(value)
    }

    #[inline(always)]
    fn same(self, a: u64, b: u64) -> u64 {
        self.within(a ^ b, 0)
    }

    #[inline(always)]
    fn within(self, a: u64, b: u64) -> u64 {
        // The sum sets a byte's high bit if its low seven bits exceed the bound, and never carries
        // further.
        !(((a & LOW) + (LOW - b)) | a) & HIGH
    }

    #[inline(always)]
    fn merge(self, a: u64, b: u64) -> u64 {
        a | b
    }

    #[inline(always)]
    fn minus(self, a: u64, b: u64) -> u64 {
        by_bytes(a, b, u8::wrapping_sub)
    }

    #[inline(always)]
    fn least(self, a: u64, b: u64) -> u64 {
        by_bytes(a, b, u8::min)
    }

    #[inline(always)]
    fn differ(self, a: u64, b: u64) -> u64 {
        a ^ b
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
