//! The labels of one vertex whose optional edges are still to be read.

use crate::Region;

#[derive(Clone, Debug, Default)]
pub(super) struct Holders {
    /// Those that lie in no other, in document order.
    pub outermost: Vec<Region>,
    /// All of them; after [`Holders::sort`], by depth and then by start.
    all: Vec<Region>,
}

impl Holders {
    pub(super) fn clear(&mut self) {
        self.outermost.clear();
        self.all.clear();
    }

    /// Labels must come in document order.
    pub(super) fn push(&mut self, region: Region) {
        if self
            .outermost
            .last()
            .is_none_or(|outer| outer.end <= region.start)
        {
            self.outermost.push(region);
        }
        self.all.push(region);
    }

    pub(super) fn sort(&mut self) {
        self.all.sort_by_key(|region| region.depth);
    }

    /// Whether one of them holds a node: one that lies exactly `levels` above it, or else any.
    ///
    /// Where holders nest, this is what frees a child of an inner one while an outer one is open.
    pub(super) fn hold(&self, node: Region, levels: Option<u32>) -> bool {
        let around = match levels {
            None => {
                let after = self
                    .outermost
                    .partition_point(|outer| outer.start <= node.start);
                self.outermost[..after].last()
            }
            Some(levels) => {
                let depth = node.depth - levels;
                let after = self
                    .all
                    .partition_point(|outer| (outer.depth, outer.start) <= (depth, node.start));
                self.all[..after]
                    .last()
                    .filter(|outer| outer.depth == depth)
            }
        };
        around.is_some_and(|outer| node.start < outer.end)
    }
}
