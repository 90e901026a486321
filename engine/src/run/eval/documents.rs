//! `doc()` and `collection()`.

use std::io::{self, Read};
use std::sync::Arc;

use foldhash::HashMap;

use super::State;
use crate::error::{Code, Error, ErrorKind, Result};
use crate::functions::{Function, resolve_uri};
use crate::run::load::load;
use crate::sax;
use crate::xdm::{Atomic, Item, Node, NodeId, Sequence};

/// Opens what a query names. A URI comes as the query wrote it, resolved only if the query has a base URI.
pub(crate) trait Resolver: Send + Sync {
    fn open(&self, uri: &str) -> io::Result<Box<dyn Read + '_>>;

    /// The documents of a collection; the default one has the empty URI.
    fn collection(&self, uri: &str) -> io::Result<Vec<String>> {
        Ok(vec![uri.into()])
    }
}

pub(super) struct Documents {
    resolver: Option<Arc<dyn Resolver>>,
    reading: sax::Options,
    /// A URI gives the same node for the whole run.
    loaded: HashMap<String, Node>,
}

impl Documents {
    pub(super) fn new(resolver: Option<Arc<dyn Resolver>>, reading: sax::Options) -> Self {
        Self { resolver, reading, loaded: HashMap::default() }
    }

    fn resolver(&self) -> Result<&dyn Resolver> {
        self.resolver.as_deref().ok_or_else(|| Error::dynamic(Code::FODC0002, "reading other documents is turned off"))
    }
}

impl State {
    /// `doc`, `doc-available` or `collection`.
    pub(super) fn open(&mut self, function: Function, argument: &[Item]) -> Result<Sequence> {
        let written = self.cx.rules.optional_string(argument)?;
        let absolute = written.as_ref().zip(self.cx.base_uri.as_ref()).and_then(|(uri, base)| resolve_uri(uri, base));
        if function != Function::DocAvailable && written.is_some() && self.cx.base_uri.is_some() && absolute.is_none() {
            let code = if function == Function::Doc { Code::FODC0005 } else { Code::FODC0004 };
            return Err(Error::dynamic(code, "this is not a URI that can be resolved against the base URI"));
        }
        match (function, absolute.as_deref().or(written.as_deref())) {
            (Function::Collection, uri) => {
                let uri = uri.unwrap_or_default();
                let members =
                    self.documents.resolver()?.collection(uri).map_err(|error| unreadable(uri, error.into()))?;
                members.iter().map(|member| self.document(member)).collect()
            }
            (Function::Doc, uri) => uri.map(|uri| self.document(uri)).transpose().map(Sequence::from),
            (_, uri) => match uri.map(|uri| self.document(uri)) {
                Some(Err(error)) if error.kind() == ErrorKind::Limit => Err(error),
                loaded => Ok(Sequence::one(Atomic::Boolean(matches!(loaded, Some(Ok(_)))))),
            },
        }
    }

    fn document(&mut self, uri: &str) -> Result<Node> {
        if let Some(node) = self.documents.loaded.get(uri) {
            return Ok(node.clone());
        }
        let budget = &mut self.cx.budget;
        let options =
            sax::Options { max_memory: budget.limit.saturating_sub(budget.held), ..self.documents.reading.clone() };
        let opened = self.documents.resolver()?.open(uri).map_err(Error::from);
        let (mut tree, notes) =
            opened.and_then(|reader| load(reader, &options)).map_err(|error| unreadable(uri, error))?;
        notes.iter().for_each(|note| self.cx.rules.note(format!("{uri}: {note}")));
        budget.held += tree.bytes();
        tree.uri = Some(uri.into());
        let node = Node { tree: Arc::new(tree), id: NodeId(0) };
        self.documents.loaded.insert(uri.into(), node.clone());
        Ok(node)
    }
}

/// A position in the other document goes into the message, since an error's own position is in the input.
fn unreadable(uri: &str, cause: Error) -> Error {
    let place = cause.position().map_or(String::new(), |position| format!(":{position}"));
    let message = format!("{uri}{place}: {}", cause.message());
    let error = match cause.kind() {
        ErrorKind::Limit => Error::new(ErrorKind::Limit, message),
        _ => Error::dynamic(Code::FODC0002, message),
    };
    cause.help().into_iter().fold(error, Error::with_help)
}
