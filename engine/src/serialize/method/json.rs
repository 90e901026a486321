//! The method `json`.

use std::fmt::Write;

use foldhash::HashSet;

use super::{Parameters, Serializer};
use crate::error::{Code, Error, Result};
use crate::xdm::{Atomic, FunctionValue, Item, Sequence};

pub(super) fn write(
    serializer: &Serializer,
    items: &[Item],
    depth: usize,
    out: &mut String,
) -> Result<()> {
    let parameters = serializer.parameters;
    match items {
        [] => *out += "null",
        [Item::Atomic(number)] if number.as_double().is_some_and(|it| !it.is_finite()) => {
            return Err(Error::dynamic(
                Code::SERE0020,
                format!("JSON has no {}", number.to_text(serializer.mode)),
            ));
        }
        [Item::Atomic(value)] if value.is_numeric() || matches!(value, Atomic::Boolean(_)) => {
            *out += &value.to_text(serializer.mode)
        }
        [Item::Atomic(value)] => string(parameters, &value.to_text(serializer.mode), out)?,
        [Item::Node(_)] => {
            let inner = Parameters {
                method: parameters.node_method,
                ..Parameters::default()
            };
            string(
                parameters,
                &Serializer {
                    parameters: &inner,
                    ..*serializer
                }
                .body(items)?,
                out,
            )?
        }
        [Item::Function(function)] => match function.value() {
            FunctionValue::Map(map) => members(
                serializer,
                ['{', '}'],
                &mut map.entries().map(|it| (Some(&it.0), &it.1)),
                depth,
                out,
            )?,
            FunctionValue::Array(array) => members(
                serializer,
                ['[', ']'],
                &mut array.members().map(|it| (None, it)),
                depth,
                out,
            )?,
            FunctionValue::Closure(_) => {
                return Err(Error::dynamic(
                    Code::SERE0021,
                    "a function cannot be written as JSON",
                ));
            }
        },
        _ => {
            let error = Error::dynamic(
                Code::SERE0023,
                format!("{} items stand where JSON has one value", items.len()),
            );
            return Err(error.with_help("put them in `array { … }`"));
        }
    }
    serializer.budget.check(out.len())
}

fn members(
    serializer: &Serializer,
    [opener, closer]: [char; 2],
    all: &mut dyn Iterator<Item = (Option<&Atomic>, &Sequence)>,
    depth: usize,
    out: &mut String,
) -> Result<()> {
    let parameters = serializer.parameters;
    let begin_line = |depth: usize, out: &mut String| {
        if parameters.indents {
            _ = write!(out, "\n{:1$}", "", 2 * depth);
        }
    };
    let mut names = HashSet::default();
    out.push(opener);
    let start = out.len();
    for (key, value) in all {
        out.extend((out.len() > start).then_some(','));
        begin_line(depth + 1, out);
        if let Some(key) = key {
            let name = key.to_text(serializer.mode);
            string(parameters, &name, out)?;
            if !parameters.allows_duplicate_names && !names.insert(name.clone()) {
                return Err(Error::dynamic(
                    Code::SERE0022,
                    format!("two keys are written as {name:?}"),
                ));
            }
            *out += if parameters.indents { ": " } else { ":" };
        }
        write(serializer, value, depth + 1, out)?;
    }
    if out.len() > start {
        begin_line(depth, out);
    }
    out.push(closer);
    Ok(())
}

fn string(parameters: &Parameters, text: &str, out: &mut String) -> Result<()> {
    out.push('"');
    parameters.write_mapped(text, out, &|c, is_encodable, out| {
        match "\"\\/\u{8}\u{C}\n\r\t".find(c) {
            Some(at) => out.extend(['\\', char::from(b"\"\\/bfnrt"[at])]),
            None if is_encodable && !c.is_control() => out.push(c),
            None => c
                .encode_utf16(&mut [0; 2])
                .iter()
                .for_each(|unit| _ = write!(out, "\\u{unit:04X}")),
        }
        Ok(())
    })?;
    out.push('"');
    Ok(())
}
