//! Comparisons, and the effective boolean value.

use std::cmp::Ordering;

use super::describe::described;
use super::{Atomic, AtomicType, Item, Rules, Scalar, parse_double};
use crate::error::{Code, Error, Result};
use crate::mode::Mode;
use crate::syntax::CompareOp;

/// How two values stand to each other under `op`, which matters only in whether it needs an order.
///
/// The outer `None` is for types that cannot be so compared, the inner for values that are unequal
/// but unordered. Untyped values count as strings.
#[inline]
pub(crate) fn order(op: CompareOp, left: Scalar, right: Scalar) -> Option<Option<Ordering>> {
    match (left, right) {
        (Scalar::Other(left), Scalar::Other(right)) => order_typed(op, left, right),
        _ => Some(Some(left.as_str()?.cmp(right.as_str()?))),
    }
}

fn order_typed(op: CompareOp, left: &Atomic, right: &Atomic) -> Option<Option<Ordering>> {
    use AtomicType::{Date, DateTime, Time};
    let equality = |equal: bool| (!op.is_ordering()).then_some(equal.then_some(Ordering::Equal));
    Some(match (left, right) {
        (Atomic::Integer(a), Atomic::Integer(b)) => Some(a.cmp(b)),
        (Atomic::Double(_), _) | (_, Atomic::Double(_)) => {
            left.as_double()?.partial_cmp(&right.as_double()?)
        }
        (Atomic::Float(_), _) | (_, Atomic::Float(_)) => {
            (left.as_double()? as f32).partial_cmp(&(right.as_double()? as f32))
        }
        (Atomic::Boolean(a), Atomic::Boolean(b)) => Some(a.cmp(b)),
        (Atomic::Duration(s, a), Atomic::Duration(t, b))
            if s == t && *s != AtomicType::Duration =>
        {
            Some((a.months, a.nanos()).cmp(&(b.months, b.nanos())))
        }
        (Atomic::Duration(_, a), Atomic::Duration(_, b)) => equality(a == b)?,
        (Atomic::DateTime(s @ (DateTime | Date | Time), a), Atomic::DateTime(t, b)) if s == t => {
            Some(a.instant().cmp(&b.instant()))
        }
        (Atomic::DateTime(s, a), Atomic::DateTime(t, b)) if s == t => {
            equality(a.instant() == b.instant())?
        }
        (Atomic::Binary(s, a), Atomic::Binary(t, b)) if s == t => Some(a.cmp(b)),
        (Atomic::QName(a), Atomic::QName(b)) => equality(a.expands_like(b))?,
        _ => Some(left.as_decimal()?.cmp(&right.as_decimal()?)),
    })
}

/// The number, if the default mode orders this untyped text as one.
#[inline]
pub(crate) fn real_number(text: &str) -> Option<f64> {
    parse_double(text).filter(|value| !value.is_nan())
}

impl Rules {
    /// One pair of a general comparison.
    #[inline]
    pub(crate) fn general_compare(
        &self,
        op: CompareOp,
        left: Scalar,
        right: Scalar,
    ) -> Result<bool> {
        match (left, right) {
            (Scalar::Other(_), Scalar::Other(_)) => self.value_compare(op, left, right),
            (_, Scalar::Other(typed)) => self.text_against(op, left, typed),
            (Scalar::Other(typed), _) => self.text_against(op.flipped(), right, typed),
            _ if !op.is_ordering() => {
                Ok((left.as_str() == right.as_str()) == (op == CompareOp::Eq))
            }
            _ => Ok(op.accepts(match self.both_numbers(left, right) {
                Some((left, right)) => left.partial_cmp(&right),
                None => Some(left.as_str().cmp(&right.as_str())),
            })),
        }
    }

    fn both_numbers(&self, left: Scalar, right: Scalar) -> Option<(f64, f64)> {
        let (left, right) = left
            .as_untyped()
            .zip(right.as_untyped())
            .filter(|_| self.mode == Mode::Lenient)?;
        Some((real_number(left)?, real_number(right)?))
    }

