//! The rendered results of a FLWOR with `order by`, of which a slice may be wanted.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::eval::KeySorter;
use crate::memory::{Share, Spool};
use crate::plan::algebra::OrderKey;
use crate::plan::physical::Slice;
use crate::run::results::TupleRow;
use crate::serialize::{Flow, ResultItem, for_each_frame};
use crate::xdm::codec::read_word;

pub(super) struct SortedResults {
    pub sorter: KeySorter,
    slice: Slice,
    items: u64,
}

impl SortedResults {
    pub(super) fn new(keys: &[OrderKey], slice: Slice, memory: Share) -> SortedResults {
        SortedResults {
            sorter: KeySorter::new(keys, memory),
            slice,
            items: 0,
        }
    }

    pub(super) fn add(&mut self, mut row: TupleRow<'_>) -> Result<()> {
        let keys = self.sorter.decode(row.keys);
        let items = read_word(&mut row.rest);
        self.items += items;
        self.sorter.add(keys, (items > 0).then_some(row.rest))?;
        // Each row has an item, so the first n items lie in the first n rows.
        if let Slice::Range(range) = &self.slice
            && let Ok(wanted) = usize::try_from(*range.end())
        {
            self.sorter.limit(wanted);
        }
        Ok(())
    }

    fn positions(&self) -> RangeInclusive<u64> {
        match &self.slice {
            Slice::All => 1..=u64::MAX,
            Slice::Range(range) => range.clone(),
            Slice::Last => self.items..=self.items,
        }
    }

    pub(super) fn for_each(
        &mut self,
        mut each: impl FnMut(&mut ResultItem<'_>) -> Result<Flow>,
    ) -> Result<Flow> {
        let positions = self.positions();
        let mut position = 0;
        let mut flow = Flow::Continue;
        let mut frames = Spool::new(Share::UNLIMITED);
        self.sorter.for_each(|payload| {
            frames.clear();
            let start = frames.end();
            frames.tail().extend_from_slice(payload);
            flow = for_each_frame(&mut frames, start..start + payload.len() as u64, |item| {
                position += 1;
                if positions.contains(&position) {
                    each(item)
                } else {
                    Ok(Flow::Continue)
                }
            })?;
            Ok(flow == Flow::Continue && position < *positions.end())
        })?;
        Ok(flow)
    }
}
