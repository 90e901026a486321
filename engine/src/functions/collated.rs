//! The functions that compare strings, under any collation. Their arguments have been converted.

use super::context::{atomic, given_text};
use super::deep_equal::deep_equal_by;
use super::{CallContext, Collation, Function, aggregate, boolean, misrouted, sequences, string};
use crate::error::Result;
use crate::syntax::chars::is_space;
use crate::xdm::{Atomic, AtomicType, Distinct, Item, Sequence, trim};

pub(super) fn call(
    function: Function,
    args: &[Sequence],
    collation: &Collation,
    cx: &CallContext,
) -> Result<Sequence> {
    let [text, part] = [0, 1].map(|index| given_text(args, index).unwrap_or(""));
    let key = |text| collation.key(text);
    let comparable = |item: &Item| Item::from(collation.comparable(item.atomize()));
    let found = || collation.matches(text, part);
    // What is ignored at the start of a match is no part of it.
    let first = || {
        let mut all = found()?;
        let first = all.next();
        Ok::<_, crate::Error>(first.map(|first| {
            all.take_while(|it| it.end == first.end)
                .last()
                .unwrap_or(first)
        }))
    };
    Ok(match function {
        Function::CollationKey => {
            Sequence::one(Atomic::Binary(AtomicType::Base64Binary, key(text).into()))
        }
        Function::Compare if args[0].is_empty() || args[1].is_empty() => Sequence::new(),
        Function::Compare => Sequence::one(Atomic::Integer(key(text).cmp(&key(part)) as i64)),
        Function::Contains => boolean(found()?.next().is_some()),
        Function::StartsWith => boolean(found()?.next().is_some_and(|it| it.start == 0)),
        Function::EndsWith => boolean(found()?.any(|it| collation.ignores(&text[it.end..]))),
        Function::SubstringBefore => string(first()?.map_or("", |it| &text[..it.start])),
        Function::SubstringAfter => string(first()?.map_or("", |it| &text[it.end..])),
        Function::ContainsToken => {
            let wanted = key(trim(part));
            let lists = args[0].iter().filter_map(|it| it.scalar().as_str());
            boolean(
                lists
                    .flat_map(|it| it.split(is_space))
                    .any(|it| !it.is_empty() && key(it) == wanted),
            )
        }
        Function::DeepEqual => boolean(deep_equal_by(&args[0], &args[1], &|a, b| {
            collation.key(a) == collation.key(b)
        })?),
        Function::IndexOf => {
            let mut keys = [0, 1].map(|index| args[index].iter().map(comparable).collect());
            sequences::call(function, &mut keys, cx)?
        }
        Function::DistinctValues => {
            let mut seen = Distinct::default();
            args[0]
                .iter()
                .filter(|it| seen.insert(&comparable(it)).is_some())
                .cloned()
                .collect()
        }
        Function::Min | Function::Max => {
            // Untyped values count as numbers.
            let key = |it: &Item| {
                if it.scalar().as_untyped().is_some() {
                    it.clone()
                } else {
                    comparable(it)
                }
            };
            let best = aggregate::call(function, &[args[0].iter().map(key).collect()], cx)?;
            match atomic(&best).ok().and_then(Atomic::as_str) {
                Some(_) => args[0].iter().find(|it| key(it) == best[0]).cloned().into(),
                None => best,
            }
        }
        _ => return Err(misrouted(function)),
    })
}
