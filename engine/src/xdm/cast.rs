//! Casts between atomic types.

use std::borrow::Cow;
use std::sync::Arc;

use base64::Engine;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::describe::described;
use super::describe::quoted;
use super::number::{is_plain_number, parse_decimal, parse_floating};
use super::{Atomic, AtomicType, DateTime, Duration, parse_double, trim};
use crate::error::{Code, Error, Result};
use crate::mode::Mode;
use crate::syntax::chars::{is_name_char, is_name_start, is_ncname, is_space};

/// Without white space at the ends, and with one space for each run of it inside.
pub(crate) fn collapse_space(text: &str) -> Cow<'_, str> {
    let text = trim(text);
    if !text.contains(['\t', '\n', '\r']) && !text.contains("  ") {
        return Cow::Borrowed(text);
    }
    text.split(is_space)
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
        .into()
}

impl Atomic {
    /// The cast from a string or an untyped value.
    pub(crate) fn parse(original: &str, to: AtomicType) -> Result<Atomic> {
        let text = trim(original);
        let parsed = match to.primitive() {
            AtomicType::Untyped => Some(Atomic::Untyped(original.into())),
            AtomicType::String => parse_string(original, to),
            AtomicType::AnyUri => Some(Atomic::AnyUri(collapse_space(text).into())),
            AtomicType::Boolean => matches!(text, "true" | "1" | "false" | "0")
                .then(|| Atomic::Boolean(matches!(text, "true" | "1"))),
            AtomicType::Double | AtomicType::Numeric => parse_double(text).map(Atomic::Double),
            AtomicType::Error => None,
            AtomicType::Float => parse_floating(text).map(Atomic::Float),
            AtomicType::Decimal
                if !is_plain_number(text, usize::from(to == AtomicType::Decimal)) =>
            {
                None
            }
            AtomicType::Decimal if to == AtomicType::Decimal => Some(Atomic::Decimal(
                parse_decimal(text).ok_or_else(|| too_large(text, to))?,
            )),
            AtomicType::Decimal => return integer(text.parse().ok(), to, text),
            AtomicType::Duration => Duration::parse(text, to)
                .transpose()?
                .map(|value| Atomic::Duration(to, value)),
            AtomicType::HexBinary => parse_hex(text).map(|bytes| Atomic::Binary(to, bytes)),
            AtomicType::Base64Binary => {
                let bytes = base64::prelude::BASE64_STANDARD.decode(text.replace(is_space, ""));
                bytes.ok().map(|bytes| Atomic::Binary(to, bytes.into()))
            }
            AtomicType::QName | AtomicType::Notation | AtomicType::Any => {
                return Err(Error::dynamic(
                    Code::XPTY0117,
                    format!("text can become an {to} only by a written cast"),
                ));
            }
            _ => DateTime::parse(text, to)
                .transpose()?
                .map(|value| Atomic::DateTime(to, value)),
        };
        parsed.ok_or_else(|| invalid(original, to))
    }

    pub(crate) fn cast(&self, to: AtomicType, mode: Mode) -> Result<Atomic> {
        let from = self.kind();
        let family = to.primitive();
        Ok(match self {
            _ if from == to || to == AtomicType::Numeric && self.is_numeric() => self.clone(),
            _ if to == AtomicType::Numeric => self.cast(AtomicType::Double, mode)?,
            _ if to == AtomicType::Error => return Err(invalid(&self.to_text(mode), to)),
            _ if matches!(family, AtomicType::String | AtomicType::Untyped) => {
                Atomic::parse(&self.to_text(mode), to)?
            }
            Atomic::Untyped(text) | Atomic::String(text) | Atomic::DerivedString(_, text) => {
                Atomic::parse(text, to)?
            }
            Atomic::Boolean(value) if to.is_numeric() => {
                Atomic::Integer(i64::from(*value)).cast(to, mode)?
            }
            _ if self.is_numeric() && to == AtomicType::Boolean => Atomic::Boolean(
                self.as_double()
                    .is_some_and(|value| value != 0.0 && !value.is_nan()),
            ),
            _ if self.is_numeric() && to.is_numeric() => self.cast_number(to)?,
            Atomic::Duration(_, value) if family == AtomicType::Duration => {
                Atomic::Duration(to, value.narrowed(to))
            }
            Atomic::Binary(_, bytes)
                if matches!(to, AtomicType::HexBinary | AtomicType::Base64Binary) =>
            {
                Atomic::Binary(to, bytes.clone())
            }
            Atomic::DateTime(AtomicType::DateTime, value) if to.is_date_time() => {
                Atomic::DateTime(to, value.narrowed(to))
            }
            Atomic::DateTime(AtomicType::Date, value)
                if to.is_date_time() && to != AtomicType::Time =>
            {
                Atomic::DateTime(to, value.narrowed(to))
            }
            _ => {
                return Err(Error::dynamic(
                    Code::XPTY0004,
                    format!("{} cannot be cast to {to}", described(self.scalar())),
                ));
            }
        })
    }

