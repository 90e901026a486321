//! Spells out control characters, which a terminal would obey.

use std::io::Write;

/// The control characters that pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allowed {
    /// For a name or a message.
    Nothing,
    /// Line ends, tabs, and the NUL that ends an item.
    Layout,
    /// Those, and escapes, in output that is known to have none but its own.
    Color,
}

pub fn escaped(bytes: &[u8], allowed: Allowed) -> Vec<u8> {
    let mut out = Vec::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        let text = chunk.valid();
        for (at, c) in text.char_indices() {
            let is_layout = matches!(c, '\n' | '\t' | '\0') || text[at..].starts_with("\r\n");
            let passes = match allowed {
                Allowed::Nothing => false,
                Allowed::Layout => is_layout,
                Allowed::Color => is_layout || c == '\x1b',
            };
            match c {
                _ if passes || !c.is_control() => {
                    out.extend_from_slice(&text.as_bytes()[at..at + c.len_utf8()])
                }
                '\n' | '\r' | '\t' => _ = write!(out, "{}", c.escape_default()),
                _ => _ = write!(out, "\\u{:04x}", u32::from(c)),
            }
        }
        // In another encoding these may be controls.
        chunk
            .invalid()
            .iter()
            .for_each(|byte| _ = write!(out, "\\x{byte:02x}"));
    }
    out
}

/// How much of a stream can be judged before more of it comes: not a last `\r`, nor the start of a
/// character.
pub fn settled_length(bytes: &[u8]) -> usize {
    let start = bytes
        .iter()
        .rposition(|&byte| byte & 0xC0 != 0x80)
        .unwrap_or(0);
    let last = &bytes[start..];
    let is_cut = str::from_utf8(last).is_err_and(|error| error.error_len().is_none());
    if is_cut || last == b"\r" {
        start
    } else {
        bytes.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_is_escaped_alike_wherever_it_is_cut() {
        let bytes = ["é\u{9b}\x1b[2J\r\n\ra\x7f".as_bytes(), b"\x9b\n"].concat();
        for cut in 0..=bytes.len() {
            let (first, second) = bytes.split_at(settled_length(&bytes[..cut]));
            let shown = [
                escaped(first, Allowed::Layout),
                escaped(second, Allowed::Layout),
            ]
            .concat();
            assert_eq!(
                String::from_utf8(shown).unwrap(),
                "é\\u009b\\u001b[2J\r\n\\ra\\u007f\\x9b\n"
            );
        }
    }
}
