//! Start tags that were never meant as XML: `Foo.<init>(` in a stack trace, `<13>` in a log, `<br>`
//! from a web server.

use memchr::{memchr, memchr2, memmem};

use crate::sax::chars::{is_ascii_name_byte, is_space};

/// Only so much of a tag and of the text after it is looked at.
pub(super) const LOOKED_AT: u64 = 512;

/// HTML elements that have no end tag.
const VOID: &str = "br hr img wbr";
/// Likewise, but common names in XML too.
const VOID_WITH_ATTRIBUTES: &str = "meta link input";
/// Those that people leave open, and that rarely hold the records of a file.
const TEXT_LEVEL: &str =
    "p div span pre font center strong em code li ul ol td tr h1 h2 h3 h4 h5 h6";
/// The others of an error page.
const PAGE: &str = "html head body title style script table tbody th a b i u small address form";

/// How sure it is that a start tag without an end tag is no element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stray {
    No,
    /// Unless the end of the input explains the missing end tag.
    Possible,
    Likely,
    /// Sure enough not to wait for the end tag for ever.
    Sure,
    /// It is not even well-formed.
    Malformed,
}

/// Where a start tag stands.
#[derive(Clone, Copy)]
pub(super) struct Surroundings {
    pub is_top_level: bool,
    /// After other text on its line.
    pub follows_text: bool,
}

fn is_among(name: &[u8], names: &str) -> bool {
    names
        .split(' ')
        .any(|known| known.as_bytes().eq_ignore_ascii_case(name))
}

pub(super) fn is_html(name: &[u8]) -> bool {
    [VOID, VOID_WITH_ATTRIBUTES, TEXT_LEVEL, PAGE]
        .iter()
        .any(|names| is_among(name, names))
}

/// Whether the last line of a text ends with something other than a tag.
pub(super) fn ends_in_text(text: &[u8]) -> bool {
    text.iter()
        .rfind(|&&byte| byte != b' ' && byte != b'\t')
        .is_some_and(|&byte| !is_space(byte) && byte != b'>')
}

/// `bytes` start with the tag.
pub(super) fn judge(bytes: &[u8], surroundings: Surroundings) -> Stray {
    let name_end = 1 + bytes[1..]
        .iter()
        .take_while(|&&byte| is_ascii_name_byte(byte) || !byte.is_ascii())
        .count();
    let name = &bytes[1..name_end];
    let rest = &bytes[name_end..];
    let (attributes, after) = rest.split_at(memchr2(b'>', b'<', rest).unwrap_or(rest.len()));
    let Some(after) = after.strip_prefix(b">") else {
        // A record that was cut inside its start tag looks the same, unless its name runs on into
        // other text.
        return if attributes.starts_with(b",") {
            Stray::Malformed
        } else {
            Stray::No
        };
    };
    let text = &after[..memchr(b'<', after).unwrap_or(after.len())];
    let has_attributes = !attributes.trim_ascii().is_empty();
    let is_malformed = name
        .first()
        .is_none_or(|first| first.is_ascii_digit() || b"-.".contains(first))
        || attributes.first().is_some_and(|&byte| !is_space(byte))
        || (has_attributes && !attributes.contains(&b'='));
    let is_page =
        name.eq_ignore_ascii_case(b"html") && memmem::find(attributes, b"xmlns").is_none();
    let is_void = is_among(name, VOID) || (has_attributes && is_among(name, VOID_WITH_ATTRIBUTES));
    let Surroundings {
        is_top_level,
        follows_text,
    } = surroundings;
    let starts_a_message =
        is_top_level && text.first().is_some_and(u8::is_ascii_punctuation) && text.contains(&b'\n');
    let is_in_text = starts_a_message || (follows_text && !text.trim_ascii().is_empty());
    if is_malformed {
        Stray::Malformed
    } else if is_page || is_void || (is_in_text && !has_attributes) {
        Stray::Sure
    } else if follows_text && !has_attributes && !text.is_empty() {
        Stray::Likely
    } else if is_among(name, TEXT_LEVEL) {
        Stray::Possible
    } else {
        Stray::No
    }
}
