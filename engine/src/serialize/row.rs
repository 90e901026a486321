//! A map as the row of a table: for each entry its key, whether it is a list, and a cell.

use super::cells::{self, Values};
use super::kind::ItemKind;
use super::member::Member;
use super::value::Value;
use super::{json, nested};
use crate::error::Result;
use crate::mode::Mode;
use crate::xdm::codec::{read_bytes, write_bytes};
use crate::xdm::{Item, Map};

/// A map below this depth is a string of JSON.
const MAX_DEPTH: usize = 16;

/// A value of [`ItemKind::Map`] is a row in turn.
#[derive(Clone)]
pub(crate) struct Entry<'a> {
    pub key: &'a [u8],
    pub is_list: bool,
    pub values: Values<'a>,
}

pub(super) fn write(map: &Map, mode: Mode, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    nested::check_keys(map, mode)?;
    for (key, value) in map.entries() {
        write_bytes(out, key.to_text(mode).as_bytes());
        write_items(value, mode, depth, out)?;
    }
    Ok(())
}

/// As [`write`] does for a map. The keys differ.
#[inline]
pub(super) fn write_entries<'a>(
    entries: impl Iterator<Item = (&'a str, Member<'a>)>,
    mode: Mode,
    out: &mut Vec<u8>,
) -> Result<()> {
    for (key, member) in entries {
        write_bytes(out, key.as_bytes());
        match member {
            Member::Items(items) => write_items(items, mode, 0, out)?,
            Member::Nodes(tree, nodes) => {
                out.push((nodes.len() > 1).into());
                cells::write_untyped(out, nodes.iter().map(|&it| tree.value_bytes(it)));
            }
        }
    }
    Ok(())
}

fn write_items(value: &[Item], mode: Mode, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    let array = value
        .first()
        .and_then(Item::as_array)
        .filter(|_| value.len() == 1);
    out.push((array.is_some() || value.len() > 1).into());
    match array {
        Some(array) => array
            .members()
            .flatten()
            .try_for_each(|it| write_value(it, mode, depth, out))?,
        None => value
            .iter()
            .try_for_each(|it| write_value(it, mode, depth, out))?,
    }
    cells::end(out);
    Ok(())
}

#[inline]
fn write_value(item: &Item, mode: Mode, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    let Item::Function(function) = item else {
        return cells::write_item(out, item, mode);
    };
    let mut inner = Vec::new();
    let kind = match function.as_map().filter(|_| depth < MAX_DEPTH) {
        Some(map) => write(map, mode, depth + 1, &mut inner).and(Ok(ItemKind::Map))?,
        None => nested::write(function, mode, &mut inner).and(Ok(ItemKind::String))?,
    };
    cells::write_value(out, kind, &inner);
    Ok(())
}

pub(crate) fn entries(mut row: &[u8]) -> impl Iterator<Item = Entry<'_>> {
    std::iter::from_fn(move || {
        row.first()?;
        let key = read_bytes(&mut row);
        let is_list = *row.split_off_first()? != 0;
        Some(Entry {
            key,
            is_list,
            values: cells::read_next(&mut row)?,
        })
    })
}

/// Appends a value to a cell that has no room for a row.
pub(crate) fn write_flat(out: &mut Vec<u8>, value: Value<'_>) {
    if value.kind != ItemKind::Map {
        return cells::write_value(out, value.kind, value.utf8);
    }
    let mut text = Vec::new();
    write_json(value.utf8, &mut text);
    cells::write_value(out, ItemKind::String, &text);
}

pub(crate) fn write_json(row: &[u8], out: &mut Vec<u8>) {
    out.push(b'{');
    for (
        index,
        Entry {
            key,
            is_list,
            values,
        },
    ) in entries(row).enumerate()
    {
        out.extend((index > 0).then_some(b','));
        json::write_string(out, key);
        out.extend_from_slice(match is_list {
            true => b":[",
            false if values.clone().next().is_none() => b":null",
            false => b":",
        });
        for (index, value) in values.enumerate() {
            out.extend((index > 0).then_some(b','));
            match value.kind {
                ItemKind::Map => write_json(value.utf8, out),
                _ => json::write_value(out, value),
            }
        }
        out.extend(is_list.then_some(b']'));
    }
    out.push(b'}');
}
