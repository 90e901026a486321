//! What a call that resolves names as it runs knows of its place in the query.

use std::borrow::Cow;
use std::sync::Arc;

use super::digits::digit_value;
use crate::error::{Code, Error, Result};
use crate::syntax::chars::{split_braced_name, split_qname};
use crate::xdm::{Namespace, QName, collapse_space};

#[derive(Debug)]
pub(crate) struct StaticContext {
    /// Innermost last.
    pub namespaces: Arc<[Namespace]>,
    pub decimal_formats: DecimalFormats,
}

impl StaticContext {
    pub(super) fn bound(&self, prefix: &str) -> Option<&str> {
        let binding = self.namespaces.iter().rfind(|it| *it.0 == *prefix)?;
        Some(&*binding.1).filter(|it| !it.is_empty())
    }

    /// A name as text. The codes are for text that is none, and for a prefix that is not bound.
    pub(super) fn resolve(
        &self,
        text: &str,
        default: &str,
        [malformed, unbound]: [Code; 2],
    ) -> Result<QName> {
        // A cast takes no braces.
        if let Some((uri, local)) = split_braced_name(text).filter(|_| malformed == unbound) {
            return Ok(QName::new("", local, &collapse_space(uri)));
        }
        let (prefix, local) = split_qname(text)
            .ok_or_else(|| Error::dynamic(malformed, format!("{text:?} is not a name")))?;
        let uri = if prefix.is_empty() {
            Some(default)
        } else {
            self.bound(prefix)
        };
        let uri = uri.ok_or_else(|| {
            Error::dynamic(unbound, format!("the prefix `{prefix}` has no namespace"))
        })?;
        Ok(QName::new(prefix, local, uri))
    }
}

/// The default one has the empty name.
#[derive(Clone, Debug, Default)]
pub(crate) struct DecimalFormats(Vec<(QName, DecimalFormat)>);

impl DecimalFormats {
    pub(crate) fn add(&mut self, name: QName, format: DecimalFormat) {
        self.0.push((name, format));
    }

    pub(super) fn get(&self, name: &QName) -> Option<&DecimalFormat> {
        let declared = self
            .0
            .iter()
            .rfind(|it| it.0.expands_like(name))
            .map(|it| &it.1);
        declared.or(name.local.is_empty().then_some(&USUAL))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct DecimalFormat {
    pub(super) decimal: char,
    pub(super) grouping: char,
    pub(super) exponent: char,
    pub(super) minus: char,
    pub(super) percent: char,
    pub(super) per_mille: char,
    pub(super) zero: char,
    pub(super) optional_digit: char,
    pub(super) pattern_separator: char,
    pub(super) infinity: Cow<'static, str>,
    pub(super) nan: Cow<'static, str>,
}

static USUAL: DecimalFormat = DecimalFormat {
    decimal: '.',
    grouping: ',',
    exponent: 'e',
    minus: '-',
    percent: '%',
    per_mille: '‰',
    zero: '0',
    optional_digit: '#',
    pattern_separator: ';',
    infinity: Cow::Borrowed("Infinity"),
    nan: Cow::Borrowed("NaN"),
};

impl DecimalFormat {
    /// From the names and values of its properties.
    pub(crate) fn of<'a>(
        properties: impl Iterator<Item = (&'a str, &'a str)>,
    ) -> Result<DecimalFormat> {
        let refusal = |code, message: String| Error::dynamic(code, message).into_static();
        let mut format = USUAL.clone();
        let mut seen = Vec::new();
        for (name, value) in properties {
            if seen.contains(&name) {
                return Err(refusal(Code::XQST0114, format!("`{name}` is given twice")));
            }
            seen.push(name);
            let slot = match name {
                "infinity" | "NaN" => {
                    *(if name == "NaN" {
                        &mut format.nan
                    } else {
                        &mut format.infinity
                    }) = value.to_owned().into();
                    continue;
                }
                "decimal-separator" => &mut format.decimal,
                "grouping-separator" => &mut format.grouping,
                "exponent-separator" => &mut format.exponent,
                "minus-sign" => &mut format.minus,
                "percent" => &mut format.percent,
                "per-mille" => &mut format.per_mille,
                "zero-digit" => &mut format.zero,
                "digit" => &mut format.optional_digit,
                "pattern-separator" => &mut format.pattern_separator,
                _ => {
                    return Err(refusal(
                        Code::XPST0003,
                        format!("a decimal format has no `{name}`"),
                    ));
                }
            };
            let only = value
                .parse()
                .ok()
                .filter(|&it| name != "zero-digit" || digit_value(it) == Some(0));
            *slot = only.ok_or_else(|| {
                refusal(Code::XQST0097, format!("{value:?} cannot be the `{name}`"))
            })?;
        }
        let DecimalFormat {
            decimal,
            grouping,
            exponent,
            percent,
            per_mille,
            optional_digit,
            pattern_separator,
            ..
        } = format;
        let signs = [
            decimal,
            grouping,
            exponent,
            percent,
            per_mille,
            optional_digit,
            pattern_separator,
        ];
        match (0..signs.len())
            .find(|&at| signs[..at].contains(&signs[at]) || format.is_digit(signs[at]))
        {
            Some(at) => Err(refusal(
                Code::XQST0098,
                format!("`{}` has two meanings in this format", signs[at]),
            )),
            None => Ok(format),
        }
    }

    pub(super) fn is_digit(&self, c: char) -> bool {
        (c as u32).wrapping_sub(self.zero as u32) < 10
    }
}
