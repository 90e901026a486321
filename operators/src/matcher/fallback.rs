//! Hands rounds over to the binary joins while TwigOpt finds little to skip, as its moves cost more
//! than theirs. What a round leaves to the next is the same under every operator.

use crate::Operator;

/// After a round in which TwigOpt skipped little, so many go without it.
const PAUSE: u32 = 32;

#[derive(Clone, Copy, Debug)]
pub(super) struct Fallback {
    least_labels: u64,
    /// The rounds that are left of the pause.
    pause: u32,
}

impl Fallback {
    pub(super) fn new(least_labels: u64) -> Fallback {
        Fallback {
            least_labels,
            pause: 0,
        }
    }

    /// From the labels of the round that has ended, and TwigOpt's moves in it.
    pub(super) fn next_operator(&mut self, labels: u64, moves: u64) -> Operator {
        if self.pause > 0 {
            self.pause -= 1;
        } else if labels >= self.least_labels && 2 * moves > labels {
            self.pause = PAUSE;
        }
        match self.pause {
            0 => Operator::Twig,
            _ => Operator::Pipelined,
        }
    }
}
