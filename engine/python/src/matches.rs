//! `twigrep.Match`

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};
use twigrep::{Value, ValueType, Values};

use crate::error::file_name;

/// What the matches of one input share.
pub struct Origin {
    pub file: PathBuf,
    /// For each field, whether it is a list.
    pub lists: Arc<[bool]>,
}

impl Origin {
    pub fn of_bytes(query: &twigrep::Query) -> Origin {
        Origin {
            file: PathBuf::new(),
            lists: query.columns().iter().map(|it| it.is_list).collect(),
        }
    }
}

/// One item of a query's result.
#[pyclass(frozen, module = "twigrep")]
pub struct Match {
    pub inner: twigrep::Match,
    pub origin: Arc<Origin>,
}

fn typed<'py>(py: Python<'py>, value: Value<'_>) -> PyResult<Bound<'py, PyAny>> {
    let parsed = |function: &str| {
        py.import("twigrep._values")?
            .call_method1(function, (value.as_str(),))
    };
    match value.value_type() {
        ValueType::Boolean => value.as_bool().into_bound_py_any(py),
        ValueType::Integer => value.as_i64().into_bound_py_any(py),
        ValueType::Double => value.as_f64().into_bound_py_any(py),
        ValueType::Decimal => parsed("Decimal"),
        ValueType::Date => parsed("parse_date"),
        ValueType::DateTime => parsed("parse_datetime"),
        ValueType::Json => parsed("loads"),
        _ => value.as_str().into_bound_py_any(py),
    }
}

fn cell<'py>(
    py: Python<'py>,
    mut values: Values<'_>,
    is_list: bool,
) -> PyResult<Bound<'py, PyAny>> {
    if is_list {
        let all = values
            .map(|value| typed(py, value))
            .collect::<PyResult<Vec<_>>>()?;
        return PyList::new(py, all).map(Bound::into_any);
    }
    if values.clone().nth(1).is_some() {
        return Vec::from_iter(values.map(|it| it.as_str()))
            .join("|")
            .into_bound_py_any(py);
    }
    values
        .next()
        .map_or(Ok(py.None().into_bound(py)), |only| typed(py, only))
}

#[pymethods]
impl Match {
    /// An element as XML that stands alone; anything else as plain text.
    #[getter]
    fn xml<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyString>> {
        PyString::from_bytes(py, self.inner.xml())
    }

    /// The string value.
    #[getter]
    fn text(&self) -> &str {
        self.inner.value().as_str()
    }

    /// A number, a boolean or a date as such; else the string value.
    #[getter]
    fn value<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        typed(py, self.inner.value())
    }

    /// The value of each field: `None` if it is missing, and joined with `|` if there are several.
    #[getter]
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let fields = PyDict::new(py);
        for ((name, values), &is_list) in self.inner.typed_fields().zip(&*self.origin.lists) {
            fields.set_item(name, cell(py, values, is_list)?)?;
        }
        Ok(fields)
    }

    /// As in `element`, `attribute` or `number`.
    #[getter]
    fn kind(&self) -> String {
        format!("{:?}", self.inner.kind()).to_lowercase()
    }

    /// The name of its file, or of its member as in `a.zip!b.xml`.
    #[getter]
    fn file(&self) -> Option<&std::ffi::OsStr> {
        file_name(&self.origin.file)
    }

    /// The line on which a node starts, if the query has `line_numbers=True`.
    #[getter]
    fn line(&self) -> Option<u64> {
        self.inner.line()
    }

    /// Where a node starts in its input, counted in UTF-8 bytes.
    #[getter]
    fn offset(&self) -> Option<u64> {
        self.inner.offset()
    }

    /// Where it ends.
    #[getter]
    fn end_offset(&self) -> Option<u64> {
        self.inner.end_offset()
    }

    fn __str__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyString>> {
        self.xml(py)
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        const SHOWN: usize = 60;
        let xml = String::from_utf8_lossy(self.inner.xml());
        let head = &xml[..xml.floor_char_boundary(SHOWN)];
        let more = if head.len() < xml.len() { "…" } else { "" };
        Ok(format!(
            "<twigrep.Match {}{more}>",
            PyString::new(py, head).repr()?
        ))
    }
}

/// The matches before the first error, and that.
pub fn gather(
    all: impl Iterator<Item = Result<twigrep::Match, twigrep::Error>>,
    origin: &Arc<Origin>,
    out: &mut Vec<Match>,
) -> Result<(), twigrep::Error> {
    for inner in all {
        out.push(Match {
            inner: inner?,
            origin: origin.clone(),
        });
    }
    Ok(())
}
