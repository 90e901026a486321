//! Options, and a compiled query.

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use twigrep::{Form, Inference, Runner, ThreadCount, Variable};
use twigrep_files::{Expander, LocalFiles};

use crate::column;
use crate::error::{OrRaise, warnings};

#[pyclass(frozen, module = "twigrep._native")]
pub struct Options {
    pub inner: twigrep::Options,
    is_strict: bool,
    uses_index: bool,
    documents: Option<LocalFiles>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    namespaces: Vec<(String, String)>,
    strict: bool,
    recover: bool,
    encoding: Option<String>,
    dtd: Option<Vec<u8>>,
    documents: bool,
    module_folders: Vec<String>,
    environment: Vec<(String, String)>,
    use_index: bool,
    line_numbers: bool,
    max_memory: usize,
    max_depth: usize,
}

#[pymethods]
impl Options {
    #[new]
    fn new(settings: Settings) -> Options {
        let mut inner = twigrep::Query::builder()
            .strict(settings.strict)
            .recover(settings.recover)
            .line_numbers(settings.line_numbers)
            .max_memory(settings.max_memory)
            .max_depth(settings.max_depth)
            .environment_variables(|| settings.environment);
        for folder in settings.module_folders {
            inner = inner.module_folder(folder);
        }
        for (prefix, uri) in settings.namespaces {
            inner = inner.namespace(prefix, uri);
        }
        if let Some(label) = settings.encoding {
            inner = inner.encoding(label);
        }
        if let Some(dtd) = settings.dtd {
            inner = inner.dtd(&dtd);
        }
        let documents = settings
            .documents
            .then(|| LocalFiles::new(&Expander::new(settings.strict, ThreadCount::Given(1)), &[]));
        if let Some(resolver) = documents.clone() {
            inner = inner.resolver(resolver);
        }
        Options {
            inner,
            is_strict: settings.strict,
            uses_index: settings.use_index,
            documents,
        }
    }
}

#[pyclass(frozen, module = "twigrep._native")]
#[derive(Clone)]
pub struct Query {
    pub inner: twigrep::Query,
    pub is_strict: bool,
    pub uses_index: bool,
    pub documents: Option<LocalFiles>,
}

/// Each item is the name of its type and its text.
type Sequence = Vec<(String, String)>;

#[pymethods]
impl Query {
    /// A variable without a sequence is a parameter.
    #[new]
    fn new(
        py: Python<'_>,
        text: &str,
        options: &Options,
        fields: &Bound<'_, PyAny>,
        variables: Vec<(String, Option<Sequence>)>,
    ) -> PyResult<Query> {
        let mut builder = options.inner.clone();
        for field in column::from_python(fields)? {
            builder = match field.is_list {
                true => builder.list_field(field.name, field.expression),
                false => builder.field(field.name, field.expression),
            };
        }
        builder = variables
            .iter()
            .fold(builder, |builder, (name, _)| builder.parameter(name));
        let compile = || {
            let mut query = builder.build(text)?;
            for (name, items) in &variables {
                if let Some(items) = items {
                    let items = items.iter().map(|(kind, text)| Variable::parse(kind, text));
                    query = query.bind(name, items.collect::<Result<Variable, _>>()?)?;
                }
            }
            Ok(query)
        };
        Ok(Query {
            inner: py.detach(compile).or_raise(py)?,
            is_strict: options.is_strict,
            uses_index: options.uses_index,
            documents: options.documents.clone(),
        })
    }

    fn explain(&self) -> String {
        Runner::new(&self.inner, Form::Xml).explain()
    }

    fn notes<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        warnings(py, self.inner.notes())
    }

    fn reads_collection(&self) -> bool {
        self.inner.reads_collection()
    }

    fn field_columns<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        column::to_python(py, &self.inner.columns())
    }

    /// The inferences come in the order of the input.
    fn inferred_columns<'py>(
        &self,
        py: Python<'py>,
        inferences: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let mut all = Inference::new(&self.inner);
        for saved in inferences.try_iter()? {
            all.merge(&Inference::from_bytes(&self.inner, saved?.extract()?).or_raise(py)?);
        }
        column::to_python(py, &all.columns().or_raise(py)?)
    }
}
