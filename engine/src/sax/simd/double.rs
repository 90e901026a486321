//! Two vectors used as one.

use super::Kernel;

#[derive(Clone, Copy)]
pub(super) struct Double<K>(pub K);

impl<K: Kernel> Kernel for Double<K> {
    const WIDTH: usize = 2 * K::WIDTH;
    type Bytes = [K::Bytes; 2];
    type Flags = [K::Flags; 2];

    #[inline(always)]
    fn load(self, bytes: &[u8], offset: usize) -> Self::Bytes {
        [
            self.0.load(bytes, offset),
            self.0.load(bytes, offset + K::WIDTH),
        ]
    }

    #[inline(always)]
    fn splat(self, value: u8) -> Self::Bytes {
        [self.0.splat(value); 2]
    }

    #[inline(always)]
    fn same(self, a: Self::Bytes, b: Self::Bytes) -> Self::Flags {
        [self.0.same(a[0], b[0]), self.0.same(a[1], b[1])]
    }

    #[inline(always)]
    fn within(self, a: Self::Bytes, b: Self::Bytes) -> Self::Flags {
        [self.0.within(a[0], b[0]), self.0.within(a[1], b[1])]
    }

    #[inline(always)]
    fn merge(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes {
        [self.0.merge(a[0], b[0]), self.0.merge(a[1], b[1])]
    }

    #[inline(always)]
    fn minus(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes {
        [self.0.minus(a[0], b[0]), self.0.minus(a[1], b[1])]
    }

    #[inline(always)]
    fn least(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes {
        [self.0.least(a[0], b[0]), self.0.least(a[1], b[1])]
    }

    #[inline(always)]
    fn differ(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes {
        [self.0.differ(a[0], b[0]), self.0.differ(a[1], b[1])]
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], bytes: Self::Bytes) -> Option<Self::Bytes> {
        Some([
            self.0.look_up(table, bytes[0])?,
            self.0.look_up(table, bytes[1])?,
        ])
    }

    #[inline(always)]
    fn or(self, a: Self::Flags, b: Self::Flags) -> Self::Flags {
        [self.0.or(a[0], b[0]), self.0.or(a[1], b[1])]
    }

    #[inline(always)]
    fn and(self, a: Self::Flags, b: Self::Flags) -> Self::Flags {
        [self.0.and(a[0], b[0]), self.0.and(a[1], b[1])]
    }

    #[inline(always)]
    fn unless(self, a: Self::Flags, b: Self::Flags) -> Self::Flags {
        [self.0.unless(a[0], b[0]), self.0.unless(a[1], b[1])]
    }

    #[inline(always)]
    fn is_ascii(self, bytes: Self::Bytes) -> bool {
        self.0.is_ascii(self.0.merge(bytes[0], bytes[1]))
    }

    #[inline(always)]
    fn any(self, flags: Self::Flags) -> bool {
        self.0.any(self.0.or(flags[0], flags[1]))
    }

    #[inline(always)]
    fn store_mask(self, flags: Self::Flags, out: &mut [u8]) {
        self.0.store_mask(flags[0], out);
        self.0.store_mask(flags[1], &mut out[K::WIDTH / 8..]);
    }

    /// Both halves count in the first, which saves a register.
    #[inline(always)]
    fn count(self, flags: Self::Flags, [lanes, _]: &mut Self::Bytes) -> u64 {
        self.0.count(flags[0], lanes) + self.0.count(flags[1], lanes)
    }

    #[inline(always)]
    fn sum(self, [lanes, _]: Self::Bytes) -> u64 {
        self.0.sum(lanes)
    }

    #[inline(always)]
    fn mask(self, flags: Self::Flags) -> u64 {
        self.0.mask(flags[0]) | (self.0.mask(flags[1]) << K::WIDTH)
    }
}
