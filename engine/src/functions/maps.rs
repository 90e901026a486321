//! The functions of the `map` namespace.

use std::mem::take;

use super::context::{atomic, map};
use super::options::{Duplicates, OptionMap};
use super::{CallContext, Function, boolean, integer, misrouted};
use crate::error::Result;
use crate::xdm::{Array, Atomic, Item, Map, Sequence};

pub(super) fn call(
    function: Function,
    args: &mut [Sequence],
    cx: &CallContext,
) -> Result<Sequence> {
    let made = match function {
        Function::MapSize => return Ok(Sequence::one(integer(map(&args[0])?.len()))),
        Function::MapKeys => return Ok(map(&args[0])?.entries().map(|it| it.0.clone()).collect()),
        Function::MapContains => {
            return Ok(boolean(map(&args[0])?.get(atomic(&args[1])?).is_some()));
        }
        Function::MapGet => {
            return Ok(map(&args[0])?
                .get(atomic(&args[1])?)
                .cloned()
                .unwrap_or_default());
        }
        Function::MapFind => {
            cx.rules.check_expanded(&args[0])?;
            let mut found = Array::default();
            find(&args[0], atomic(&args[1])?, &mut found);
            return found.into_item().map(Sequence::one);
        }
        Function::MapMerge => merge(args, cx)?,
        Function::MapPut | Function::MapEntry => {
            let mut made = match function {
                Function::MapPut => map(&args[0])?.clone(),
                _ => Map::with_capacity(1),
            };
            let value = args.len() - 1;
            made.insert(atomic(&args[value - 1])?.clone(), take(&mut args[value]));
            made
        }
        Function::MapRemove => {
            let mut made = map(&args[0])?.clone();
            args[1]
                .iter()
                .filter_map(Item::as_atomic)
                .for_each(|key| made.remove(key));
            made
        }
        _ => return Err(misrouted(function)),
    };
    cx.held(made.into_item()?)
}

fn merge(args: &[Sequence], cx: &CallContext) -> Result<Map> {
    let choices = [
        ("use-first", Duplicates::UseFirst),
        ("use-last", Duplicates::UseLast),
        ("use-any", Duplicates::UseFirst),
        ("combine", Duplicates::Combine),
        ("reject", Duplicates::Reject),
    ];
    let duplicates = OptionMap::of(args.get(1))?.choice("duplicates", &choices, &cx.rules)?;
    let mut maps = args[0].iter().filter_map(Item::as_map);
    let mut merged = maps.next().cloned().unwrap_or_default();
    for (key, value) in maps.flat_map(Map::entries) {
        duplicates.insert(&mut merged, key.clone(), value.clone())?;
    }
    Ok(merged)
}

fn find(items: &[Item], key: &Atomic, found: &mut Array) {
    for item in items {
        if let Some(map) = item.as_map() {
            map.get(key)
                .into_iter()
                .for_each(|value| found.push(value.clone()));
            map.entries().for_each(|it| find(&it.1, key, found));
        } else if let Some(array) = item.as_array() {
            array.members().for_each(|it| find(it, key, found));
        }
    }
}
