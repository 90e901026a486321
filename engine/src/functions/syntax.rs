//! The functions that stand for syntax: constructors, look-ups, and parts of casts.

use std::mem::take;

use super::{CallContext, Function, misrouted, resolve_uri};
use crate::error::{Code, Error, Result};
use crate::syntax::chars::{is_ncname, is_space};
use crate::xdm::{
    Array, Atomic, AtomicType, Builder, CopyMode, FunctionItem, FunctionValue, Item, NodeKind,
    QName, Rules, Sequence, collapse_space, trim, uri,
};

pub(super) fn call(
    function: Function,
    args: &mut [Sequence],
    cx: &CallContext,
) -> Result<Sequence> {
    let rules = &cx.rules;
    match function {
        Function::ArrayOf => cx.held(Array::from_iter(args.iter_mut().map(take)).into_item()?),
        Function::ArrayOfItems => cx
            .held(Array::from_iter(take(&mut args[0]).into_iter().map(Sequence::one)).into_item()?),
        Function::Lookup => {
            let mut found = Sequence::new();
            for item in &args[0] {
                match (item.as_function().map(FunctionItem::value), args.get(1)) {
                    (Some(FunctionValue::Map(map)), None) => {
                        map.entries().for_each(|it| found.append(it.1.clone()))
                    }
                    (Some(FunctionValue::Array(array)), None) => {
                        array.members().for_each(|it| found.append(it.clone()))
                    }
                    (
                        Some(value @ (FunctionValue::Map(_) | FunctionValue::Array(_))),
                        Some(keys),
                    ) => {
                        for key in keys.chunks(1) {
                            found.append(look_up(value, key, rules)?);
                        }
                    }
                    _ => {
                        return Err(Error::dynamic(
                            Code::XPTY0004,
                            "`?` needs a map or an array",
                        ));
                    }
                }
                cx.budget.check(size_of_val::<[Item]>(&found))?;
            }
            Ok(found)
        }
        Function::Flatten => cx.rules.flatten(take(&mut args[0]), Some(Code::FOTY0013)),
        Function::Namespace => namespace_node(args, cx),
        Function::Collated => {
            let collation = cx.collation(&rules.string(&args[1])?)?;
            Ok(rules
                .single(&args[0])?
                .map(|it| collation.comparable(it.atomize()))
                .into())
        }
        Function::InModule => {
            let base = rules.string(&args[1])?;
            let resolved = |written: &str| {
                Atomic::string(resolve_uri(written, &base).as_deref().unwrap_or(written))
            };
            Ok(rules
                .optional_string(&args[0])?
                .as_deref()
                .map(resolved)
                .into())
        }
        Function::AsName => args[0].iter().map(|it| as_name(it.atomize(), cx)).collect(),
        Function::AsList => args[0]
            .iter()
            .map(Item::atomize)
            .map(|value| match value.kind().primitive() {
                AtomicType::String | AtomicType::Untyped => Ok(value),
                kind => Err(Error::dynamic(
                    Code::XPTY0004,
                    format!("{kind} cannot be cast to a list"),
                )),
            })
            .collect(),
        Function::Words => {
            let text = cx.text(&args[0])?;
            let words: Sequence = text
                .split(is_space)
                .filter(|it| !it.is_empty())
                .map(Atomic::string)
                .collect();
            Some(words)
                .filter(|it| !it.is_empty())
                .ok_or_else(|| Error::dynamic(Code::FORG0001, "a list cannot be empty"))
        }
        _ => Err(misrouted(function)),
    }
}

#[inline]
pub(crate) fn one_key(items: &[Item], rules: &Rules) -> Result<Atomic> {
    let key = rules.single(items)?.map(Item::atomize);
    key.ok_or_else(|| Error::dynamic(Code::XPTY0004, "nothing stands where a key is wanted"))
}

/// What a map or an array has for a key, which has been flattened.
pub(crate) fn look_up(within: &FunctionValue, key: &[Item], rules: &Rules) -> Result<Sequence> {
    let key = one_key(key, rules)?;
    match within {
        FunctionValue::Map(map) => Ok(map.get(&key).cloned().unwrap_or_default()),
        FunctionValue::Array(array) => {
            let position = rules.typed(&[key.into()], AtomicType::Integer)?;
            array
                .get(position.and_then(|it| it.as_integer()).unwrap_or(0))
                .cloned()
        }
        FunctionValue::Closure(_) => Err(misrouted(Function::Lookup)),
    }
}

fn as_name(value: Atomic, cx: &CallContext) -> Result<Atomic> {
    let (AtomicType::String | AtomicType::Untyped, Some(scope), Some(text)) =
        (value.kind().primitive(), &cx.scope, value.as_str())
    else {
        return Ok(value);
    };
    let name = scope.resolve(
        trim(text),
        scope.bound("").unwrap_or(""),
        [Code::FORG0001, Code::FONS0004],
    )?;
    Ok(Atomic::QName(name.into()))
}

fn namespace_node(args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    let text = |items: &Sequence, is_name: bool| match &items.first().map(Item::atomize) {
        None => Ok(String::new()),
        Some(value)
            if items.len() == 1
                && !(is_name && value.kind() == AtomicType::AnyUri)
                && let Some(text) = value.as_str() =>
        {
            Ok(collapse_space(text).into_owned())
        }
        _ => Err(Error::dynamic(
            Code::XPTY0004,
            "a namespace node is made of two strings",
        )),
    };
    let (prefix, namespace) = (text(&args[0], true)?, text(&args[1], false)?);
    if !prefix.is_empty() && !is_ncname(&prefix) {
        return Err(Error::dynamic(
            Code::XQDY0074,
            format!("{prefix:?} cannot be a prefix"),
        ));
    }
    if prefix == "xmlns"
        || ["", uri::XMLNS].contains(&&*namespace)
        || (prefix == "xml") != (namespace == uri::XML)
    {
        return Err(Error::dynamic(
            Code::XQDY0101,
            format!("{prefix:?} cannot be bound to {namespace:?}"),
        ));
    }
    let mut out = Builder::new(cx.rules.mode, CopyMode::ALL);
    out.leaf(
        NodeKind::Attribute,
        Some(&QName::new("", &prefix, uri::XMLNS)),
        &namespace,
    );
    Ok(Sequence::one(out.finish(None)))
}
