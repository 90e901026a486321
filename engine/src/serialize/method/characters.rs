//! Character maps, normalisation, and the characters that an encoding lacks.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::parameters::{Normalization, Parameters};
use crate::error::{Code, Error, Result};

/// Writes one character, and is told whether the encoding has it.
pub(super) type Escape<'a> = &'a dyn Fn(char, bool, &mut String) -> Result<()>;

/// For a place that has no references.
pub(super) const LITERAL: Escape = &|c, is_encodable, out| {
    out.push(c);
    is_encodable.then_some(()).ok_or_else(|| {
        Error::dynamic(
            Code::SERE0008,
            format!("{c:?} cannot be written here in this encoding"),
        )
        .with_help("use UTF-8")
    })
};

impl Parameters {
    /// What a character map gives is neither normalised nor escaped.
    pub(super) fn write_mapped(
        &self,
        mut text: &str,
        out: &mut String,
        escape: Escape,
    ) -> Result<()> {
        let mapped = |c| self.character_map.iter().find(|it| it.0 == c);
        while let Some((at, (c, instead))) = text
            .char_indices()
            .find_map(|(at, c)| Some((at, mapped(c)?)))
        {
            self.write_unmapped(&text[..at], out, escape)?;
            *out += instead;
            text = &text[at + c.len_utf8()..];
        }
        self.write_unmapped(text, out, escape)
    }

    pub(super) fn write_unmapped(
        &self,
        text: &str,
        out: &mut String,
        escape: Escape,
    ) -> Result<()> {
        let text: Cow<str> = match self.normalization {
            None => text.into(),
            Some(Normalization::Nfc) => text.nfc().collect(),
            Some(Normalization::Nfd) => text.nfd().collect(),
            Some(Normalization::Nfkc) => text.nfkc().collect(),
            Some(Normalization::Nfkd) => text.nfkd().collect(),
        };
        let is_unicode = self.is_unicode();
        text.chars()
            .try_for_each(|c| escape(c, is_unicode || c.is_ascii(), out))
    }
}
