//! Reads a variable, and works out a global when it is first read.

use std::sync::Arc;

use super::lifetime::{Lifetime, reads_default_collection};
use super::tables::Rows;
use super::tables::Unloaded;
use super::{Evaluator, Focus};
use crate::error::{Code, Error, Result};
use crate::plan::algebra::{Initializer, VarId};
use crate::plan::properties::{FocusUse, reachable};
use crate::xdm::{Item, Sequence};

impl Evaluator<'_> {
    #[inline]
    pub(super) fn variable(&mut self, var: VarId) -> Result<&Sequence> {
        if self.state.slots[var.0 as usize].stamp == 0 {
            self.initialize(var)?;
        }
        if self.state.slots[var.0 as usize].unloaded.is_some() {
            self.load_variable(var)?;
        }
        Ok(self.state.value(var))
    }

    #[cold]
    fn load_variable(&mut self, var: VarId) -> Result<()> {
        if let Some(Unloaded::Table { table, .. }) =
            self.state.slots[var.0 as usize].unloaded.as_deref()
        {
            let table = table.clone();
            let items = self.load(&table)?;
            self.state.set_loaded(var, items, table.loaded_bytes());
        }
        Ok(())
    }

    /// A table is loaded if it fits, and is or will be read more than once.
    pub(super) fn rows_of(&mut self, var: VarId, is_read_again: bool) -> Result<Rows> {
        if self.state.slots[var.0 as usize].stamp == 0 {
            self.initialize(var)?;
        }
        if let Some(Unloaded::Table {
            table,
            has_been_read,
            ..
        }) = self.state.slots[var.0 as usize].unloaded.as_deref_mut()
        {
            let is_read_again = std::mem::replace(has_been_read, true) || is_read_again;
            let table = table.clone();
            if !(is_read_again && self.fits_in_memory(&table)) {
                return Ok(Rows::Table(table));
            }
        }
        self.variable(var).cloned().map(Rows::Items)
    }

    /// An item of a variable by its index. Those that are asked for in turn are read in batches.
    pub(super) fn item_at(&mut self, var: VarId, index: usize) -> Result<Item> {
        let state = &mut *self.state;
        let Some(Unloaded::Table {
            table,
            batch: (first, items),
            ..
        }) = state.slots[var.0 as usize].unloaded.as_deref_mut()
        else {
            return Ok(self.variable(var)?[index].clone());
        };
        let next = *first + items.len();
        if !(*first..next).contains(&index) {
            *items = table.batch(
                index..if index == next {
                    table.len()
                } else {
                    index + 1
                },
                &mut state.codec,
            )?;
            *first = index;
        }
        Ok(items[index - *first].clone())
    }

    pub(super) fn bind_rows(&mut self, var: VarId, rows: Rows) {
        match rows {
            Rows::Items(items) => self.state.bind(var, items),
            Rows::Table(table) => self.state.bind_table(var, table),
        }
    }

    #[cold]
    fn initialize(&mut self, var: VarId) -> Result<()> {
        let unbound = || {
            Error::dynamic(
                Code::XPDY0002,
                format!("${} has no value", self.program.var_name(var)),
            )
        };
        match &self.program.global(var).ok_or_else(unbound)?.value {
            Initializer::Given(value) => self.state.bind(var, value.clone()),
            Initializer::Table => {
                let found = self.state.tables.as_ref().ok_or_else(unbound)?.table(var)?;
                let state = &mut *self.state;
                if !state
                    .noted
                    .iter()
                    .any(|notes| Arc::ptr_eq(notes, &found.notes))
                {
                    found
                        .notes
                        .iter()
                        .for_each(|note| state.cx.rules.add_note(note.clone()));
                    state.noted.push(found.notes);
                }
                state.counts += found.counts;
                state.spilled += found.spilled;
                state.bind_table(var, found.table);
            }
            Initializer::Expr(expr) => {
                if self.state.initializing.contains(&var) {
                    let message = format!("${} depends on itself", self.program.var_name(var));
                    return Err(Error::dynamic(Code::XQDY0054, message).in_global());
                }
                self.state.initializing.push(var);
                let value = self.rows(expr, self.state.context.clone().map(Focus::on).as_ref());
                self.state.initializing.pop();
                self.bind_rows(var, value.map_err(Error::in_global)?);
                if reachable(expr, self.program)
                    .iter()
                    .any(|it| !FocusUse::of(it).is_none() || reads_default_collection(it))
                {
                    self.state.slots[var.0 as usize].lifetime = Lifetime::Input;
                }
            }
        }
        Ok(())
    }
}
