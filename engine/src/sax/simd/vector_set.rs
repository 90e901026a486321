//! Some of the wide vectors of a text, by their numbers.

#[derive(Debug, Default)]
pub(in crate::sax) struct VectorSet(Vec<u64>);

impl VectorSet {
    /// Empties it, with room for so many vectors.
    #[inline(always)]
    pub fn reset(&mut self, vectors: usize) {
        self.0.clear();
        self.0.resize(vectors / 64 + 1, 0);
    }

    /// Adds a vector for each bit, counting from `first`. They must lie in one row of 64.
    #[inline(always)]
    pub fn add(&mut self, first: usize, bits: u64) {
        self.0[first / 64] |= bits << (first % 64);
    }

    #[inline(always)]
    pub fn has(&self, index: usize) -> bool {
        self.0[index / 64] >> (index % 64) & 1 != 0
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.iter().map(|it| it.count_ones() as usize).sum()
    }

    /// In order.
    #[inline(always)]
    pub fn iter(&self) -> Members<'_> {
        Members {
            words: &self.0,
            next: 0,
            bits: 0,
        }
    }
}

pub(in crate::sax) struct Members<'a> {
    words: &'a [u64],
    next: usize,
    /// What is left of the word before that.
    bits: u64,
}

impl Iterator for Members<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.bits == 0 {
            self.bits = *self.words.get(self.next)?;
            self.next += 1;
        }
        let first = self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some((self.next - 1) * 64 + first)
    }
}
