//! Reads bits, the highest of a byte first.

pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    /// It may lie past the end, where all bits are zero.
    pub at: usize,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8], at: usize) -> Self {
        BitReader { bytes, at }
    }

    /// The next 1 to 32 bits.
    #[inline(always)]
    pub(super) fn peek(&self, count: u32) -> u32 {
        let rest = self.bytes.get(self.at / 8..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(&word) => word,
            None => std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)),
        };
        (u64::from_be_bytes(word) << (self.at % 8) >> (64 - count)) as u32
    }

    #[inline(always)]
    pub(super) fn take(&mut self, count: u32) -> u32 {
        let bits = self.peek(count);
        self.at += count as usize;
        bits
    }

    #[inline(always)]
    pub(super) fn take_flag(&mut self) -> bool {
        self.take(1) == 1
    }
}
