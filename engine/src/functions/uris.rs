//! Escaping and resolving URIs.

use std::fmt::Write;

use oxiri::{Iri, IriRef};

use super::{CallContext, Function, misrouted, string};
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

/// `None` unless the base is absolute and both are valid. Spaces pass, as they do in `xs:anyURI`.
pub(crate) fn resolve_uri(relative: &str, base: &str) -> Option<String> {
    Iri::parse(base.replace(' ', "%20")).ok()?;
    IriRef::parse(relative.replace(' ', "%20")).ok()?;
    Some(
        Iri::parse_unchecked(base)
            .resolve_unchecked(&IriRef::parse_unchecked(relative))
            .into_inner(),
    )
}

pub(crate) fn is_codepoint_collation(name: &str, base: Option<&str>) -> bool {
    name == uri::CODEPOINT_COLLATION
        || base
            .and_then(|base| resolve_uri(name, base))
            .is_some_and(|it| it == uri::CODEPOINT_COLLATION)
}
