//! Lists of blocks that are described and counted, and read only if the index is chosen.

use roaring::RoaringBitmap;

use super::directory::ClassPages;
use super::stored::StoredIndex;
use crate::error::Result;

pub(super) enum List {
    /// The blocks in which the nodes of a class start.
    Class(ClassPages),
    /// Those that a look-up of a key has given.
    Found(RoaringBitmap),
    Intersection(Box<[List; 2]>),
    Union(Vec<List>),
}

impl List {
    pub(super) fn and(self, other: List) -> List {
        match (self, other) {
            (List::Found(left), List::Found(right)) => List::Found(left & right),
            (left, right) => List::Intersection([left, right].into()),
        }
    }

    pub(super) fn union(parts: Vec<List>) -> List {
        <[_; 1]>::try_from(parts).map_or_else(List::Union, |[only]| only)
    }

    /// It has no more blocks than this.
    pub(super) fn count(&self) -> u64 {
        match self {
            List::Class(class) => class.blocks,
            List::Found(blocks) => blocks.len(),
            List::Intersection(both) => both[0].count().min(both[1].count()),
            List::Union(parts) => parts.iter().map(List::count).fold(0, u64::saturating_add),
        }
    }

    pub(super) fn read(self, index: &StoredIndex) -> Result<RoaringBitmap> {
        Ok(match self {
            List::Class(class) => index.blocks(&class.starts)?,
            List::Found(blocks) => blocks,
            List::Intersection(both) => {
                let [left, right] = *both;
                left.read(index)? & right.read(index)?
            }
            List::Union(parts) => {
                let mut each = parts.into_iter().map(|it| it.read(index));
                each.try_fold(RoaringBitmap::new(), |all, it| it.map(|it| all | it))?
            }
        })
    }
}
