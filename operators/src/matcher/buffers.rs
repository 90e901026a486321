//! The buffers that a matcher uses again in each round.

use super::holders::Holders;
use crate::Truth;

#[derive(Clone, Debug, Default)]
pub(super) struct RoundBuffers {
    pub indices: Vec<u32>,
    pub later: Vec<Option<Truth>>,
    /// For each vertex, the old indices of the labels kept.
    pub kept: Vec<Vec<u32>>,
    /// For each vertex.
    pub holders: Vec<Holders>,
}
