//! Values as error messages show them.

use super::Scalar;
use crate::mode::Mode;

/// Text from the input, cut to fit a message.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((cut, _)) => format!("{:?}…", &text[..cut]),
        None => format!("{text:?}"),
    }
}

pub(super) fn described(value: Scalar) -> String {
    match value {
        Scalar::Node(text) | Scalar::Untyped(text) => format!("the text {}", quoted(text)),
        Scalar::String(text) => format!("the string {}", quoted(text)),
        Scalar::Other(value) => format!(
            "the {} {}",
            value.kind(),
            quoted(&value.to_text(Mode::Lenient))
        ),
    }
}
