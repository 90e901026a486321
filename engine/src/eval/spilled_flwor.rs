//! `order by` and `group by` on tuples that come from a table, and so are written out in turn.

use super::flwor::varying;
use super::{CONTINUE, Each, Evaluator, Focus, KeySorter, LoopResult, stop_if};
use crate::error::Result;
use crate::memory::{GroupKeys, Grouper, ItemOrder, TableWriter};
use crate::plan::algebra::{Binding, Clause, OrderKey};
use crate::xdm::codec::{read_bytes, write_bytes};
use crate::xdm::{Key, Sequence};

impl<'a> Evaluator<'a> {
    pub(super) fn spilled_order_by(
        &mut self,
        before: &[Clause],
        keys: &[OrderKey],
        focus: Option<&Focus>,
        then: Each<'_, 'a>,
    ) -> LoopResult {
        let vars = varying(before);
        let mut sorter = KeySorter::new(keys, self.state.cx.budget.sorting.part(2));
        let mut row = Vec::new();
        _ = self.tuples(before, focus, &mut |this| {
            let values = keys
                .iter()
                .map(|key| this.key(&key.key, focus))
                .collect::<Result<_>>()?;
            row.clear();
            for &var in &vars {
                let value = this.variable(var)?.clone();
                this.state.codec.write_all(&value, &mut row);
            }
            sorter.add(values, Some(&row)).and(CONTINUE)
        })?;
        sorter.check()?;
        let mut flow = stop_if(false);
        sorter.for_each(|mut row| {
            for &var in &vars {
                let value = self.state.codec.read_all(&mut row);
                self.state.bind(var, value);
            }
            flow = then(self)?;
            Ok(flow.is_continue())
        })?;
        self.state.spilled += sorter.spilled();
        Ok(flow)
    }

    /// A row has, for each gathered variable, its items one by one and then an empty one.
    pub(super) fn spilled_group_by(
        &mut self,
        before: &[Clause],
        keys: &[Binding],
        gathered: &[Binding],
        focus: Option<&Focus>,
        then: Each<'_, 'a>,
    ) -> LoopResult {
        let budget = self.state.cx.budget;
        let mut grouper = Grouper::new(keys.len(), budget.sorting);
        let mut row = Vec::new();
        let mut encoded = Vec::new();
        _ = self.tuples(before, focus, &mut |this| {
            let values = keys
                .iter()
                .map(|key| Ok(this.key(&key.value, focus)?.map(Key)))
                .collect::<Result<_>>()?;
            row.clear();
            for binding in gathered {
                _ = this.each(&binding.value, focus, &mut |this, item| {
                    encoded.clear();
                    this.state.codec.write(&item, &mut encoded);
                    write_bytes(&mut row, &encoded);
                    CONTINUE
                })?;
                write_bytes(&mut row, &[]);
            }
            grouper.push(&values, &row).and(CONTINUE)
        })?;
        let mut finish = |this: &mut Self, group: Option<(GroupKeys, Vec<TableWriter>)>| {
            let Some((values, members)) = group else {
                return CONTINUE;
            };
            for (key, value) in keys.iter().zip(values) {
                this.state
                    .bind(key.var, Sequence::from(value.map(|key| key.0)));
            }
            for (binding, members) in gathered.iter().zip(members) {
                let rows = this.finish_rows(members, ItemOrder::Any)?;
                this.bind_rows(binding.var, rows);
            }
            then(this)
        };
        let mut group = None;
        let mut flow = stop_if(false);
        grouper.drain(&mut |first, mut row| {
            if let Some(values) = first {
                let members = gathered
                    .iter()
                    .map(|_| TableWriter::new(budget.spool))
                    .collect();
                flow = finish(self, group.replace((values, members)))?;
            }
            for members in group.iter_mut().flat_map(|(_, members)| members) {
                while let item @ [_, ..] = read_bytes(&mut row) {
                    members.push(|rows| rows.append(item))?;
                }
            }
            Ok(flow.is_continue())
        })?;
        self.state.spilled += grouper.spilled();
        if flow.is_break() {
            Ok(flow)
        } else {
            finish(self, group)
        }
    }
}
