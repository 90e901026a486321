//! A map or an array that is a result or a field's value, as JSON.
//!
//! Unlike the method `json` this takes all that a query over records builds: several items are an
//! array, and a node is its text, as in a field.

use super::json;
use super::kind::ItemKind;
use super::member::Member;
use super::value::Value;
use crate::error::{Code, Error, Result};
use crate::mode::Mode;
use crate::xdm::{Atomic, FunctionItem, FunctionValue, Item, Map};

pub(super) fn write(function: &FunctionItem, mode: Mode, out: &mut Vec<u8>) -> Result<()> {
    match function.value() {
        FunctionValue::Map(map) => {
            check_keys(map, mode)?;
            out.push(b'{');
            for (index, (key, value)) in map.entries().enumerate() {
                write_key(index, &key.to_text(mode), out);
                write_items(value, mode, out)?;
            }
            out.push(b'}');
            Ok(())
        }
        FunctionValue::Array(array) => write_list(array.members().map(|it| &it[..]), mode, out),
        FunctionValue::Closure(_) => {
            Err(Error::dynamic(Code::SERE0021, "a function cannot be printed").with_help("call it"))
        }
    }
}

/// As [`write`] does for a map. The keys differ.
#[inline]
pub(super) fn write_entries<'a>(
    entries: impl Iterator<Item = (&'a str, Member<'a>)>,
    mode: Mode,
    out: &mut Vec<u8>,
) -> Result<()> {
    out.push(b'{');
    for (index, (key, member)) in entries.enumerate() {
        write_key(index, key, out);
        match member {
            Member::Items(items) => write_items(items, mode, out)?,
            Member::Nodes(_, []) => out.extend_from_slice(b"null"),
            Member::Nodes(tree, &[only]) => json::write_string(out, tree.value(only).as_bytes()),
            Member::Nodes(tree, all) => {
                for (index, &node) in all.iter().enumerate() {
                    out.push(if index == 0 { b'[' } else { b',' });
                    json::write_string(out, tree.value(node).as_bytes());
                }
                out.push(b']');
            }
        }
    }
    out.push(b'}');
    Ok(())
}

/// All that comes before the value of the entry with this index.
#[inline]
fn write_key(index: usize, key: &str, out: &mut Vec<u8>) {
    out.extend((index > 0).then_some(b','));
    json::write_string(out, key.as_bytes());
    out.push(b':');
}

/// Fails if two keys, such as `1` and `'1'`, have one name.
#[inline]
pub(super) fn check_keys(map: &Map, mode: Mode) -> Result<()> {
    if map.entries().all(|it| it.0.as_str().is_some()) {
        return Ok(());
    }
    let mut names = foldhash::HashSet::default();
    match map
        .entries()
        .map(|it| it.0.to_text(mode))
        .find(|it| !names.insert(it.clone()))
    {
        Some(name) => Err(Error::dynamic(
            Code::SERE0022,
            format!("two keys are written as {name:?}"),
        )),
        None => Ok(()),
    }
}

fn write_list<'a>(
    members: impl Iterator<Item = &'a [Item]>,
    mode: Mode,
    out: &mut Vec<u8>,
) -> Result<()> {
    out.push(b'[');
    for (index, member) in members.enumerate() {
        out.extend((index > 0).then_some(b','));
        write_items(member, mode, out)?;
    }
    out.push(b']');
    Ok(())
}

fn write_items(items: &[Item], mode: Mode, out: &mut Vec<u8>) -> Result<()> {
    match items {
        [] => out.extend_from_slice(b"null"),

        [Item::Node(node)] => json::write_string(out, node.value().as_bytes()),
        [Item::Atomic(Atomic::String(text))] => json::write_string(out, text.as_bytes()),
        [item @ Item::Atomic(value)] => json::write_value(
            out,
            Value {
                kind: ItemKind::of(item),
                utf8: value.to_text(mode).as_bytes(),
            },
        ),
        [Item::Function(inner)] => write(inner, mode, out)?,
        _ => write_list(items.chunks(1), mode, out)?,
    }
    Ok(())
}
