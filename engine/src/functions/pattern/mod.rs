//! `matches`, `replace` and `tokenize`.

mod linear;
#[cfg(test)]
mod tests;
mod translate;

use std::cell::RefCell;
use std::ops::Range;

use super::strings::append;
use super::{CallContext, Function, boolean, string};
use crate::error::{Code, Error, ErrorKind, Result};
use crate::xdm::{Atomic, Item, Sequence};
use linear::Linear;

/// Patterns that come from the input may all differ, so only the latest are kept.
const CACHED: usize = 64;
const BACKTRACKS: usize = 100_000_000;

#[derive(Default)]
pub(super) struct Patterns(RefCell<Vec<Compiled>>);

struct Compiled {
    source: String,
    flags: String,
    ending: Ending,
    pattern: Pattern,
}

/// How the text ends, as far as that changes the pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Plain,
    /// With a line feed, in multi-line mode.
    FinalNewline,
    /// Likewise, and it holds a NUL, which only a variable can.
    FinalNewlineAndNul,
}

impl Ending {
    fn of(text: &str, flags: &str) -> Ending {
        match flags.contains('m') && text.ends_with('\n') {
            false => Ending::Plain,
            true if text.contains('\0') => Ending::FinalNewlineAndNul,
            true => Ending::FinalNewline,
        }
    }
}

enum Pattern {
    Linear(Linear),
    /// Only for back-references.
    Backtracking(fancy_regex::Regex),
}

/// Where a group of the current match lies.
type Groups<'a> = &'a dyn Fn(usize) -> Option<Range<usize>>;

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    let (text, source) = (cx.text(&args[0])?, cx.rules.string(&args[1])?);
    let flags = args.get(if function == Function::Replace { 3 } else { 2 }).map(|flags| cx.rules.string(flags));
    let flags = flags.transpose()?.unwrap_or_default();
    let mut cache = cx.patterns.0.borrow_mut();
    if function != Function::Matches && compiled(&mut cache, &source, &flags, Ending::Plain)?.is_match("")? {
        return Err(Error::dynamic(Code::FORX0003, "the pattern matches the empty string"));
    }
    let pattern = compiled(&mut cache, &source, &flags, Ending::of(&text, &flags))?;
    match function {
        Function::Matches => pattern.is_match(&text).map(boolean),
        Function::Replace => replace(pattern, &text, &cx.rules.string(&args[2])?, cx),
        _ => tokenize(pattern, &text, cx),
    }
}

fn compiled<'c>(cache: &'c mut Vec<Compiled>, source: &str, flags: &str, ending: Ending) -> Result<&'c Pattern> {
    let found = cache.iter().position(|it| it.source == source && it.flags == flags && it.ending == ending);
    if found.is_none() {
        let pattern = Pattern::new(source, flags, ending)?;
        cache.truncate(CACHED);
        cache.insert(0, Compiled { source: source.into(), flags: flags.into(), ending, pattern });
    }
    Ok(&cache[found.unwrap_or(0)].pattern)
}

impl Pattern {
    fn new(source: &str, flags: &str, ending: Ending) -> Result<Self> {
        let translated = translate::translate(source, flags, false)?;
        let built = if translated.backtracks || ending == Ending::FinalNewlineAndNul {
            let translated = translate::translate(source, flags, ending != Ending::Plain)?;
            let built = fancy_regex::RegexBuilder::new(&translated.pattern).backtrack_limit(BACKTRACKS).build();
            built.map(Self::Backtracking).ok()
        } else {
            Linear::new(&translated.pattern, ending == Ending::FinalNewline).map(Self::Linear)
        };
        built.ok_or_else(|| Error::dynamic(Code::FORX0002, format!("the pattern {source:?} is too large or too deep")))
    }

    fn is_match(&self, text: &str) -> Result<bool> {
        match self {
            Self::Linear(regex) => Ok(regex.is_match(text)),
            Self::Backtracking(regex) => regex.is_match(text).map_err(gave_up),
        }
    }

    fn group_count(&self) -> usize {
        match self {
            Self::Linear(regex) => regex.group_count(),
            Self::Backtracking(regex) => regex.captures_len() - 1,
        }
    }

    /// Calls back with the text before each match, and returns the text after the last.
    fn split<'t>(
        &self,
        text: &'t str,
        grouped: bool,
        mut each: impl FnMut(&str, Groups) -> Result<()>,
    ) -> Result<&'t str> {
        let mut done = 0;
        let mut found = |groups: Groups| {
            let whole = groups(0).unwrap_or(done..done);
            each(&text[std::mem::replace(&mut done, whole.end)..whole.start], groups)
        };
        match self {
            Self::Linear(regex) => regex.for_each(text, grouped, found),
            Self::Backtracking(regex) => regex.captures_iter(text).try_for_each(|captures| {
                let captures = captures.map_err(gave_up)?;
                found(&|n| Some(captures.get(n)?.range()))
            }),
        }?;
        Ok(&text[done..])
    }
}

fn gave_up(_: fancy_regex::Error) -> Error {
    Error::new(ErrorKind::Limit, "the pattern backtracks too much on this text")
}

fn tokenize(pattern: &Pattern, text: &str, cx: &CallContext) -> Result<Sequence> {
    let mut tokens = Sequence::new();
    if !text.is_empty() {
        let last = pattern.split(text, false, |token, _| {
            tokens.push(Atomic::string(token));
            cx.budget.check(tokens.len() * size_of::<Item>() + text.len())
        })?;
        tokens.push(Atomic::string(last));
    }
    Ok(tokens)
}

enum Piece<'a> {
    Text(&'a str),
    Group(usize),
}

fn replace(pattern: &Pattern, text: &str, replacement: &str, cx: &CallContext) -> Result<Sequence> {
    let pieces = parse_replacement(replacement, pattern.group_count()).ok_or_else(|| {
        Error::dynamic(Code::FORX0004, "in a replacement, write `\\$` and `\\\\` for those characters")
    })?;
    let grouped = pieces.iter().any(|piece| matches!(piece, Piece::Group(1..)));
    let mut out = String::new();
    let last = pattern.split(text, grouped, |before, groups| {
        out += before;
        pieces.iter().try_for_each(|piece| match *piece {
            Piece::Text(literal) => append(&mut out, literal, cx),
            Piece::Group(number) => append(&mut out, groups(number).map_or("", |range| &text[range]), cx),
        })
    })?;
    Ok(string(&(out + last)))
}

fn parse_replacement(mut rest: &str, groups: usize) -> Option<Vec<Piece<'_>>> {
    let mut pieces = Vec::new();
    while !rest.is_empty() {
        let (piece, length) = match rest.as_bytes() {
            [b'\\', b'\\' | b'$', ..] => (Piece::Text(&rest[1..2]), 2),
            [b'$', b'0'..=b'9', ..] => {
                let (number, digits) = translate::group_number(&rest[1..], groups);
                (Piece::Group(number), 1 + digits)
            }
            [b'\\' | b'$', ..] => return None,
            _ => rest.split(['\\', '$']).next().map(|plain| (Piece::Text(plain), plain.len()))?,
        };
        pieces.push(piece);
        rest = &rest[length..];
    }
    Some(pieces)
}
