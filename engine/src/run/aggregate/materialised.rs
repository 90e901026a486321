//! Rendered results that are kept for a final expression, and perhaps sorted first.

use std::ops::Range;

use crate::error::Result;
use crate::eval::sorted_rows;
use crate::memory::Spool;
use crate::plan::algebra::OrderKey;
use crate::run::results::Tuple;
use crate::serialize::{Flow, Form, ItemKind, ResultItem, escape_text, for_each_frame, proceed};
use crate::xdm::{Atomic, Item};

pub(super) struct Materialised {
    frames: Spool,
    /// For results that are sorted: the frames of each row, and its keys.
    rows: Vec<Range<u64>>,
    keys: Vec<Option<Atomic>>,
    key_bytes: usize,
}

impl Materialised {
    pub(super) fn new(memory: usize) -> Materialised {
        Materialised {
            frames: Spool::new(memory),
            rows: Vec::new(),
            keys: Vec::new(),
            key_bytes: 0,
        }
    }

    pub(super) fn append(&mut self, from: &mut Spool, frames: Range<u64>) -> Result<()> {
        from.copy_to(frames, &mut self.frames)
    }

    pub(super) fn add_row(&mut self, tuple: Tuple) -> Result<()> {
        for key in tuple.columns.iter().map(|column| column.first()) {
            self.key_bytes += key.map_or(size_of::<Item>(), Item::bytes);
            self.keys.push(key.map(Item::atomize));
        }
        self.rows
            .push(self.frames.end()..self.frames.end() + tuple.frames.len() as u64);
        self.frames.append(&tuple.frames)
    }

    pub(super) fn sort(&mut self, keys: &[OrderKey]) -> Result<()> {
        let order = sorted_rows(keys, &mut std::mem::take(&mut self.keys))?;
        self.rows = order
            .into_iter()
            .map(|row| self.rows[row].clone())
            .collect();
        Ok(())
    }

    pub(super) fn for_each(
        &mut self,
        mut each: impl FnMut(&mut ResultItem<'_>) -> Result<Flow>,
    ) -> Result<Flow> {
        let unsorted = self.rows.is_empty().then(|| 0..self.frames.end());
        for row in self.rows.iter().cloned().chain(unsorted) {
            proceed!(for_each_frame(&mut self.frames, row, &mut each));
        }
        Ok(Flow::Continue)
    }

    /// Writes the results as the content of an element, in `form`. They were rendered in `stored`.
    pub(super) fn splice(&mut self, out: &mut Spool, form: Form, stored: Form) -> Result<()> {
        let mut after_value = false;
        let written = self.for_each(|item| {
            if std::mem::replace(&mut after_value, item.kind.is_atomic()) && item.kind.is_atomic() {
                out.append(b" ")?;
            }
            match (form, item.kind) {
                (Form::Text, ItemKind::Comment | ItemKind::Instruction) => {}
                (Form::Text, kind) if kind.is_markup() && stored == Form::Markup => {
                    item.read_text(|piece| out.append(piece))?;
                }
                (Form::Markup, kind) if !kind.is_markup() => item.read(|piece| {
                    escape_text(out.tail(), piece);
                    out.spill()
                })?,
                _ => item.read(|piece| out.append(piece))?,
            }
            Ok(Flow::Continue)
        });
        written.map(drop)
    }

    pub(super) fn bytes(&self) -> usize {
        self.key_bytes + size_of_val(&*self.rows)
    }

    pub(super) fn spilled(&self) -> u64 {
        self.frames.spilled()
    }
}
