//! `error` and `trace`.

use super::{CallContext, Function};
use crate::error::{Code, Error, Result};
use crate::xdm::{Atomic, AtomicType, Sequence, uri};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    if function == Function::Trace {
        let values: Vec<_> = args[0]
            .iter()
            .map(|item| item.scalar().to_text(cx.rules.mode))
            .collect();
        cx.rules.note(format!(
            "{}: {}",
            cx.rules.string(&args[1])?,
            values.join(", ")
        ));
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
    Err(match name {
        Some(Atomic::QName(name)) if *name.uri == *uri::ERRORS => {
            error.with_code(name.local.to_string())
        }
        Some(Atomic::QName(name)) => error.with_code(name.to_string()),
        _ if args.len() == 1 => {
            Error::dynamic(Code::XPTY0004, "error() with one argument needs a name")
        }
        _ => error,
    })
}
