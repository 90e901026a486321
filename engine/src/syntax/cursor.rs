//! The parser's place in the text, and the terminals of the grammar.

use std::borrow::Cow;

use super::ast::{Ast, Kind, LexicalName};
use super::chars::{is_char, is_space, leading_ncname};
use super::{MAX_DEPTH, Span, too_deep, with_stack};
use crate::error::{Code, Error, Result};
use crate::mode::Mode;

#[derive(Clone, Copy)]
pub(super) struct QueryParser<'q> {
    text: &'q str,
    at: usize,
    /// The end of the last terminal, which `at` passes when it skips white space.
    end: usize,
    /// Added to every span.
    offset: usize,
    pub mode: Mode,
    /// The levels above the expression being read.
    depth: usize,
    /// The levels in what has been read of it.
    height: usize,
}

impl<'q> QueryParser<'q> {
    pub(super) fn new(text: &'q str, offset: usize, mode: Mode) -> Self {
        Self {
            text,
            at: 0,
            end: 0,
            offset,
            mode,
            depth: 0,
            height: 0,
        }
    }

    /// Reads the whole text by one rule.
    pub(super) fn whole<T>(mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(at) = self.text.find(|c| !is_char(c)) {
            self.at = at;
            return Err(self.error("this character is not allowed in XML, nor in a query"));
        }
        let parsed = rule(&mut self)?;
        if self.next().is_empty() {
            Ok(parsed)
        } else {
            Err(self.expected("an operator or the end of the query"))
        }
    }

