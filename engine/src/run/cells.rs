//! The fields of one result as bytes: for each field its values, or a ticket for values that are still to come.

use super::frames::{Kind, word};
use crate::mode::Mode;
use crate::xdm::Item;

const END: u8 = 0xFE;
const TICKET: u8 = 0xFF;

/// Appends a cell.
pub(super) fn write(out: &mut Vec<u8>, values: &[Item], mode: Mode) {
    for value in values {
        write_value(
            out,
            if value.as_node().is_some() { Kind::String } else { Kind::of(value) },
            &value.scalar().to_text(mode),
        );
    }
    out.push(END);
}

/// Appends a cell of nodes' string values.
#[inline]
pub(super) fn write_strings<'a>(out: &mut Vec<u8>, values: impl Iterator<Item = &'a str>) {
    values.for_each(|text| write_value(out, Kind::String, text));
    out.push(END);
}

#[inline]
fn write_value(out: &mut Vec<u8>, kind: Kind, text: &str) {
    out.push(kind as u8);
    out.extend_from_slice(&(text.len() as u64).to_le_bytes());
    out.extend_from_slice(text.as_bytes());
}

/// Appends a cell that has been read.
pub(super) fn copy(out: &mut Vec<u8>, values: Values<'_>) {
    let length = values.0.len() - values.clone().after().len();
    out.extend_from_slice(&values.0[..length]);
}

pub(super) fn write_ticket(out: &mut Vec<u8>, ticket: u64) {
    out.push(TICKET);
    out.extend_from_slice(&ticket.to_le_bytes());
}

/// Copies cells, with each ticket replaced by the cell that `redeem` gives.
pub(super) fn redeem<'a, E>(
    mut cells: &[u8],
    out: &mut Vec<u8>,
    redeem: impl Fn(u64) -> Result<&'a [u8], E>,
) -> Result<(), E> {
    while let Some((&first, rest)) = cells.split_first() {
        if first == TICKET {
            out.extend_from_slice(redeem(word(rest))?);
            cells = &rest[8..];
        } else {
            let after = Values(cells).after();
            out.extend_from_slice(&cells[..cells.len() - after.len()]);
            cells = after;
        }
    }
    Ok(())
}

/// The values of one cell: a string, a number or a boolean, and its UTF-8 text.
#[derive(Clone)]
pub(crate) struct Values<'a>(&'a [u8]);

impl<'a> Values<'a> {
    fn after(mut self) -> &'a [u8] {
        self.by_ref().for_each(drop);
        &self.0[1..]
    }
}

impl<'a> Iterator for Values<'a> {
    type Item = (Kind, &'a [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (&kind, rest) = self.0.split_first().filter(|(kind, _)| **kind != END)?;
        let (text, rest) = rest[8..].split_at(word(rest) as usize);
        self.0 = rest;
        Some((Kind::from_byte(kind), text))
    }
}

/// The cells of a delivered result, in the order of the fields.
pub(crate) fn read(mut cells: &[u8]) -> impl Iterator<Item = Values<'_>> {
    std::iter::from_fn(move || {
        let values = (!cells.is_empty()).then_some(Values(cells))?;
        cells = values.clone().after();
        Some(values)
    })
}
