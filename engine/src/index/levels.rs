//! The depth at each cut, and what follows from it: the blocks that an ancestor spans, and those
//! that hold only whole elements.
//!
//! Cut `n` lies before block `n`. No place in a block is less deep than both of its cuts.

use std::ops::{Range, RangeInclusive};

use crate::saved::{SavedReader, SavedWriter};

/// Cuts of one depth, up to the first of the next level.
#[derive(Clone, Copy, Debug)]
struct Level {
    first: u32,
    depth: u32,
}

#[derive(Debug)]
pub(super) struct Levels {
    levels: Vec<Level>,
    /// As many as there are cuts, since the first is the start of the file.
    pub blocks: u32,
}

impl Levels {
    pub(super) fn new() -> Levels {
        Levels {
            levels: vec![Level { first: 0, depth: 0 }],
            blocks: 1,
        }
    }

    pub(super) fn push(&mut self, depth: u32) {
        if self.levels.last().is_none_or(|last| last.depth != depth) {
            self.levels.push(Level {
                first: self.blocks,
                depth,
            });
        }
        self.blocks += 1;
    }

    /// Each level from this one on, with its cuts.
    fn starting_at(&self, index: usize) -> impl Iterator<Item = (u32, RangeInclusive<u32>)> {
        let ends = self.levels[index + 1..]
            .iter()
            .map(|next| next.first)
            .chain([self.blocks]);
        self.levels[index..]
            .iter()
            .zip(ends)
            .map(|(level, end)| (level.depth, level.first..=end - 1))
    }

    /// The first of these cuts that has the least depth.
    pub(super) fn shallowest(&self, cuts: Range<u32>) -> Option<u32> {
        let index = self
            .levels
            .partition_point(|level| level.first <= cuts.start)
            - 1;
        let levels = self.levels[index..]
            .iter()
            .take_while(|level| level.first < cuts.end);
        levels
            .min_by_key(|level| level.depth)
            .map(|level| level.first.max(cuts.start))
            .filter(|_| !cuts.is_empty())
    }

    /// The runs of blocks that an element of this depth may span, where that is more than one. The
    /// document's depth is 0.
    pub(super) fn spans(&self, depth: u32) -> Vec<Range<u32>> {
        let mut spans = Vec::new();
        let mut first = None;
        for (level, cuts) in self.starting_at(0) {
            if level >= depth {
                first.get_or_insert(cuts.start().saturating_sub(1));
            } else {
                spans.extend(first.take().map(|first| first..*cuts.start()));
            }
        }
        spans.extend(first.map(|first| first..self.blocks));
        spans
    }

    /// Adds the longest stretches of these blocks that end at the depth at which they begin, and
    /// never go above it. The last block of the file is not among them.
    pub(super) fn add_balanced(&self, blocks: Range<u32>, out: &mut Vec<Range<u32>>) {
        // The first cut of each depth that has not been left upwards.
        let mut open = Vec::<Level>::new();
        let index = self
            .levels
            .partition_point(|level| level.first <= blocks.start)
            - 1;
        for (depth, cuts) in self
            .starting_at(index)
            .take_while(|(_, cuts)| *cuts.start() <= blocks.end)
        {
            open.truncate(open.partition_point(|level| level.depth <= depth));
            if open.last().is_none_or(|level| level.depth < depth) {
                open.push(Level {
                    first: blocks.start.max(*cuts.start()),
                    depth,
                });
            }
            let stretch = open[open.len() - 1].first..blocks.end.min(*cuts.end());
            out.truncate(out.partition_point(|earlier| earlier.start < stretch.start));
            out.extend(Some(stretch).filter(|it| !it.is_empty()));
        }
    }

    pub(super) fn save(&self, out: &mut SavedWriter) {
        for (depth, cuts) in self.starting_at(0) {
            out.varint(depth.into());
            out.varint((cuts.end() - cuts.start()).into());
        }
    }

    pub(super) fn load(input: &mut SavedReader<'_>) -> Option<Levels> {
        let mut all = Levels {
            levels: Vec::new(),
            blocks: 0,
        };
        while !input.is_empty() {
            all.levels.push(Level {
                first: all.blocks,
                depth: input.varint()?.try_into().ok()?,
            });
            all.blocks = all
                .blocks
                .checked_add(input.varint()?.try_into().ok()?)?
                .checked_add(1)?;
        }
        (all.blocks > 0).then_some(all)
    }
}
