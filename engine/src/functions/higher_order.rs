//! The functions that call a function item for each item, entry or member.

use std::cmp::Ordering;
use std::mem::take;

use super::context::{array, function_item, given_text, map};
use super::{Caller, Collation, Function, misrouted};
use crate::error::{Code, Error, Result};
use crate::syntax::CompareOp;
use crate::xdm::{Array, Atomic, Item, Sequence, order};

pub(super) fn call(
    function: Function,
    args: &mut [Sequence],
    caller: &mut dyn Caller,
) -> Result<Sequence> {
    use Function as F;
    let on_arrays = function.name().starts_with("array:");
    // An item of a sequence is taken as a member of an array is.
    let parts = |items: &Sequence| match on_arrays {
        true => array(items).map(|it| it.members().cloned().collect()),
        false => Ok(items.iter().cloned().map(Sequence::one).collect::<Vec<_>>()),
    };
    let action = args
        .last()
        .and_then(|it| it.first()?.as_function().cloned());
    let mut bytes = 0;
    let mut apply = |arguments: &mut [Sequence]| {
        let result = caller.apply(
            action.as_ref().ok_or_else(|| misrouted(function))?,
            arguments,
        )?;
        bytes += size_of::<Sequence>() + result.owned_bytes();
        if !matches!(
            function,
            F::FoldLeft | F::FoldRight | F::ArrayFoldLeft | F::ArrayFoldRight
        ) {
            caller.context().budget.check(bytes)?;
        }
        Ok(result)
    };
    let results: Vec<Sequence> = match function {
        F::Apply => {
            let mut arguments: Vec<_> = array(&args[1])?.members().cloned().collect();
            let target = function_item(&args[0])?;
            if target.arity() != arguments.len() {
                let message = format!(
                    "a function of {} arguments is given {}",
                    target.arity(),
                    arguments.len()
                );
                return Err(Error::dynamic(Code::FOAP0001, message));
            }
            return caller.apply(target, &mut arguments);
        }
        F::FoldLeft | F::ArrayFoldLeft => {
            let mut all = parts(&args[0])?.into_iter();
            return all.try_fold(take(&mut args[1]), |so_far, part| {
                apply(&mut [so_far, part])
            });
        }
        F::FoldRight | F::ArrayFoldRight => {
            let mut all = parts(&args[0])?.into_iter();
            return all.try_rfold(take(&mut args[1]), |so_far, part| {
                apply(&mut [part, so_far])
            });
        }
        F::ArrayForEach => parts(&args[0])?
            .into_iter()
            .map(|it| apply(&mut [it]))
            .collect::<Result<_>>()?,
        F::ArrayFilter => {
            let mut kept = Vec::new();
            for member in parts(&args[0])? {
                let passes = apply(&mut [member.clone()])?[..] == [Atomic::Boolean(true).into()];
                kept.extend(passes.then_some(member));
            }
            kept
        }
        F::ForEachPair | F::ArrayForEachPair => {
            let pairs = parts(&args[0])?.into_iter().zip(parts(&args[1])?);
            pairs
                .map(|(left, right)| apply(&mut [left, right]))
                .collect::<Result<_>>()?
        }
        F::MapForEach => {
            let entries = map(&args[0])?.entries().cloned();
            entries
                .map(|(key, value)| apply(&mut [Sequence::one(key), value]))
                .collect::<Result<_>>()?
        }
        F::Sort | F::ArraySort => {
            let all = parts(&args[0])?;
            let keys: Result<Vec<_>> = match args.len() {
                3 => all.iter().map(|part| apply(&mut [part.clone()])).collect(),
                _ => {
                    let rules = &caller.context().rules;
                    all.iter()
                        .map(|part| rules.flatten(part.clone(), Some(Code::FOTY0013)))
                        .collect()
                }
            };
            let keys = keys?;
            let collation = given_text(args, 1).map_or(Ok(Collation::Codepoint), |it| {
                caller.context().collation(it)
            })?;
            let collated = |key: Sequence| {
                key.iter()
                    .map(|it| collation.comparable(it.atomize()))
                    .collect()
            };
            let keyed = keys.into_iter().map(collated).zip(all).collect();
            sorted(keyed)?.into_iter().map(|it| it.1).collect()
        }
        _ => return Err(misrouted(function)),
    };
    match on_arrays {
        true => Array::from_iter(results).into_item().map(Sequence::one),
        false => Ok(results.into_iter().flatten().collect::<Vec<Item>>().into()),
    }
}

type Keyed = (Vec<Atomic>, Sequence);

/// A merge sort, since a comparison can fail and numbers of mixed types have no total order. The
/// standard sort may panic on either.
fn sorted(mut all: Vec<Keyed>) -> Result<Vec<Keyed>> {
    if all.len() < 2 {
        return Ok(all);
    }
    let mut right = sorted(all.split_off(all.len() / 2))?.into_iter().peekable();
    let mut merged = Vec::with_capacity(all.len() + right.len());
    for left in sorted(all)? {
        while let Some(next) = right.peek()
            && compare(&next.0, &left.0)?.is_lt()
        {
            merged.extend(right.next());
        }
        merged.push(left);
    }
    merged.extend(right);
    Ok(merged)
}

fn compare(left: &[Atomic], right: &[Atomic]) -> Result<Ordering> {
    for (a, b) in left.iter().zip(right).filter(|(a, b)| !a.is_same(b)) {
        let unlike = || {
            Error::dynamic(
                Code::XPTY0004,
                format!("{} cannot be sorted with {}", a.kind(), b.kind()),
            )
        };
        let found = order(CompareOp::Lt, a.scalar(), b.scalar()).ok_or_else(unlike)?;
        // NaN comes first.
        let found = found.unwrap_or(b.is_nan().cmp(&a.is_nan()));
        if found.is_ne() {
            return Ok(found);
        }
    }
    Ok(left.len().cmp(&right.len()))
}
