//! The first pass over UTF-8 input: everything that can be checked without knowing the markup.
//!
//! It finds forbidden characters and counts lines, so the scanner does neither. It also stops after
//! each `?>`, which may end an XML declaration that changes the encoding of what follows.

use super::simd::{BLOCK_LEN, Blocks, Job, Kernel, Level};

/// Text that holds only XML characters.
#[derive(Clone, Copy)]
pub(super) struct Stretch<'a> {
    pub text: &'a str,
    pub lines: u64,
    /// Every character is known to be ASCII.
    pub ascii: bool,
}

impl<'a> Stretch<'a> {
    pub fn of(text: &'a str) -> Self {
        Self {
            text,
            lines: crate::error::count_lines(text),
            ascii: false,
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
pub(super) fn survey(level: Level, bytes: &[u8]) -> (Stretch<'_>, Stop) {
    let Sweep {
        len,
        lines,
        ascii,
        stop,
    } = level.run(Sweeping(bytes));
    match simdutf8::compat::from_utf8(&bytes[..len]) {
        Ok(text) => (Stretch { text, lines, ascii }, stop),
        Err(error) => {
            let valid = error.valid_up_to();
            let text = simdutf8::basic::from_utf8(&bytes[..valid]).unwrap_or_default();
            let stop = match error.error_len() {
                Some(bad) => Stop::Malformed(bad),
                None if len < bytes.len() => Stop::Malformed(len - valid),
                None => Stop::Unfinished,
            };
            (Stretch::of(text), stop)
        }
    }
}

struct Sweep {
    len: usize,
    lines: u64,
    ascii: bool,
    stop: Stop,
}

struct Sweeping<'a>(&'a [u8]);

impl Job for Sweeping<'_> {
    type Output = Sweep;

    #[inline(always)]
    fn run<N: Kernel, K: Kernel>(self, _: N, k: K) -> Sweep {
        let bytes = self.0;
        let blocks = Blocks::of(self.0);
        let mut padded = [b' '; BLOCK_LEN];
        let mut at = 0;
        let mut lines = 0;
        let mut ascii = k.equal(k.load(&padded, 0), b' ');
        let (len, stop) = 'sweep: loop {
            let block = match blocks.at(at) {
                Some(block) => block,
                None if at >= bytes.len() => break (bytes.len(), Stop::Pause),
                None => {
                    padded = [b' '; BLOCK_LEN];
                    padded[..bytes.len() - at].copy_from_slice(&bytes[at..]);
                    &padded
                }
            };
            let this = k.load(block, 0);
            let next = k.load(block, 1);
            let line_feeds = k.equal(this, b'\n');
            let spaces = k.or(line_feeds, k.either(this, b'\t', b'\r'));
            let controls = k.unless(k.at_most(this, 0x1F), spaces);
            let closers = k.and(k.equal(this, b'?'), k.equal(next, b'>'));
            let non_characters = k.and(k.equal(this, 0xEF), k.equal(next, 0xBF));
            ascii = k.and(ascii, k.at_most(this, 0x7F));
            let mut suspects = k.mask(k.or(controls, k.or(closers, non_characters)));
            while suspects != 0 {
                let lane = suspects.trailing_zeros() as usize;
                if let Some((more, stop)) = judge(&block[lane..]) {
                    lines += u64::from((k.mask(line_feeds) & ((1 << lane) - 1)).count_ones());
                    break 'sweep (at + lane + more, stop);
                }
                suspects &= suspects - 1;
            }
            lines += u64::from(k.mask(line_feeds).count_ones());
            at += K::WIDTH;
        };
        Sweep {
            len,
            lines,
            ascii: k.mask(ascii).count_ones() as usize == K::WIDTH,
            stop,
        }
    }
}

/// If the stretch ends at this suspect, how many of its bytes still belong to it.
#[cold]
fn judge(suspect: &[u8]) -> Option<(usize, Stop)> {
    match *suspect {
        [b'?', ..] => Some((2, Stop::Pause)),
        [0xEF, _, 0xBE, ..] => Some((0, Stop::Forbidden('\u{FFFE}'))),
        [0xEF, _, 0xBF, ..] => Some((0, Stop::Forbidden('\u{FFFF}'))),
        [control @ ..0x20, ..] => Some((0, Stop::Forbidden(control.into()))),
        _ => None,
    }
}
