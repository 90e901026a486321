//! The first pass over UTF-8 input: everything that can be checked without knowing the markup.
//!
//! It finds forbidden characters, counts lines and recognises the commonest references, so the
//! scanner does none of that, and it sets the [`Marks`]. It stops after each `?>`, which may end an
//! XML declaration that changes the encoding of what follows.

mod references;

use memchr::memmem;

use references::common_references;

use super::marks::{Marks, Room};
use super::simd::{BLOCK_LEN, Block, Blocks, Job, Kernel, Level, Utf8Walk, WIDE, rarely};

/// Text that holds only XML characters.
#[derive(Clone, Copy)]
pub(super) struct Stretch<'a, 'm> {
    pub text: &'a str,
    pub lines: u64,
    /// Every character is known to be ASCII.
    pub ascii: bool,
    pub marks: Option<&'m Marks>,
}

impl<'a> Stretch<'a, '_> {
    pub fn of(text: &'a str) -> Self {
        Self {
            text,
            lines: crate::error::count_lines(text),
            ascii: false,
            marks: None,
        }
    }
}

/// What ended a stretch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    /// Nothing wrong.
    Pause,
    /// The rest is the beginning of a character.
    Unfinished,
    Forbidden(char),
    /// So many bytes are not UTF-8.
    Malformed(usize),
}

/// The good text at the head of `bytes`.
pub(super) fn survey<'a, 'm>(
    level: Level,
    bytes: &'a [u8],
    marks: &'m mut Marks,
) -> (Stretch<'a, 'm>, Stop) {
    let sweep = level.run(Sweeping {
        bytes,
        marks,
        may_stop: true,
    });
    let (stretch, stop) = match sweep.text {
        Some((text, others)) if first_non_character(others).is_none() => {
            let stretch = Stretch {
                text,
                lines: sweep.lines,
                ascii: others.is_ascii(),
                marks: None,
            };
            (stretch, sweep.stop)
        }
        _ => {
            let (text, stop) = before_flaw(bytes, sweep.len);
            (Stretch::of(text), stop)
        }
    };
    marks.end_at(stretch.text.len());
    let marks = Some(&*marks);
    (Stretch { marks, ..stretch }, stop)
}

/// For bytes whose first `len` are not all UTF-8, or hold U+FFFE or U+FFFF.
fn before_flaw(bytes: &[u8], len: usize) -> (&str, Stop) {
    let valid =
        simdutf8::compat::from_utf8(&bytes[..len]).map_or_else(|it| it.valid_up_to(), str::len);
    let text = simdutf8::basic::from_utf8(&bytes[..valid]).unwrap_or_default();
    if let Some((at, c)) = first_non_character(text) {
        return (&text[..at], Stop::Forbidden(c));
    }
    let bad = str::from_utf8(&bytes[valid..])
        .err()
        .and_then(|it| it.error_len());
    (text, bad.map_or(Stop::Unfinished, Stop::Malformed))
}

fn first_non_character(text: &str) -> Option<(usize, char)> {
    let bytes = text.as_bytes();
    let first = memchr::memchr(0xEF, bytes)?;
    memmem::find_iter(&bytes[first..], b"\xEF\xBF").find_map(|at| {
        let c = text[first + at..].chars().next()?;
        (c >= '\u{FFFE}').then_some((first + at, c))
    })
}

/// Sets the marks for text that has been surveyed in other parts.
pub(super) fn mark(level: Level, text: &str, marks: &mut Marks) {
    let bytes = text.as_bytes();
    level.run(Sweeping {
        bytes,
        marks,
        may_stop: false,
    });
    marks.end_at(bytes.len());
}

struct Sweep<'a, 'm> {
    len: usize,
    lines: u64,
    stop: Stop,
    /// See [`Utf8Walk::finish`].
    text: Option<(&'a str, &'m str)>,
}

struct Sweeping<'a, 'm> {
    bytes: &'a [u8],
    marks: &'m mut Marks,
    may_stop: bool,
}

impl<'a, 'm> Job for Sweeping<'a, 'm> {
    type Output = Sweep<'a, 'm>;

