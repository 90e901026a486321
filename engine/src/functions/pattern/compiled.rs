//! Compiled regular expressions, and their cache.

use std::cell::RefCell;

use super::linear::Captures;
use super::linear::Linear;
use super::translate;
use crate::error::{Code, Error, ErrorKind, Result};

/// Patterns that come from the input may all differ, so only the latest are kept.
pub(super) const CACHED: usize = 64;

pub(super) const BACKTRACKS: usize = 100_000_000;

#[derive(Default)]
pub(in crate::functions) struct RegexCache(pub(super) RefCell<Vec<CachedRegex>>);

pub(super) struct CachedRegex {
    pub(super) source: String,
    pub(super) flags: String,
    pub(super) ending: Ending,
    pub(super) pattern: CompiledRegex,
}

/// How the text ends, as far as that changes the pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Plain,
    /// With a line feed, in multi-line mode.
    FinalNewline,
    /// Likewise, and it holds a NUL, which only a variable can.
    FinalNewlineAndNul,
}

impl Ending {
    pub(super) fn of(text: &str, flags: &str) -> Ending {
        match flags.contains('m') && text.ends_with('\n') {
            false => Ending::Plain,
            true if text.contains('\0') => Ending::FinalNewlineAndNul,
            true => Ending::FinalNewline,
        }
    }
}

pub(super) enum CompiledRegex {
    Linear(Linear),
    /// Only for back-references.
    Backtracking(fancy_regex::Regex),
}

impl CompiledRegex {
    pub(super) fn new(source: &str, flags: &str, ending: Ending) -> Result<Self> {
        let translated = translate::translate(source, flags, false)?;
        let built = if translated.backtracks || ending == Ending::FinalNewlineAndNul {
            let translated = translate::translate(source, flags, ending != Ending::Plain)?;
            let built = fancy_regex::RegexBuilder::new(&translated.pattern)
                .backtrack_limit(BACKTRACKS)
                .build();
            built.map(Self::Backtracking).ok()
        } else {
            Linear::new(&translated.pattern, ending == Ending::FinalNewline).map(Self::Linear)
        };
        built.ok_or_else(|| {
            Error::dynamic(
                Code::FORX0002,
                format!("the pattern {source:?} is too large or too deep"),
            )
        })
    }

    pub(super) fn is_match(&self, text: &str) -> Result<bool> {
        match self {
            Self::Linear(regex) => Ok(regex.is_match(text)),
            Self::Backtracking(regex) => regex.is_match(text).map_err(gave_up),
        }
    }

    pub(super) fn group_count(&self) -> usize {
        match self {
            Self::Linear(regex) => regex.group_count(),
            Self::Backtracking(regex) => regex.captures_len() - 1,
        }
    }

    /// Calls back with the text before each match, and returns the text after the last.
    pub(super) fn split<'t>(
        &self,
        text: &'t str,
        grouped: bool,
        mut each: impl FnMut(&str, Captures) -> Result<()>,
    ) -> Result<&'t str> {
        let mut done = 0;
        let mut found = |groups: Captures| {
            let whole = groups(0).unwrap_or(done..done);
            each(
                &text[std::mem::replace(&mut done, whole.end)..whole.start],
                groups,
            )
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

pub(super) fn gave_up(_: fancy_regex::Error) -> Error {
    Error::new(
        ErrorKind::Limit,
        "the pattern backtracks too much on this text",
    )
}
