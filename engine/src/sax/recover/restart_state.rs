//! What recovery remembers of a document that may have started again.

use crate::sax::Encoding;

/// What is known of the declarations ahead, by their offsets.
#[derive(Default)]
pub(super) struct Restart {
    /// The reader is looking for the tag after this one.
    pub pending: Option<u64>,
    /// The input starts again at this one, or at this start tag.
    pub at: Option<u64>,
    /// This one is a fault in what holds it.
    pub embedded: Option<u64>,
    /// What the last top-level declaration said.
    pub encoding: Option<Encoding>,
}

impl Restart {
    pub fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    pub fn is_at(&self, offset: u64) -> bool {
        self.at == Some(offset)
    }

    /// A document without a declaration starts here.
    pub fn start_again_at(&mut self, offset: u64) {
        self.at = Some(offset);
    }
}
