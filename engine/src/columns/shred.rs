//! Writes the cells of the columns that are steps. A value of a struct is the cells of its fields.

use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

use super::column::{Column, ColumnType};
use super::record::{PartKind, Record, RecordBuffers};
use super::step::ColumnStep;
use crate::error::{Error, ErrorKind, Result};
use crate::memory::Budget;
use crate::serialize::{ItemKind, PartsWriter, Value, WrittenNode, cells, row};

#[derive(Clone, Debug)]
pub(super) struct Shredder {
    level: Level,
    buffers: RecordBuffers,
    budget: Budget,
}

/// The columns that are read from one element.
#[derive(Clone, Debug, Default)]
struct Level {
    columns: Vec<(Selection, Content)>,
    /// For elements, attributes and entries: the place of each name in `found`.
    names: [HashMap<Box<[u8]>, usize>; 3],
    found: Vec<Vec<usize>>,
    value: Vec<u8>,
}

#[derive(Clone, Copy, Debug)]
enum Selection {
    Itself,
    OwnText,
    Found(usize),
}

#[derive(Clone, Debug)]
enum Content {
    Text,
    Xml,
    Struct(Level),
}

pub(super) fn no_step(column: &Column) -> Error {
    let message = format!(
        "the column `{}` is a struct or XML, or lies in a struct, so its expression must be one step",
        column.name
    );
    Error::new(ErrorKind::Query, message)
        .with_help("write `name`, `@name` or `.`, or give the expression a column of its own")
}

impl Level {
    fn add(&mut self, column: &Column, step: ColumnStep<'_>) -> Result<()> {
        let selection = match step {
            ColumnStep::Itself => Selection::Itself,
            ColumnStep::OwnText => Selection::OwnText,
            ColumnStep::Named(kind, name) => {
                let next = self.found.len();
                let names = &mut self.names[kind as usize];
                let place = *names.entry(name.as_bytes().into()).or_insert(next);
                self.found.resize(next.max(place + 1), Vec::new());
                Selection::Found(place)
            }
        };
        let content = match &column.column_type {
            ColumnType::Xml => Content::Xml,
            ColumnType::Struct(fields) => {
                let mut inner = Level::default();
                for field in fields {
                    let step = ColumnStep::parse(&field.expression, None);
                    inner.add(field, step.ok_or_else(|| no_step(field))?)?;
                }
                Content::Struct(inner)
            }
            _ => Content::Text,
        };
        self.columns.push((selection, content));
        Ok(())
    }

    fn write(&mut self, record: &Record<'_>, element: usize, out: &mut Vec<u8>) {
        for (child, kind) in record.children(element) {
            if kind != PartKind::Declaration
                && let Some(&place) = self.names[kind as usize].get(record.name(child))
            {
                self.found[place].push(child);
            }
        }
        let own = record.part(element);
        for (selection, content) in &mut self.columns {
            let parts: &[usize] = match *selection {
                Selection::OwnText if own.has_elements && !own.has_text => &[],
                Selection::Itself | Selection::OwnText => &[element],
                Selection::Found(place) => &self.found[place],
            };
            for &part in parts {
                self.value.clear();
                match content {
                    Content::Text => {
                        cells::write_value(out, ItemKind::Untyped, record.value(part));
                        continue;
                    }
                    Content::Xml => record.write_xml(part, &mut self.value),
                    Content::Struct(inner) => inner.write(record, part, &mut self.value),
                }
                cells::write_value(out, ItemKind::Untyped, &self.value);
            }
            cells::end(out);
        }
        self.found.iter_mut().for_each(Vec::clear);
    }

    /// For a map or an atomic value.
    fn write_value(&mut self, whole: Value<'_>, out: &mut Vec<u8>) {
        let is_map = whole.kind == ItemKind::Map;
        let mut found: SmallVec<[_; 16]> = smallvec![None; self.found.len()];
        for entry in row::entries(if is_map { whole.utf8 } else { &[] }) {
            if let Some(&place) = self.names[PartKind::Entry as usize].get(entry.key) {
                found[place] = Some(entry.values);
            }
        }
        for (selection, content) in &mut self.columns {
            let (own, entry) = match *selection {
                Selection::OwnText if is_map => (None, None),
                Selection::Itself | Selection::OwnText => (Some(whole), None),
                Selection::Found(place) => (None, found[place].clone()),
            };
            for value in own.into_iter().chain(entry.into_iter().flatten()) {
                if let Content::Struct(inner) = content {
                    self.value.clear();
                    inner.write_value(value, &mut self.value);
                    cells::write_value(out, ItemKind::Untyped, &self.value);
                } else {
                    row::write_flat(out, value);
                }
            }
            cells::end(out);
        }
    }
}

impl Shredder {
    pub(super) fn new(budget: Budget) -> Shredder {
        Shredder {
            level: Level::default(),
            buffers: RecordBuffers::default(),
            budget,
        }
    }

    pub(super) fn add(&mut self, column: &Column, step: ColumnStep<'_>) -> Result<()> {
        self.level.add(column, step)
    }

    /// For a match that is no element or document.
    pub(super) fn write_value(&mut self, value: Value<'_>, out: &mut Vec<u8>) {
        match value.kind {
            ItemKind::Map => self.level.write_value(value, out),
            _ => self.level.write(&self.buffers.of_value(value.utf8), 0, out),
        }
    }
}

impl PartsWriter for Shredder {
    fn write(&mut self, node: WrittenNode<'_>, out: &mut Vec<u8>) -> Result<()> {
        let record = self.buffers.read(node, &self.budget)?;
        self.level.write(&record, 0, out);
        Ok(())
    }
}
