//! The buffers that a matcher uses again in each round.

use crate::{Region, Truth};

#[derive(Clone, Debug, Default)]
pub(super) struct RoundBuffers {
    pub indices: Vec<u32>,
    pub later: Vec<Option<Truth>>,
    /// For each vertex, the old indices of the labels kept.
    pub kept: Vec<Vec<u32>>,
    /// For each vertex, the outermost regions whose groups are still to be read.
    pub holding: Vec<Vec<Region>>,
}
