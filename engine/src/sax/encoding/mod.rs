//! Which encoding is in force, and decoding it to UTF-8.

mod decoder;
mod label;
mod mislabel;
mod sniff;
mod widths;

pub(super) use decoder::Decoder;
pub(crate) use label::Encoding;
pub(super) use mislabel::{MislabelCheck, Next};
pub(super) use sniff::{SNIFFED, Sniffed, sniff, wide_encoding};
pub(crate) use widths::Widths;

use super::fault::{DROP_STRICT, Fault, Scan, brief};
use crate::mode::Mode;

/// What is known of the encoding before any declaration is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Evidence {
    /// Only that markup is one byte a character.
    Ascii,
    Utf8Mark,
    Wide(Encoding),
    /// The user has named it.
    Overridden,
}

impl Evidence {
    /// The encoding to go on in after a declaration with this label, if the declaration has a say.
    pub fn weigh(self, label: Option<&str>, mode: Mode) -> Scan<Option<Encoding>> {
        let Some(label) = label.filter(|_| self != Evidence::Overridden) else {
            return Ok(
                matches!(self, Evidence::Ascii | Evidence::Utf8Mark).then_some(Encoding::UTF_8)
            );
        };
        let declared = Encoding::find(label);
        let (actual, agrees) = match (self, declared) {
            (Evidence::Wide(actual), _) => {
                let says_order = label.to_ascii_lowercase().ends_with('e') && label.contains("16");
                (
                    actual,
                    declared.is_some_and(|declared| {
                        declared.is_utf16() && (declared == actual || !says_order)
                    }),
                )
            }
            (Evidence::Utf8Mark, _) => (Encoding::UTF_8, declared == Some(Encoding::UTF_8)),
            (_, Some(declared)) if declared.is_wide() => (Encoding::UTF_8, false),
            (_, Some(declared)) => (declared, true),
            (_, None) => {
                let message = format!("the declared encoding `{}` is not supported", brief(label));
                let help = "if the input is really in another, name that with --encoding; \
                    else convert it with `iconv`, and give --encoding utf-8";
                return Err(Fault::new(0, message).help(help));
            }
        };
        if mode == Mode::Strict && declared.is_some() && Encoding::standard(label).is_none() {
            let message = format!("`{}` is no label of the Encoding Standard", brief(label));
            return Err(Fault::new(0, message).help(DROP_STRICT));
        }
        if !agrees && mode == Mode::Strict {
            let message = format!(
                "the declaration says `{}`, but the bytes are {actual}",
                brief(label)
            );
            return Err(Fault::new(0, message).help(DROP_STRICT));
        }
        Ok((!actual.is_wide()).then_some(actual))
    }
}
