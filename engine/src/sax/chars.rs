//! The character classes of XML 1.0, fifth edition.

pub(super) const BOM: &str = "\u{FEFF}";

/// `S`
#[inline]
pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// The first offset from `at` on that is not white space.
#[inline]
pub(super) fn skip_space(text: &str, mut at: usize) -> usize {
    while text.as_bytes().get(at).is_some_and(|&byte| is_space(byte)) {
        at += 1;
    }
    at
}

/// `Char`
#[inline]
pub(super) fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// `NameStartChar`
pub(super) fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | ':' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// `NameChar`
fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}' | '\u{2040}')
}

/// Whether a byte is an ASCII `NameChar`.
#[inline]
pub(super) fn is_ascii_name_byte(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0u8;
        while byte < 128 {
            table[byte as usize] =
                byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b':' | b'-' | b'.');
            byte += 1;
        }
        table
    };
    TABLE[byte as usize]
}

/// The `Nmtoken` that starts at `at`; empty if there is none.
#[inline]
pub(super) fn token_at(text: &str, at: usize) -> &str {
    let rest = &text[at..];
    let mut len = rest
        .bytes()
        .take_while(|&byte| is_ascii_name_byte(byte))
        .count();
    if rest
        .as_bytes()
        .get(len)
        .is_some_and(|byte| !byte.is_ascii())
    {
        len = rest[len..]
            .find(|c| !is_name_char(c))
            .map_or(rest.len(), |more| len + more);
    }
    &rest[..len]
}

/// The `Name` that starts at `at`; empty if there is none.
#[inline]
pub(super) fn name_at(text: &str, at: usize) -> &str {
    if text[at..].starts_with(is_name_start) {
        token_at(text, at)
    } else {
        ""
    }
}

/// Splits a `Name` into prefix and local part, if it is a `QName`.
pub(super) fn split_qname(name: &str) -> Option<(&str, &str)> {
    match name.split_once(':') {
        None => Some(("", name)),
        Some((prefix, local)) => {
            (!prefix.is_empty() && local.starts_with(is_name_start) && !local.contains(':'))
                .then_some((prefix, local))
        }
    }
}

/// The last character boundary at or before `at`.
#[inline]
pub(super) fn floor_boundary(text: &str, at: usize) -> usize {
    let mut at = at.min(text.len());
    while !text.is_char_boundary(at) {
        at -= 1;
    }
    at
}

/// The first character boundary at or after `at`, or the end.
#[inline]
pub(super) fn ceil_boundary(text: &str, at: usize) -> usize {
    let mut at = at.min(text.len());
    while !text.is_char_boundary(at) {
        at += 1;
    }
    at
}
