//! Atomic values.

use std::borrow::Cow;
use std::sync::Arc;

use base64::Engine;
use rust_decimal::Decimal;

use super::number::format_floating;
use super::number::{parse_decimal, parse_double};
use super::{AtomicType, DateTime, Duration, QName};
use crate::mode::Mode;

/// `==` compares representations; XQuery's comparisons are in `compare`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Atomic {
    Untyped(Arc<str>),
    String(Arc<str>),
    Boolean(bool),
    Integer(i64),
    Decimal(Decimal),
    Double(f64),
    Float(f32),
    AnyUri(Arc<str>),
    /// A value of a type below `xs:integer`.
    DerivedInteger(AtomicType, i64),
    /// A value of a type below `xs:string`.
    DerivedString(AtomicType, Arc<str>),
    Duration(AtomicType, Duration),
    /// A date, a time, or a part of a date.
    DateTime(AtomicType, DateTime),
    Binary(AtomicType, Arc<[u8]>),
    QName(Arc<QName>),
}

impl Atomic {
    pub(crate) fn string(text: &str) -> Atomic {
        Atomic::String(if text.is_empty() {
            Arc::default()
        } else {
            text.into()
        })
    }

    pub(crate) fn kind(&self) -> AtomicType {
        match self {
            Atomic::Untyped(_) => AtomicType::Untyped,
            Atomic::String(_) => AtomicType::String,
            Atomic::Boolean(_) => AtomicType::Boolean,
            Atomic::Integer(_) => AtomicType::Integer,
            Atomic::Decimal(_) => AtomicType::Decimal,
            Atomic::Double(_) => AtomicType::Double,
            Atomic::Float(_) => AtomicType::Float,
            Atomic::AnyUri(_) => AtomicType::AnyUri,
            Atomic::QName(_) => AtomicType::QName,
            Atomic::DerivedInteger(kind, _)
            | Atomic::DerivedString(kind, _)
            | Atomic::Duration(kind, _)
            | Atomic::DateTime(kind, _)
            | Atomic::Binary(kind, _) => *kind,
        }
    }

    /// The characters of a string, a URI or an untyped value.
    #[inline]
    pub(crate) fn as_str(&self) -> Option<&str> {
        match self {
            Atomic::Untyped(text)
            | Atomic::String(text)
            | Atomic::AnyUri(text)
            | Atomic::DerivedString(_, text) => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn as_integer(&self) -> Option<i64> {
        match self {
            Atomic::Integer(value) | Atomic::DerivedInteger(_, value) => Some(*value),
            _ => None,
        }
    }

    /// A number of any type, promoted.
    #[inline]
    pub(crate) fn as_double(&self) -> Option<f64> {
        match self {
            Atomic::Double(value) => Some(*value),
            Atomic::Integer(value) | Atomic::DerivedInteger(_, value) => Some(*value as f64),
            Atomic::Float(value) => Some(f64::from(*value)),
            Atomic::Decimal(value) => Some(super::number::decimal_to_double(*value)),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn is_numeric(&self) -> bool {
        matches!(
            self,
            Atomic::Integer(_)
                | Atomic::Decimal(_)
                | Atomic::Double(_)
                | Atomic::Float(_)
                | Atomic::DerivedInteger(..)
        )
    }

    pub(crate) fn is_nan(&self) -> bool {
        matches!(self, Atomic::Double(value) if value.is_nan())
            || matches!(self, Atomic::Float(value) if value.is_nan())
    }

    /// An integer or a decimal, promoted.
    pub(crate) fn as_decimal(&self) -> Option<Decimal> {
        if let Atomic::Decimal(value) = self {
            Some(*value)
        } else {
            self.as_integer().map(Decimal::from)
        }
    }

    /// The cast to `xs:string`. The mode decides when a double takes an exponent.
    pub(crate) fn to_text(&self, mode: Mode) -> Cow<'_, str> {
        match self {
            Atomic::Untyped(text)
            | Atomic::String(text)
            | Atomic::AnyUri(text)
            | Atomic::DerivedString(_, text) => Cow::Borrowed(text),
            Atomic::Boolean(value) => if *value { "true" } else { "false" }.into(),
            Atomic::Integer(value) | Atomic::DerivedInteger(_, value) => value.to_string().into(),
            Atomic::Decimal(value) => value.normalize().to_string().into(),
            Atomic::Double(value) => format_floating(*value, mode).into(),
            Atomic::Float(value) => format_floating(*value, mode).into(),
            Atomic::Duration(kind, value) => value.format(*kind).into(),
            Atomic::DateTime(kind, value) => value.format(*kind).into(),
            Atomic::Binary(AtomicType::HexBinary, bytes) => {
                bytes.iter().map(|byte| format!("{byte:02X}")).collect()
            }
            Atomic::Binary(_, bytes) => base64::prelude::BASE64_STANDARD.encode(bytes).into(),
            Atomic::QName(name) => name.to_string().into(),
        }
    }

    /// The memory behind the value, for the budget.
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Atomic::Binary(_, bytes) => bytes.len(),
            _ => self.as_str().map_or(0, str::len),
        }
    }
}

/// The value of a numeric literal; `None` if it is too large for its type. The default mode widens
/// the type instead.
pub(crate) fn parse_number_literal(text: &str, mode: Mode) -> Option<Atomic> {
    let decimal = || parse_decimal(text).map(Atomic::Decimal);
    let double = || parse_double(text).map(Atomic::Double);
    if text.contains(['e', 'E']) {
        return double();
    }
    let exact = if text.contains('.') {
        decimal()
    } else {
        text.parse().ok().map(Atomic::Integer)
    };
    if mode == Mode::Lenient {
        exact.or_else(decimal).or_else(double)
    } else {
        exact
    }
}
