//! Arithmetic on numbers, durations and dates.

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::describe::described;
use super::rules::Fallback;
use super::{Atomic, AtomicType, Duration, Rules, Scalar};
use crate::error::{Code, Error, Result};
use crate::syntax::{ArithOp, Sign};

/// The significant digits that a quotient keeps after its point.
const QUOTIENT_DIGITS: u32 = 18;

impl Rules {
    #[inline]
    pub(crate) fn arithmetic(&self, op: ArithOp, left: Scalar, right: Scalar) -> Result<Atomic> {
        let quick = match (left, right) {
            (Scalar::Other(Atomic::Integer(a)), Scalar::Other(Atomic::Integer(b)))
                if op != ArithOp::Divide =>
            {
                on_integers(op, *a, *b)
            }
            _ => None,
        };
        quick.map_or_else(
            || self.any_arithmetic(op, left, right),
            |value| Ok(Atomic::Integer(value)),
        )
    }

    fn any_arithmetic(&self, op: ArithOp, left: Scalar, right: Scalar) -> Result<Atomic> {
        let operand = |value| match value {
            Scalar::Other(other @ (Atomic::Duration(..) | Atomic::DateTime(..))) => {
                Ok(other.clone())
            }
            _ => self.numeric(value, Code::XPTY0004),
        };
        let left = operand(left)?;
        let right = operand(right)?;
        if left.is_numeric() && right.is_numeric() {
            return self.on_numbers(op, &left, &right);
        }
        temporal(op, &left, &right).unwrap_or_else(|| {
            let left = described(left.scalar());
            let right = described(right.scalar());
            Err(Error::dynamic(
                Code::XPTY0004,
                format!("`{}` does not apply to {left} and {right}", op.symbol()),
            ))
        })
    }

    pub(crate) fn unary(&self, sign: Sign, operand: Scalar) -> Result<Atomic> {
        match (sign, self.numeric(operand, Code::XPTY0004)?) {
            (Sign::Minus, Atomic::Double(value)) => Ok(Atomic::Double(-value)),
            (Sign::Minus, Atomic::Float(value)) => Ok(Atomic::Float(-value)),
            (Sign::Minus, exact) => self.on_numbers(ArithOp::Subtract, &Atomic::Integer(0), &exact),
            (Sign::Plus, Atomic::DerivedInteger(_, value)) => Ok(Atomic::Integer(value)),
            (Sign::Plus, number) => Ok(number),
        }
    }

    #[inline]
    fn on_numbers(&self, op: ArithOp, left: &Atomic, right: &Atomic) -> Result<Atomic> {
        let doubles = || {
            [
                left.as_double().unwrap_or(f64::NAN),
                right.as_double().unwrap_or(f64::NAN),
            ]
        };
        let exact = match (left, right) {
            (Atomic::Double(_), _) | (_, Atomic::Double(_)) => {
                return floating(op, doubles(), Atomic::Double);
            }
            (Atomic::Float(_), _) | (_, Atomic::Float(_)) => {
                // A double holds the exact result closely enough that rounding it again gives the
                // float's.
                let narrow = |value: f64| f64::from(value as f32);
                return floating(op, doubles().map(narrow), |value| {
                    Atomic::Float(value as f32)
                });
            }
            _ => match left.as_integer().zip(right.as_integer()) {
                Some((left, right)) if op != ArithOp::Divide => {
                    on_integers(op, left, right).map(Atomic::Integer)
                }
                _ => left
                    .as_decimal()
                    .zip(right.as_decimal())
                    .and_then(|(left, right)| on_decimals(op, left, right)),
            },
        };
        if let Some(exact) = exact {
            return Ok(exact);
        }
        let (code, fault) = if doubles()[1] == 0.0 {
            DIVISION_BY_ZERO
        } else {
            OVERFLOW
        };
        if op == ArithOp::IntegerDivide {
            return Err(Error::dynamic(code, fault));
        }
        self.tolerate(
            Fallback::Inexact,
            code,
            "it is worked out in doubles",
            || fault.into(),
        )?;
        floating(op, doubles(), Atomic::Double)
    }
}

const DIVISION_BY_ZERO: (Code, &str) = (Code::FOAR0001, "a number is divided by zero");
const OVERFLOW: (Code, &str) = (Code::FOAR0002, "a result is too large to be exact");

#[inline]
fn floating(op: ArithOp, [left, right]: [f64; 2], wrap: impl Fn(f64) -> Atomic) -> Result<Atomic> {
    Ok(wrap(match op {
        ArithOp::Add => left + right,
        ArithOp::Subtract => left - right,
        ArithOp::Multiply => left * right,
        ArithOp::Divide => left / right,
        ArithOp::Modulo => left % right,
        ArithOp::IntegerDivide => {
            let (code, fault) = if right == 0.0 {
                DIVISION_BY_ZERO
            } else {
                OVERFLOW
            };
            let quotient = wrap(left / right)
                .as_double()
                .and_then(|quotient| quotient.to_i64());
            return quotient
                .map(Atomic::Integer)
                .ok_or_else(|| Error::dynamic(code, fault));
        }
    }))
}

