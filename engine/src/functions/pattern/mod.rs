//! `matches`, `replace`, `tokenize` and `analyze-string`.

mod analyze;
mod compiled;
mod linear;
mod streaming;
#[cfg(test)]
mod tests;
mod translate;

use super::strings::append;
use super::{CallContext, Function, boolean, string};
use crate::error::{Code, Error, Result};
use crate::xdm::{Atomic, Item, Sequence};
use compiled::CACHED;
use compiled::CachedRegex;
use compiled::CompiledRegex;
use compiled::Ending;
pub(super) use compiled::RegexCache;
pub(crate) use streaming::{RegexState, StreamingRegex, WholeRegex, is_plain_pattern};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    let text = cx.text(&args[0])?;
    let source = cx.rules.string(&args[1])?;
    let flags = args
        .get(if function == Function::Replace { 3 } else { 2 })
        .map(|flags| cx.rules.string(flags));
    let flags = flags.transpose()?.unwrap_or_default();
    let mut cache = cx.patterns.0.borrow_mut();
    if function != Function::Matches
        && compiled(&mut cache, &source, &flags, Ending::Plain)?.is_match("")?
    {
        return Err(Error::dynamic(
            Code::FORX0003,
            "the pattern matches the empty string",
        ));
    }
    let pattern = compiled(&mut cache, &source, &flags, Ending::of(&text, &flags))?;
    match function {
        Function::Matches => pattern.is_match(&text).map(boolean),
        Function::AnalyzeString => analyze::call(
            pattern,
            &text,
            &translate::translate(&source, &flags, false)?.parents,
            cx,
        ),
        Function::Replace if flags.contains('q') => {
            let literal = cx
                .rules
                .string(&args[2])?
                .replace('\\', "\\\\")
                .replace('$', "\\$");
            replace(pattern, &text, &literal, cx)
        }
        Function::Replace => replace(pattern, &text, &cx.rules.string(&args[2])?, cx),
        _ => tokenize(pattern, &text, cx),
    }
}

fn compiled<'c>(
    cache: &'c mut Vec<CachedRegex>,
    source: &str,
    flags: &str,
    ending: Ending,
) -> Result<&'c CompiledRegex> {
    let found = cache
        .iter()
        .position(|it| it.source == source && it.flags == flags && it.ending == ending);
    if found.is_none() {
        let pattern = CompiledRegex::new(source, flags, ending)?;
        cache.truncate(CACHED);
        cache.insert(
            0,
            CachedRegex {
                source: source.into(),
                flags: flags.into(),
                ending,
                pattern,
            },
        );
    }
    Ok(&cache[found.unwrap_or(0)].pattern)
}

fn tokenize(pattern: &CompiledRegex, text: &str, cx: &CallContext) -> Result<Sequence> {
    let mut tokens = Sequence::new();
    if !text.is_empty() {
        let last = pattern.split(text, false, |token, _| {
            tokens.push(Atomic::string(token));
            cx.budget
                .check(tokens.len() * size_of::<Item>() + text.len())
        })?;
        tokens.push(Atomic::string(last));
    }
    Ok(tokens)
}

enum ReplacementPart<'a> {
    Text(&'a str),
    Group(usize),
}

fn replace(
    pattern: &CompiledRegex,
    text: &str,
    replacement: &str,
    cx: &CallContext,
) -> Result<Sequence> {
    let pieces = parse_replacement(replacement, pattern.group_count()).ok_or_else(|| {
        Error::dynamic(
            Code::FORX0004,
            "in a replacement, write `\\$` and `\\\\` for those characters",
        )
    })?;
    let grouped = pieces
        .iter()
        .any(|piece| matches!(piece, ReplacementPart::Group(1..)));
    let mut out = String::new();
    let last = pattern.split(text, grouped, |before, groups| {
        out += before;
        pieces.iter().try_for_each(|piece| match *piece {
            ReplacementPart::Text(literal) => append(&mut out, literal, cx),
            ReplacementPart::Group(number) => append(
                &mut out,
                groups(number).map_or("", |range| &text[range]),
                cx,
            ),
        })
    })?;
    Ok(string(&(out + last)))
}

fn parse_replacement(mut rest: &str, groups: usize) -> Option<Vec<ReplacementPart<'_>>> {
    let mut pieces = Vec::new();
    while !rest.is_empty() {
        let (piece, length) = match rest.as_bytes() {
            [b'\\', b'\\' | b'$', ..] => (ReplacementPart::Text(&rest[1..2]), 2),
            [b'$', b'0'..=b'9', ..] => {
                let (number, digits) = translate::group_number(&rest[1..], groups);
                (ReplacementPart::Group(number), 1 + digits)
            }
            [b'\\' | b'$', ..] => return None,
            _ => rest
                .split(['\\', '$'])
                .next()
                .map(|plain| (ReplacementPart::Text(plain), plain.len()))?,
        };
        pieces.push(piece);
        rest = &rest[length..];
    }
    Some(pieces)
}
