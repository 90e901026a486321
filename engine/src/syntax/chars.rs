//! The character classes of XML 1.0, fifth edition, as queries and atomic values use them.

pub(crate) fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// `Char`
pub(crate) fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

pub(crate) fn first_non_char(text: &str) -> Option<char> {
    text.chars().find(|&c| !is_char(c))
}

/// The part of `NameStartChar` beyond ASCII.
pub(crate) const NAME_START: [(char, char); 12] = [
    ('\u{C0}', '\u{D6}'),
    ('\u{D8}', '\u{F6}'),
    ('\u{F8}', '\u{2FF}'),
    ('\u{370}', '\u{37D}'),
    ('\u{37F}', '\u{1FFF}'),
    ('\u{200C}', '\u{200D}'),
    ('\u{2070}', '\u{218F}'),
    ('\u{2C00}', '\u{2FEF}'),
    ('\u{3001}', '\u{D7FF}'),
    ('\u{F900}', '\u{FDCF}'),
    ('\u{FDF0}', '\u{FFFD}'),
    ('\u{10000}', '\u{EFFFF}'),
];

/// What `NameChar` adds beyond ASCII.
pub(crate) const NAME_REST: [(char, char); 3] = [
    ('\u{B7}', '\u{B7}'),
    ('\u{300}', '\u{36F}'),
    ('\u{203F}', '\u{2040}'),
];

fn within(ranges: &[(char, char)], c: char) -> bool {
    !c.is_ascii()
        && ranges
            .iter()
            .any(|&(first, last)| (first..=last).contains(&c))
}

/// `NameStartChar` without the colon.
pub(crate) fn is_name_start(c: char) -> bool {
    c.is_ascii_alphabetic() || c == '_' || within(&NAME_START, c)
}

/// `NameChar` without the colon.
pub(crate) fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '0'..='9' | '-' | '.') || within(&NAME_REST, c)
}

/// The `NCName` that the text starts with; empty if there is none.
pub(crate) fn leading_ncname(text: &str) -> &str {
    if text.starts_with(is_name_start) {
        &text[..text.find(|c| !is_name_char(c)).unwrap_or(text.len())]
    } else {
        ""
    }
}

pub(crate) fn is_ncname(text: &str) -> bool {
    !text.is_empty() && leading_ncname(text).len() == text.len()
}

/// The prefix and local part of a lexical `QName`.
pub(crate) fn split_qname(text: &str) -> Option<(&str, &str)> {
    match text.split_once(':') {
        Some((prefix, local)) => (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local)),
        None => is_ncname(text).then_some(("", text)),
    }
}

/// The URI and the local name of `Q{uri}local`.
pub(crate) fn split_braced_name(text: &str) -> Option<(&str, &str)> {
    let (uri, local) = text.strip_prefix("Q{")?.split_once('}')?;
    (!uri.contains('{') && is_ncname(local)).then_some((uri, local))
}
