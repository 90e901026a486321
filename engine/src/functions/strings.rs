//! Strings. Comparison is by code point, which is the order of their UTF-8 too.

use unicode_normalization::UnicodeNormalization;

use super::sequences::window;
use super::{CallContext, Function, boolean, integer, misrouted, string};
use crate::error::{Code, Error, Result};
use crate::syntax::chars::is_char;
use crate::xdm::{Atomic, Item, Sequence, collapse_space, trim};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    let text = |index: usize| cx.text(&args[index]);
    let both = || {
        Ok::<_, Error>(
            cx.rules
                .optional_string(&args[0])?
                .zip(cx.rules.optional_string(&args[1])?),
        )
    };
    Ok(match function {
        Function::String => match cx.rules.single(&args[0])? {
            Some(Item::Atomic(Atomic::String(text) | Atomic::Untyped(text))) => {
                Sequence::one(Atomic::String(text.clone()))
            }
            Some(Item::Function(function)) => {
                return Err(Error::dynamic(
                    Code::FOTY0014,
                    format!("{function} has no string value"),
                )
                .with_help("serialize(…, map {'method': 'json'}) gives its JSON"));
            }
            item => string(
                &item
                    .map(|item| item.scalar().to_text(cx.rules.mode))
                    .unwrap_or_default(),
            ),
        },
        Function::Concat => {
            let mut joined = String::new();
            for item in args
                .iter()
                .map(|arg| cx.rules.single(arg))
                .filter_map(Result::transpose)
            {
                append(&mut joined, &item?.scalar().to_text(cx.rules.mode), cx)?;
            }
            string(&joined)
        }
        Function::StringJoin => {
            let separator = cx.rules.string(&args[1])?;
            let mut joined = String::new();
            for (index, item) in args[0].iter().enumerate() {
                joined += if index > 0 { &separator } else { "" };
                append(&mut joined, &item.scalar().to_text(cx.rules.mode), cx)?;
            }
            string(&joined)
        }
        Function::Contains => boolean(text(0)?.contains(&*text(1)?)),
        Function::StartsWith => boolean(text(0)?.starts_with(&*text(1)?)),
        Function::EndsWith => boolean(text(0)?.ends_with(&*text(1)?)),
        Function::SubstringBefore => {
            string(text(0)?.split_once(&*text(1)?).map_or("", |parts| parts.0))
        }
        Function::SubstringAfter => {
            string(text(0)?.split_once(&*text(1)?).map_or("", |parts| parts.1))
        }
        Function::Substring => {
            let text = text(0)?;
            let wanted = window(&args[1..], text.len(), cx)?;
            let from = &text[byte_of(&text, wanted.start)..];
            string(&from[..byte_of(from, wanted.len())])
        }
        Function::StringLength => Sequence::one(integer(text(0)?.chars().count())),
        Function::NormalizeSpace => string(&collapse_space(&text(0)?)),
        Function::UpperCase => string(&text(0)?.to_uppercase()),
        Function::LowerCase => string(&text(0)?.to_lowercase()),
        Function::Translate => string(&translate(
            &text(0)?,
            &cx.rules.string(&args[1])?,
            &cx.rules.string(&args[2])?,
        )),
        Function::NormalizeUnicode => {
            let form = args
                .get(1)
                .map_or(Ok("NFC".into()), |form| cx.rules.string(form))?;
            string(&normalize(&text(0)?, &trim(&form).to_uppercase())?)
        }
        Function::Compare => both()?
            .map(|(left, right)| Atomic::Integer(left.cmp(&right) as i64))
            .into(),
        Function::CodepointEqual => both()?
            .map(|(left, right)| Atomic::Boolean(left == right))
            .into(),
        Function::StringToCodepoints => {
            let text = text(0)?;
            cx.budget.check(text.len() * size_of::<Item>())?;
            text.chars().map(|c| integer(c as usize)).collect()
        }
        Function::CodepointsToString => string(
            &args[0]
                .chunks(1)
                .map(|item| character(cx.integer(item)?))
                .collect::<Result<String>>()?,
        ),
        _ => return Err(misrouted(function)),
    })
}

pub(super) fn append(text: &mut String, piece: &str, cx: &CallContext) -> Result<()> {
    cx.budget
        .check(text.len() + piece.len())
        .map(|()| text.push_str(piece))
}

/// Where the character with this index starts, or the end.
fn byte_of(text: &str, index: usize) -> usize {
    match text.as_bytes().get(..index) {
        None => text.len(),
        Some(before) if before.is_ascii() => index,
        Some(_) => text
            .char_indices()
            .nth(index)
            .map_or(text.len(), |(at, _)| at),
    }
}

pub(crate) fn translate(text: &str, from: &str, to: &str) -> String {
    if from.is_ascii() && to.is_ascii() {
        let replace = |c: char| {
            from.find(c)
                .map_or(Some(c), |at| to.as_bytes().get(at).map(|&byte| byte.into()))
        };
        return text.chars().filter_map(replace).collect();
    }
    text.chars()
        .filter_map(|c| {
            from.chars()
                .position(|it| it == c)
                .map_or(Some(c), |at| to.chars().nth(at))
        })
        .collect()
}

fn normalize(text: &str, form: &str) -> Result<String> {
    Ok(match form {
        "" => text.into(),
        "NFC" => text.nfc().collect(),
        "NFD" => text.nfd().collect(),
        "NFKC" => text.nfkc().collect(),
        "NFKD" => text.nfkd().collect(),
        _ => {
            return Err(Error::dynamic(
                Code::FOCH0003,
                format!("the normalisation form {form:?} is not supported"),
            ));
        }
    })
}

fn character(code: i64) -> Result<char> {
    let character = u32::try_from(code)
        .ok()
        .and_then(char::from_u32)
        .filter(|&c| is_char(c));
    character.ok_or_else(|| Error::dynamic(Code::FOCH0001, format!("{code} is no XML character")))
}
