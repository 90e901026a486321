//! What a query is compiled under.

use std::sync::Arc;
use std::{fmt, io};

use crate::error::Result;
use crate::functions::DecimalFormats;
use crate::mode::Mode;
use crate::serialize::method::Parameters;
use crate::xdm::Sequence;

/// What is known of a query from outside it.
#[derive(Clone, Debug, Default)]
pub(crate) struct StaticOptions {
    pub mode: Mode,
    /// Prefixes and URIs. The empty prefix sets the default element namespace.
    pub namespaces: Vec<(String, String)>,
    /// External variables by name, whether or not the prolog declares them.
    pub variables: Vec<(String, Sequence)>,
    /// External variables that have no value yet. Reading one is an error.
    pub parameters: Vec<String>,
    pub base_uri: Option<String>,
    /// Without one, no module can be imported.
    pub modules: Option<Arc<dyn ModuleSource>>,
    pub decimal_formats: DecimalFormats,
}

impl StaticOptions {
    pub(crate) fn bind(&mut self, name: String, value: Sequence) {
        self.forget(&name);
        self.variables.push((name, value));
    }

    pub(crate) fn declare(&mut self, name: String) {
        self.forget(&name);
        self.parameters.push(name);
    }

    /// Whether there was such a variable.
    pub(crate) fn forget(&mut self, name: &str) -> bool {
        let before = self.variables.len() + self.parameters.len();
        self.variables.retain(|(known, _)| known != name);
        self.parameters.retain(|known| known != name);
        self.variables.len() + self.parameters.len() < before
    }
}

/// Where the files that a prolog names come from.
pub(crate) trait ModuleSource: fmt::Debug + Send + Sync {
    /// The URI and the text of each module of a namespace. `importer` is the URI of the module that
    /// asks, or the query's base URI.
    fn modules(
        &self,
        namespace: &str,
        locations: &[&str],
        importer: Option<&str>,
    ) -> io::Result<Vec<(String, String)>>;

    /// What a `parameter-document` says.
    fn parameters(&self, location: &str, base: Option<&str>) -> Result<Parameters>;
}
