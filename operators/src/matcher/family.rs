//! What is kept for each parent whose children are counted or linked as siblings.

use crate::Condition;

/// The parents met so far, each with a row of counters and of accumulators.
#[derive(Clone, Debug, Default)]
pub(crate) struct Families {
    open: Vec<bool>,
    /// The open families with the depth of their parent, outermost first.
    stack: Vec<(u32, u32)>,
    counters: Vec<u64>,
    accumulators: Vec<Condition>,
    widths: (usize, usize),
}

impl Families {
    pub(crate) fn new(counters: usize, accumulators: usize) -> Families {
        Families { widths: (counters, accumulators), ..Families::default() }
    }

    /// The family of a node that starts now at `depth`.
    pub(crate) fn join(&mut self, depth: u32) -> u32 {
        if let Some(&(family, _)) = self.stack.last().filter(|&&(_, children)| children == depth) {
            return family;
        }
        let family = self.open.len();
        self.open.push(true);
        self.stack.push((family as u32, depth));
        self.counters.resize((family + 1) * self.widths.0, 0);
        self.accumulators.resize((family + 1) * self.widths.1, Condition::FALSE);
        family as u32
    }

    /// The node at `depth` has ended, so its children are complete. A document is a family of one, which ends with it.
    #[inline]
    pub(crate) fn close(&mut self, depth: u32) {
        while let Some((family, _)) = self.stack.pop_if(|&mut (_, children)| children > depth || depth == 0) {
            self.open[family as usize] = false;
        }
    }

    pub(crate) fn is_open(&self, family: u32) -> bool {
        self.open.get(family as usize) == Some(&true)
    }

    pub(crate) fn len(&self) -> usize {
        self.open.len()
    }

    pub(crate) fn count(&self, family: u32, counter: usize) -> u64 {
        self.counters[family as usize * self.widths.0 + counter]
    }

    /// Counts one more child, and gives its position.
    pub(crate) fn next(&mut self, family: u32, counter: usize) -> u64 {
        let count = &mut self.counters[family as usize * self.widths.0 + counter];
        *count += 1;
        *count
    }

    pub(crate) fn accumulator(&mut self, family: u32, accumulator: usize) -> &mut Condition {
        &mut self.accumulators[family as usize * self.widths.1 + accumulator]
    }

    pub(crate) fn conditions(&mut self) -> &mut [Condition] {
        &mut self.accumulators
    }

    /// The number that an open family will have after [`Families::compact`].
    pub(crate) fn renumbered(&self, family: u32) -> u32 {
        self.stack.binary_search_by_key(&family, |&(open, _)| open).map_or(crate::label::NONE, |index| index as u32)
    }

    /// Drops the closed families.
    pub(crate) fn compact(&mut self) {
        let (counters, accumulators) = self.widths;
        for (to, (family, _)) in self.stack.iter_mut().enumerate() {
            let from = std::mem::replace(family, to as u32) as usize;
            self.counters.copy_within(from * counters..(from + 1) * counters, to * counters);
            self.accumulators.copy_within(from * accumulators..(from + 1) * accumulators, to * accumulators);
        }
        let kept = self.stack.len();
        self.open.clear();
        self.open.resize(kept, true);
        self.counters.truncate(kept * counters);
        self.accumulators.truncate(kept * accumulators);
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.counters) + size_of_val(&*self.accumulators) + self.open.len()
    }
}
