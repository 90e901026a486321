//! The escape sequences of JSON's strings.

use std::borrow::Cow;
use std::fmt::Write;

use super::reader::escape_length;
use crate::error::{Code, Error, Result};
use crate::functions::options::OptionMap;
use crate::functions::{CallContext, Caller, string};
use crate::syntax::chars::is_char;
use crate::xdm::{AtomicType, Item, ItemType, SequenceType, Signature};

const SHORT: [(char, char); 5] = [
    ('b', '\u{8}'),
    ('f', '\u{C}'),
    ('n', '\n'),
    ('r', '\r'),
    ('t', '\t'),
];

/// Takes a character or a valid escape sequence off the text. A lone surrogate is the error.
fn next_char(text: &mut &str) -> Option<Result<char, u16>> {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let first = text.chars().next()?;
    let (found, length) = match (escape_length(text), unit(text)) {
        (Some(_), Some(first)) => {
            match char::decode_utf16([first].into_iter().chain(unit(&text[6..]))).next()? {
                Ok(c) => (Ok(c), 6 * c.len_utf16()),
                Err(_) => (Err(first), 6),
            }
        }
        (Some(_), None) => {
            let letter = char::from(text.as_bytes()[1]);
            (
                Ok(SHORT
                    .iter()
                    .find(|it| it.0 == letter)
                    .map_or(letter, |it| it.1)),
                2,
            )
        }
        (None, _) => (Ok(first), first.len_utf8()),
    };
    *text = &text[length..];
    Some(found)
}

/// Without any escape sequence, to tell whether two keys are the same.
pub(super) fn unescaped(mut text: &str) -> Vec<Result<char, u16>> {
    std::iter::from_fn(|| next_char(&mut text)).collect()
}

pub(super) fn is_control(c: char) -> bool {
    matches!(c, '\0'..='\u{1F}' | '\u{7F}'..='\u{9F}')
}

/// Appends the escape sequence for a character of the basic plane.
pub(super) fn escape(unit: u16, out: &mut String) {
    let letter = SHORT.iter().find(|it| it.1 as u16 == unit).map(|it| it.0);
    _ = match letter.or(['"', '\\', '/'].into_iter().find(|&it| it as u16 == unit)) {
        Some(letter) => write!(out, "\\{letter}"),
        None => write!(out, "\\u{unit:04X}"),
    };
}

/// Turns strings into values, as the options `escape` and `fallback` say.
pub(super) struct StringReader<'c> {
    caller: &'c mut dyn Caller,
    pub keeps_escapes: bool,
    fallback: Option<Item>,
}

impl<'c> StringReader<'c> {
    pub(super) fn new(options: &OptionMap, caller: &'c mut dyn Caller) -> Result<Self> {
        let rules = &caller.context().rules;
        let text = SequenceType::one(ItemType::Atomic(AtomicType::String));
        let signature = Signature::anonymous(vec![text.clone()], text);
        let keeps_escapes = options.flag("escape", rules)?;
        let fallback = options.get(
            "fallback",
            ItemType::Function(Some(signature.into())),
            rules,
        )?;
        if keeps_escapes && fallback.is_some() {
            return Err(Error::dynamic(
                Code::FOJS0005,
                "the options `escape` and `fallback` exclude each other",
            ));
        }
        Ok(Self {
            caller,
            keeps_escapes,
            fallback,
        })
    }

    pub(super) fn context(&self) -> &CallContext {
        self.caller.context()
    }

    pub(super) fn read<'t>(&mut self, mut written: &'t str) -> Result<Cow<'t, str>> {
        if written
            .chars()
            .all(|c| c != '\\' && is_char(c) && !is_control(c))
        {
            return Ok(written.into());
        }
        let mut text = String::new();
        while let Some(next) = next_char(&mut written) {
            let unit = match next {
                Ok(c) if is_char(c) && !(self.keeps_escapes && (c == '\\' || is_control(c))) => {
                    text.push(c);
                    continue;
                }
                Ok(c) => c as u16,
                Err(unit) => unit,
            };
            match self.fallback.as_ref().and_then(Item::as_function) {
                Some(fallback) => {
                    let mut sequence = String::new();
                    escape(unit, &mut sequence);
                    let instead = self.caller.apply(fallback, &mut [string(&sequence)])?;
                    text += &self.context().rules.string(&instead)?;
                }
                None if self.keeps_escapes => escape(unit, &mut text),
                None => text.push(char::REPLACEMENT_CHARACTER),
            }
        }
        Ok(text.into())
    }
}
