//! The results that many functions give.

use super::catalog::Function;
use crate::error::{Code, Error};
use crate::xdm::{Atomic, Sequence};

pub(super) fn misrouted(function: Function) -> Error {
    Error::dynamic(
        Code::XPST0017,
        format!("{}() cannot be called here", function.name()),
    )
}

pub(super) fn boolean(value: bool) -> Sequence {
    Sequence::one(Atomic::Boolean(value))
}

pub(super) fn integer(value: usize) -> Atomic {
    Atomic::Integer(value as i64)
}

pub(super) fn string(text: &str) -> Sequence {
    Sequence::one(Atomic::string(text))
}
