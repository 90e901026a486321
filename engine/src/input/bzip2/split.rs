//! Cuts bzip2 data at each magic number, which may lie at any bit. The same bits can also occur by
//! chance, so a cut is only a guess.

use std::io::{self, BufRead};

const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
pub(super) const END_MAGIC: u64 = 0x1772_4538_5090;
pub(super) const MAGIC_BITS: usize = 48;
/// No block is so long.
pub(super) const LONGEST: usize = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SegmentKind {
    Block,
    /// The end of a member, and what follows it.
    End,
    /// It starts with no magic number.
    Other,
}

/// The bits from one cut to the next.
#[derive(Debug)]
pub(super) struct Segment {
    pub kind: SegmentKind,
    /// A byte with a cut in it is in both segments.
    pub bytes: Vec<u8>,
    /// The bits of those that belong to it, the highest of a byte first.
    pub start: usize,
    pub end: usize,
}

impl Segment {
    pub(super) fn len(&self) -> usize {
        self.end - self.start
    }

    /// The bytes that the next segment does not have.
    pub(super) fn own_bytes(&self) -> &[u8] {
        &self.bytes[..self.end / 8]
    }

    pub(super) fn append(&mut self, next: &Segment) {
        self.bytes.truncate(self.end / 8);
        self.bytes.extend_from_slice(&next.bytes);
        self.end += next.len();
    }

    /// Eight bits from one on, with zeros past the last byte.
    #[inline]
    pub(super) fn byte_at(&self, bit: usize) -> u8 {
        let at = self.start + bit;
        let byte = |index| self.bytes.get(index).copied().unwrap_or(0);
        (u16::from_be_bytes([byte(at / 8), byte(at / 8 + 1)]) >> (8 - at % 8)) as u8
    }

    /// The checksum after its magic number.
    pub(super) fn checksum(&self) -> u32 {
        u32::from_be_bytes([0, 8, 16, 24].map(|bit| self.byte_at(MAGIC_BITS + bit)))
    }
}

/// The bytes that can come last but two where a magic number ends.
static HINTS: [bool; 256] = {
    let mut hints = [false; 256];
    let mut shift = 0;
    while shift < 8 {
        hints[(BLOCK_MAGIC << shift >> 16) as u8 as usize] = true;
        hints[(END_MAGIC << shift >> 16) as u8 as usize] = true;
        shift += 1;
    }
    hints
};

/// Passes on each segment until `each` says no more.
pub(super) fn split(
    mut input: impl BufRead,
    mut each: impl FnMut(Segment) -> bool,
) -> io::Result<()> {
    let mut open = Segment {
        kind: SegmentKind::Other,
        bytes: Vec::new(),
        start: 0,
        end: 0,
    };
    let mut latest = 0u64;
    let outcome = loop {
        let more = match input.fill_buf() {
            Ok(more @ [_, ..]) => more,
            other => break other.map(drop),
        };
        let mut next = open.bytes.len();
        open.bytes.extend_from_slice(more);
        let length = more.len();
        input.consume(length);
        while let Some(&byte) = open.bytes.get(next) {
            latest = latest << 8 | u64::from(byte);
            next += 1;
            let cut = match magic_in(latest) {
                Some((kind, after)) => (8 * next)
                    .checked_sub(MAGIC_BITS + after)
                    .map(|at| (kind, at)),
                None => (next > LONGEST).then(|| (SegmentKind::Other, 8 * (next - 8))),
            };
            if let Some((kind, at)) = cut.filter(|&(_, at)| at > open.start) {
                let bytes = open.bytes[at / 8..].to_vec();
                let mut closed = std::mem::replace(
                    &mut open,
                    Segment {
                        kind,
                        bytes,
                        start: at % 8,
                        end: 0,
                    },
                );
                closed.bytes.truncate(at.div_ceil(8));
                closed.end = at;
                next -= at / 8;
                if !each(closed) {
                    return Ok(());
                }
            }
        }
    };
    open.end = 8 * open.bytes.len();
    each(open);
    outcome
}

/// A magic number that ends in the last of these bytes, and how many bits come after it.
#[inline(always)]
fn magic_in(latest: u64) -> Option<(SegmentKind, usize)> {
    if !HINTS[usize::from((latest >> 16) as u8)] {
        return None;
    }
    (0..8).find_map(|after| match latest >> after & ((1 << MAGIC_BITS) - 1) {
        BLOCK_MAGIC => Some((SegmentKind::Block, after)),
        END_MAGIC => Some((SegmentKind::End, after)),
        _ => None,
    })
}
