//! Query files and rule files, as editors save them.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::report::{self, Failure};

/// UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read(path: &Path) -> Result<String, Failure> {
    let bytes = std::fs::read(path).map_err(|error| Failure::of_file(path, &error))?;
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [1..=0x7F, 0, ..] => (UTF_16LE, 0),
        [0, 1..=0x7F, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, has_fault) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if has_fault {
        let (line, column) =
            report::line_and_column(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        let cause = format!(
            ":{line}:{column}: the file is not valid {}",
            encoding.name()
        );
        return Err(
            Failure::new([&report::name(path), cause.as_bytes()].concat()).help("save it as UTF-8"),
        );
    }
    Ok(text.into_owned())
}
