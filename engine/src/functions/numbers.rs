//! Rounding, and `number`.

use rust_decimal::prelude::ToPrimitive;
use rust_decimal::{Decimal, RoundingStrategy};

use super::{CallContext, Function};
use crate::error::{Code, Error, Result};
use crate::syntax::Sign;
use crate::xdm::{Atomic, AtomicType, Item, Sequence, parse_double};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    let item = cx.rules.single(&args[0])?;
    if function == Function::Number {
        let number = item.and_then(|item| match item {
            Item::Node(node) => parse_double(node.value()),
            Item::Atomic(value) => value
                .cast(AtomicType::Double, cx.rules.mode)
                .ok()?
                .as_double(),
            Item::Function(_) => None,
        });
        return Ok(Sequence::one(Atomic::Double(number.unwrap_or(f64::NAN))));
    }
    let places = args.get(1).map_or(Ok(0), |places| cx.integer(places))?;
    let Some(item) = item else {
        return Ok(Sequence::new());
    };
    let number = cx.rules.numeric(item.scalar(), Code::XPTY0004)?;
    let overflow = || Error::dynamic(Code::FOAR0002, "the rounded number is too large");
    Ok(Sequence::one(match (&number, number.as_decimal()) {
        (Atomic::Float(value), _) => {
            Atomic::Float(floating(function, f64::from(*value), places) as f32)
        }
        (_, None) => Atomic::Double(floating(
            function,
            number.as_double().unwrap_or(f64::NAN),
            places,
        )),
        (_, Some(value)) if function == Function::Abs => cx.rules.unary(
            if value.is_sign_negative() {
                Sign::Minus
            } else {
                Sign::Plus
            },
            number.scalar(),
        )?,
        (Atomic::Decimal(_), Some(value)) => {
            Atomic::Decimal(exact(function, value, places).ok_or_else(overflow)?)
        }
        (_, Some(value)) => Atomic::Integer(
            exact(function, value, places)
                .and_then(|it| it.to_i64())
                .ok_or_else(overflow)?,
        ),
    }))
}

/// `fn:round`: halves go up, and the sign of zero is kept.
pub(super) fn round_half_up(value: f64) -> f64 {
    if value - value.floor() >= 0.5 {
        value.ceil()
    } else {
        value.floor()
    }
}

/// Whether the value lies just between two numbers with so many decimal places.
fn is_half(value: f64, places: i64) -> bool {
    match places {
        // A decimal fraction that ends in 5 is an odd multiple of a power of two.
        0..=1000 => (value * 2f64.powi(places as i32)).fract().abs() == 0.5,
        -22..0 => (value % 10f64.powi(-places as i32)).abs() * 2.0 == 10f64.powi(-places as i32),
        _ => false,
    }
}

fn floating(function: Function, value: f64, places: i64) -> f64 {
    match function {
        Function::Abs => value.abs(),
        Function::Ceiling => value.ceil(),
        Function::Floor => value.floor(),
        Function::Round if places == 0 => round_half_up(value),
        _ if !value.is_finite() => value,
        // Only an exact half is rounded otherwise, and the next double up is none.
        Function::Round if is_half(value, places) => {
            floating(Function::RoundHalfToEven, value.next_up(), places)
        }
        // Formatting rounds the exact binary value, halves to even.
        _ if places >= 0 => format!("{value:.*}", places.min(1100) as usize)
            .parse()
            .unwrap_or(value),
        _ => {
            let unit = 10f64.powi(places.unsigned_abs().min(308) as i32);
            if places < -308 {
                0f64.copysign(value)
            } else {
                (value / unit).round_ties_even() * unit
            }
        }
    }
}

fn exact(function: Function, value: Decimal, places: i64) -> Option<Decimal> {
    let strategy = match function {
        Function::Ceiling => return Some(value.ceil()),
        Function::Floor => return Some(value.floor()),
        Function::Round if value.is_sign_negative() => RoundingStrategy::MidpointTowardZero,
        Function::Round => RoundingStrategy::MidpointAwayFromZero,
        _ => RoundingStrategy::MidpointNearestEven,
    };
    match places {
        0.. => Some(value.round_dp_with_strategy(places.min(28) as u32, strategy)),
        ..-28 => Some(Decimal::ZERO),
        _ => {
            let unit = Decimal::from_i128_with_scale(10i128.pow(-places as u32), 0);
            value
                .checked_div(unit)?
                .round_dp_with_strategy(0, strategy)
                .checked_mul(unit)
        }
    }
}
