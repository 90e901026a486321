//! From a shape to columns.

use super::column::{Column, ColumnType, VALUE_COLUMN};
use super::record::PartKind;
use super::shape::{Model, RecordShape, Shape};
use super::step::{ColumnStep, WrittenNames};
use crate::error::{Error, ErrorKind, Result};

/// Each field of a struct counts.
const MAX_COLUMNS: usize = 2000;
/// For an element's own text, where a part is named `value`.
const TEXT_COLUMN: &str = "#text";

/// There is at least one, unless `has_others` says that the table has columns anyway.
pub(crate) fn columns_of(
    shape: &RecordShape,
    names: &WrittenNames,
    has_others: bool,
) -> Result<Vec<Column>> {
    let root = &shape.root;
    let needs_value = shape.has_values || root.parts.is_empty() && !has_others;
    let columns = parts_of(root, Some(names), needs_value);
    let leaves = columns.iter().map(|column| column.leaves().len());
    if shape.is_too_large || leaves.sum::<usize>() > MAX_COLUMNS {
        let message = format!("the matches would make more than {MAX_COLUMNS} columns");
        return Err(Error::new(ErrorKind::Limit, message).with_help(
            "name the columns with -F NAME=EXPR and without --table, or match smaller elements",
        ));
    }
    Ok(columns)
}

fn parts_of(shape: &Shape, names: Option<&WrittenNames>, needs_value: bool) -> Vec<Column> {
    let column = |(kind, name, inner): &(PartKind, Box<str>, Shape)| {
        let is_shared = *kind == PartKind::Attribute && shape.has_element(name);
        Column {
            name: [if is_shared { "@" } else { "" }, name].concat(),
            expression: ColumnStep::Named(*kind, (**name).into()).spelled(names),
            column_type: match inner.facts.model {
                Model::Xml => ColumnType::Xml,
                _ if inner.parts.is_empty() => text_type(inner),
                _ => ColumnType::Struct(parts_of(inner, None, false)),
            },
            is_list: inner.facts.repeats,
        }
    };
    let mut columns: Vec<_> = shape.parts.iter().map(column).collect();
    let facts = shape.facts;
    let is_mixed = facts.model == Model::Mixed;
    // White space is only layout in what holds elements elsewhere.
    if needs_value || is_mixed || facts.has_text || facts.has_characters && !facts.has_elements {
        let is_taken = columns.iter().any(|column| column.name == VALUE_COLUMN);
        // The evaluator would refuse the steps of the other columns on a value.
        let has_both = facts.has_elements || needs_value && !columns.is_empty();
        let step = match has_both && !is_mixed {
            true => ColumnStep::OwnText,
            false => ColumnStep::Itself,
        };
        let name = if is_taken { TEXT_COLUMN } else { VALUE_COLUMN };
        columns.push(Column::new(name, step.spelled(names), text_type(shape)));
    }
    columns
}

fn text_type(shape: &Shape) -> ColumnType {
    match shape.facts.model {
        Model::Parts => shape.facts.types.best(),
        Model::Mixed | Model::Xml => ColumnType::String,
    }
}