    fn cast_number(&self, to: AtomicType) -> Result<Atomic> {
        let double = self.as_double().unwrap_or(f64::NAN);
        let text = || self.to_text(Mode::Strict);
        match (to, self.as_decimal()) {
            (AtomicType::Double, _) => Ok(Atomic::Double(double)),
            (AtomicType::Float, _) => Ok(Atomic::Float(double as f32)),
            (AtomicType::Decimal, Some(exact)) => Ok(Atomic::Decimal(exact)),
            (_, Some(exact)) => integer(exact.trunc().to_i128(), to, &text()),
            _ if !double.is_finite() => Err(Error::dynamic(
                Code::FOCA0002,
                format!("{} cannot be cast to {to}", text()),
            )),
            (AtomicType::Decimal, None) => self
                .shortest_decimal()
                .map(Atomic::Decimal)
                .ok_or_else(|| too_large(&text(), to)),
            _ => integer(Some(double as i128), to, &text()),
        }
    }

    /// The decimal with the digits that a float or a double prints as.
    pub(crate) fn shortest_decimal(&self) -> Option<Decimal> {
        match self {
            Atomic::Float(value) if value.is_finite() => parse_decimal(&value.to_string()),
            Atomic::Double(value) if value.is_finite() => parse_decimal(&value.to_string()),
            other => other.as_decimal(),
        }
    }
}

/// `value` is `None` where it is too large even to be checked.
fn integer(value: Option<i128>, to: AtomicType, text: &str) -> Result<Atomic> {
    let signed = |bits: u32| -(1i128 << (bits - 1))..=(1 << (bits - 1)) - 1;
    let unsigned = |bits: u32| 0..=(1i128 << bits) - 1;
    let range = match to {
        AtomicType::NonPositiveInteger => i128::MIN..=0,
        AtomicType::NegativeInteger => i128::MIN..=-1,
        AtomicType::NonNegativeInteger => 0..=i128::MAX,
        AtomicType::PositiveInteger => 1..=i128::MAX,
        AtomicType::Long => signed(64),
        AtomicType::Int => signed(32),
        AtomicType::Short => signed(16),
        AtomicType::Byte => signed(8),
        AtomicType::UnsignedLong => unsigned(64),
        AtomicType::UnsignedInt => unsigned(32),
        AtomicType::UnsignedShort => unsigned(16),
        AtomicType::UnsignedByte => unsigned(8),
        _ => i128::MIN..=i128::MAX,
    };
    let value = value.ok_or_else(|| too_large(text, to))?;
    if !range.contains(&value) {
        return Err(invalid(text, to));
    }
    let value = i64::try_from(value).map_err(|_| too_large(text, to))?;
    Ok(if to == AtomicType::Integer {
        Atomic::Integer(value)
    } else {
        Atomic::DerivedInteger(to, value)
    })
}

fn parse_string(text: &str, to: AtomicType) -> Option<Atomic> {
    let text = match to {
        AtomicType::String => return Some(Atomic::string(text)),
        AtomicType::NormalizedString => text.replace(is_space, " ").into(),
        _ => collapse_space(text),
    };
    let is_token = || !text.is_empty() && text.chars().all(|c| c == ':' || is_name_char(c));
    let valid = match to {
        AtomicType::NormalizedString | AtomicType::Token => true,
        AtomicType::Language => text.split('-').enumerate().all(|(index, part)| {
            (1..=8).contains(&part.len())
                && part
                    .chars()
                    .all(|c| c.is_ascii_alphabetic() || index > 0 && c.is_ascii_digit())
        }),
        AtomicType::NmToken => is_token(),
        AtomicType::Name => is_token() && text.starts_with(|c| c == ':' || is_name_start(c)),
        _ => is_ncname(&text),
    };
    valid.then(|| Atomic::DerivedString(to, text.into()))
}

fn parse_hex(text: &str) -> Option<Arc<[u8]>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    text.as_bytes()
        .chunks(2)
        .map(|pair| Some((digit(&pair[0])? * 16 + digit(pair.get(1)?)?) as u8))
        .collect()
}

fn invalid(text: &str, to: AtomicType) -> Error {
    Error::dynamic(
        Code::FORG0001,
        format!("{} is not a valid {to}", quoted(text)),
    )
}

fn too_large(text: &str, to: AtomicType) -> Error {
    let code = if to == AtomicType::Decimal {
        Code::FOCA0001
    } else {
        Code::FOCA0003
    };
    Error::dynamic(code, format!("{} is too large for {to}", quoted(text)))
}
