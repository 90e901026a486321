//! Expressions over a table, evaluated a batch at a time.

use super::predicate::{Pick, is_same_for_all, wanted_position};
use super::tables::Rows;
use super::{CONTINUE, Evaluator, Focus, LoopResult, stop_if, until_break};
use crate::error::{Code, Result};
use crate::functions::Function;
use crate::memory::DistinctValues;
use crate::plan::algebra::{Clause, Expr, Op};
use crate::plan::facts::literal_positions;
use crate::plan::properties::uses_last;
use crate::xdm::{Atomic, Item, Sequence, effective_boolean};

pub(super) type Take<'t, 'a> = &'t mut dyn FnMut(&mut Evaluator<'a>, Item) -> LoopResult;

impl<'a> Evaluator<'a> {
    /// Whether the items of an expression come from a table that is not in memory.
    #[inline]
    pub(super) fn scans(&self, expr: &Expr) -> bool {
        self.state.has_tables && self.leads_to_table(expr)
    }

    pub(super) fn clauses_scan(&self, clauses: &[Clause]) -> bool {
        self.state.has_tables
            && clauses.iter().any(|clause| match clause {
                Clause::For { source: value, .. } | Clause::Let { value, .. } => {
                    self.leads_to_table(value)
                }
                Clause::Window(window) => self.leads_to_table(&window.source),
                _ => false,
            })
    }

    fn leads_to_table(&self, expr: &Expr) -> bool {
        match &expr.op {
            Op::Var(var) => match &self.state.slots[var.0 as usize] {
                slot if slot.unloaded.is_some() || slot.stamp != 0 => slot.unloaded.is_some(),
                _ => self
                    .program
                    .global(*var)
                    .and_then(|global| global.value.as_expr())
                    .is_some_and(|value| self.leads_to_table(value)),
            },
            Op::Path(input, _) | Op::Filter(input, _) | Op::Map(input, _) | Op::Once(_, input) => {
                self.leads_to_table(input)
            }
            Op::Call(
                Function::Data | Function::Flatten | Function::DistinctValues | Function::Reverse,
                only,
            ) if only.len() == 1 => self.leads_to_table(&only[0]),
            Op::Call(Function::Subsequence, arguments) => {
                literal_positions(&arguments[1..]).is_some() && self.leads_to_table(&arguments[0])
            }
            Op::Probe(probe) => self.leads_to_table(&probe.source),
            Op::Intersect(left, right) | Op::Except(left, right) => {
                self.leads_to_table(left) || self.leads_to_table(right)
            }
            Op::Sequence(parts) | Op::Union(parts) => {
                parts.iter().any(|part| self.leads_to_table(part))
            }
            Op::Flwor(clauses, result) => self.clauses_scan(clauses) || self.leads_to_table(result),
            _ => false,
        }
    }

    /// [`Evaluator::each`] for the operators that have no loop of their own.
    pub(super) fn scan(
        &mut self,
        expr: &Expr,
        focus: Option<&Focus>,
        take: Take<'_, 'a>,
    ) -> LoopResult {
        let rows = match &expr.op {
            Op::Var(var) => self.within(expr, |this| this.rows_of(*var, false))?,
            Op::Once(cache, inner) => self.cached(*cache, &[inner], None, focus, |_, entry| {
                Ok(entry.rows.clone())
            })?,
            Op::Filter(input, predicate) => return self.scan_filter(input, predicate, focus, take),
            Op::Path(input, each) => {
                return self.within(expr, |this| this.scan_path(input, each, focus, take));
            }
            Op::Map(input, each) => {
                return self.each_focus(input, focus, uses_last(each), &mut |this, inner| {
                    this.each(each, Some(inner), take)
                });
            }
            Op::Union(_) | Op::Intersect(..) | Op::Except(..) => {
                return self.within(expr, |this| this.scan_sets(expr, focus, take));
            }
            Op::Call(Function::Reverse, only) => {
                let rows = self.rows(&only[0], focus)?;
                return self.each_row_backwards(&rows, 0..rows.len(), take);
            }
            Op::Call(Function::Data, only) => {
                return self.each(&only[0], focus, &mut |this, item| {
                    take(this, item.atomize().into())
                });
            }
            Op::Call(Function::Flatten, only) => {
                return self.each(&only[0], focus, &mut |this, item| {
                    let flat = this.within(expr, |this| {
                        this.rules()
                            .flatten(Sequence::one(item), Some(Code::FOTY0013))
                    })?;
                    until_break(flat, |item| take(this, item))
                });
            }
            Op::Call(Function::DistinctValues, only) => {
                return self.scan_distinct(&only[0], focus, take);
            }
            Op::Call(Function::Subsequence, arguments)
                if let Some(positions) = literal_positions(&arguments[1..]) =>
            {
                let last = *positions.end() as usize;
                return self.take_some(&arguments[0], focus, false, last, take, |_, inner| {
                    Ok(positions.contains(&(inner.position as u64)))
                });
            }
            _ => Rows::Items(self.eval(expr, focus)?),
        };
        self.each_row(&rows, 0..rows.len(), take)
    }

