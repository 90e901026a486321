//! The survey of each level against a reading byte by byte.

use fastrand::Rng;

use super::{Stop, survey};
use crate::error::count_lines;
use crate::sax::chars::is_char;
use crate::sax::marks::Marks;
use crate::sax::reference::built_in;
use crate::sax::simd::Level;

const HARMLESS: &str = "<|\"|\n|\t|]>|]|?|é|€|😀|\u{FFFD}|&|&lt;|&gt;|&amp;|&quot;|&apos;|&#xA;|&#xD;|\
    &#10;|&#13;|&#34;|&#39;|&lt|&amp|&quot|&quo;|&apot;|&#x0;|&#11;|&#10|&tl;|&amp ;|&lt ;";
const FLAWS: [&[u8]; 9] = [
    b"?>",
    b"\x01",
    b"\xC3",
    b"\xA9",
    b"\xE2\x82",
    b"\xED\xA0\x80",
    b"\xEF\xBF\xBE",
    b"\xEF\xBF\xBF",
    b"&\xFF\xFF\xFF;",
];

fn plainly(bytes: &[u8]) -> (&str, Stop) {
    let valid = bytes.utf8_chunks().next().map_or("", |it| it.valid());
    let good = valid.split(|c| !is_char(c)).next().unwrap();
    if let Some(at) = good.find("?>") {
        return (&good[..at + 2], Stop::Pause);
    }
    let stop = match (valid[good.len()..].chars().next(), str::from_utf8(bytes)) {
        (Some(c), _) => Stop::Forbidden(c),
        (None, Ok(_)) => Stop::Pause,
        (None, Err(error)) => error.error_len().map_or(Stop::Unfinished, Stop::Malformed),
    };
    (good, stop)
}

#[test]
fn finds_the_good_text_and_marks_all_that_the_scanner_must_see() {
    let harmless: Vec<_> = HARMLESS.split('|').collect();
    let mut marks = Marks::default();
    for seed in 0..3000 {
        let mut random = Rng::with_seed(seed);
        let mut bytes = Vec::new();
        for _ in 0..random.usize(..14) {
            let part = match random.usize(..8) {
                0 => FLAWS[random.usize(..FLAWS.len())],
                _ => harmless[random.usize(..harmless.len())].as_bytes(),
            };
            // The two halves of a character may stand at the ends of a vector of ASCII.
            let gap = match random.usize(..5) {
                0 => random.usize(..150),
                3 => random.usize(..900),
                1 => (128 - (bytes.len() + part.len()) % 64) % 128,
                2 => 128 - bytes.len() % 64,
                _ => 0,
            };
            bytes.extend(std::iter::repeat_n(b'x', gap));
            bytes.extend(part);
        }
        let (text, expected) = plainly(&bytes);
        for (name, level) in Level::available() {
            let (stretch, stop) = survey(level, &bytes, &mut marks);
            assert_eq!(
                (stretch.text, stretch.lines, stop),
                (text, count_lines(text), expected),
                "seed {seed}, {name}"
            );
            assert!(!stretch.ascii || text.is_ascii(), "seed {seed}, {name}");
            let marks = stretch.marks.unwrap();
            for at in 0..text.len() {
                let is_stop = marks.stops().next(at) == at;
                let is_right = match bytes[at..] {
                    [b'<', ..] | [b']', b'>', ..] => is_stop,
                    [b'&', ..] => is_stop || built_in(&text.as_bytes()[at..]).is_some(),
                    _ => !is_stop,
                };
                assert!(is_right, "seed {seed}, {name}, at {at}");
                assert_eq!(marks.quotes().next(at) == at, bytes[at] == b'"');
            }
        }
    }
}

#[test]
fn judges_every_byte_in_groups_of_every_size() {
    let mut marks = Marks::default();
    for (byte, at) in (0..=u8::MAX).flat_map(|byte| [3, 511, 600, 831, 880].map(|at| (byte, at))) {
        let mut bytes = b"line\n".repeat(180);
        bytes[at..at + 2].copy_from_slice(&[byte, b'>']);
        let (text, expected) = plainly(&bytes);
        for (name, level) in Level::available() {
            let (stretch, stop) = survey(level, &bytes, &mut marks);
            assert_eq!(
                (stretch.text, stretch.lines, stop),
                (text, count_lines(text), expected),
                "{byte} at {at}, {name}"
            );
        }
    }
}

#[test]
fn counts_line_feeds_that_fill_every_lane() {
    let bytes = [b'\n'; 20_001];
    for (name, level) in Level::available() {
        let lines = survey(level, &bytes, &mut Marks::default()).0.lines;
        assert_eq!(lines, 20_001, "{name}");
    }
}
