//! The loops of the survey.
//!
//! The first has one branch for a group of vectors. What only some vectors need is noted as a bit
//! for each, and done afterwards, since a branch on that would often be mispredicted.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

use super::references::common_references;
use crate::error::count_lines;
use crate::sax::marks::{Marks, Room};
use crate::sax::simd::{BLOCK_LEN, Block, Blocks, Job, Kernel, Utf8Walk, VectorSet, WIDE, rarely};

const GROUP: usize = 8;

/// What ended a stretch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::sax) enum Stop {
    /// Nothing wrong.
    Pause,
    /// The rest is the beginning of a character.
    Unfinished,
    Forbidden(char),
    /// So many bytes are not UTF-8.
    Malformed(usize),
}

pub(super) struct Sweep<'a, 'm> {
    pub len: usize,
    pub lines: u64,
    pub stop: Stop,
    /// See [`Utf8Walk::finish`].
    pub text: Option<(&'a str, Option<&'m str>)>,
}

pub(super) struct Sweeping<'a, 'm> {
    pub bytes: &'a [u8],
    pub marks: &'m mut Marks,
    pub may_stop: bool,
}

impl<'a, 'm> Job for Sweeping<'a, 'm> {
    type Output = Sweep<'a, 'm>;

    #[inline(always)]
    fn run<N: Kernel, K: Kernel>(self, _: N, k: K) -> Sweep<'a, 'm> {
        let Sweeping {
            bytes,
            marks,
            may_stop,
        } = self;
        let Room {
            stops,
            quotes,
            ampersands,
            utf8,
        } = marks.room(bytes.len());
        let mut pass = Pass {
            k,
            bytes,
            may_stop,
            walk: Utf8Walk::new(bytes, utf8),
            stops,
            quotes,
            ampersands,
            lines: 0,
        };
        let (len, stop) = pass
            .run()
            .break_value()
            .unwrap_or((bytes.len(), Stop::Pause));
        pass.mark_references();
        Sweep {
            len,
            lines: pass.lines,
            stop,
            text: if may_stop {
                pass.walk.finish(len)
            } else {
                None
            },
        }
    }
}

struct Pass<'a, 'm, K> {
    k: K,
    bytes: &'a [u8],
    may_stop: bool,
    walk: Utf8Walk<'a, 'm>,
    stops: &'m mut [[u8; 8]],
    quotes: &'m mut [[u8; 8]],
    ampersands: &'m mut VectorSet,
    lines: u64,
}

impl<K: Kernel> Pass<'_, '_, K> {
    /// Breaks with the end of the stretch, if that is not the end of the bytes.
    #[inline(always)]
    fn run(&mut self) -> ControlFlow<(usize, Stop)> {
        let mut index = 0;
        self.mark_groups::<GROUP>(&mut index)?;
        self.mark_groups::<{ GROUP / 2 }>(&mut index)?;
        self.mark_groups::<1>(&mut index)?;
        if index < self.stops.len() {
            let suspected = self.mark_last(index);
            self.judge(index..index + 1, suspected)?;
        }
        Continue(())
    }

    #[inline(always)]
    fn mark_groups<const N: usize>(&mut self, index: &mut usize) -> ControlFlow<(usize, Stop)> {
        while let Some(suspected) = self.mark::<N>(*index) {
            self.judge(*index..*index + N, suspected)?;
            *index += N;
        }
        Continue(())
    }

    /// Marks so many vectors, if a byte follows them. Gives a bit for each that has suspects.
    #[inline(always)]
    fn mark<const N: usize>(&mut self, index: usize) -> Option<u64> {
        let k = self.k;
        let group = self.bytes.get(index * WIDE..(index + N) * WIDE + 1)?;
        let stops = self.stops.get_mut(index..index + N)?;
        let quotes = self.quotes.get_mut(index..index + N)?;
        let mut tally = Tally::new(k);
        self.walk.advance::<K, N>(
            k,
            #[inline(always)]
            |at, this| {
                let next = k.load(group, at * WIDE + 1);
                tally.add(k, [this, next], &mut stops[at], &mut quotes[at]);
            },
        );
        self.lines += tally.lines(k);
        self.ampersands.add(index, tally.ampersands);
        let mut suspected = 0;
        if tally.has_suspects(k) {
            for at in (0..N).rev() {
                let vectors = [k.load(group, at * WIDE), k.load(group, at * WIDE + 1)];
                suspected = 2 * suspected + u64::from(k.any(suspects(k, vectors)));
            }
        }
        Some(suspected)
    }

    #[inline(always)]
    fn mark_last(&mut self, index: usize) -> u64 {
        let k = self.k;
        let block = padded(&self.bytes[index * WIDE..]);
        let mut tally = Tally::new(k);
        let vectors = [k.load(&block, 0), k.load(&block, 1)];
        tally.add(k, vectors, &mut self.stops[index], &mut self.quotes[index]);
        self.lines += tally.lines(k);
        self.ampersands.add(index, tally.ampersands);
        tally.has_suspects(k).into()
    }

