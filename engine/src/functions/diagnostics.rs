//! `error` and `trace`.

use super::{CallContext, Function};
use crate::error::{Code, Error, Result};
use crate::xdm::{Atomic, AtomicType, Item, QName, Sequence, uri};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    if function == Function::Trace {
        let values: Vec<_> = args[0]
            .iter()
            .map(|item| match item {
                Item::Function(function) => function.to_string().into(),
                _ => item.scalar().to_text(cx.rules.mode),
            })
            .collect();
        let label = cx.rules.string(&args[1])?;
        let colon = if label.is_empty() { "" } else { ": " };
        cx.rules
            .note(format!("{label}{colon}{}", values.join(", ")));
        return Ok(Sequence::new());
    }
    let name = args
        .first()
        .map(|name| cx.rules.typed(name, AtomicType::QName))
        .transpose()?
        .flatten();
    let message = args
        .get(1)
        .map_or(Ok("the query called error()".into()), |text| {
            cx.rules.string(text)
        })?;
    let error = Error::dynamic(Code::FOER0000, message);
    cx.error_value.set(args.get(2).cloned().unwrap_or_default());
    let name = match name {
        Some(Atomic::QName(name)) => (*name).clone(),
        _ => QName::new("err", Code::FOER0000.as_str(), uri::ERRORS),
    };
    let code = if *name.uri == *uri::ERRORS {
        name.local.to_string()
    } else {
        name.to_string()
    };
    Err(error.with_code(code).with_raised(name))
}
