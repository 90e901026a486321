//! What a plan is made for.

use crate::serialize::Form;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Results {
        form: Form,
        with_fields: bool,
    },
    /// Each item as the text that the serialization options of the prolog make of it.
    Serialized,
    /// The ranges of the matches in document order, for removing them.
    Drop,
    /// Likewise, and those of the candidates.
    Keep,
}
