//! Gives a fault its position and an excerpt.

use super::chars::{ceil_boundary, floor_boundary};
use super::fault::Fault;
use crate::error::{Error, Position};

/// Completes a fault in `text`, which starts at `from`.
#[cold]
pub(super) fn place(fault: Fault, from: Position, text: &str) -> Error {
    let at = floor_boundary(text, fault.at);
    with_excerpt(
        fault.error.at(from.after(&text[..at])),
        &text[..at],
        &text[at..],
    )
}

/// Attaches what lies on the fault's line just before and after it.
pub(super) fn with_excerpt(error: Error, before: &str, rest: &str) -> Error {
    const REACH: usize = 60;
    let before = &before[ceil_boundary(before, before.len().saturating_sub(REACH))..];
    let before = before.rsplit(['\n', '\r']).next().unwrap_or_default();
    let rest = rest[..floor_boundary(rest, REACH)]
        .split(['\n', '\r'])
        .next()
        .unwrap_or_default();
    if before.is_empty() && rest.is_empty() {
        return error;
    }
    // The excerpt goes to a terminal, which would obey control characters.
    let harmless = |part: &str| {
        part.replace('\t', " ")
            .replace(char::is_control, "\u{FFFD}")
    };
    let before = harmless(before);
    let at = before.len();
    error.with_excerpt(before + &harmless(rest), at)
}
