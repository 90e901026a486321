//! Why a part of a query does not stream.

use crate::plan::algebra::Span;
use crate::plan::physical::{Obstacle, Reason};

/// A part of the query, on one line and cut to a readable length.
pub(super) fn quoted(span: &Span, query: &str) -> String {
    let words: Vec<_> = query
        .get(span.clone())
        .unwrap_or_default()
        .split_whitespace()
        .collect();
    let text = words.join(" ");
    text.char_indices()
        .nth(70)
        .map_or(format!("`{text}`"), |(cut, _)| {
            format!("`{}…`", &text[..cut])
        })
}

pub(super) fn describe(obstacle: &Obstacle, query: &str) -> String {
    let why = match obstacle.reason {
        Reason::Navigation => return "navigation was asked for".into(),
        Reason::InputInProlog => "is the value of a declared variable, and reads the input",
        Reason::OutsideRecord => "reads content outside the record",
        Reason::Axis => "has a step that no edge of the pattern follows",
        Reason::Position => "needs positions that are not known as the nodes go by",
        Reason::OuterVariable => "reads a variable that is bound outside its path",
        Reason::Size => "would make the pattern too large",
        Reason::NoConsumer => "is not used up one item at a time",
    };
    format!("{} {why}", quoted(&obstacle.span, query))
}
