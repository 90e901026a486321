//! Lines, columns and excerpts.

use memchr::{memchr_iter, memrchr};

use super::chars::{ceil_boundary, floor_boundary};
use super::fault::Fault;
use crate::error::{Error, Position};

pub(super) const START: Position = Position { line: 1, column: 1, offset: 0 };

pub(super) fn count_lines(text: &str) -> u64 {
    memchr_iter(b'\n', text.as_bytes()).count() as u64
}

/// Where `text` ends if it starts at `from`.
pub(super) fn after(from: Position, text: &str) -> Position {
    after_counted(from, text, count_lines(text), false)
}

/// Like [`after`], for a text whose line feeds have been counted and that may be known to be ASCII.
pub(super) fn after_counted(from: Position, text: &str, lines: u64, ascii: bool) -> Position {
    let last_break = if lines == 0 { None } else { memrchr(b'\n', text.as_bytes()) };
    let (column, last_line) = last_break.map_or((from.column, text), |at| (1, &text[at + 1..]));
    let width = if ascii { last_line.len() } else { last_line.chars().count() };
    Position { line: from.line + lines, column: column + width as u64, offset: from.offset + text.len() as u64 }
}

/// Completes a fault in `text`, which starts at `from`.
#[cold]
pub(super) fn place(fault: Fault, from: Position, text: &str) -> Error {
    let at = floor_boundary(text, fault.at);
    with_excerpt(fault.error.at(after(from, &text[..at])), &text[..at], &text[at..])
}

/// Attaches what lies on the fault's line just before and after it.
pub(super) fn with_excerpt(error: Error, before: &str, rest: &str) -> Error {
    const REACH: usize = 60;
    let before = &before[ceil_boundary(before, before.len().saturating_sub(REACH))..];
    let before = before.rsplit(['\n', '\r']).next().unwrap_or_default();
    let rest = rest[..floor_boundary(rest, REACH)].split(['\n', '\r']).next().unwrap_or_default();
    if before.is_empty() && rest.is_empty() {
        return error;
    }
    // The excerpt goes to a terminal, which would obey control characters.
    let harmless = |part: &str| part.replace('\t', " ").replace(char::is_control, "\u{FFFD}");
    let before = harmless(before);
    let at = before.len();
    error.with_excerpt(before + &harmless(rest), at)
}
