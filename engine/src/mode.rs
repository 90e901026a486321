//! The two modes.

/// How exactly the W3C texts are followed, for query and input alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Names match as written, dirty values fall back to XPath 1.0, and input may be a run of
    /// documents.
    #[default]
    Lenient,
    Strict,
}
