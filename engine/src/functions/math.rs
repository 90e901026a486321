//! The functions of the `math` namespace.

use super::{Function, misrouted};
use crate::error::Result;
use crate::xdm::{Atomic, Sequence};

pub(super) fn call(function: Function, args: &[Sequence]) -> Result<Sequence> {
    let number = |index: usize| args.get(index)?.first()?.as_atomic()?.as_double();
    let unary: fn(f64) -> f64 = match function {
        Function::Pi => return Ok(Sequence::one(Atomic::Double(std::f64::consts::PI))),
        Function::Pow | Function::Atan2 => {
            let binary = if function == Function::Pow {
                f64::powf
            } else {
                f64::atan2
            };
            return Ok(number(0)
                .zip(number(1))
                .map(|(x, y)| Atomic::Double(binary(x, y)))
                .into());
        }
        Function::Exp => f64::exp,
        Function::Exp10 => |x| 10f64.powf(x),
        Function::Log => f64::ln,
        Function::Log10 => f64::log10,
        Function::Sqrt => f64::sqrt,
        Function::Sin => f64::sin,
        Function::Cos => f64::cos,
        Function::Tan => f64::tan,
        Function::Asin => f64::asin,
        Function::Acos => f64::acos,
        Function::Atan => f64::atan,
        _ => return Err(misrouted(function)),
    };
    Ok(number(0).map(unary).map(Atomic::Double).into())
}
