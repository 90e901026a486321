//! Escaping and resolving URIs.

use std::fmt::Write;

use oxiri::Iri;

use super::{CallContext, Function, misrouted, resolve_uri, string};
use crate::error::{Code, Error, Result};
use crate::xdm::{Atomic, Sequence, uri};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    let escaped = |keep: fn(u8) -> bool| cx.text(&args[0]).map(|text| string(&escape(&text, keep)));
    match function {
        Function::EncodeForUri => {
            escaped(|byte| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte))
        }
        Function::IriToUri => {
            escaped(|byte| byte.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&byte))
        }
        Function::EscapeHtmlUri => escaped(|byte| (b' '..=b'~').contains(&byte)),
        Function::DefaultCollation => Ok(string(uri::CODEPOINT_COLLATION)),
        Function::StaticBaseUri => Ok(cx.base_uri.clone().map(Atomic::AnyUri).into()),
        Function::ResolveUri => {
            let base = args.get(1).map(|base| cx.rules.string(base)).transpose()?;
            let Some(relative) = cx.rules.optional_string(&args[0])? else {
                return Ok(Sequence::new());
            };
            if Iri::parse(&*relative).is_ok() {
                return Ok(Sequence::one(Atomic::AnyUri(relative.into())));
            }
            let base = base.as_deref().or(cx.base_uri.as_deref());
            let base =
                base.ok_or_else(|| Error::dynamic(Code::FONS0005, "the query has no base URI"))?;
            let resolved = resolve_uri(&relative, base).filter(|_| !base.contains('#'));
            let invalid = || {
                Error::dynamic(
                    Code::FORG0002,
                    format!("{relative:?} cannot be resolved against {base:?}"),
                )
            };
            Ok(Sequence::one(Atomic::AnyUri(
                resolved.ok_or_else(invalid)?.into(),
            )))
        }
        _ => Err(misrouted(function)),
    }
}

fn escape(text: &str, keep: fn(u8) -> bool) -> String {
    text.bytes().fold(String::new(), |mut out, byte| {
        _ = if keep(byte) {
            out.write_char(byte.into())
        } else {
            write!(out, "%{byte:02X}")
        };
        out
    })
}
