//! Gathering a value into a table, and reading one back.

use std::ops::Range;
use std::sync::Arc;

use super::tables::Rows;
use super::{CONTINUE, Evaluator, Focus, LoopResult, until_break};
use crate::error::Result;
use crate::memory::{ItemOrder, Table, TableWriter};
use crate::plan::algebra::{Expr, Op};
use crate::xdm::{Item, Sequence};

/// Up to this many items of a scan are kept as they are, though each may hold on to its batch.
const FEW: usize = if cfg!(test) { 2 } else { 16 };

impl Evaluator<'_> {
    /// The value of an expression, which stays in a table if it comes from one and is large.
    pub(super) fn rows(&mut self, expr: &Expr, focus: Option<&Focus>) -> Result<Rows> {
        if !self.scans(expr) {
            return self.eval(expr, focus).map(Rows::Items);
        }
        if let Op::Var(var) = expr.op {
            return self.rows_of(var, true);
        }
        let mut few = Sequence::new();
        let mut writer = None;
        let mut order = ItemOrder::Document;
        let mut last = None;
        _ = self.each(expr, focus, &mut |this, item| {
            let key = item.as_node().map(|node| node.key());
            if key <= std::mem::replace(&mut last, key) {
                order = ItemOrder::Any;
            }
            few.push(item);
            if writer.is_some() || few.len() > FEW {
                let writer =
                    writer.get_or_insert_with(|| TableWriter::new(this.state.cx.budget.spool));
                std::mem::take(&mut few)
                    .iter()
                    .try_for_each(|item| this.state.push_row(writer, item))?;
            }
            CONTINUE
        })?;
        match writer {
            Some(writer) => self.finish_rows(writer, order),
            None => Ok(Rows::Items(few)),
        }
    }

    pub(super) fn finish_rows(&mut self, writer: TableWriter, order: ItemOrder) -> Result<Rows> {
        let table = writer.finish(order);
        self.state.spilled += table.spilled();
        if self.fits_in_memory(&table) {
            self.load(&table).map(Rows::Items)
        } else {
            Ok(Rows::Table(Arc::new(table)))
        }
    }

    /// All the items of an expression that scans, apart from the batches that they came in.
    pub(super) fn gathered(&mut self, expr: &Expr, focus: Option<&Focus>) -> Result<Sequence> {
        match self.rows(expr, focus)? {
            Rows::Items(items) => Ok(items),
            Rows::Table(table) => self.load(&table),
        }
    }

    /// Whether a table is better read into memory than read again.
    pub(super) fn fits_in_memory(&self, table: &Table) -> bool {
        table.loaded_bytes() <= self.state.cx.budget.optional()
    }

    pub(super) fn load(&mut self, table: &Table) -> Result<Sequence> {
        // The estimate is rough, and only keeps a table that is far too large from being read.
        self.state.cx.budget.check(table.loaded_bytes() / 2)?;
        table.load(&mut self.state.codec)
    }

    pub(super) fn row(&mut self, rows: &Rows, index: usize) -> Result<Item> {
        Ok(match rows {
            Rows::Items(items) => items[index].clone(),
            Rows::Table(table) => table.batch(index..index + 1, &mut self.state.codec)?[0].clone(),
        })
    }

    pub(super) fn each_row_backwards(
        &mut self,
        rows: &Rows,
        mut range: Range<usize>,
        take: &mut dyn FnMut(&mut Self, Item) -> LoopResult,
    ) -> LoopResult {
        let mut most = 1;
        while !range.is_empty() {
            let first = range.end.saturating_sub(most).max(range.start);
            let mut batch = Vec::new();
            _ = self.each_row(rows, first..range.end, &mut |_, item| {
                batch.push(item);
                CONTINUE
            })?;
            range.end = first;
            most = (most * 4).min(FEW);
            let flow = until_break(batch.into_iter().rev(), |item| take(self, item))?;
            if flow.is_break() {
                return Ok(flow);
            }
        }
        CONTINUE
    }

    pub(super) fn each_row(
        &mut self,
        rows: &Rows,
        mut range: Range<usize>,
        take: &mut dyn FnMut(&mut Self, Item) -> LoopResult,
    ) -> LoopResult {
        let table = match rows {
            Rows::Items(items) => {
                return until_break(&items[range], |item| take(self, item.clone()));
            }
            Rows::Table(table) => table,
        };
        // The first few may be all that is wanted.
        let mut most = 2;
        while !range.is_empty() {
            let batch = table.batch(
                range.start..range.end.min(range.start + most),
                &mut self.state.codec,
            )?;
            range.start += batch.len();
            most = batch.len() * 4;
            if until_break(batch, |item| take(self, item))?.is_break() {
                return Ok(std::ops::ControlFlow::Break(()));
            }
        }
        CONTINUE
    }
}
