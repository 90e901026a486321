//! The function library, a file per family.

mod catalog;

pub(crate) use catalog::{Class, Function, Usage};
