//! `matches`, `replace` and `tokenize`.

mod translate;

use std::cell::RefCell;
use std::ops::Range;

use super::strings::append;
use super::{Context, Function, boolean, string};
use crate::error::{Code, Error, ErrorKind, Result};
use crate::xdm::{Atomic, Item, Sequence};

/// Patterns that come from the input may all differ, so only the latest are kept.
const CACHED: usize = 64;
const BACKTRACKS: usize = 100_000_000;

#[derive(Default)]
pub(super) struct Patterns(RefCell<Vec<Compiled>>);

struct Compiled {
    source: String,
    flags: String,
    final_newline: bool,
    pattern: Pattern,
}

enum Pattern {
    Linear(regex::Regex),
    /// Only for back-references and look-around.
    Backtracking(fancy_regex::Regex),
}

/// Where a group of the current match lies.
type Groups<'a> = &'a dyn Fn(usize) -> Option<Range<usize>>;

pub(super) fn call(function: Function, args: &[Sequence], cx: &Context) -> Result<Sequence> {
    let (text, source) = (cx.text(&args[0])?, cx.rules.string(&args[1])?);
    let flags = args.get(if function == Function::Replace { 3 } else { 2 }).map(|flags| cx.rules.string(flags));
    let flags = flags.transpose()?.unwrap_or_default();
    let mut cache = cx.patterns.0.borrow_mut();
    if function != Function::Matches && compiled(&mut cache, &source, &flags, false)?.is_match("")? {
        return Err(Error::dynamic(Code::FORX0003, "the pattern matches the empty string"));
    }
    let pattern = compiled(&mut cache, &source, &flags, flags.contains('m') && text.ends_with('\n'))?;
    match function {
        Function::Matches => pattern.is_match(&text).map(boolean),
        Function::Replace => replace(pattern, &text, &cx.rules.string(&args[2])?, cx),
        _ => tokenize(pattern, &text, cx),
    }
}

fn compiled<'c>(cache: &'c mut Vec<Compiled>, source: &str, flags: &str, final_newline: bool) -> Result<&'c Pattern> {
    let found =
        cache.iter().position(|it| it.source == source && it.flags == flags && it.final_newline == final_newline);
    if found.is_none() {
        let pattern = Pattern::new(source, flags, final_newline)?;
        cache.truncate(CACHED);
        cache.insert(0, Compiled { source: source.into(), flags: flags.into(), final_newline, pattern });
    }
    Ok(&cache[found.unwrap_or(0)].pattern)
}

impl Pattern {
    fn new(source: &str, flags: &str, final_newline: bool) -> Result<Self> {
        let translated = translate::translate(source, flags, final_newline)?;
        let built = match translated.backtracks {
            true => fancy_regex::RegexBuilder::new(&translated.pattern)
                .backtrack_limit(BACKTRACKS)
                .build()
                .map(Self::Backtracking)
                .ok(),
            false => regex::RegexBuilder::new(&translated.pattern).size_limit(64 << 20).build().map(Self::Linear).ok(),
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
            Self::Linear(regex) => regex.captures_len() - 1,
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
            Self::Linear(regex) if !grouped => regex.find_iter(text).try_for_each(|it| found(&|_| Some(it.range()))),
            Self::Linear(regex) => regex.captures_iter(text).try_for_each(|it| found(&|n| Some(it.get(n)?.range()))),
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

fn tokenize(pattern: &Pattern, text: &str, cx: &Context) -> Result<Sequence> {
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

fn replace(pattern: &Pattern, text: &str, replacement: &str, cx: &Context) -> Result<Sequence> {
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