    /// Marks each `]` among the suspects of these vectors. Breaks where the stretch ends, if it does
    /// so at another.
    #[inline(always)]
    fn judge(&mut self, group: Range<usize>, mut suspected: u64) -> ControlFlow<(usize, Stop)> {
        let k = self.k;
        let mut spare = None;
        while suspected != 0 {
            let index = group.start + take_first(&mut suspected);
            let block = block_at(self.bytes, index, &mut spare);
            let mut lanes = k.mask(suspects(k, [k.load(block, 0), k.load(block, 1)]));
            while lanes != 0 {
                let lane = take_first(&mut lanes);
                let (len, stop) = match block[lane] {
                    b']' => {
                        add_marks(&mut self.stops[index], 1 << lane);
                        continue;
                    }
                    b'?' if self.may_stop => (lane + 2, Stop::Pause),
                    control @ ..b' ' if self.may_stop => (lane, Stop::Forbidden(control.into())),
                    _ => continue,
                };
                let marked = self.bytes.len().min(group.end * WIDE);
                self.lines -= count_lines(&self.bytes[index * WIDE + lane..marked]);
                return Break((index * WIDE + len, stop));
            }
        }
        Continue(())
    }

    #[inline(always)]
    fn mark_references(&mut self) {
        let k = self.k;
        let mut spare = None;
        for index in self.ampersands.iter() {
            let block = block_at(self.bytes, index, &mut spare);
            let mut others = k.has(block, 0, b"&");
            if let Some(common) = common_references(k, block) {
                others = k.unless(others, common);
            }
            add_marks(&mut self.stops[index], k.mask(others));
        }
    }
}

/// What the vectors of a group have. They are added from the last to the first.
struct Tally<K: Kernel> {
    /// The line feeds, as [`Kernel::count`] leaves them.
    lines: u64,
    lines_by_lane: K::Bytes,
    /// A bit for each vector.
    ampersands: u64,
    /// A lane is at most [`CONTROL`] if it may have had a forbidden control character.
    controls: K::Bytes,
    /// A lane is zero if it may have had a `?` or `]` before a `>`.
    pairs: K::Bytes,
}

const CONTROL: u8 = 0x10;

/// What is taken from a byte with these low bits. It leaves at most [`CONTROL`] of just the
/// forbidden ones: a tab or a line end wraps around.
const SHIFTS: &[u8; 16] = &[0, 1, 2, 3, 4, 5, 6, 7, 8, 17, 18, 11, 12, 21, 14, 15];

impl<K: Kernel> Tally<K> {
    #[inline(always)]
    fn new(k: K) -> Self {
        Tally {
            lines: 0,
            lines_by_lane: k.splat(0),
            ampersands: 0,
            controls: k.splat(u8::MAX),
            pairs: k.splat(u8::MAX),
        }
    }

    #[inline(always)]
    fn lines(&self, k: K) -> u64 {
        self.lines + k.sum(self.lines_by_lane)
    }

    /// Moving flags out of a vector is the slowest step, so that is done once for a group.
    #[inline(always)]
    fn has_suspects(&self, k: K) -> bool {
        k.any(k.or(k.at_most(self.controls, CONTROL), k.equal(self.pairs, 0)))
    }

    /// Takes a vector, and the one that starts a byte later.
    #[inline(always)]
    fn add(
        &mut self,
        k: K,
        [this, next]: [K::Bytes; 2],
        stops: &mut [u8; 8],
        quotes: &mut [u8; 8],
    ) {
        self.lines += k.count(k.equal(this, b'\n'), &mut self.lines_by_lane);
        k.store_mask(k.equal(this, b'"'), quotes);
        k.store_mask(k.equal(this, b'<'), stops);
        self.ampersands = 2 * self.ampersands + u64::from(k.any(k.equal(this, b'&')));
        // Without a look-up, every group has suspects.
        let shifts = k.look_up(SHIFTS, this).unwrap_or(this);
        self.controls = k.least(self.controls, k.minus(this, shifts));
        let first = k.differ(k.merge(this, k.splat(b'?' ^ b']')), k.splat(b'?' | b']'));
        self.pairs = k.least(self.pairs, k.merge(first, k.differ(next, k.splat(b'>'))));
    }
}

/// Forbidden control characters, and each `?` or `]` before a `>`.
#[inline(always)]
fn suspects<K: Kernel>(k: K, [this, next]: [K::Bytes; 2]) -> K::Flags {
    /// Each at the index that it equals. No other entry does.
    const SPACES: &[u8; 16] = b"\xFF\0\0\0\0\0\0\0\0\t\n\0\0\r\0\0";
    let spaces = match k.look_up(SPACES, this) {
        Some(by_low_bits) => k.same(this, by_low_bits),
        None => k.or(k.equal(this, b'\n'), k.either(this, b'\t', b'\r')),
    };
    let controls = k.unless(k.at_most(this, 0x1F), spaces);
    k.or(
        controls,
        k.and(k.either(this, b'?', b']'), k.equal(next, b'>')),
    )
}

#[inline(always)]
fn take_first(bits: &mut u64) -> usize {
    let first = bits.trailing_zeros() as usize;
    *bits &= *bits - 1;
    first
}

#[inline(always)]
fn add_marks(word: &mut [u8; 8], marks: u64) {
    *word = (u64::from_le_bytes(*word) | marks).to_le_bytes();
}

/// The block that starts with this vector.
#[inline(always)]
fn block_at<'a>(bytes: &'a [u8], index: usize, spare: &'a mut Option<Block>) -> &'a Block {
    match Blocks::of(bytes).at(index * WIDE) {
        Some(block) => block,
        None => spare.insert(padded(&bytes[index * WIDE..])),
    }
}

/// Less than a block, with spaces after it.
#[inline(always)]
fn padded(rest: &[u8]) -> Block {
    rarely();
    let mut block = [b' '; BLOCK_LEN];
    block[..rest.len()].copy_from_slice(rest);
    block
}
