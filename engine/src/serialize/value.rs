//! One value of a result or a field.

use std::fmt;

use super::kind::{ItemKind, ValueType};

/// An atomic value with its type, or a map or an array as JSON.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Value<'a> {
    pub(crate) kind: ItemKind,
    pub(crate) utf8: &'a [u8],
}

impl<'a> Value<'a> {
    /// Its type.
    pub fn value_type(&self) -> ValueType {
        self.kind.value_type()
    }

    /// The value as the query's `string()` gives it.
    pub fn as_str(&self) -> &'a str {
        simdutf8::basic::from_utf8(self.utf8).expect("values are rendered from text")
    }

    /// The value of a [`ValueType::Boolean`].
    pub fn as_bool(&self) -> Option<bool> {
        (self.value_type() == ValueType::Boolean).then_some(self.kind == ItemKind::True)
    }

    /// The value of a [`ValueType::Integer`].
    pub fn as_i64(&self) -> Option<i64> {
        (self.kind == ItemKind::Integer).then(|| self.as_str().parse().ok())?
    }

    /// The nearest double to a number of any type. Untyped text is no number until the query casts
    /// it.
    pub fn as_f64(&self) -> Option<f64> {
        self.kind.is_number().then(|| self.as_str().parse().ok())?
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({:?})", self.value_type(), self.as_str())
    }
}
