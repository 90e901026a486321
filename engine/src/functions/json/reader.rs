//! Checks JSON and cuts it into tokens. The functions need numbers and strings as they are written,
//! with repeated keys and lone surrogates, which a general crate does not hand over.

use crate::error::{Code, Error, Position, Result};

const MAX_DEPTH: usize = 1000;

/// The start of a value.
pub(super) enum Token<'t> {
    Null,
    Boolean(bool),
    Number(&'t str),
    /// What stands between the quotes.
    String(&'t str),
    Array,
    Object,
}

pub(super) struct JsonReader<'t> {
    text: &'t str,
    rest: &'t str,
    depth: usize,
    /// Whether an array or an object has just begun.
    is_first: bool,
}

/// The length of the escape sequence that the text starts with, if that is valid.
pub(super) fn escape_length(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [
            b'\\',
            b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't',
            ..,
        ] => Some(2),
        [b'\\', b'u', rest @ ..] => rest
            .get(..4)?
            .iter()
            .all(u8::is_ascii_hexdigit)
            .then_some(6),
        _ => None,
    }
}

impl<'t> JsonReader<'t> {
    pub(super) fn new(text: &'t str) -> Self {
        let rest = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        Self {
            text,
            rest,
            depth: 0,
            is_first: false,
        }
    }

    pub(super) fn value(&mut self) -> Result<Token<'t>> {
        let token = match () {
            _ if self.eat("\"") => return self.string().map(Token::String),
            _ if self.eat("null") => return Ok(Token::Null),
            _ if self.eat("true") => return Ok(Token::Boolean(true)),
            _ if self.eat("false") => return Ok(Token::Boolean(false)),
            _ if self.eat("[") => Token::Array,
            _ if self.eat("{") => Token::Object,
            _ => {
                return self
                    .number()
                    .map(Token::Number)
                    .ok_or_else(|| self.expected("a value"));
            }
        };
        self.depth += 1;
        self.is_first = true;
        match self.depth > MAX_DEPTH {
            true => Err(self.expected(&format!("nesting of at most {MAX_DEPTH} levels"))),
            false => Ok(token),
        }
    }

    /// In an array: whether a value comes next.
    pub(super) fn has_member(&mut self) -> Result<bool> {
        self.goes_on("]")
    }

    /// In an object: the next key as it is written.
    pub(super) fn key(&mut self) -> Result<Option<&'t str>> {
        if !self.goes_on("}")? {
            return Ok(None);
        }
        let key = self.expect("\"").and_then(|()| self.string())?;
        self.expect(":").map(|()| Some(key))
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        self.eat("");
        self.rest
            .is_empty()
            .then_some(())
            .ok_or_else(|| self.expected("the end"))
    }

    fn goes_on(&mut self, closer: &str) -> Result<bool> {
        let is_first = std::mem::take(&mut self.is_first);
        if self.eat(closer) {
            self.depth -= 1;
            return Ok(false);
        }
        (is_first || self.eat(","))
            .then_some(true)
            .ok_or_else(|| self.expected(&format!("`,` or `{closer}`")))
    }

    /// After its opening quote.
    fn string(&mut self) -> Result<&'t str> {
        let start = self.rest;
        loop {
            self.rest = self
                .rest
                .trim_start_matches(|c| c >= ' ' && c != '"' && c != '\\');
            if let Some(after) = self.rest.strip_prefix('"') {
                self.rest = after;
                return Ok(&start[..start.len() - after.len() - 1]);
            }
            let length = escape_length(self.rest)
                .ok_or_else(|| self.expected("`\"` or an escape sequence"))?;
            self.rest = &self.rest[length..];
        }
    }

    fn number(&mut self) -> Option<&'t str> {
        let digits = |text: &'t str| {
            Some(text.trim_start_matches(|c: char| c.is_ascii_digit()))
                .filter(|it| it.len() < text.len())
        };
        let unsigned = self.rest.strip_prefix('-').unwrap_or(self.rest);
        let mut rest = unsigned.strip_prefix('0').or_else(|| digits(unsigned))?;
        if let Some(fraction) = rest.strip_prefix('.') {
            rest = digits(fraction)?;
        }
        if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
            rest = digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent))?;
        }
        let number = &self.rest[..self.rest.len() - rest.len()];
        self.rest = rest;
        Some(number)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start_matches([' ', '\t', '\n', '\r']);
        self.rest
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        self.eat(token)
            .then_some(())
            .ok_or_else(|| self.expected(&format!("`{token}`")))
    }

    fn expected(&self, what: &str) -> Error {
        let position = Position::START.after(&self.text[..self.text.len() - self.rest.len()]);
        Error::dynamic(
            Code::FOJS0001,
            format!("the JSON needs {what} at {position}"),
        )
    }
}
