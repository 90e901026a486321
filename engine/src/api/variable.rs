//! The values that a caller gives to a query's variables.

use crate::error::{Error, ErrorKind, Result};
use crate::xdm::{Atomic, AtomicType, Sequence};

/// A typed value for [`Query::bind`](crate::Query::bind).
///
/// A string becomes an `xs:string`, an integer an `xs:integer`, an `f64` an `xs:double` and a
/// `bool` an `xs:boolean`. A vector, an array or an option of them becomes a sequence.
#[derive(Clone, Debug)]
pub struct Variable(pub(super) Sequence);

impl Variable {
    /// A value that compares as text or as a number, just as a node's does.
    pub fn untyped(text: &str) -> Variable {
        Variable::of(Atomic::Untyped(text.into()))
    }

    /// A value of any atomic type, such as `xs:date` or `xs:decimal`, from its text.
    pub fn parse(type_name: &str, text: &str) -> Result<Variable> {
        let unknown = || Error::new(ErrorKind::Query, format!("`{type_name}` is no atomic type"));
        let kind = AtomicType::named(type_name.strip_prefix("xs:").unwrap_or(type_name))
            .ok_or_else(unknown)?;
        let value = Atomic::parse(text, kind)
            .map_err(|error| Error::new(ErrorKind::Query, error.message()))?;
        Ok(Variable::of(value))
    }

    fn of(value: Atomic) -> Variable {
        Variable(Sequence::one(value))
    }
}

impl From<&str> for Variable {
    fn from(text: &str) -> Variable {
        Variable::of(Atomic::string(text))
    }
}

impl From<String> for Variable {
    fn from(text: String) -> Variable {
        Variable::from(&*text)
    }
}

impl From<bool> for Variable {
    fn from(value: bool) -> Variable {
        Variable::of(Atomic::Boolean(value))
    }
}

impl From<i64> for Variable {
    fn from(value: i64) -> Variable {
        Variable::of(Atomic::Integer(value))
    }
}

impl From<i32> for Variable {
    fn from(value: i32) -> Variable {
        Variable::from(i64::from(value))
    }
}

impl From<f64> for Variable {
    fn from(value: f64) -> Variable {
        Variable::of(Atomic::Double(value))
    }
}

impl<T: Into<Variable>> FromIterator<T> for Variable {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Variable {
        Variable(
            values
                .into_iter()
                .flat_map(|value| value.into().0)
                .collect(),
        )
    }
}

impl<T: Into<Variable>> From<Vec<T>> for Variable {
    fn from(values: Vec<T>) -> Variable {
        values.into_iter().collect()
    }
}

impl<T: Into<Variable>, const N: usize> From<[T; N]> for Variable {
    fn from(values: [T; N]) -> Variable {
        values.into_iter().collect()
    }
}

impl<T: Into<Variable>> From<Option<T>> for Variable {
    fn from(value: Option<T>) -> Variable {
        value.into_iter().collect()
    }
}
