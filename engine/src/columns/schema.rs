//! Checks the columns of a table, and says where the cell of each comes from.

use std::sync::Arc;

use super::column::{Column, ColumnType};
use super::record::PartKind;
use super::shred::{Shredder, no_step};
use super::step::{ColumnStep, WrittenNames};
use crate::error::{Error, ErrorKind, Result};
use crate::memory::Budget;
use crate::serialize::{ItemKind, NewPartsWriter, ResultItem, Value, Values, cells};

/// Readers of Parquet and Arrow refuse much more.
pub(super) const MAX_DEPTH: usize = 24;
/// A few steps are quicker as fields, for which the scan skips the rest of a match.
const MOST_STEPS_AS_FIELDS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CellSource {
    Field,
    Shredder,
}

#[derive(Debug)]
pub(crate) struct Schema {
    pub columns: Vec<Column>,
    sources: Vec<CellSource>,
    shredder: Option<Shredder>,
}

fn check(column: &Column, depth: usize) -> Result<()> {
    let fault = match column.column_type {
        ColumnType::Struct(ref fields) if fields.is_empty() => "is a struct with no fields".into(),
        ColumnType::Decimal { precision, scale }
            if ColumnType::decimal(precision, scale).is_none() =>
        {
            "has a precision or scale out of range".into()
        }
        _ if depth > MAX_DEPTH => format!("lies in more than {MAX_DEPTH} structs"),
        _ => {
            let mut fields = column.fields().iter();
            return fields.try_for_each(|field| check(field, depth + 1));
        }
    };
    let message = format!("the column `{}` {fault}", column.name);
    Err(Error::new(ErrorKind::Query, message))
}

impl Schema {
    /// Spans count as if the expressions followed `offset`, with one byte before each.
    pub(crate) fn new(
        columns: &[Column],
        names: &WrittenNames,
        budget: Budget,
        mut offset: usize,
    ) -> Result<Schema> {
        if columns.is_empty() {
            return Err(Error::new(ErrorKind::Query, "a table needs a column"));
        }
        let steps = columns.iter().map(|column| {
            ColumnStep::parse(&column.expression, Some(names))
                .filter(|_| column.column_type != ColumnType::Auto)
        });
        let has_parts =
            |column: &Column| matches!(column.column_type, ColumnType::Struct(_) | ColumnType::Xml);
        let shreds = columns.iter().any(has_parts)
            || steps.clone().any(|step| {
                matches!(
                    step,
                    Some(ColumnStep::OwnText | ColumnStep::Named(PartKind::Entry, _))
                )
            })
            || steps.clone().flatten().count() > MOST_STEPS_AS_FIELDS;
        let mut shredder = shreds.then(|| Shredder::new(budget));
        let mut sources = Vec::new();
        for (column, step) in columns.iter().zip(steps) {
            let span = offset + 1..offset + 1 + column.expression.len();
            offset = span.end;
            let source = check(column, 0).and_then(|()| match shredder.as_mut().zip(step) {
                Some((shredder, step)) => shredder.add(column, step).and(Ok(CellSource::Shredder)),
                None if has_parts(column) => Err(no_step(column)),
                None => Ok(CellSource::Field),
            });
            sources.push(source.map_err(|error| error.in_query(span))?);
        }
        Ok(Schema {
            columns: columns.into(),
            sources,
            shredder,
        })
    }

    /// The expressions that the query must have as fields. Spaces stand for the others, so that
    /// spans count them all.
    pub(crate) fn fields(&self) -> Vec<String> {
        let mut skipped = 0;
        let all = self.columns.iter().zip(&self.sources);
        all.filter_map(|(Column { expression, .. }, source)| match source {
            CellSource::Field => Some(" ".repeat(std::mem::take(&mut skipped)) + expression),
            CellSource::Shredder => {
                skipped += expression.len() + 1;
                None
            }
        })
        .collect()
    }

    /// What writes the cells of the other columns as a result's body, if there are any.
    pub(crate) fn parts_writer(&self) -> Option<NewPartsWriter> {
        let shredder = self.shredder.clone()?;
        Some(Arc::new(move || Box::new(shredder.clone())))
    }
}

/// Takes the cells of a row from a result.
#[derive(Debug)]
pub(crate) struct RowReader {
    pub schema: Arc<Schema>,
    shredder: Option<Shredder>,
    body: Vec<u8>,
    value: Vec<u8>,
}

impl RowReader {
    pub(crate) fn new(schema: Arc<Schema>) -> RowReader {
        RowReader {
            shredder: schema.shredder.clone(),
            schema,
            body: Vec::new(),
            value: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn read<'a, 'i: 'a>(
        &'a mut self,
        item: &mut ResultItem<'i>,
    ) -> Result<impl Iterator<Item = (&'a Column, Values<'a>)> + use<'a>> {
        if let Some(shredder) = &mut self.shredder {
            self.body.clear();
            item.append_to(&mut self.body)?;
            if !matches!(item.kind, ItemKind::Element | ItemKind::Document) {
                std::mem::swap(&mut self.body, &mut self.value);
                self.body.clear();
                shredder.write_value(
                    Value {
                        kind: item.kind,
                        utf8: &self.value,
                    },
                    &mut self.body,
                );
            }
        }
        let mut cells: [&'a [u8]; 2] = [item.cells, &self.body];
        let all = self.schema.columns.iter().zip(&self.schema.sources);
        Ok(all.map_while(move |(column, &source)| {
            Some((column, cells::read_next(&mut cells[source as usize])?))
        }))
    }
}
