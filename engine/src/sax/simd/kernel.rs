//! What a set of vector instructions must offer, and the work that is generic over it.

pub(in crate::sax) trait Kernel: Copy {
    /// Bytes in a vector.
    const WIDTH: usize;
    type Bytes: Copy;
    /// A yes or no for each byte.
    type Flags: Copy;

    fn load(self, bytes: &[u8], offset: usize) -> Self::Bytes;
    fn splat(self, value: u8) -> Self::Bytes;
    fn same(self, a: Self::Bytes, b: Self::Bytes) -> Self::Flags;
    /// `a <= b`, where the bytes of `b` are ASCII.
    fn within(self, a: Self::Bytes, b: Self::Bytes) -> Self::Flags;
    /// Bitwise or.
    fn merge(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// It wraps around.
    fn minus(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn least(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// Bitwise exclusive or.
    fn differ(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn or(self, a: Self::Flags, b: Self::Flags) -> Self::Flags;
    fn and(self, a: Self::Flags, b: Self::Flags) -> Self::Flags;
    /// `a` and not `b`.
    fn unless(self, a: Self::Flags, b: Self::Flags) -> Self::Flags;
    /// A bit per byte, the first byte lowest.
    fn mask(self, flags: Self::Flags) -> u64;

    #[inline(always)]
    fn equal(self, bytes: Self::Bytes, value: u8) -> Self::Flags {
        self.same(bytes, self.splat(value))
    }

    #[inline(always)]
    fn at_most(self, bytes: Self::Bytes, ascii: u8) -> Self::Flags {
        self.within(bytes, self.splat(ascii))
    }

    /// For each ASCII byte the entry at its low four bits, and for the others 0. `None` if there is
    /// no instruction for that.
    #[inline(always)]
    fn look_up(self, _table: &[u8; 16], _bytes: Self::Bytes) -> Option<Self::Bytes> {
        None
    }

    #[inline(always)]
    fn is_ascii(self, bytes: Self::Bytes) -> bool {
        self.mask(self.at_most(bytes, 0x7F)) == u64::MAX >> (64 - Self::WIDTH)
    }

    #[inline(always)]
    fn any(self, flags: Self::Flags) -> bool {
        self.mask(flags) != 0
    }

    /// Writes [`Kernel::mask`] to the first bytes of `out`, the lowest first.
    #[inline(always)]
    fn store_mask(self, flags: Self::Flags, out: &mut [u8]) {
        let len = Self::WIDTH / 8;
        out[..len].copy_from_slice(&self.mask(flags).to_le_bytes()[..len]);
    }

    /// Counts flags, in the lanes of a vector if that is quicker, or else by giving their number.
    /// The lanes must be [summed](Kernel::sum) after 32 calls at the latest.
    #[inline(always)]
    fn count(self, flags: Self::Flags, _lanes: &mut Self::Bytes) -> u64 {
        self.mask(flags).count_ones().into()
    }

    /// What [`Kernel::count`] has counted in lanes that started at zero.
    #[inline(always)]
    fn sum(self, _lanes: Self::Bytes) -> u64 {
        0
    }

    /// The lanes that have these bytes so far ahead of them.
    #[inline(always)]
    fn has<const N: usize>(self, bytes: &[u8], ahead: usize, wanted: &[u8; N]) -> Self::Flags {
        let mut flags = self.equal(self.load(bytes, ahead), wanted[0]);
        for (index, &byte) in wanted.iter().enumerate().skip(1) {
            flags = self.and(flags, self.equal(self.load(bytes, ahead + index), byte));
        }
        flags
    }

    /// How many bytes, up to a vector's width, are the same from these two offsets on.
    #[inline(always)]
    fn common_prefix(self, a: &[u8], in_a: usize, b: &[u8], in_b: usize) -> usize {
        self.mask(self.same(self.load(a, in_a), self.load(b, in_b)))
            .trailing_ones() as usize
    }

    /// The bytes that differ from `a` at most in the bits that `b` does: just these two, if that is
    /// one bit.
    #[inline(always)]
    fn either(self, bytes: Self::Bytes, a: u8, b: u8) -> Self::Flags {
        self.equal(self.merge(bytes, self.splat(a ^ b)), a | b)
    }
}

pub(in crate::sax) trait Job {
    type Output;
    /// `narrow` is [`NARROW`] bytes wide and suits single tokens; `wide` is twice that and suits
    /// long runs.
    fn run<N: Kernel, W: Kernel>(self, narrow: N, wide: W) -> Self::Output;
}
