//! The method `adaptive`, which writes any item much as a query would.

use std::fmt::Write;

use super::characters::LITERAL;
use super::{Method, Serializer};
use crate::error::Result;
use crate::serialize::markup::Markup;
use crate::xdm::{Atomic, AtomicType, FunctionValue, Item, NodeKind, uri};

pub(super) fn write(
    serializer: &Serializer,
    items: &[Item],
    separator: &str,
    out: &mut String,
) -> Result<()> {
    for (index, item) in items.iter().enumerate() {
        *out += if index > 0 { separator } else { "" };
        match item {
            Item::Atomic(value) => atomic(serializer, value, out)?,
            Item::Node(node) if node.kind() == NodeKind::Attribute => {
                let (mut bytes, name) = (Vec::new(), node.name());
                match node.is_namespace() {
                    true => Markup::PLAIN.declaration(&mut bytes, &name.local, node.value()),
                    false => {
                        Markup::PLAIN.attribute(&mut bytes, &name.prefix, &name.local, node.value())
                    }
                }
                *out += &String::from_utf8_lossy(&bytes)
                    .trim_start()
                    .replace('>', "&gt;");
            }
            Item::Node(_) => serializer.write(Method::Xml, std::slice::from_ref(item), out)?,
            Item::Function(function) => function_item(serializer, function.value(), out)?,
        }
        serializer.budget.check(out.len())?;
    }
    Ok(())
}

fn function_item(
    serializer: &Serializer,
    function: &FunctionValue,
    out: &mut String,
) -> Result<()> {
    let member = |items: &[Item], out: &mut String| {
        out.extend((items.len() != 1).then_some('('));
        write(serializer, items, ",", out).map(|()| out.extend((items.len() != 1).then_some(')')))
    };
    match function {
        FunctionValue::Map(map) => {
            *out += "map{";
            for (index, (key, value)) in map.entries().enumerate() {
                out.extend((index > 0).then_some(','));
                atomic(serializer, key, out)?;
                out.push(':');
                member(value, out)?;
            }
            out.push('}');
        }
        FunctionValue::Array(array) => {
            out.push('[');
            for (index, value) in array.members().enumerate() {
                out.extend((index > 0).then_some(','));
                member(value, out)?;
            }
            out.push(']');
        }
        FunctionValue::Closure(closure) => {
            let arity = closure.signature.parameters.len();
            _ = match &closure.signature.name {
                Some(name)
                    if [uri::FUNCTIONS, uri::MATH, uri::MAP, uri::ARRAY, uri::SCHEMA]
                        .contains(&&*name.uri) =>
                {
                    write!(out, "{name}#{arity}")
                }
                Some(name) => write!(out, "Q{{{}}}{}#{arity}", name.uri, name.local),
                None => write!(out, "(anonymous-function)#{arity}"),
            };
        }
    }
    Ok(())
}

fn atomic(serializer: &Serializer, value: &Atomic, out: &mut String) -> Result<()> {
    let text = value.to_text(serializer.mode);
    _ = match (value, value.kind().primitive()) {
        _ if value.as_str().is_some() => {
            let quoted = format!("\"{}\"", text.replace('"', "\"\""));
            return serializer.parameters.write_mapped(&quoted, out, LITERAL);
        }
        (Atomic::Boolean(_), _) => write!(out, "{text}()"),
        (Atomic::QName(name), _) => write!(out, "Q{{{}}}{}", name.uri, name.local),
        (Atomic::Double(number), _) if number.is_finite() => {
            let short = format!("{number:e}");
            out.write_str(&if short.contains('.') {
                short
            } else {
                short.replace('e', ".0e")
            })
        }
        (_, AtomicType::Decimal | AtomicType::Double) => out.write_str(&text),
        (_, kind) => write!(out, "{kind}(\"{text}\")"),
    };
    Ok(())
}
