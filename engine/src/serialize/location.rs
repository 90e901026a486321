//! Where nodes lie in the input.

use std::ops::Range;

/// The bytes of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    pub start: u64,
    pub end: u64,
}

impl Extent {
    /// Of a value, or a node that is not from the input.
    pub(crate) const NONE: Extent = Extent {
        start: u64::MAX,
        end: u64::MAX,
    };
    /// The end of a node that has no bytes of its own: a defaulted attribute, or a part of an
    /// entity.
    pub(crate) const SHARED: u64 = u64::MAX - 1;

    /// The events of xml-rs have no offsets, and give their nodes an end of 0.
    pub(crate) fn known_start(self) -> Option<u64> {
        (self != Extent::NONE && self.end > 0).then_some(self.start)
    }

    pub(crate) fn known_range(self) -> Option<Range<u64>> {
        Some(self.known_start()?..self.end).filter(|_| self.end != Extent::SHARED)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    pub extent: Extent,
    /// From 1, or 0 if lines are not counted.
    pub line: u64,
}

impl Location {
    pub(crate) const NONE: Location = Location {
        extent: Extent::NONE,
        line: 0,
    };

    pub(crate) fn known_line(self) -> Option<u64> {
        self.extent
            .known_start()
            .and(Some(self.line))
            .filter(|&line| line > 0)
    }
}

/// The locations of a projection's nodes, by their numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Locations {
    pub extents: Vec<Extent>,
    /// Empty if lines are not counted.
    pub lines: Vec<u64>,
}

impl Locations {
    #[inline]
    pub(crate) fn get(&self, node: u32) -> Location {
        Location {
            extent: self
                .extents
                .get(node as usize)
                .copied()
                .unwrap_or(Extent::NONE),
            line: self.lines.get(node as usize).copied().unwrap_or(0),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.extents) + size_of_val(&*self.lines)
    }
}
