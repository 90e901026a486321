//! `format-integer`, and the patterns of digits that the other formats share.

use super::words;
use crate::error::{Code, Error, Result};
use crate::functions::digits::{in_family, zero_of};

const LATIN: &str = "abcdefghijklmnopqrstuvwxyz";
const GREEK: &str = "αβγδεζηθικλμνξοπρστυφχψω";

/// Such as `#,##0`.
pub(super) struct DigitPattern {
    pub zero: char,
    pub mandatory: usize,
    /// Optional and mandatory digits together.
    pub places: usize,
    /// Each with the number of places after it.
    pub separators: Vec<(usize, char)>,
}

impl DigitPattern {
    pub(super) const PLAIN: DigitPattern = DigitPattern {
        zero: '0',
        mandatory: 1,
        places: 1,
        separators: Vec::new(),
    };

    /// `None` if the token has no digit.
    pub(super) fn parse(token: &str, code: Code) -> Result<Option<DigitPattern>> {
        let Some(zero) = token.chars().find_map(zero_of) else {
            return Ok(None);
        };
        let mut pattern = DigitPattern {
            zero,
            mandatory: 0,
            places: 0,
            separators: Vec::new(),
        };
        let malformed = || {
            Err(Error::dynamic(
                code,
                format!("{token:?} is no pattern of digits"),
            ))
        };
        let ends_in_separator =
            |it: &DigitPattern| it.separators.last().is_some_and(|last| last.0 == it.places);
        for c in token.chars().rev() {
            match zero_of(c) {
                Some(family) if family == zero && pattern.mandatory == pattern.places => {
                    pattern.mandatory += 1
                }
                None if c == '#' => {}
                None if !c.is_alphanumeric()
                    && pattern.places > 0
                    && !ends_in_separator(&pattern) =>
                {
                    pattern.separators.push((pattern.places, c));
                    continue;
                }
                _ => return malformed(),
            }
            pattern.places += 1;
        }
        if ends_in_separator(&pattern) {
            malformed()
        } else {
            Ok(Some(pattern))
        }
    }

    /// If the separators are one character at even distances, they go on to the left.
    fn interval(&self) -> Option<(usize, char)> {
        let (size, sign) = *self.separators.first()?;
        let even = (size..self.places)
            .step_by(size.max(1))
            .map(|at| (at, sign));
        let inner = self
            .separators
            .iter()
            .copied()
            .filter(|it| it.0 < self.places);
        (size > 0 && inner.eq(even) && self.separators.iter().all(|it| it.0 % size == 0))
            .then_some((size, sign))
    }

    /// Pads and groups ASCII digits.
    pub(super) fn apply(&self, digits: &str) -> String {
        let padded = "0".repeat(self.mandatory.saturating_sub(digits.len())) + digits;
        let interval = self.interval();
        let mut text = String::new();
        for (digit, after) in padded.bytes().zip((0..padded.len()).rev()) {
            text.push(in_family(digit, self.zero));
            let separator = match interval {
                Some((size, _)) => interval.filter(|_| after > 0 && after % size == 0),
                None => self.separators.iter().copied().find(|it| it.0 == after),
            };
            text.extend(separator.map(|it| it.1));
        }
        text
    }
}

/// For a token that has no digit. `None` if it is unknown, or has no form for the number.
pub(super) fn spelled(number: u64, token: &str, is_ordinal: bool) -> Option<String> {
    let in_words = || {
        if is_ordinal {
            words::ordinal(number)
        } else {
            words::cardinal(number)
        }
    };
    let lower = match (token, number) {
        ("Ww", _) => return Some(words::title_case(&in_words())),
        ("w" | "W", _) => in_words(),
        ("a" | "A", 1..) => words::letters(number, LATIN),
        ("α" | "Α", 1..) => words::letters(number, GREEK),
        ("i" | "I", 1..5000) => words::roman(number),
        ("①" | "⑴" | "⒈", 1..=20) => {
            char::from_u32(token.chars().next()? as u32 + number as u32 - 1)?.into()
        }
        _ => return None,
    };
    Some(if token.starts_with(char::is_uppercase) {
        lower.to_uppercase()
    } else {
        lower
    })
}

pub(super) fn in_digits(number: u64, pattern: &DigitPattern, is_ordinal: bool) -> String {
    pattern.apply(&number.to_string())
        + if is_ordinal {
            words::suffix(number)
        } else {
            ""
        }
}

pub(super) fn format(value: i64, picture: &str) -> Result<String> {
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
    let kind = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let is_valid = match kind.strip_prefix(['c', 'o']) {
        Some(detail) => {
            detail.is_empty()
                || detail.len() > 2 && detail.starts_with('(') && detail.ends_with(')')
        }
        None => kind.is_empty(),
    };
    if token.is_empty() || !is_valid {
        return Err(Error::dynamic(
            Code::FODF1310,
            format!("{picture:?} is no picture of an integer"),
        ));
    }
    let (number, is_ordinal) = (value.unsigned_abs(), kind.starts_with('o'));
    let pattern = DigitPattern::parse(token, Code::FODF1310)?.unwrap_or(DigitPattern::PLAIN);
    let text = spelled(number, token, is_ordinal)
        .unwrap_or_else(|| in_digits(number, &pattern, is_ordinal));
    Ok(if value < 0 { format!("-{text}") } else { text })
}
