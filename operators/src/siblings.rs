//! What is kept for each parent whose children are counted or linked as siblings.

use crate::{Condition, Truth};

/// The parents met so far, each with a row of counters and of accumulators.
#[derive(Clone, Debug, Default)]
pub(crate) struct SiblingCounters {
    open: Vec<bool>,
    /// The rows of the open parents, each with its depth, outermost first.
    stack: Vec<(u32, u32)>,
    counters: Vec<u64>,
    accumulators: Vec<Condition>,
    counters_per_row: usize,
    accumulators_per_row: usize,
    /// The first so many rows count nothing. Each is open.
    frozen: u32,
    /// How many rows came from the round before.
    carried: usize,
}

impl SiblingCounters {
    pub(crate) fn new(counters: usize, accumulators: usize) -> SiblingCounters {
        SiblingCounters {
            counters_per_row: counters,
            accumulators_per_row: accumulators,
            ..SiblingCounters::default()
        }
    }

    /// The row of the parent of a node that starts now at `depth`.
    pub(crate) fn join(&mut self, depth: u32) -> u32 {
        if let Some(&(parent_row, _)) = self
            .stack
            .last()
            .filter(|&&(_, children)| children == depth)
        {
            return parent_row;
        }
        let parent_row = self.open.len();
        self.open.push(true);
        self.stack.push((parent_row as u32, depth));
        self.counters
            .resize((parent_row + 1) * self.counters_per_row, 0);
        self.accumulators.resize(
            (parent_row + 1) * self.accumulators_per_row,
            Condition::FALSE,
        );
        parent_row as u32
    }

    /// The node at `depth` has ended, so its children are complete. A document has a row of its
    /// own, which ends with it.
    #[inline]
    pub(crate) fn close(&mut self, depth: u32) {
        while let Some((parent_row, _)) = self
            .stack
            .pop_if(|&mut (_, children)| children > depth || depth == 0)
        {
            self.open[parent_row as usize] = false;
            self.frozen = self.frozen.min(parent_row);
        }
    }

    pub(crate) fn is_open(&self, parent_row: u32) -> bool {
        self.open.get(parent_row as usize) == Some(&true)
    }

    /// Whether the parent both began and ended in this round, so that no other needs its counts.
    #[inline]
    pub(crate) fn lies_in_round(&self, parent_row: u32) -> bool {
        parent_row as usize >= self.carried && self.open.get(parent_row as usize) == Some(&false)
    }

    pub(crate) fn len(&self) -> usize {
        self.open.len()
    }

    pub(crate) fn open_count(&self) -> usize {
        self.stack.len()
    }

    pub(crate) fn count(&self, parent_row: u32, counter: usize) -> u64 {
        self.counters[parent_row as usize * self.counters_per_row + counter]
    }

    /// Counts one more child, and gives its position.
    pub(crate) fn next(&mut self, parent_row: u32, counter: usize) -> u64 {
        let count = &mut self.counters[parent_row as usize * self.counters_per_row + counter];
        *count += 1;
        *count
    }

    pub(crate) fn add(&mut self, parent_row: u32, counter: usize, children: u64) {
        self.counters[parent_row as usize * self.counters_per_row + counter] += children;
    }

    /// After [`SiblingCounters::compact`].
    pub(crate) fn freeze(&mut self) {
        self.frozen = self.open.len() as u32;
    }

    pub(crate) fn frozen(&self) -> u32 {
        self.frozen
    }

    /// After [`SiblingCounters::compact`]: each row's depth, its counters but for the first so
    /// many, and its accumulators. `None` while one of those is undecided.
    pub(crate) fn comparable_state(&self, left_out: usize) -> Option<Vec<u64>> {
        let mut state = Vec::new();
        for &(row, depth) in &self.stack {
            state.push(depth.into());
            state.extend((left_out..self.counters_per_row).map(|it| self.count(row, it)));
        }
        for accumulator in &self.accumulators {
            state.push(match accumulator.truth() {
                Truth::Unknown => return None,
                truth => u64::from(truth == Truth::True),
            });
        }
        Some(state)
    }

    pub(crate) fn accumulator(&mut self, parent_row: u32, accumulator: usize) -> &mut Condition {
        &mut self.accumulators[parent_row as usize * self.accumulators_per_row + accumulator]
    }

    pub(crate) fn conditions(&mut self) -> &mut [Condition] {
        &mut self.accumulators
    }

    /// The number that an open parent's row will have after [`SiblingCounters::compact`].
    pub(crate) fn renumbered(&self, parent_row: u32) -> u32 {
        self.stack
            .binary_search_by_key(&parent_row, |&(open, _)| open)
            .map_or(crate::label::NONE, |index| index as u32)
    }

    /// Drops the rows of closed parents.
    pub(crate) fn compact(&mut self) {
        let counters = self.counters_per_row;
        let accumulators = self.accumulators_per_row;
        for (to, (parent_row, _)) in self.stack.iter_mut().enumerate() {
            let from = std::mem::replace(parent_row, to as u32) as usize;
            self.counters
                .copy_within(from * counters..(from + 1) * counters, to * counters);
            self.accumulators.copy_within(
                from * accumulators..(from + 1) * accumulators,
                to * accumulators,
            );
        }
        let kept = self.stack.len();
        self.carried = kept;
        self.open.clear();
        self.open.resize(kept, true);
        self.counters.truncate(kept * counters);
        self.accumulators.truncate(kept * accumulators);
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.counters) + size_of_val(&*self.accumulators) + self.open.len()
    }
}
