//! The router's locks.

use std::sync::PoisonError;

use crate::error::Result;

/// No code that holds one of the router's locks leaves its data half changed, so poison means
/// nothing.
pub(super) fn unpoisoned<T>(guard: Result<T, PoisonError<T>>) -> T {
    guard.unwrap_or_else(PoisonError::into_inner)
}
