//! A quick decoder for one ordinary block. It reports no fault: whatever it is unsure of, it leaves
//! to the `bzip2` crate.
//!
//! That crate spends nine tenths of its time on the step that [`Unsorter`] takes, and offers no way
//! to replace just that.

use crc::{CRC_32_BZIP2, Crc, Table};

use super::bits::BitReader;
use super::huffman::PrefixCode;
use super::split::{MAGIC_BITS, Segment};
use super::unsort::Unsorter;

static CHECKSUM: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_BZIP2);
/// So many symbols in a row have one prefix code.
const GROUP: usize = 50;

#[derive(Default)]
pub(super) struct BlockDecoder {
    column: Vec<u8>,
    unsorter: Unsorter,
}

impl BlockDecoder {
    /// `None` unless the segment is one block of at most `size` sorted bytes, with the right
    /// checksum.
    pub(super) fn decode(&mut self, segment: &Segment, size: usize) -> Option<Vec<u8>> {
        let bits = &mut BitReader::new(&segment.bytes, segment.start + MAGIC_BITS);
        let checksum = bits.take(32);
        let is_randomised = bits.take_flag();
        let origin = bits.take(24) as usize;
        self.read_column(bits, size)?;
        if is_randomised || bits.at != segment.end {
            return None;
        }
        self.unsorter.unsort(&mut self.column, origin)?;
        expand_runs(&self.column).filter(|content| CHECKSUM.checksum(content) == checksum)
    }

    fn read_column(&mut self, bits: &mut BitReader<'_>, size: usize) -> Option<()> {
        let mut recent = read_alphabet(bits);
        let end = Some(recent.len() as u16 + 1).filter(|&end| end > 1)?;
        recent.resize(256, 0);
        let count = Some(bits.take(3)).filter(|count| (2..=6).contains(count))?;
        let selectors = read_selectors(bits, count as u8)?;
        let codes = (0..count).map(|_| PrefixCode::read(bits, end + 1));
        let codes: Vec<_> = codes.collect::<Option<_>>()?;
        let column = &mut self.column;
        column.clear();
        // The symbols 0 and 1 are the digits 1 and 2 of the length of a run, the lowest first.
        let (mut run, mut digits) = (0, 0);
        for selector in selectors {
            let code = &codes[usize::from(selector)];
            for _ in 0..GROUP {
                let symbol = code.decode(bits);
                if symbol < 2 {
                    run += (usize::from(symbol) + 1) << digits;
                    digits += 1;
                    if run > size {
                        return None;
                    }
                    continue;
                }
                column.resize(column.len() + run, recent[0]);
                (run, digits) = (0, 0);
                if column.len() > size {
                    return None;
                } else if symbol == end {
                    return Some(());
                }
                column.push(move_to_front(&mut recent, usize::from(symbol) - 1));
            }
        }
        None
    }
}

/// The bytes that occur, in order.
fn read_alphabet(bits: &mut BitReader<'_>) -> Vec<u8> {
    let mut members = || {
        let set = bits.take(16);
        (0..16).filter(move |member| set >> (15 - member) & 1 != 0)
    };
    let rows = members();
    rows.flat_map(|row: u8| members().map(move |low| 16 * row + low))
        .collect()
}

/// For each group of symbols, which of so many codes it has.
fn read_selectors(bits: &mut BitReader<'_>, codes: u8) -> Option<Vec<u8>> {
    let mut recent: Vec<u8> = (0..codes).collect();
    (0..bits.take(15))
        .map(|_| {
            let index = (0..recent.len()).find(|_| !bits.take_flag())?;
            Some(move_to_front(&mut recent, index))
        })
        .collect()
}

#[inline(always)]
fn move_to_front(recent: &mut [u8], index: usize) -> u8 {
    let moved = recent[index];
    match recent.first_chunk_mut() {
        Some(head) if index < 16 => {
            let all = u128::from_le_bytes(*head);
            let kept = (u128::MAX << 8) << (8 * index);
            *head = (all & kept | (all << 8) & !kept | u128::from(moved)).to_le_bytes();
        }
        _ => {
            recent.copy_within(..index, 1);
            recent[0] = moved;
        }
    }
    moved
}

/// After four equal bytes comes the number of further ones.
fn expand_runs(mut packed: &[u8]) -> Option<Vec<u8>> {
    let mut content = Vec::with_capacity(packed.len() + packed.len() / 8);
    let is_run = |&four: &[u8; 4]| {
        let four = u32::from_ne_bytes(four);
        four == four.rotate_left(8)
    };
    while let Some(at) = packed.array_windows().position(is_run) {
        let (&more, rest) = packed[at + 4..].split_first()?;
        content.extend_from_slice(&packed[..at + 4]);
        content.resize(content.len() + usize::from(more), packed[at]);
        packed = rest;
    }
    content.extend_from_slice(packed);
    Some(content)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use fastrand::Rng;

    use super::BlockDecoder;
    use crate::input::bzip2::split::{Segment, SegmentKind, split};

    const SIZE: usize = 100_000;

    fn only_block(content: &[u8]) -> Segment {
        let mut archive = Vec::new();
        let mut encoder = bzip2::read::BzEncoder::new(content, bzip2::Compression::fast());
        encoder.read_to_end(&mut archive).unwrap();
        let mut blocks = Vec::new();
        let keep = |segment: Segment| {
            blocks.extend((segment.kind == SegmentKind::Block).then_some(segment));
            true
        };
        split(&archive[..], keep).unwrap();
        assert_eq!(blocks.len(), 1);
        blocks.remove(0)
    }

    /// Runs of every length, from alphabets of every size, in a text that may repeat itself.
    fn content(random: &mut Rng) -> Vec<u8> {
        let highest = [0, 1, 20, 255][random.usize(..4)];
        let length = [3, 600, 12_000][random.usize(..3)];
        let length = random.usize(1..length);
        let mut content = Vec::new();
        while content.len() < length {
            let longest = [2, 2, 2, 7, 300][random.usize(..5)];
            let byte = random.u8(..=highest).min(random.u8(..=highest));
            content.resize(content.len() + random.usize(1..longest), byte);
        }
        content.repeat([1, 1, 2, 5][random.usize(..4)])
    }

    #[test]
    fn gives_what_was_compressed() {
        let mut decoder = BlockDecoder::default();
        for seed in 0..300 {
            let content = content(&mut Rng::with_seed(seed));
            let decoded = decoder.decode(&only_block(&content), SIZE);
            assert!(decoded == Some(content), "seed {seed}");
        }
    }

    #[test]
    fn a_damaged_block_gives_nothing_else() {
        let mut decoder = BlockDecoder::default();
        for seed in 0..60 {
            let mut random = Rng::with_seed(seed);
            let content = content(&mut random);
            let mut block = only_block(&content);
            for _ in 0..50 {
                let (at, bit) = (random.usize(..block.bytes.len()), 1 << random.u8(..8));
                block.bytes[at] ^= bit;
                let decoded = decoder.decode(&block, SIZE);
                assert!(decoded.is_none_or(|it| it == content), "seed {seed}");
                block.bytes[at] ^= bit;
            }
        }
    }

    #[test]
    fn a_block_may_be_no_larger_than_its_header_says() {
        let block = only_block(&b"ab".repeat(500));
        let mut decoder = BlockDecoder::default();
        assert!(decoder.decode(&block, 1000).is_some());
        assert!(decoder.decode(&block, 999).is_none());
    }
}
