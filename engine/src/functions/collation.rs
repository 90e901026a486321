//! Collations: code points, ASCII without case, and the Unicode Collation Algorithm.

use std::ops::Range;
use std::sync::Arc;

use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength};
use icu_collator::preferences::{CollationCaseFirst, CollationNumericOrdering};
use icu_collator::{Collator, CollatorBorrowed, CollatorPreferences};
use icu_locale_core::Locale;

use super::relative::resolve_uri;
use crate::error::{Code, Error, Result};
use crate::xdm::{Atomic, uri};

const ASCII_CASELESS: &str =
    "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";
const UNICODE: &str = "http://www.w3.org/2013/collation/UCA";

#[derive(Clone)]
pub(crate) enum Collation {
    Codepoint,
    AsciiCaseless,
    /// With whether it takes runs of digits as numbers.
    Unicode(Arc<CollatorBorrowed<'static>>, bool),
}

impl Collation {
    pub(crate) fn absolute(name: &str, base: Option<&str>) -> String {
        base.and_then(|base| resolve_uri(name, base))
            .unwrap_or_else(|| name.into())
    }

    pub(crate) fn named(name: &str) -> Result<Collation> {
        let found = match name.split_once('?').unwrap_or((name, "")) {
            _ if name == uri::CODEPOINT_COLLATION => Some(Collation::Codepoint),
            _ if name == ASCII_CASELESS => Some(Collation::AsciiCaseless),
            (UNICODE, parameters) => unicode(parameters),
            _ => None,
        };
        found.ok_or_else(|| {
            Error::dynamic(
                Code::FOCH0002,
                format!("the collation {name:?} is not supported"),
            )
        })
    }

    pub(crate) fn is_codepoint(&self) -> bool {
        matches!(self, Collation::Codepoint)
    }

    /// Bytes that compare as the text does.
    pub(super) fn key(&self, text: &str) -> Vec<u8> {
        match self {
            Collation::Codepoint => text.into(),
            Collation::AsciiCaseless => text.to_ascii_lowercase().into(),
            Collation::Unicode(collator, _) => {
                let mut key = Vec::new();
                let Ok(()) = collator.write_sort_key_to(text, &mut key);
                key
            }
        }
    }

    /// A value that compares by code points as this one does by the collation.
    pub(super) fn comparable(&self, value: Atomic) -> Atomic {
        match value.as_str().filter(|_| !self.is_codepoint()) {
            Some(text) => Atomic::string(&String::from_iter(
                self.key(text).into_iter().map(char::from),
            )),
            None => value,
        }
    }

    /// The shortest stretches of the text that equal `part`, from each character on at which one starts.
    pub(super) fn matches<'a>(
        &'a self,
        text: &'a str,
        part: &str,
    ) -> Result<impl Iterator<Item = Range<usize>> + 'a> {
        if matches!(self, Collation::Unicode(_, true)) {
            return Err(Error::dynamic(
                Code::FOCH0004,
                "a numeric collation cannot find a part of a string",
            ));
        }
        let wanted = self.key(part);
        let bounds = move |from: usize| (from..=text.len()).filter(|&it| text.is_char_boundary(it));
        Ok(bounds(0).filter_map(move |start| {
            let keys = bounds(start).map(|end| (end, self.key(&text[start..end])));
            // A key shrinks by little, if at all, as its text grows.
            let mut near = keys.take_while(|(_, key)| key.len() <= 2 * wanted.len() + 8);
            near.find(|(_, key)| *key == wanted)
                .map(|(end, _)| start..end)
        }))
    }

    /// Whether the collation sees nothing in the text.
    pub(super) fn ignores(&self, text: &str) -> bool {
        self.key(text) == self.key("")
    }
}

/// What is not supported is passed over, as the recommendation says, unless there is `fallback=no`.
fn unicode(parameters: &str) -> Option<Collation> {
    let pairs = || {
        parameters
            .split_terminator(';')
            .map(|it| it.split_once('=').unwrap_or((it, "")))
    };
    let language = pairs()
        .rfind(|it| it.0 == "lang")
        .map(|it| Locale::try_from_str(it.1).ok());
    let mut is_exact = !matches!(language, Some(None));
    let mut preferences = language
        .flatten()
        .map_or_else(CollatorPreferences::default, Into::into);
    let mut options = CollatorOptions::default();
    let mut is_blanked = false;
    for pair in pairs() {
        match pair {
            ("strength", "primary" | "1") => options.strength = Some(Strength::Primary),
            ("strength", "secondary" | "2") => options.strength = Some(Strength::Secondary),
            ("strength", "tertiary" | "3") => options.strength = Some(Strength::Tertiary),
            ("strength", "quaternary" | "4") => options.strength = Some(Strength::Quaternary),
            ("strength", "identical" | "5") => options.strength = Some(Strength::Identical),
            ("maxVariable", "space") => options.max_variable = Some(MaxVariable::Space),
            ("maxVariable", "punct") => options.max_variable = Some(MaxVariable::Punctuation),
            ("maxVariable", "symbol") => options.max_variable = Some(MaxVariable::Symbol),
            ("maxVariable", "currency") => options.max_variable = Some(MaxVariable::Currency),
            ("alternate", "non-ignorable") => {
                options.alternate_handling = Some(AlternateHandling::NonIgnorable)
            }
            ("alternate", how @ ("shifted" | "blanked")) => {
                options.alternate_handling = Some(AlternateHandling::Shifted);
                is_blanked = how == "blanked";
            }
            ("caseLevel", "yes") => options.case_level = Some(CaseLevel::On),
            ("caseFirst", "upper") => preferences.case_first = Some(CollationCaseFirst::Upper),
            ("caseFirst", "lower") => preferences.case_first = Some(CollationCaseFirst::Lower),
            ("numeric", "yes") => {
                preferences.numeric_ordering = Some(CollationNumericOrdering::True)
            }
            ("lang", _)
            | ("fallback" | "normalization", "yes" | "no")
            | ("caseLevel" | "numeric" | "backwards", "no") => {}
            _ => is_exact = false,
        }
    }
    if is_blanked && options.strength == Some(Strength::Quaternary) {
        // The fourth level holds only what is blanked.
        options.strength = Some(Strength::Tertiary);
    }
    let is_numeric = preferences.numeric_ordering == Some(CollationNumericOrdering::True);
    (is_exact || !pairs().any(|it| it == ("fallback", "no"))).then_some(())?;
    Some(Collation::Unicode(
        Collator::try_new(preferences, options).ok()?.into(),
        is_numeric,
    ))
}
