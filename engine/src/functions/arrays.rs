//! The functions of the `array` namespace.

use std::mem::take;

use super::context::array;
use super::{CallContext, Function, integer, misrouted};
use crate::error::{Code, Error, Result};
use crate::xdm::{Array, Item, Sequence};

pub(super) fn call(
    function: Function,
    args: &mut [Sequence],
    cx: &CallContext,
) -> Result<Sequence> {
    let (first, others) = args.split_at_mut(1);
    let whole = match function {
        Function::ArrayFlatten => return cx.rules.flatten(take(&mut first[0]), None),
        Function::ArrayJoin => {
            let mut arrays = first[0].iter().filter_map(Item::as_array);
            let mut joined = arrays.next().cloned().unwrap_or_default();
            arrays
                .flat_map(Array::members)
                .for_each(|it| joined.push(it.clone()));
            return cx.held(joined.into_item()?);
        }
        _ => array(&first[0])?,
    };
    let members = || whole.members().cloned();
    let made: Array = match function {
        Function::ArraySize => return Ok(Sequence::one(integer(whole.len()))),
        Function::ArrayGet => return whole.get(cx.integer(&others[0])?).cloned(),
        Function::ArrayHead => return whole.get(1).cloned(),
        Function::ArrayTail => whole.get(1).map(|_| members().skip(1).collect())?,
        Function::ArrayReverse => members().rev().collect(),
        Function::ArrayPut | Function::ArrayAppend => {
            let mut made = whole.clone();
            match others {
                [position, member] => made.set(cx.integer(position)?, take(member))?,
                _ => made.push(take(&mut others[0])),
            }
            made
        }
        Function::ArrayInsertBefore => {
            let at = whole.index(cx.integer(&others[0])?, 1)?;
            let inserted = members().take(at).chain([take(&mut others[1])]);
            inserted.chain(members().skip(at)).collect()
        }
        Function::ArrayRemove => {
            let mut is_kept = vec![true; whole.len()];
            for position in others[0].chunks(1) {
                is_kept[whole.index(cx.integer(position)?, 0)?] = false;
            }
            members()
                .zip(is_kept)
                .filter(|it| it.1)
                .map(|it| it.0)
                .collect()
        }
        Function::ArraySubarray => {
            let position = cx.integer(&others[0])?;
            let start = whole.index(position, 1)?;
            let end = match others.get(1).map(|it| cx.integer(it)).transpose()? {
                Some(..0) => return Err(Error::dynamic(Code::FOAY0002, "the length is negative")),
                Some(length) => whole.index(position.saturating_add(length), 1)?,
                None => whole.len(),
            };
            members().take(end).skip(start).collect()
        }
        _ => return Err(misrouted(function)),
    };
    cx.held(made.into_item()?)
}
