//! The documents that one thread has opened, and the resolver that opens them.

use std::io::{self, Read};
use std::sync::Arc;

use foldhash::HashMap;

use super::store::DocumentStore;
use crate::error::{Code, Error, Result};
use crate::sax;
use crate::xdm::Node;

/// Opens what a query names. A URI comes as the query wrote it, resolved only if the query has a base URI.
pub(crate) trait Resolver: Send + Sync {
    fn open(&self, uri: &str) -> io::Result<Box<dyn Read + '_>>;

    /// The documents of a collection; the default one has the empty URI.
    fn collection(&self, uri: &str) -> io::Result<Vec<String>> {
        Ok(vec![uri.into()])
    }

    /// The one URI that stands for every spelling of this one.
    fn canonical(&self, uri: &str) -> String {
        uri.into()
    }
}

pub(super) struct Documents {
    pub resolver: Option<Arc<dyn Resolver>>,
    pub parser_options: sax::Options,
    pub store: Arc<DocumentStore>,
    /// The documents that this thread has met and been charged for, by each spelling and by their canonical URIs.
    pub known: HashMap<String, Node>,
    /// The input, if the query may also open it by its URI.
    pub inputs: HashMap<Arc<str>, Node>,
}

impl Documents {
    pub(super) fn new(
        resolver: Option<Arc<dyn Resolver>>,
        parser_options: sax::Options,
        store: Arc<DocumentStore>,
    ) -> Self {
        Self { resolver, parser_options, store, known: HashMap::default(), inputs: HashMap::default() }
    }

    pub(super) fn release_inputs(&mut self) {
        self.inputs.clear();
    }

    pub(super) fn resolver(&self) -> Result<&dyn Resolver> {
        self.resolver.as_deref().ok_or_else(|| Error::dynamic(Code::FODC0002, "reading other documents is turned off"))
    }
}
