//! The first pass over UTF-8 input: everything that can be checked without knowing the markup.
//!
//! It finds forbidden characters, counts lines and recognises the commonest references, so the
//! scanner does none of that, and it sets the [`Marks`]. It stops after each `?>`, which may end an
//! XML declaration that changes the encoding of what follows.

mod references;
mod sweep;

use memchr::memmem;

pub(super) use sweep::Stop;
use sweep::Sweeping;

use super::marks::Marks;
use super::simd::Level;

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

/// The good text at the head of `bytes`.
pub(super) fn survey<'a, 'm>(
    level: Level,
    bytes: &'a [u8],
    marks: &'m mut Marks,
) -> (Stretch<'a, 'm>, Stop) {
    let sweep = level.run_wide(Sweeping {
        bytes,
        marks,
        may_stop: true,
    });
    let (stretch, stop) = match sweep.text {
        Some((text, others)) if first_non_character(others.unwrap_or(text)).is_none() => {
            let stretch = Stretch {
                text,
                lines: sweep.lines,
                ascii: others.is_some_and(str::is_ascii),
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
    level.run_wide(Sweeping {
        bytes,
        marks,
        may_stop: false,
    });
    marks.end_at(bytes.len());
}

#[cfg(test)]
mod tests;
