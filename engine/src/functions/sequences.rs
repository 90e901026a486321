//! Sequences and truth values.

use std::mem::take;
use std::ops::Range;

use foldhash::HashMap;

use super::context::required;
use super::deep_equal::deep_equal;
use super::numbers::round_half_up;
use super::{CallContext, Function, boolean, integer, misrouted};
use crate::error::{Code, Error, Result};
use crate::syntax::CompareOp;
use crate::xdm::{Atomic, Distinct, Item, Sequence, effective_boolean, order};

pub(super) fn call(
    function: Function,
    args: &mut [Sequence],
    cx: &CallContext,
) -> Result<Sequence> {
    let count = args.first().map_or(0, |items| items.len());
    let miscounted = |code| {
        Error::dynamic(
            code,
            format!("{}() was given {count} items", function.name()),
        )
    };
    Ok(match function {
        Function::True | Function::False => boolean(function == Function::True),
        Function::Boolean | Function::Not => {
            boolean(effective_boolean(&args[0])? == (function == Function::Boolean))
        }
        Function::Empty | Function::Exists => {
            boolean((count == 0) == (function == Function::Empty))
        }
        Function::DeepEqual => boolean(deep_equal(&args[0], &args[1])?),
        Function::ZeroOrOne if count > 1 => return Err(miscounted(Code::FORG0003)),
        Function::OneOrMore if count == 0 => return Err(miscounted(Code::FORG0004)),
        Function::ExactlyOne if count != 1 => return Err(miscounted(Code::FORG0005)),
        Function::ZeroOrOne | Function::OneOrMore | Function::ExactlyOne | Function::Unordered => {
            take(&mut args[0])
        }
        Function::Data => {
            let values = args[0]
                .iter()
                .filter_map(Item::as_node)
                .map(|node| node.value().len());
            cx.budget.check(values.sum())?;
            args[0].iter().map(Item::atomize).collect()
        }
        Function::DistinctValues => distinct_values(&args[0], cx)?,
        Function::IndexOf => {
            let wanted = required(cx.rules.single(&args[1])?, "one value")?.scalar();
            let equal = |item: &Item| {
                order(CompareOp::Eq, item.scalar(), wanted)
                    .is_some_and(|it| CompareOp::Eq.accepts(it))
            };
            args[0]
                .iter()
                .zip(1..)
                .filter(|(item, _)| equal(item))
                .map(|(_, position)| integer(position))
                .collect()
        }
        Function::Reverse => take(&mut args[0]).into_iter().rev().collect(),
        Function::Subsequence => args[0][window(&args[1..], count, cx)?]
            .iter()
            .cloned()
            .collect(),
        Function::Remove => {
            let position = cx.integer(&args[1])?;
            take(&mut args[0])
                .into_iter()
                .zip(1..)
                .filter(|(_, at)| *at != position)
                .map(|(item, _)| item)
                .collect()
        }
        Function::InsertBefore => {
            cx.budget
                .check((count + args[2].len()) * size_of::<Item>())?;
            let (before, after) =
                args[0].split_at(cx.integer(&args[1])?.clamp(1, count as i64 + 1) as usize - 1);
            before
                .iter()
                .chain(&args[2])
                .chain(after)
                .cloned()
                .collect()
        }
        _ => return Err(misrouted(function)),
    })
}

/// The indices below `count` that a start and an optional length select, in `subsequence` and
/// `substring`.
pub(super) fn window(bounds: &[Sequence], count: usize, cx: &CallContext) -> Result<Range<usize>> {
    let start = round_half_up(cx.rules.double(&bounds[0])?);
    let end = bounds.get(1).map_or(Ok(f64::INFINITY), |it| {
        cx.rules
            .double(it)
            .map(|length| start + round_half_up(length))
    })?;
    let index = |position: f64| ((position - 1.0) as usize).min(count);
    Ok(if start < end {
        index(start)..index(end)
    } else {
        0..0
    })
}

fn distinct_values(items: &[Item], cx: &CallContext) -> Result<Sequence> {
    let has_floats = items
        .iter()
        .any(|item| matches!(item, Item::Atomic(Atomic::Float(_))));
    // A decimal equals the float that it rounds to, so beside floats all numbers that round alike
    // are compared.
    let mut by_float: HashMap<u32, Vec<&Atomic>> = HashMap::default();
    let mut seen = Distinct::default();
    let mut values = Sequence::new();
    for item in items {
        match item {
            Item::Atomic(number) if has_floats && number.is_numeric() && !number.is_nan() => {
                let alike = by_float
                    .entry((number.as_double().unwrap_or(0.0) as f32 + 0.0).to_bits())
                    .or_default();
                if !alike.iter().any(|other| other.is_same(number)) {
                    alike.push(number);
                    values.push(number.clone());
                }
            }
            _ => values.extend(seen.insert(item)),
        }
        cx.budget.check(seen.bytes())?;
    }
    Ok(values)
}
