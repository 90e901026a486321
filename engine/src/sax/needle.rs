//! Finds where raw input may hold a literal, however that is written there.
//!
//! In a node's value the literal may be broken by tags, comments and CDATA marks, and any of its
//! characters may come from a reference. A place is given for each such occurrence, and for some
//! that are none.

use memchr::memchr3;

use super::reference::built_in;
use super::simd::{Job, Kernel, Level, WIDE};

/// So many bytes are compared at once. A shorter needle would be found everywhere.
const WINDOW: usize = 3;
/// Markup inside an occurrence is followed for so many bytes, and then the rest is assumed.
const REACH: usize = 256;

/// A part of a literal that has no character with a second spelling, or a meaning in markup.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Needle(Box<str>);

impl Needle {
    /// The longest such part, if that is long enough.
    pub(crate) fn of(literal: &str) -> Option<Needle> {
        let parts = literal.split(|c| c <= ' ' || matches!(c, '<' | '>' | '&' | '"' | '\'' | ']'));
        let longest = parts.max_by_key(|part| part.len())?;
        (longest.len() >= WINDOW).then(|| Needle(longest.into()))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// Adds an offset within each occurrence, in order. `None` once there are more than `most`.
    pub(crate) fn find_all(&self, raw: &[u8], found: &mut Vec<usize>, most: usize) -> Option<()> {
        self.find_all_with(Level::chosen(), raw, found, most)
    }

    fn find_all_with(
        &self,
        level: Level,
        raw: &[u8],
        found: &mut Vec<usize>,
        most: usize,
    ) -> Option<()> {
        level.run_wide(Search {
            needle: self,
            raw,
            found,
            most,
        })
    }

    fn may_be_at(&self, raw: &[u8]) -> bool {
        match raw {
            [b'&', name @ ..] => {
                built_in(raw).map_or_else(|| may_end_reference(name), |(c, _)| self.0.contains(c))
            }
            [first, ..] if *first == self.0.as_bytes()[0] => self.may_follow(raw),
            _ => false,
        }
    }

    /// A reference ends the search, as one that could go on with the needle is found by itself.
    fn may_follow(&self, raw: &[u8]) -> bool {
        let mut wanted = self.0.as_bytes();
        let mut rest = &raw[..raw.len().min(REACH)];
        while let [next, later @ ..] = wanted {
            rest = match rest {
                [byte, after @ ..] if byte == next => {
                    wanted = later;
                    after
                }
                [] | [b']'] | [b']', b']'] | [b'<', b'!' | b'?', ..] => return true,
                [b']', b']', b'>', after @ ..] => after,
                [b'<', tag @ ..] => after_tag(tag).unwrap_or_default(),
                _ => return false,
            };
        }
        true
    }
}

/// Any other `&` stands for itself, in a comment or in CDATA.
fn may_end_reference(name: &[u8]) -> bool {
    let is_in_name =
        |byte: &&u8| !byte.is_ascii() || byte.is_ascii_alphanumeric() || b"#_-.:".contains(byte);
    name.iter()
        .find(|byte| !is_in_name(byte))
        .is_none_or(|&end| end == b';')
}

fn after_tag(mut tag: &[u8]) -> Option<&[u8]> {
    loop {
        let (&byte, rest) = tag[memchr3(b'>', b'"', b'\'', tag)?..].split_first()?;
        if byte == b'>' {
            return Some(rest);
        }
        tag = &rest[memchr::memchr(byte, rest)? + 1..];
    }
}

struct Search<'a> {
    needle: &'a Needle,
    raw: &'a [u8],
    found: &'a mut Vec<usize>,
    most: usize,
}

impl Search<'_> {
    #[inline(never)]
    fn try_at(&mut self, at: usize) -> Option<()> {
        if self.needle.may_be_at(&self.raw[at..]) {
            self.found.push(at);
        }
        (self.found.len() <= self.most).then_some(())
    }
}

impl Job for Search<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<N: Kernel, W: Kernel>(mut self, _: N, k: W) -> Option<()> {
        let [first, second, third] = *self.needle.0.as_bytes().first_chunk::<WINDOW>()?;
        let mut from = 0;
        while let Some(block) = self.raw[from..].first_chunk::<{ WIDE + WINDOW }>() {
            let (here, next, last) = (k.load(block, 0), k.load(block, 1), k.load(block, 2));
            let has_third = k.or(k.equal(last, third), is_markup(k, last));
            let has_rest = k.or(k.and(k.equal(next, second), has_third), is_markup(k, next));
            let starts = k.or(k.and(k.equal(here, first), has_rest), k.equal(here, b'&'));
            let mut lanes = k.mask(starts);
            while lanes != 0 {
                self.try_at(from + lanes.trailing_zeros() as usize)?;
                lanes &= lanes - 1;
            }
            from += WIDE;
        }
        (from..self.raw.len()).try_for_each(|at| self.try_at(at))
    }
}

#[inline(always)]
fn is_markup<K: Kernel>(k: K, bytes: K::Bytes) -> K::Flags {
    k.or(k.equal(bytes, b'<'), k.equal(bytes, b']'))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::{Level, Needle};

    fn places(level: Level, literal: &str, raw: &str) -> Vec<usize> {
        let mut found = Vec::new();
        let needle = Needle::of(literal).unwrap();
        needle.find_all_with(level, raw.as_bytes(), &mut found, usize::MAX);
        found
    }

    #[test]
    fn a_needle_is_the_longest_part_with_one_spelling() {
        let of = |literal| Needle::of(literal).map(|it| it.0.to_string());
        assert_eq!(of("to be\tannounced").as_deref(), Some("announced"));
        assert_eq!(of("AT&T's <né>").as_deref(), Some("né"));
        assert_eq!(of("a b]]>cd"), None);
    }

    #[test]
    fn finds_a_literal_however_it_is_written() {
        let long_tag = format!("<i k='{}'/>", "x".repeat(300));
        let breaks = [
            "<i/>",
            "<i k='>\"' l=\"'>\"></i>",
            "<!-- > -->",
            "<?p > ?>",
            "<![CDATA[]]>",
            "&empty;",
            &long_tag,
        ];
        for seed in 0..2000 {
            let mut random = Rng::with_seed(seed);
            let literal = ["amber", "aab", "é€x"][random.usize(..3)];
            let mut raw = "-".repeat(random.usize(..130));
            let start = raw.len();
            for c in literal.chars() {
                raw += &match random.u8(..12) {
                    0 => format!("&#{};", c as u32),
                    1 => format!("<![CDATA[{c}]]>"),
                    2 => format!("<b>{c}</b>"),
                    _ => c.into(),
                };
                raw += breaks.get(random.usize(..25)).unwrap_or(&"");
            }
            let end = raw.len();
            raw += &"-".repeat(random.usize(..130));
            for (name, level) in Level::available() {
                let found = places(level, literal, &raw);
                let is_inside = |at| (start..end).contains(at);
                assert!(!found.is_empty(), "{name}: {raw}");
                assert!(found.iter().all(is_inside), "{name}: {raw}");
            }
        }
    }

    #[test]
    fn passes_over_what_only_starts_like_it() {
        let raw =
            "ambe r a<i>x</i> am<i k='ber'>\nber amb&amp;er &#10;&#xE9; am]ber & &a=1 ".repeat(5);
        for (name, level) in Level::available() {
            assert_eq!(places(level, "amber", &raw), [0; 0], "{name}");
        }
    }
}