    /// Vectors with a `&` are listed for a second loop, since a branch on that would often be
    /// mispredicted.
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
            aside,
        } = marks.room(bytes.len());
        let mut walk = Utf8Walk::new(bytes, aside);
        let mut padded = [b' '; BLOCK_LEN];
        let mut tally = Tally {
            lines: 0,
            ampersands,
            listed: 0,
        };
        let (mut len, mut stop) = (bytes.len(), Stop::Pause);
        let mut words = stops.iter_mut().zip(quotes).enumerate();
        'sweep: while let Some((mut index, mut word)) = words.next() {
            // What is rare is kept out of this loop, which leaves it more registers.
            while let Some(block) = walk.block()
                && !k.any(suspects(k, block))
            {
                tally.add(k, block, index, word, u64::MAX);
                walk.advance(k);
                let Some(next) = words.next() else {
                    break 'sweep;
                };
                (index, word) = next;
            }
            let block = match walk.block() {
                Some(block) => block,
                None => pad(&bytes[index * WIDE..], &mut padded),
            };
            let (brackets, end) = judge(block, k.mask(suspects(k, block)), may_stop);
            let counted = end.map_or(u64::MAX, |(end, _)| (1 << end.min(WIDE - 1)) - 1);
            tally.add(k, block, index, (word.0, word.1), counted);
            add_marks(word.0, brackets);
            if let Some((end, why)) = end {
                (len, stop) = (index * WIDE + end, why);
                break;
            }
            walk.advance(k);
        }
        let Tally {
            lines,
            ampersands,
            listed,
        } = tally;
        let blocks = Blocks::of(bytes);
        for &index in &ampersands[..listed] {
            let index = index as usize;
            let block = match blocks.at(index * WIDE) {
                Some(block) => block,
                None => pad(&bytes[index * WIDE..], &mut padded),
            };
            let mut others = k.has(block, 0, b"&");
            if let Some(common) = common_references(k, block) {
                others = k.unless(others, common);
            }
            add_marks(&mut stops[index], k.mask(others));
        }
        Sweep {
            len,
            lines,
            stop,
            text: may_stop.then(|| walk.finish(len)).flatten(),
        }
    }
}

struct Tally<'a> {
    lines: u64,
    /// The first `listed` are the numbers of the vectors that have a `&`.
    ampersands: &'a mut [u32],
    listed: usize,
}

impl Tally<'_> {
    /// Marks the `<` and the quotes of the vector with this number. Only the `counted` lanes can
    /// end a line.
    #[inline(always)]
    fn add<K: Kernel>(
        &mut self,
        k: K,
        block: &Block,
        index: usize,
        (stops, quotes): (&mut [u8; 8], &mut [u8; 8]),
        counted: u64,
    ) {
        let this = k.load(block, 0);
        self.lines += u64::from((k.mask(k.equal(this, b'\n')) & counted).count_ones());
        *quotes = k.mask(k.equal(this, b'"')).to_le_bytes();
        *stops = k.mask(k.equal(this, b'<')).to_le_bytes();
        self.ampersands[self.listed] = index as u32;
        self.listed += usize::from(k.any(k.equal(this, b'&')));
    }
}

/// Forbidden control characters, and each `?` or `]` before a `>`.
#[inline(always)]
fn suspects<K: Kernel>(k: K, block: &Block) -> K::Flags {
    /// Each at the index that it equals. No other entry does.
    const SPACES: &[u8; 16] = b"\xFF\0\0\0\0\0\0\0\0\t\n\0\0\r\0\0";
    let this = k.load(block, 0);
    let spaces = match k.look_up(SPACES, this) {
        Some(by_low_bits) => k.same(this, by_low_bits),
        None => k.or(k.equal(this, b'\n'), k.either(this, b'\t', b'\r')),
    };
    let controls = k.unless(k.at_most(this, 0x1F), spaces);
    k.or(
        controls,
        k.and(k.either(this, b'?', b']'), k.has(block, 1, b">")),
    )
}

#[inline(always)]
fn add_marks(word: &mut [u8; 8], marks: u64) {
    *word = (u64::from_le_bytes(*word) | marks).to_le_bytes();
}

/// Less than a block, with spaces after it.
#[inline(always)]
fn pad<'a>(rest: &[u8], block: &'a mut Block) -> &'a Block {
    rarely();
    *block = [b' '; BLOCK_LEN];
    block[..rest.len()].copy_from_slice(rest);
    block
}

/// The `]` among the suspects, and where the stretch ends if it does so at another.
#[inline(always)]
fn judge(block: &Block, mut suspects: u64, may_stop: bool) -> (u64, Option<(usize, Stop)>) {
    let mut brackets = 0;
    while suspects != 0 {
        let lane = suspects.trailing_zeros() as usize;
        match block[lane] {
            b']' => brackets |= 1 << lane,
            b'?' if may_stop => return (brackets, Some((lane + 2, Stop::Pause))),
            control @ ..b' ' if may_stop => {
                return (brackets, Some((lane, Stop::Forbidden(control.into()))));
            }
            _ => {}
        }
        suspects &= suspects - 1;
    }
    (brackets, None)
}

#[cfg(test)]
mod tests;
