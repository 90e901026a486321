//! The fields of one result as bytes: a cell for each field, which holds its values or the id of a
//! deferred cell.

use std::borrow::Cow;
use std::fmt;
use std::num::NonZeroU64;

use super::kind::ItemKind;
use super::nested;
use super::value::Value;
use crate::error::Result;
use crate::mode::Mode;
use crate::xdm::Item;
use crate::xdm::Rules;
use crate::xdm::codec::{read_bytes, read_word, write_bytes};

const END: u8 = 0xFE;
const DEFERRED: u8 = 0xFF;

/// Names a cell whose values are not known yet, because they come from an ancestor that is still
/// open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct DeferredId(pub NonZeroU64);

/// Appends a cell.
pub(crate) fn write(out: &mut Vec<u8>, values: &[Item], rules: &Rules) -> Result<()> {
    rules.check_expanded(values)?;
    values
        .iter()
        .try_for_each(|value| write_item(out, value, rules.mode))?;
    out.push(END);
    Ok(())
}

#[inline]
pub(super) fn write_item(out: &mut Vec<u8>, item: &Item, mode: Mode) -> Result<()> {
    match item {
        Item::Node(node) => write_value(out, ItemKind::Untyped, node.value().as_bytes()),
        Item::Atomic(value) => write_value(out, ItemKind::of(item), value.to_text(mode).as_bytes()),
        Item::Function(function) => {
            let mut json = Vec::new();
            nested::write(function, mode, &mut json)?;
            write_value(out, ItemKind::of(item), &json);
        }
    }
    Ok(())
}

/// Appends a cell of nodes' string values.
#[inline(always)]
pub(crate) fn write_untyped<'a>(out: &mut Vec<u8>, values: impl Iterator<Item = &'a [u8]>) {
    for text in values {
        write_value(out, ItemKind::Untyped, text);
    }
    out.push(END);
}

/// Appends a value to the cell that [`end`] will close.
#[inline(always)]
pub(crate) fn write_value(out: &mut Vec<u8>, kind: ItemKind, bytes: &[u8]) {
    if let Ok(len @ ..0x80) = u8::try_from(bytes.len()) {
        out.extend_from_slice(&[kind as u8, len]);
        return out.extend_from_slice(bytes);
    }
    out.push(kind as u8);
    write_bytes(out, bytes);
}

#[inline(always)]
pub(crate) fn end(out: &mut Vec<u8>) {
    out.push(END);
}

/// The values of a whole cell, to which more can be added.
#[inline(always)]
pub(crate) fn without_end(cell: &[u8]) -> &[u8] {
    &cell[..cell.len() - 1]
}

/// Appends a cell that has been read.
pub(crate) fn copy(out: &mut Vec<u8>, values: Values<'_>) {
    let length = values.0.len() - values.clone().after().len();
    out.extend_from_slice(&values.0[..length]);
}

pub(crate) fn write_deferred(out: &mut Vec<u8>, id: DeferredId) {
    out.push(DEFERRED);
    out.extend_from_slice(&id.0.get().to_le_bytes());
}

/// Copies cells, with each deferred one replaced by what `look_up` gives.
pub(crate) fn resolve<'a, E>(
    mut cells: &[u8],
    out: &mut Vec<u8>,
    look_up: impl Fn(DeferredId) -> Result<&'a [u8], E>,
) -> Result<(), E> {
    while let Some((&first, mut rest)) = cells.split_first() {
        if first == DEFERRED {
            let id = NonZeroU64::new(read_word(&mut rest)).expect("an id was written here");
            out.extend_from_slice(look_up(DeferredId(id))?);
            cells = rest;
        } else {
            let after = Values(cells).after();
            out.extend_from_slice(&cells[..cells.len() - after.len()]);
            cells = after;
        }
    }
    Ok(())
}

/// The cells of a delivered result, in the order of the fields.
pub(crate) fn read(mut cells: &[u8]) -> impl Iterator<Item = Values<'_>> {
    std::iter::from_fn(move || read_next(&mut cells))
}

/// Takes the next cell if it has at most one value.
#[inline(always)]
pub(crate) fn read_single<'a>(cells: &mut &'a [u8]) -> Option<Option<Value<'a>>> {
    let mut values = Values(cells);
    let value = values.next();
    *cells = values.0.strip_prefix(&[END])?;
    Some(value)
}

/// Takes the next cell.
#[inline]
pub(crate) fn read_next<'a>(cells: &mut &'a [u8]) -> Option<Values<'a>> {
    let values = (!cells.is_empty()).then_some(Values(cells))?;
    *cells = values.clone().after();
    Some(values)
}

/// The values of one field of one result; none if the field is missing.
#[derive(Clone)]
pub struct Values<'a>(&'a [u8]);

impl<'a> Values<'a> {
    /// All values as one text; `None` if there is none.
    #[inline]
    pub(crate) fn joined(mut self, separator: &str) -> Option<Cow<'a, [u8]>> {
        let mut joined = Cow::Borrowed(self.next()?.utf8);
        for value in self {
            joined.to_mut().extend_from_slice(separator.as_bytes());
            joined.to_mut().extend_from_slice(value.utf8);
        }
        Some(joined)
    }

    /// The cells that follow this one.
    fn after(mut self) -> &'a [u8] {
        self.by_ref().for_each(drop);
        &self.0[1..]
    }
}

impl<'a> Iterator for Values<'a> {
    type Item = Value<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Value<'a>> {
        let (&kind, mut rest) = self.0.split_first().filter(|(kind, _)| **kind != END)?;
        let utf8 = read_bytes(&mut rest);
        self.0 = rest;
        Some(Value {
            kind: ItemKind::from_byte(kind),
            utf8,
        })
    }
}

impl fmt::Debug for Values<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
