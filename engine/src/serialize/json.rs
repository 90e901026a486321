//! JSON for values.

use super::kind::ItemKind;
use super::value::Value;
use crate::sax::find;

/// What stands between the quotes of a string.
#[inline]
pub(super) fn escape(out: &mut Vec<u8>, mut utf8: &[u8]) {
    while let Some(at) = find(utf8, |it| it.is(b'"') | it.is(b'\\') | it.at_most(0x1F)) {
        out.extend_from_slice(&utf8[..at]);
        match utf8[at] {
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            b'\t' => out.extend_from_slice(b"\\t"),
            0x08 => out.extend_from_slice(b"\\b"),
            0x0C => out.extend_from_slice(b"\\f"),
            control @ ..0x20 => out.extend(format!("\\u{control:04x}").bytes()),
            other => out.extend_from_slice(&[b'\\', other]),
        }
        utf8 = &utf8[at + 1..];
    }
    out.extend_from_slice(utf8);
}

#[inline]
pub(crate) fn write_string(out: &mut Vec<u8>, utf8: &[u8]) {
    out.push(b'"');
    escape(out, utf8);
    out.push(b'"');
}

/// JSON has no NaN and no infinity, so those are `null`.
pub(crate) fn write_value(out: &mut Vec<u8>, value: Value<'_>) {
    match value.utf8 {
        b"NaN" | b"INF" | b"-INF" | b"Infinity" | b"-Infinity" if value.kind.is_number() => {
            out.extend_from_slice(b"null");
        }
        text if value.kind.is_number()
            || matches!(
                value.kind,
                ItemKind::True | ItemKind::False | ItemKind::Map | ItemKind::Array
            ) =>
        {
            out.extend_from_slice(text);
        }
        text => write_string(out, text),
    }
}