    /// Calls back with the focus on each item. Its size is known only if that is wanted.
    pub(crate) fn each_focus(
        &mut self,
        input: &Expr,
        focus: Option<&Focus>,
        is_size_wanted: bool,
        visit: &mut dyn FnMut(&mut Self, &Focus) -> LoopResult,
    ) -> LoopResult {
        let rows = is_size_wanted
            .then(|| self.rows(input, focus))
            .transpose()?;
        let size = rows.as_ref().map_or(0, Rows::len);
        let mut position = 0;
        let mut take = |this: &mut Self, item| {
            position += 1;
            visit(
                this,
                &Focus {
                    item,
                    position,
                    size,
                },
            )
        };
        match &rows {
            Some(rows) => self.each_row(rows, 0..size, &mut take),
            None => self.each(input, focus, &mut take),
        }
    }

    fn scan_filter(
        &mut self,
        input: &Expr,
        predicate: &Expr,
        focus: Option<&Focus>,
        take: Take<'_, 'a>,
    ) -> LoopResult {
        if let Op::Var(var) = input.op
            && is_same_for_all(predicate)
        {
            let rows = self.within(input, |this| this.rows_of(var, false))?;
            let size = rows.len();
            if size == 0 {
                return CONTINUE;
            }
            // The predicate does not read the context item.
            let any = Focus {
                item: Atomic::Boolean(false).into(),
                position: 1,
                size,
            };
            let value = self.eval(predicate, Some(&any))?;
            return match wanted_position(&value) {
                Some(position) if (1..=size).contains(&position) => {
                    let item = self.item_at(var, position - 1)?;
                    take(self, item)
                }
                None if self.within(predicate, |_| effective_boolean(&value))? => {
                    self.each_row(&rows, 0..size, take)
                }
                _ => CONTINUE,
            };
        }
        let enough = match Pick::of(predicate) {
            Some(Pick::Among(most)) => most,
            _ => usize::MAX,
        };
        self.take_some(
            input,
            focus,
            uses_last(predicate),
            enough,
            take,
            |this, inner| this.accepts(predicate, inner),
        )
    }

    /// Passes on the items that `accepts` does, and reads no more than `enough`.
    fn take_some(
        &mut self,
        input: &Expr,
        focus: Option<&Focus>,
        is_size_wanted: bool,
        enough: usize,
        take: Take<'_, 'a>,
        accepts: impl Fn(&mut Self, &Focus) -> Result<bool>,
    ) -> LoopResult {
        let mut flow = stop_if(false);
        _ = self.each_focus(input, focus, is_size_wanted, &mut |this, inner| {
            if accepts(this, inner)? {
                flow = take(this, inner.item.clone())?;
            }
            Ok(stop_if(flow.is_break() || inner.position >= enough))
        })?;
        Ok(flow)
    }

    fn scan_distinct(
        &mut self,
        input: &Expr,
        focus: Option<&Focus>,
        take: Take<'_, 'a>,
    ) -> LoopResult {
        let mut distinct = DistinctValues::new(self.state.cx.budget.sorting.part(2));
        _ = self.each(input, focus, &mut |_, item| {
            distinct.add(&item).and(CONTINUE)
        })?;
        let mut flow = stop_if(false);
        distinct.drain(|value| {
            flow = take(self, value.into())?;
            Ok(flow.is_continue())
        })?;
        self.state.spilled += distinct.spilled();
        Ok(flow)
    }
}