#[inline]
fn on_integers(op: ArithOp, left: i64, right: i64) -> Option<i64> {
    match op {
        ArithOp::Add => left.checked_add(right),
        ArithOp::Subtract => left.checked_sub(right),
        ArithOp::Multiply => left.checked_mul(right),
        ArithOp::Divide | ArithOp::IntegerDivide => left.checked_div(right),
        ArithOp::Modulo => (right != 0).then(|| left.wrapping_rem(right)),
    }
}

fn on_decimals(op: ArithOp, left: Decimal, right: Decimal) -> Option<Atomic> {
    Some(Atomic::Decimal(match op {
        ArithOp::Add => left.checked_add(right)?,
        ArithOp::Subtract => left.checked_sub(right)?,
        ArithOp::Multiply => left.checked_mul(right)?,
        ArithOp::Modulo => left.checked_rem(right)?,
        ArithOp::Divide => {
            let quotient = left.checked_div(right)?;
            let digits = quotient
                .mantissa()
                .unsigned_abs()
                .checked_ilog10()
                .map_or(0, |log| log + 1);
            let kept =
                (QUOTIENT_DIGITS + quotient.scale().saturating_sub(digits)).max(left.scale());
            quotient.round_dp(kept)
        }
        ArithOp::IntegerDivide => {
            let multiple = left.checked_sub(left.checked_rem(right)?)?;
            return multiple
                .checked_div(right)?
                .round()
                .to_i64()
                .map(Atomic::Integer);
        }
    }))
}

/// `None` where the operator is not defined on these types.
fn temporal(op: ArithOp, left: &Atomic, right: &Atomic) -> Option<Result<Atomic>> {
    use ArithOp::{Add, Divide, Multiply, Subtract};
    use AtomicType::{
        Date, DateTime, DayTimeDuration as DayTime, Time, YearMonthDuration as YearMonth,
    };
    // Each of the two types counts in a single unit.
    let amount = |duration: &Duration| i128::from(duration.months) + duration.nanos();
    let of = |kind, amount| {
        if kind == YearMonth {
            Duration::new(amount, 0)
        } else {
            Duration::new(0, amount)
        }
    };
    let duration = |kind, amount| of(kind, amount).map(|value| Atomic::Duration(kind, value));
    let sign = if op == Subtract { -1 } else { 1 };
    Some(match (op, left, right) {
        (
            Add | Subtract,
            Atomic::Duration(s @ (YearMonth | DayTime), a),
            Atomic::Duration(t, b),
        ) if s == t => duration(*s, amount(a) + sign * amount(b)),
        (Divide, Atomic::Duration(s @ (YearMonth | DayTime), a), Atomic::Duration(t, b))
            if s == t =>
        {
            let [a, b] = [a, b].map(|it| Decimal::from_i128_with_scale(amount(it), 0));
            on_decimals(Divide, a, b)
                .ok_or_else(|| Error::dynamic(Code::FOAR0001, "a duration is divided by zero"))
        }
        (Multiply | Divide, Atomic::Duration(kind @ (YearMonth | DayTime), a), factor)
            if factor.is_numeric() =>
        {
            scale(op, amount(a), factor).and_then(|scaled| duration(*kind, scaled))
        }
        (Subtract, Atomic::DateTime(s @ (DateTime | Date | Time), a), Atomic::DateTime(t, b))
            if s == t =>
        {
            duration(DayTime, a.instant() - b.instant())
        }
        (
            Add | Subtract,
            Atomic::DateTime(s @ (DateTime | Date | Time), a),
            Atomic::Duration(t @ (YearMonth | DayTime), b),
        ) if (*s, *t) != (Time, YearMonth) => {
            let amount = if *s == Time {
                amount(b) % (86_400 * super::duration::NANOS)
            } else {
                amount(b)
            };
            of(*t, sign * amount)
                .and_then(|by| a.plus(by))
                .map(|moved| Atomic::DateTime(*s, moved.narrowed(*s)))
        }
        (Multiply, number, Atomic::Duration(..)) if number.is_numeric() => {
            return temporal(op, right, left);
        }
        (Add, Atomic::Duration(..), Atomic::DateTime(..)) => return temporal(op, right, left),
        _ => return None,
    })
}

/// Rounds halves up. Decimals are tried first, since a double holds only a hundred days of
/// nanoseconds.
fn scale(op: ArithOp, amount: i128, factor: &Atomic) -> Result<i128> {
    let wide = factor.as_double().filter(|factor| !factor.is_nan());
    let wide = wide.ok_or_else(|| Error::dynamic(Code::FOCA0005, "a duration is scaled by NaN"))?;
    let exact = factor.shortest_decimal().and_then(|factor| {
        let amount = Decimal::from_i128_with_scale(amount, 0);
        let scaled = if op == ArithOp::Divide {
            amount.checked_div(factor)
        } else {
            amount.checked_mul(factor)
        }?;
        scaled.checked_add(Decimal::new(5, 1))?.floor().to_i128()
    });
    let rough = if op == ArithOp::Divide {
        amount as f64 / wide
    } else {
        amount as f64 * wide
    };
    Ok(exact.unwrap_or(if rough.is_nan() {
        i128::MAX
    } else {
        (rough + 0.5).floor() as i128
    }))
}
