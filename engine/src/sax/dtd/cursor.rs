//! The small productions that declarations are made of.

use crate::sax::chars::{name_at, skip_space, token_at};
use crate::sax::fault::{Fault, Scan, brief};

pub(super) struct DtdCursor<'a> {
    pub text: &'a str,
    pub at: usize,
}

impl<'a> DtdCursor<'a> {
    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn expected(&self, wanted: &str) -> Fault {
        Fault::expected(self.text, self.at, wanted)
    }

    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word);
        self.at += if found { word.len() } else { 0 };
        found
    }

    pub fn eat_any<'w>(&mut self, words: &[&'w str]) -> Option<&'w str> {
        words.iter().copied().find(|word| self.eat(word))
    }

    pub fn expect(&mut self, word: &str) -> Scan<()> {
        if self.eat(word) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{word}`")))
        }
    }

    /// `S?`, and whether there was any.
    pub fn skip_space(&mut self) -> bool {
        let from = self.at;
        self.at = skip_space(self.text, from);
        self.at > from
    }

    /// `S`
    pub fn space(&mut self) -> Scan<()> {
        if self.skip_space() {
            Ok(())
        } else {
            Err(self.expected("white space"))
        }
    }

    fn take(&mut self, word: &'a str) -> Scan<&'a str> {
        self.at += word.len();
        if word.is_empty() {
            Err(self.expected("a name"))
        } else {
            Ok(word)
        }
    }

    /// `Name`
    pub fn name(&mut self) -> Scan<&'a str> {
        self.take(name_at(self.text, self.at))
    }

    /// `Nmtoken`
    pub fn token(&mut self) -> Scan<&'a str> {
        self.take(token_at(self.text, self.at))
    }

    /// `NCName`
    pub fn local_name(&mut self) -> Scan<&'a str> {
        let at = self.at;
        let name = self.name()?;
        if name.contains(':') {
            Err(Fault::new(
                at,
                format!("`{}` must not hold a colon", brief(name)),
            ))
        } else {
            Ok(name)
        }
    }

    pub fn at_quote(&self) -> bool {
        self.rest().starts_with(['"', '\''])
    }

    /// What is between two quotes, and where it starts.
    pub fn literal(&mut self) -> Scan<(&'a str, usize)> {
        let quote = self
            .eat_any(&["\"", "'"])
            .ok_or_else(|| self.expected("a quoted value"))?;
        let start = self.at;
        Ok((self.until(quote)?, start))
    }

    /// What comes before `closer`, which is passed too.
    pub fn until(&mut self, closer: &str) -> Scan<&'a str> {
        let Some((before, _)) = self.rest().split_once(closer) else {
            return Err(Fault::new(
                self.at,
                format!("the closing `{closer}` is missing"),
            ));
        };
        self.at += before.len() + closer.len();
        Ok(before)
    }

    /// `ExternalID` or, if that is allowed, `PublicID`. Returns false if neither starts here.
    pub fn external_id(&mut self, may_lack_system: bool) -> Scan<bool> {
        let Some(keyword) = self.eat_any(&["SYSTEM", "PUBLIC"]) else {
            return Ok(false);
        };
        self.space()?;
        let (literal, start) = self.literal()?;
        if keyword == "PUBLIC" {
            let is_allowed =
                |c: char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c);
            if let Some(bad) = literal.find(|c| !is_allowed(c)) {
                return Err(Fault::expected(
                    self.text,
                    start + bad,
                    "a character of a public identifier",
                ));
            }
            if !may_lack_system
                || self.text[skip_space(self.text, self.at)..].starts_with(['"', '\''])
            {
                self.space()?;
                self.literal()?;
            }
        }
        Ok(true)
    }

    /// `S? '>'`
    pub fn close(&mut self) -> Scan<()> {
        self.skip_space();
        self.expect(">")
    }
}

/// `PITarget`. Returns where it ends.
pub(in crate::sax) fn check_target(text: &str, at: usize) -> Scan<usize> {
    let mut cursor = DtdCursor { text, at };
    match cursor.local_name()? {
        "xml" => Err(Fault::new(
            at,
            "an XML declaration is allowed only at the start of a document",
        )),
        target if target.eq_ignore_ascii_case("xml") => {
            Err(Fault::new(at, format!("the target `{target}` is reserved")))
        }
        _ => Ok(cursor.at),
    }
}
