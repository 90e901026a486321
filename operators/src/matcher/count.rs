//! Positions that are given out at the start tag.
//!
//! A matcher that starts in the middle of the input does not know how many children the open
//! elements have had. It *freezes* their counters, so that each further child gets the same
//! position, and the matcher that knows can check what came of that.

use super::Matcher;
use crate::{CounterId, VertexId};

/// One counter of an element that was open when the matcher froze.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrozenCounter {
    row: u32,
    /// Which of the element's counters it is.
    pub counter: CounterId,
    /// The depth of the children.
    pub depth: u32,
}

/// The position of a node among its siblings.
#[derive(Clone, Copy, Debug)]
pub struct Counted {
    /// From 1.
    pub position: u64,
    /// If the position is only assumed.
    pub frozen: Option<FrozenCounter>,
}

impl Matcher {
    /// Counts a node that starts now at `depth`.
    #[inline]
    pub fn count(&mut self, counter: CounterId, depth: u32) -> Counted {
        let row = self.siblings.join(depth);
        if row < self.siblings.frozen() {
            return Counted {
                position: self.siblings.count(row, counter.0) + 1,
                frozen: Some(FrozenCounter {
                    row,
                    counter,
                    depth,
                }),
            };
        }
        Counted {
            position: self.siblings.next(row, counter.0),
            frozen: None,
        }
    }

    /// Whether an open node has a label of this vertex.
    pub fn is_inside(&self, vertex: VertexId) -> bool {
        self.open.iter().any(|open| open.vertex == vertex)
    }

    /// After [`Matcher::release`]: stops counting the children of the open elements.
    pub fn freeze(&mut self) {
        self.siblings.freeze();
    }

    /// After [`Matcher::release`]: whether the elements whose children are counted are still those
    /// that were frozen.
    pub fn is_frozen(&self) -> bool {
        self.siblings.frozen() as usize == self.siblings.len()
    }

    /// What a matcher with the same [state](Matcher::comparable_state) has frozen.
    pub fn counted(&self, frozen: FrozenCounter) -> u64 {
        self.siblings.count(frozen.row, frozen.counter.0)
    }

    /// Counts children that such a matcher has met.
    pub fn add_counted(&mut self, frozen: FrozenCounter, children: u64) {
        self.siblings.add(frozen.row, frozen.counter.0, children);
    }
}
