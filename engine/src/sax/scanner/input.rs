//! The text that is being scanned, and how far a step got in it.

use crate::sax::framing::Framing;
use crate::sax::tag::TextOrigin;

/// How far a step got.
pub(super) enum Scanned {
    To(usize),
    /// The token is cut short; this frame has been over what there is of it.
    Starved(Framing),
}

/// The text being scanned.
#[derive(Clone, Copy)]
pub(super) struct ScanText<'a> {
    pub(super) text: &'a str,
    pub(super) origin: TextOrigin,
}
