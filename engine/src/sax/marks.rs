//! Where the tokens of a text begin and end, as one bit for each byte.
//!
//! Finding the next bit takes half as long as finding the next byte of a kind, and text between
//! two marks needs no second look.

use super::simd::{Utf8Buffers, VectorSet, WIDE};

/// Filled by the survey.
#[derive(Debug, Default)]
pub(super) struct Marks {
    /// Each `<`; each `&` but those of the commonest references; and each `]` before a `>`.
    stops: Vec<[u8; 8]>,
    /// Each `"`.
    quotes: Vec<[u8; 8]>,
    /// Room for the survey.
    utf8: Utf8Buffers,
    ampersands: VectorSet,
}

/// The buffers for the survey of one text. Those of words have one for each wide vector of it.
pub(super) struct Room<'a> {
    pub stops: &'a mut [[u8; 8]],
    pub quotes: &'a mut [[u8; 8]],
    /// For the vectors that have a `&`.
    pub ampersands: &'a mut VectorSet,
    pub utf8: &'a mut Utf8Buffers,
}

impl Marks {
    #[inline(always)]
    pub fn room(&mut self, len: usize) -> Room<'_> {
        let words = len.div_ceil(WIDE);
        // The last mark is read as part of a whole word.
        if self.stops.len() < words + 2 {
            self.stops.resize(words + 2, [0; 8]);
            self.quotes.resize(words + 2, [0; 8]);
        }
        self.ampersands.reset(words);
        Room {
            stops: &mut self.stops[..words],
            quotes: &mut self.quotes[..words],
            ampersands: &mut self.ampersands,
            utf8: &mut self.utf8,
        }
    }

    /// Marks the end of the text, so that every search ends.
    pub fn end_at(&mut self, len: usize) {
        for words in [&mut self.stops, &mut self.quotes] {
            words.as_flattened_mut()[len / 8] |= 1 << (len % 8);
        }
    }

    #[inline(always)]
    pub fn stops(&self) -> Bits<'_> {
        Bits(self.stops.as_flattened())
    }

    #[inline(always)]
    pub fn quotes(&self) -> Bits<'_> {
        Bits(self.quotes.as_flattened())
    }
}

#[derive(Clone, Copy)]
pub(super) struct Bits<'a>(&'a [u8]);

impl Bits<'_> {
    /// The first mark from an offset on, which must not lie past the end of the text.
    #[inline(always)]
    pub fn next(self, at: usize) -> usize {
        self.word_with_next(at).first()
    }

    /// A word whose first mark is that one.
    #[inline(always)]
    pub fn word_with_next(self, mut at: usize) -> Word {
        loop {
            let word = self.word(at);
            if !word.is_empty() {
                return word;
            }
            at = (at & !7) + 64;
        }
    }

    #[inline(always)]
    pub fn word(self, start: usize) -> Word {
        let bytes = &self.0[start / 8..start / 8 + 8];
        let bits = u64::from_le_bytes(bytes.try_into().unwrap_or_default()) >> (start % 8);
        Word { start, bits }
    }
}

/// The marks of 57 bytes or more. Going from one to the next needs no load.
#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    start: usize,
    bits: u64,
}

impl Word {
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.bits == 0
    }

    #[inline(always)]
    pub fn first(self) -> usize {
        self.start + self.bits.trailing_zeros() as usize
    }

    #[inline(always)]
    pub fn without_first(self) -> Word {
        let bits = self.bits & self.bits.wrapping_sub(1);
        Word { bits, ..self }
    }
}

/// The text that is being scanned is `whole[from..]`.
#[derive(Clone, Copy)]
pub(super) struct Marked<'a> {
    pub whole: &'a str,
    pub from: usize,
    pub marks: &'a Marks,
}
