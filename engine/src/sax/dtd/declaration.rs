//! The XML declaration of a document, and the text declaration of a DTD.

use super::cursor::DtdCursor;
use crate::mode::Mode;
use crate::sax::fault::{Fault, Scan};

pub(in crate::sax) struct Declaration<'a> {
    pub encoding: Option<&'a str>,
    pub standalone: bool,
    pub is_version_1_1: bool,
    pub end: usize,
}

impl<'a> Declaration<'a> {
    /// `XMLDecl ::= '<?xml' VersionInfo EncodingDecl? SDDecl? S? '?>'`
    pub fn of_document(text: &'a str, at: usize, mode: Mode) -> Scan<Self> {
        let mut cursor = DtdCursor { text, at };
        cursor.expect("<?xml")?;
        let Some(version) = setting(&mut cursor, "version", is_version)? else {
            cursor.skip_space();
            return Err(cursor.expected("`version`"));
        };
        let is_label = if mode == Mode::Strict {
            is_encoding_name
        } else {
            is_encoding_alias
        };
        let encoding = setting(&mut cursor, "encoding", is_label)?;
        let standalone = setting(&mut cursor, "standalone", |value| {
            matches!(value, "yes" | "no")
        })? == Some("yes");
        Ok(Self {
            is_version_1_1: version == "1.1",
            ..Self::close(cursor, encoding, standalone)?
        })
    }

    /// `TextDecl ::= '<?xml' VersionInfo? EncodingDecl S? '?>'`, with the encoding optional too.
    pub fn of_dtd(text: &'a str, at: usize) -> Scan<Self> {
        let mut cursor = DtdCursor { text, at };
        cursor.expect("<?xml")?;
        setting(&mut cursor, "version", is_version)?;
        let encoding = setting(&mut cursor, "encoding", is_encoding_name)?;
        Self::close(cursor, encoding, false)
    }

    fn close(mut cursor: DtdCursor<'_>, encoding: Option<&'a str>, standalone: bool) -> Scan<Self> {
        cursor.skip_space();
        cursor.expect("?>")?;
        Ok(Self {
            encoding,
            standalone,
            is_version_1_1: false,
            end: cursor.at,
        })
    }
}

/// `(S name Eq quoted)?`
fn setting<'a>(
    cursor: &mut DtdCursor<'a>,
    name: &str,
    is_valid: fn(&str) -> bool,
) -> Scan<Option<&'a str>> {
    let from = cursor.at;
    if !(cursor.skip_space() && cursor.eat(name)) {
        cursor.at = from;
        return Ok(None);
    }
    cursor.skip_space();
    cursor.expect("=")?;
    cursor.skip_space();
    let (value, at) = cursor.literal()?;
    if is_valid(value) {
        Ok(Some(value))
    } else {
        Err(Fault::new(
            at,
            format!("this is no valid value for `{name}`"),
        ))
    }
}

fn is_version(value: &str) -> bool {
    value
        .strip_prefix("1.")
        .is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|byte| byte.is_ascii_digit()))
}

fn is_encoding_name(value: &str) -> bool {
    value.starts_with(|c: char| c.is_ascii_alphabetic())
        && value
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

/// Also labels such as `8859_1` and `ISO_8859-1:1987`, which the grammar does not allow.
fn is_encoding_alias(value: &str) -> bool {
    !value.is_empty()
        && value
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"._-: ".contains(&byte))
}
