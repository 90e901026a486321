//! How long input in an encoding of one byte a character is once it has been decoded.

use super::{Decoder, Encoding};
use crate::mode::Mode;

/// For each byte, how many more it takes in UTF-8.
#[derive(Clone, Debug, Default)]
pub(crate) struct Widths(Option<Box<[u8; 256]>>);

impl Widths {
    /// Any other encoding is taken to keep its length.
    pub(in crate::sax) fn of(encoding: Encoding, mode: Mode) -> Widths {
        let extra = |byte: usize| {
            let mut text = String::new();
            Decoder::new(encoding, mode)?.decode(&[byte as u8], true, &mut text);
            text.len().checked_sub(1)
        };
        let table = || std::array::from_fn(|byte| extra(byte).unwrap_or(0) as u8).into();
        Widths(encoding.is_one_byte().then(table))
    }

    pub(crate) fn decoded_len(&self, bytes: &[u8]) -> u64 {
        let extra = self.0.as_ref().map_or(0, |table| {
            let mixed = bytes.chunks(256).filter(|chunk| !chunk.is_ascii());
            let extra = |&byte: &u8| u64::from(table[usize::from(byte)]);
            mixed
                .map(|chunk| chunk.iter().map(extra).sum::<u64>())
                .sum()
        });
        bytes.len() as u64 + extra
    }
}
