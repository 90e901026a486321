//! The `format-` functions, and `parse-ietf-date`. Names and words are English.

mod date;
mod ietf_date;
mod integer;
mod names;
mod number;
mod words;
mod zone;

use super::context::{atomic, given_text};
use super::{CallContext, Function, misrouted, string};
use crate::error::{Code, Error, Result};
use crate::xdm::{Atomic, AtomicType, QName, Sequence, trim};

const CALENDARS: &str =
    "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    let value = args.first().and_then(|it| atomic(it).ok());
    let picture = given_text(args, 1).unwrap_or("");
    let scope = || cx.scope.as_deref().ok_or_else(|| misrouted(function));
    let text = match (function, value) {
        (Function::DefaultLanguage, _) => {
            return Ok(Sequence::one(Atomic::DerivedString(
                AtomicType::Language,
                "en".into(),
            )));
        }
        (Function::ParseIetfDate, _) => {
            return given_text(args, 0)
                .map(ietf_date::parse)
                .transpose()
                .map(Sequence::from);
        }
        (Function::FormatInteger, _) => match value.and_then(Atomic::as_integer) {
            Some(value) => integer::format(value, picture)?,
            None => String::new(),
        },
        (Function::FormatNumber, _) => {
            let name =
                given_text(args, 2).map(|it| scope()?.resolve(trim(it), "", [Code::FODF1280; 2]));
            let name = name.unwrap_or(Ok(QName::default()))?;
            let unknown = || {
                Error::dynamic(
                    Code::FODF1280,
                    format!("no decimal format `{name}` is declared"),
                )
            };
            number::format(
                value,
                picture,
                scope()?.decimal_formats.get(&name).ok_or_else(unknown)?,
            )?
        }
        (_, Some(&Atomic::DateTime(kind, moment))) => {
            let mut text = String::new();
            if given_text(args, 2)
                .is_some_and(|it| !matches!(it.split('-').next(), Some("" | "en" | "EN")))
            {
                text += "[Language: en]";
            }
            if let Some(calendar) = given_text(args, 3).filter(|it| !it.is_empty()) {
                let name = scope()?.resolve(calendar, "", [Code::FOFD1340; 2])?;
                match (&*name.uri, &*name.local) {
                    ("", "AD" | "CE" | "ISO") => {}
                    ("", other) if !CALENDARS.split(' ').any(|it| it == other) => {
                        return Err(Error::dynamic(
                            Code::FOFD1340,
                            format!("there is no calendar {calendar}"),
                        ));
                    }
                    _ => text += "[Calendar: AD]",
                }
            }
            text + &date::format(moment, kind, picture)?
        }
        _ => return Ok(Sequence::new()),
    };
    Ok(string(&text))
}
