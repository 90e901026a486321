//! The gaps between literals in the middle that is being scanned.

use std::ops::Range;
use std::sync::Arc;

use crate::plan::literals::Literals;

#[derive(Debug)]
pub(super) struct Gaps {
    pub literals: Arc<Literals>,
    /// The last comes first.
    pub ranges: Vec<Range<u64>>,
    /// That of the records. An element further out would not end in its gap.
    pub depth: u32,
    pub is_wrong: bool,
}
