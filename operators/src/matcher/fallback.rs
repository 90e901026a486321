//! Hands rounds over to the binary joins while TwigOpt finds little to skip, as its moves cost more
//! than theirs. What a round leaves to the next is the same under every operator.

use super::Matcher;
use crate::Operator;

/// After a round in which TwigOpt skipped little, so many go without it.
const PAUSE: u32 = 32;

#[derive(Clone, Copy, Debug)]
pub(super) struct Fallback {
    least_labels: u64,
    /// The rounds that are left of the pause.
    pause: u32,
}

impl Matcher {
    /// Lets TwigOpt hand over after a round that has at least so many labels.
    pub fn with_fallback(mut self, least_labels: u64) -> Matcher {
        self.fallback = (self.operator == Operator::Twig).then_some(Fallback {
            least_labels,
            pause: 0,
        });
        self
    }

    /// At the end of a round.
    pub(super) fn choose_operator(&mut self) {
        let moves = std::mem::take(&mut self.twig.moves);
        let Some(fallback) = &mut self.fallback else {
            return;
        };
        let labels: u64 = self
            .lists
            .streams
            .iter()
            .map(|it| it.labels.len() as u64)
            .sum();
        if fallback.pause > 0 {
            fallback.pause -= 1;
        } else if labels >= fallback.least_labels && 2 * moves > labels {
            fallback.pause = PAUSE;
        }
        self.operator = match fallback.pause {
            0 => Operator::Twig,
            _ => Operator::Pipelined,
        };
    }
}