    #[inline]
    fn text_against(&self, op: CompareOp, text: Scalar, typed: &Atomic) -> Result<bool> {
        let Some(untyped) = text.as_untyped() else {
            return self.value_compare(op, text, typed.scalar());
        };
        if let Some(number) = typed.as_double() {
            return Ok(op.accepts(self.number(untyped)?.partial_cmp(&number)));
        }
        match Atomic::parse(untyped, typed.kind()) {
            Ok(cast) => self.value_compare(op, cast.scalar(), typed.scalar()),
            Err(_) if self.mode == Mode::Lenient && typed.kind() == AtomicType::Boolean => {
                self.compare_mixed(op, text, typed.scalar())
            }
            Err(error) => Err(error),
        }
    }

    /// `eq`, `lt` and the rest.
    #[inline]
    pub(crate) fn value_compare(&self, op: CompareOp, left: Scalar, right: Scalar) -> Result<bool> {
        order(op, left, right).map_or_else(
            || self.compare_mixed(op, left, right),
            |order| Ok(op.accepts(order)),
        )
    }

    /// XPath 1.0's comparison of unlike values: as booleans if one is and no order is asked for,
    /// else as numbers.
    #[cold]
    fn compare_mixed(&self, op: CompareOp, left: Scalar, right: Scalar) -> Result<bool> {
        let is_boolean = |value| matches!(value, Scalar::Other(Atomic::Boolean(_)));
        let (Some(left_truth), Some(right_truth), Mode::Lenient) =
            (truth(left), truth(right), self.mode)
        else {
            let message = format!(
                "{} and {} cannot be compared with `{}`",
                described(left),
                described(right),
                op.symbol()
            );
            return Err(Error::dynamic(Code::XPTY0004, message));
        };
        let with_boolean = is_boolean(left) || is_boolean(right);
        if with_boolean && !op.is_ordering() {
            self.mismatch(
                if is_boolean(left) { right } else { left },
                "a boolean",
                Code::XPTY0004,
            )?;
            return Ok(op.accepts(Some(left_truth.cmp(&right_truth))));
        }
        let number = |value| match value {
            Scalar::Node(_) if with_boolean => Ok(Some(1.0)),
            _ => self
                .numeric(value, Code::XPTY0004)
                .map(|number| number.as_double()),
        };
        Ok(op.accepts(number(left)?.partial_cmp(&number(right)?)))
    }
}

/// The effective boolean value of one item, for the types that have one.
#[inline]
fn truth(value: Scalar) -> Option<bool> {
    match value {
        Scalar::Node(_) => Some(true),
        Scalar::Untyped(text) | Scalar::String(text) => Some(!text.is_empty()),
        Scalar::Other(Atomic::Boolean(value)) => Some(*value),
        Scalar::Other(other) => other
            .as_double()
            .map(|number| number != 0.0 && !number.is_nan()),
    }
}

#[inline]
pub(crate) fn effective_boolean(items: &[Item]) -> Result<bool> {
    let neither =
        |what: String| Error::dynamic(Code::FORG0006, format!("{what} is neither true nor false"));
    match items {
        [] => Ok(false),
        [Item::Node(_), ..] => Ok(true),
        [Item::Atomic(value)] => {
            truth(value.scalar()).ok_or_else(|| neither(described(value.scalar())))
        }
        [Item::Function(function)] => Err(neither(function.to_string())),
        _ => Err(neither(format!("a sequence of {} values", items.len()))),
    }
}

/// Brings values that are to be sorted to one type, in which their order is total but for NaN.
pub(crate) fn promote_all(values: &mut [&mut Atomic]) -> Result<()> {
    let Some(first) = values.first() else {
        return Ok(());
    };
    if let Some(odd) = values
        .iter()
        .find(|value| order(CompareOp::Lt, first.scalar(), value.scalar()).is_none())
    {
        let message = format!(
            "{} cannot be ordered with {}",
            described(first.scalar()),
            described(odd.scalar())
        );
        return Err(Error::dynamic(Code::XPTY0004, message));
    }
    let widest = [AtomicType::Double, AtomicType::Float]
        .into_iter()
        .find(|&to| values.iter().any(|it| it.kind() == to));
    if let Some(to) = widest {
        values.iter_mut().try_for_each(|value| {
            value
                .cast(to, Mode::Strict)
                .map(|promoted| **value = promoted)
        })?;
    }
    Ok(())
}