    /// Reads an operand, one level down.
    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let siblings = std::mem::take(&mut self.height);
        self.depth += 1;
        self.taller()?;
        self.height = 0;
        let parsed = with_stack(self.depth, || rule(self))?;
        self.depth -= 1;
        self.height = siblings.max(self.height + 1);
        Ok(parsed)
    }

    /// Counts a level that is put on top of what has been read, as each link of a chain is.
    pub(super) fn taller(&mut self) -> Result<()> {
        self.height += 1;
        if self.depth + self.height > MAX_DEPTH {
            Err(too_deep(self.here()))
        } else {
            Ok(())
        }
    }

    /// The unread text, where white space counts.
    pub(super) fn rest(&self) -> &'q str {
        &self.text[self.at..]
    }

    /// The text from the next terminal on.
    pub(super) fn next(&mut self) -> &'q str {
        loop {
            self.spaces();
            match comment_length(self.rest()) {
                Some(length) => self.at += length,
                None => return self.rest(),
            }
        }
    }

    /// Skips white space but no comments, and says whether there was any.
    pub(super) fn spaces(&mut self) -> bool {
        let count = self
            .rest()
            .bytes()
            .take_while(|&byte| is_space(byte.into()))
            .count();
        self.at += count;
        count > 0
    }

    pub(super) fn advance(&mut self, bytes: usize) -> &'q str {
        let taken = &self.rest()[..bytes];
        self.at += bytes;
        self.end = self.at;
        taken
    }

    /// Where the next terminal starts.
    pub(super) fn start(&mut self) -> usize {
        self.next();
        self.position()
    }

    pub(super) fn position(&self) -> usize {
        self.offset + self.at
    }

    pub(super) fn span(&self, start: usize) -> Span {
        start..start.max(self.offset + self.end)
    }

    pub(super) fn node(&self, start: usize, kind: Kind<'q>) -> Ast<'q> {
        Ast {
            kind,
            span: self.span(start),
        }
    }

    /// Takes a symbol that stands exactly here.
    pub(super) fn eat_here(&mut self, symbol: &str) -> bool {
        self.rest().starts_with(symbol) && !self.advance(symbol.len()).is_empty()
    }

    pub(super) fn eat(&mut self, symbol: &str) -> bool {
        !self.next().starts_with("(:") && self.eat_here(symbol)
    }

    pub(super) fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{symbol}`")))
        }
    }

    /// The name that comes next, left unread; empty if none does.
    pub(super) fn word(&mut self) -> &'q str {
        leading_ncname(self.next())
    }

    pub(super) fn keyword(&mut self, word: &str) -> bool {
        self.word() == word && self.eat_here(word)
    }

    pub(super) fn expect_keyword(&mut self, word: &str) -> Result<()> {
        if self.keyword(word) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{word}`")))
        }
    }

    /// Takes one of two keywords, and says whether it was the first.
    pub(super) fn either(&mut self, first: &str, second: &str) -> Result<bool> {
        let is_first = self.keyword(first);
        if is_first || self.keyword(second) {
            Ok(is_first)
        } else {
            Err(self.expected(&format!("`{first}` or `{second}`")))
        }
    }

    /// A parser placed after the next word, for looking ahead.
    pub(super) fn past_word(&mut self) -> Self {
        let length = self.word().len();
        Self {
            at: self.at + length,
            ..*self
        }
    }

    /// Takes a keyword only if this symbol follows it, which is what tells it from an element's
    /// name.
    pub(super) fn keyword_before(&mut self, word: &str, symbol: &str) -> bool {
        self.word() == word && self.past_word().next().starts_with(symbol) && self.eat_here(word)
    }

    /// `Item ("," Item)*`
    pub(super) fn separated<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// `"(" (Item ("," Item)*)? ")"`
    pub(super) fn parenthesized<T>(
        &mut self,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.list_between(["(", ")"], item)
    }

    pub(super) fn list_between<T>(
        &mut self,
        [open, close]: [&str; 2],
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.expect(open)?;
        if self.eat(close) {
            return Ok(Vec::new());
        }
        let items = self.separated(item)?;
        if self.eat(close) {
            Ok(items)
        } else {
            Err(self.expected(&format!("`,` or `{close}`")))
        }
    }

    /// `NCName`
    pub(super) fn ncname(&mut self) -> Result<&'q str> {
        match self.word().len() {
            0 => Err(self.expected("a name")),
            length => Ok(self.advance(length)),
        }
    }

    /// `EQName`
    pub(super) fn qname(&mut self) -> Result<LexicalName<'q>> {
        self.next();
        self.eqname_here()
    }

    pub(super) fn eqname_here(&mut self) -> Result<LexicalName<'q>> {
        let start = self.position();
        let Some(uri) = self.braced_uri()? else {
            return self.qname_here();
        };
        let local = self.advance(leading_ncname(self.rest()).len());
        if local.is_empty() {
            return Err(self.expected("a name"));
        }
        Ok(LexicalName {
            uri: Some(uri),
            ..LexicalName::new("", local, self.span(start))
        })
    }

    /// `BracedURILiteral`, if one stands here.
    pub(super) fn braced_uri(&mut self) -> Result<Option<Box<str>>> {
        if !self.eat_here("Q{") {
            return Ok(None);
        }
        let mut uri = String::new();
        while !self.eat_here("}") {
            uri.push(match self.rest().as_bytes() {
                [] | [b'{', ..] => return Err(self.expected("`}`")),
                [b'&', ..] => self.reference()?,
                _ => self.character(),
            });
        }
        let words: Vec<_> = uri.split(is_space).filter(|it| !it.is_empty()).collect();
        Ok(Some(words.join(" ").into()))
    }

    /// `QName`
    pub(super) fn qname_here(&mut self) -> Result<LexicalName<'q>> {
        let start = self.position();
        let first = self.advance(leading_ncname(self.rest()).len());
        if first.is_empty() {
            return Err(self.expected("a name"));
        }
        let (prefix, local) = match self.rest().strip_prefix(':').map_or("", leading_ncname) {
            "" => ("", first),
            local => (first, &self.advance(1 + local.len())[1..]),
        };
        Ok(LexicalName::new(prefix, local, self.span(start)))
    }

    /// `"$" VarName`
    pub(super) fn variable_name(&mut self) -> Result<LexicalName<'q>> {
        let start = self.start();
        self.expect("$")?;
        let name = self.qname()?;
        Ok(LexicalName {
            span: self.span(start),
            ..name
        })
    }

    /// `StringLiteral`
    pub(super) fn string(&mut self) -> Result<Cow<'q, str>> {
        let Some(quote @ ('"' | '\'')) = self.next().chars().next() else {
            return Err(self.expected("a string"));
        };
        let unclosed = *self;
        self.advance(1);
        let mut value = Cow::Borrowed("");
        loop {
            let length = self
                .rest()
                .find([quote, '&', '\r'])
                .ok_or_else(|| unclosed.error("this string is not closed"))?;
            value += self.advance(length);
            if self.rest().starts_with('&') {
                let character = match self.reference() {
                    // XPath has no references, so there `'R&D'` is just a string.
                    Err(_) if self.mode == Mode::Lenient && self.eat_here("&") => '&',
                    other => other?,
                };
                value.to_mut().push(character);
            } else if self.rest().starts_with('\r') {
                value.to_mut().push(self.character());
            } else if self.advance(1) == self.rest().get(..1).unwrap_or("") {
                value += self.advance(1);
            } else {
                return Ok(value);
            }
        }
    }

    /// Takes one character, with any line end as a line feed.
    pub(super) fn character(&mut self) -> char {
        if self.eat_here("\r\n") || self.eat_here("\r") {
            return '\n';
        }
        self.rest()
            .chars()
            .next()
            .inspect(|c| _ = self.advance(c.len_utf8()))
            .unwrap_or_default()
    }

    /// `PredefinedEntityRef | CharRef`
    pub(super) fn reference(&mut self) -> Result<char> {
        let rest = &self.rest()[1..];
        let (body, after) = rest.split_at(
            rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '#')
                .unwrap_or(rest.len()),
        );
        let malformed = || {
            self.error("`&` starts a reference such as `&lt;` or `&#10;`")
                .with_help("write `&amp;`")
        };
        let (digits, radix) = body
            .strip_prefix("#x")
            .map_or((body.strip_prefix('#').unwrap_or(""), 10), |hex| (hex, 16));
        let character = match body {
            _ if !after.starts_with(';') => return Err(malformed()),
            "lt" => '<',
            "gt" => '>',
            "amp" => '&',
            "quot" => '"',
            "apos" => '\'',
            _ if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) => {
                return Err(malformed());
            }
            _ => (u32::from_str_radix(digits, radix)
                .ok()
                .and_then(char::from_u32)
                .filter(|&c| is_char(c)))
            .ok_or_else(|| {
                Error::query(
                    Code::XQST0090,
                    format!("`&{body};` is no XML character"),
                    self.here(),
                )
            })?,
        };
        self.advance(body.len() + 2);
        Ok(character)
    }

    /// The word or the character that stands here.
    fn found(&self) -> &'q str {
        let first = self.rest().chars().next().map_or(0, char::len_utf8);
        &self.rest()[..leading_ncname(self.rest()).len().max(first)]
    }

    pub(super) fn here(&self) -> Span {
        self.position()..self.position() + self.found().len()
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Error {
        Error::query(Code::XPST0003, message, self.here())
    }

    #[cold]
    pub(super) fn expected(&self, what: &str) -> Error {
        let error = match self.found() {
            _ if self.rest().starts_with("(:") => return self.error("this comment is not closed"),
            "" => self.error(format!("expected {what}, but the query ends")),
            found => self.error(format!("expected {what}, found `{}`", found.escape_debug())),
        };
        let before = &self.text[..self.at];
        match self.found() {
            "=" if before.ends_with('=') => error.with_help("equality is written `=`"),
            "&" => error.with_help("conjunction is written `and`"),
            "AND" | "OR" => error.with_help("operators are written in lower case"),
            "“" | "”" | "‘" | "’" => error.with_help("strings take straight quotes"),
            _ => error,
        }
    }
}

/// `Comment ::= "(:" (CommentContents | Comment)* ":)"`
fn comment_length(text: &str) -> Option<usize> {
    let mut rest = text.strip_prefix("(:")?.as_bytes();
    let mut open = 1;
    while open > 0 {
        (rest, open) = match rest {
            [b'(', b':', after @ ..] => (after, open + 1),
            [b':', b')', after @ ..] => (after, open - 1),
            [_, after @ ..] => (after, open),
            [] => return None,
        };
    }
    Some(text.len() - rest.len())
}
