//! A compiled query.

use std::collections::HashSet;
use std::fmt;
use std::io::Read;
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use super::{Feeder, Matches, Options};
use crate::error::{Note, Result};
use crate::output::Column;
use crate::plan::documents::Named;
use crate::plan::normalize::StaticOptions;
use crate::plan::physical::{InputScope, Plan, Reading};
use crate::plan::{Logical, Strategy, lint};
use crate::eval::{DocumentStore, Environment, Failures};
use crate::run::{Custom, Limits, Setup};

/// An XPath or XQuery expression, compiled once. It is immutable, cheap to clone, and can be shared between threads.
#[derive(Clone)]
pub struct Query(Arc<Compiled>);

struct Compiled {
    /// The query and its fields, as the spans count.
    text: String,
    /// How much of that is the query.
    length: usize,
    options: StaticOptions,
    logical: Logical,
    columns: Arc<[Column]>,
    environment: Environment,
    keeps_documents: bool,
    /// The plan for [`Match`](crate::Match)es.
    matches: OnceLock<Arc<Plan>>,
}

impl Query {
    /// Compiles a query with the default options.
    pub fn new(query: &str) -> Result<Query> {
        Query::builder().build(query)
    }

    /// The default options, to be changed and then [built](Options::build).
    pub fn builder() -> Options {
        Options::default()
    }

    pub(super) fn compile(query: &str, options: &Options) -> Result<Query> {
        let fields: Vec<&str> = options.fields.iter().map(|(_, expression)| &**expression).collect();
        Ok(Query(Arc::new(Compiled {
            logical: Logical::compile(query, &fields, &options.query, options.strategy())?,
            text: [&[query], &fields[..]].concat().join("\n"),
            length: query.len(),
            options: options.query.clone(),
            columns: options.fields.iter().map(|(column, _)| column.clone()).collect(),
            environment: options.environment()?,
            keeps_documents: options.keep_documents,
            matches: OnceLock::new(),
        })))
    }

    /// Runs the query on a reader, which is read as the matches are asked for.
    ///
    /// After an error, which comes after the matches before it, the iterator ends.
    pub fn matches<'r>(&self, input: impl Read + Send + 'r) -> Matches<'r> {
        Matches::of_reader(self, input)
    }

    /// Runs the query on the events of an [`xml::EventReader`] that the caller has set up.
    pub fn matches_in_events<'r, E>(&self, events: E) -> Matches<'r>
    where
        E: IntoIterator<Item = xml::reader::Result<xml::reader::XmlEvent>>,
        E::IntoIter: Send + 'r,
    {
        Matches::of_events(self, events.into_iter())
    }

    /// Starts a run that the caller feeds.
    pub fn feeder(&self) -> Feeder {
        Feeder::new(self)
    }

    /// Whether the query starts from `collection()`, and so is meant to run once over all inputs.
    pub fn reads_collection(&self) -> bool {
        self.0.logical.scope() != InputScope::OneInput
    }

    /// Whether the query reads its input at all; `1 + 1` and `doc('a.xml')//b` do not.
    pub fn reads_input(&self) -> bool {
        self.0.logical.reads_input()
    }

    /// Warnings about the query itself, such as a comparison that loses digits.
    pub fn notes(&self) -> &[Note] {
        self.0.logical.notes()
    }

    /// The [canonical](crate::Resolver::canonical) URIs of the documents that the query names with constants, and of
    /// the members of the collections that it names so. It may open others, whose URIs it computes.
    pub fn documents(&self) -> Vec<String> {
        let Some(resolver) = &self.0.environment.resolver else { return Vec::new() };
        let written = self.0.logical.documents().named.iter().flat_map(|named| match named {
            Named::Document(uri) => vec![uri.to_string()],
            Named::Collection(uri) => resolver.collection(uri).unwrap_or_default(),
        });
        written.map(|uri| resolver.canonical(&uri)).collect()
    }

    /// Whether the query may open one of these inputs by its URI too, so that both must be the same nodes.
    pub(super) fn may_open(&self, inputs: &[Arc<str>], environment: &Environment) -> bool {
        if inputs.is_empty() || environment.resolver.is_none() || !self.reads_input() {
            return false;
        }
        let named = self.documents();
        let inputs: HashSet<&str> = inputs.iter().map(|uri| &**uri).collect();
        let may_open = self.0.logical.documents().mixes_computed || named.iter().any(|uri| inputs.contains(&**uri));
        if may_open {
            // The input takes its place among the others, whichever is read first.
            named.iter().for_each(|uri| _ = environment.documents.rank(uri, &environment.reading));
        }
        may_open
    }

    pub(crate) fn logical(&self) -> &Logical {
        &self.0.logical
    }

    /// Fails if a value from outside holds a character that XML cannot.
    pub(super) fn refuse_forbidden_characters(&self) -> Result<()> {
        lint::refuse_forbidden_characters(&self.0.options)
    }

    /// The query without any rewrite.
    pub(super) fn as_written(&self) -> Result<Logical> {
        Logical::compile(&self.0.text[..self.0.length], &[], &self.0.options, Strategy::Navigate)
    }

    pub(crate) fn environment(&self) -> Environment {
        let mut environment = Environment { now: SystemTime::now(), ..self.0.environment.clone() };
        // The override is for the input, not for the documents that the query opens.
        environment.reading.encoding = None;
        if !self.0.keeps_documents {
            environment.documents = Arc::new(DocumentStore::new(Failures::Kept));
        }
        environment
    }

    /// Tells which queries have the same resolver.
    pub(crate) fn resolver_address(&self) -> Option<usize> {
        self.0.environment.resolver.as_ref().map(|resolver| Arc::as_ptr(resolver).addr())
    }

    pub(super) fn text(&self) -> &str {
        &self.0.text
    }

    pub(super) fn columns(&self) -> &Arc<[Column]> {
        &self.0.columns
    }

    pub(crate) fn setup(&self, plan: Arc<Plan>, custom: Option<Custom>) -> Setup {
        let reading = self.0.environment.reading.clone();
        Setup {
            plan,
            limits: Limits::new(reading.max_memory),
            reading,
            environment: self.environment(),
            custom,
            input_uris: Arc::default(),
            opens_input: false,
        }
    }

    pub(crate) fn setup_for_matches(&self) -> Setup {
        self.setup(self.0.matches.get_or_init(|| Arc::new(self.0.logical.plan(Reading::Markup, true))).clone(), None)
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Query").field(&self.0.text).finish()
    }
}
