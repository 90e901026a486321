//! The documents that one thread has opened, and the resolver that opens them.

use std::io::{self, Read};
use std::sync::Arc;

use foldhash::HashMap;

use super::store::DocumentStore;
use crate::error::{Code, Error, Result};
use crate::sax;
use crate::xdm::Node;

/// Opens what `doc()`, `collection(uri)`, `unparsed-text()`, `json-doc()` and `import module` name.
pub trait Resolver: Send + Sync {
    /// Opens a URI, which comes as the query wrote it unless the query declares a base URI.
    fn open(&self, uri: &str) -> io::Result<Box<dyn Read + '_>>;

    /// The URIs of the documents in a collection. By default a URI is a collection of its one
    /// document.
    ///
    /// The URI is empty for a `collection()` that is not [the query's
    /// input](crate::Query::reads_collection).
    fn collection(&self, uri: &str) -> io::Result<Vec<String>> {
        Ok(vec![uri.into()])
    }

    /// The one URI that stands for every spelling of this one; by default, itself.
    ///
    /// Spellings with the same answer are one document, which is opened once, and `document-uri()`
    /// gives the answer.
    fn canonical(&self, uri: &str) -> String {
        uri.into()
    }
}

pub(super) struct Documents {
    pub resolver: Option<Arc<dyn Resolver>>,
    pub parser_options: sax::ParserOptions,
    pub store: Arc<DocumentStore>,
    /// The documents that this thread has met and been charged for, by each spelling and by their
    /// canonical URIs.
    pub known: HashMap<String, Node>,
    /// The input, if the query may also open it by its URI.
    pub inputs: HashMap<Arc<str>, Node>,
    /// The text files that have been read, by URI and encoding.
    pub texts: HashMap<(String, Option<String>), Arc<str>>,
}

impl Documents {
    pub(super) fn new(
        resolver: Option<Arc<dyn Resolver>>,
        parser_options: sax::ParserOptions,
        store: Arc<DocumentStore>,
    ) -> Self {
        Self {
            resolver,
            parser_options,
            store,
            known: HashMap::default(),
            inputs: HashMap::default(),
            texts: HashMap::default(),
        }
    }

    pub(super) fn release_inputs(&mut self) {
        self.inputs.clear();
    }

    pub(super) fn resolver(&self) -> Result<&dyn Resolver> {
        self.resolver
            .as_deref()
            .ok_or_else(|| Error::dynamic(Code::FODC0002, "reading other documents is turned off"))
    }
}
