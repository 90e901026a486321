//! A compiled query.

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError};
use std::time::SystemTime;

use super::options::Options;
use super::purpose::Purpose;
use super::variable::Variable;
use crate::columns::{Column, WrittenNames};
use crate::error::{Code, Error, ErrorKind, Note, Result};
use crate::eval::{DocumentStore, Environment, Failures, Resolver};
use crate::memory::Budget;
use crate::output::Heading;
use crate::plan::documents::Named;
use crate::plan::physical::{InputScope, Plan};
use crate::plan::{Logical, Strategy, lint};
use crate::run::{DocumentTables, Setup};
use crate::sax;
use crate::serialize::{Dialect, Form};

/// An XPath or XQuery expression, compiled once. It is immutable, cheap to clone, and can be shared
/// between threads.
#[derive(Clone)]
pub struct Query(Arc<Compiled>);

struct Compiled {
    /// The query and its fields, as the spans count.
    text: String,
    /// How much of that is the query.
    length: usize,
    options: Arc<Options>,
    logical: Logical,
    headings: Arc<[Heading]>,
    environment: Environment,
    /// The plan for [`Match`](crate::Match)es.
    matches: OnceLock<Arc<Plan>>,
    /// If documents are kept: what has been stored of them, for each kind of plan.
    tables: Mutex<Vec<(Purpose, Arc<DocumentTables>)>>,
}

impl Query {
    /// Compiles a query with the default options.
    pub fn new(query: &str) -> Result<Query> {
        static DEFAULT: LazyLock<Arc<Options>> = LazyLock::new(Arc::default);
        Query::compile(query, DEFAULT.clone(), None)
    }

    /// The default options, to be changed and then [built](Options::build).
    pub fn builder() -> Options {
        Options::default()
    }

    pub(super) fn compile(
        query: &str,
        options: Arc<Options>,
        shared: Option<Environment>,
    ) -> Result<Query> {
        let fields: Vec<&str> = options
            .fields
            .iter()
            .map(|(_, expression)| &**expression)
            .collect();
        let mut logical = Logical::compile(query, &fields, &options.query, options.strategy())?;
        // A kept document serves every binding, and a table of it only one.
        let is_for_all_bindings = shared.is_some() && options.keep_documents;
        let environment = shared.map_or_else(|| options.environment(), Ok)?;
        if !is_for_all_bindings && names_each_document_once(&logical, &environment) {
            logical.scan_documents();
        }
        Ok(Query(Arc::new(Compiled {
            logical,
            tables: Mutex::default(),
            text: [&[query], &fields[..]].concat().join("\n"),
            length: query.len(),
            headings: options
                .fields
                .iter()
                .map(|(heading, _)| heading.clone())
                .collect(),
            environment,
            matches: OnceLock::new(),
            options,
        })))
    }

    /// The same query with a value for a [parameter](Options::parameter), or a new one for any
    /// variable.
    ///
    /// The query is planned anew, so the value is as fast as a literal. The DTD and kept documents
    /// are shared.
    ///
    /// ```
    /// let query = twigrep::Query::builder().parameter("least").build("//item[price >= $least]")?;
    /// let shop = "<shop><item><price>12</price></item><item><price>7</price></item></shop>";
    /// assert_eq!(query.bind("least", 10)?.matches(shop.as_bytes()).count(), 1);
    /// assert_eq!(query.bind("least", 6.5)?.matches(shop.as_bytes()).count(), 2);
    /// # Ok::<(), twigrep::Error>(())
    /// ```
    pub fn bind(&self, name: &str, value: impl Into<Variable>) -> Result<Query> {
        let mut options = Options::clone(&self.0.options);
        if !options.query.forget(name) {
            let error = Error::new(
                ErrorKind::Query,
                format!("the query has no parameter ${name}"),
            );
            return Err(error
                .with_code(Code::XPST0008.as_str())
                .with_help("declare it with Options::parameter"));
        }
        options.query.bind(name.into(), value.into().0);
        Query::compile(
            &self.0.text[..self.0.length],
            options.into(),
            Some(self.0.environment.clone()),
        )
    }

    pub(super) fn require_parameters(&self) -> Result<()> {
        let Some(name) = self.0.options.query.parameters.first() else {
            return Ok(());
        };
        let error = Error::new(
            ErrorKind::Query,
            format!("the parameter ${name} has no value"),
        );
        Err(error
            .with_code(Code::XPDY0002.as_str())
            .with_help("Query::bind gives it one"))
    }

    pub(super) fn require_collection(&self) -> Result<()> {
        let refusal = || {
            Error::new(
                ErrorKind::Query,
                "the query does not start from collection()",
            )
        };
        self.reads_collection().then_some(()).ok_or_else(refusal)
    }

    /// Whether the query starts from `collection()`, and so is meant to run once over all inputs.
    pub fn reads_collection(&self) -> bool {
        self.0.logical.scope() != InputScope::OneInput
    }

    /// Whether the query reads its input at all; `1 + 1` and `doc('a.xml')//b` do not.
    pub fn reads_input(&self) -> bool {
        self.0.logical.reads_input()
    }

    /// Whether the query opens documents or asks for their URIs. If not, it has no use for the
    /// [URIs of its inputs](crate::Runner::input_uris).
    pub fn reads_uris(&self) -> bool {
        self.0.logical.reads_uris()
    }

    /// Its [fields](Options::field) as columns, each with the type that its expression is known to
    /// have. The value of a node is a string.
    pub fn columns(&self) -> Vec<Column> {
        let fields = self.0.options.fields.iter().enumerate();
        let column = |(index, (heading, expression)): (usize, &(Heading, String))| {
            let column_type = self.0.logical.column_type(index, heading.is_list);
            Column {
                is_list: heading.is_list,
                ..Column::new(&heading.name, expression, column_type)
            }
        };
        fields.map(column).collect()
    }

    /// The same query with other fields.
    pub(super) fn with_fields(&self, expressions: Vec<String>) -> Result<Query> {
        let mut options = Options::clone(&self.0.options);
        let unnamed = |expression| (Heading::new(String::new()), expression);
        options.fields = expressions.into_iter().map(unnamed).collect();
        Query::compile(self.source().0, options.into(), None)
    }

    pub(super) fn written_names(&self) -> WrittenNames {
        let program = self.0.logical.program();
        WrittenNames {
            mode: program.mode,
            bound_prefixes: program.bound_prefixes.clone(),
        }
    }

    /// Warnings about the query itself, such as a comparison that loses digits.
    pub fn notes(&self) -> &[Note] {
        self.0.logical.notes()
    }

    /// The [canonical](crate::Resolver::canonical) URIs of the documents that the query names with
    /// constants, and of the members of the collections that it names so. It may open others, whose
    /// URIs it computes.
    pub fn documents(&self) -> Vec<String> {
        let Some(resolver) = &self.0.environment.resolver else {
            return Vec::new();
        };
        let written = self
            .0
            .logical
            .documents()
            .named
            .iter()
            .flat_map(|named| match named {
                Named::Document(uri) => vec![uri.to_string()],
                Named::Collection(uri) => resolver.collection(uri).unwrap_or_default(),
            });
        written.map(|uri| resolver.canonical(&uri)).collect()
    }

    /// Whether the query may open one of these inputs by its URI too, so that both must be the same
    /// nodes.
    pub(super) fn may_open(&self, inputs: &[Arc<str>], environment: &Environment) -> bool {
        if inputs.is_empty() || environment.resolver.is_none() || !self.reads_input() {
            return false;
        }
        let named = self.documents();
        let inputs: HashSet<&str> = inputs.iter().map(|uri| &**uri).collect();
        let may_open = self.0.logical.documents().mixes_computed
            || named.iter().any(|uri| inputs.contains(&**uri));
        if may_open {
            // The input takes its place among the others, whichever is read first.
            named
                .iter()
                .for_each(|uri| _ = environment.documents.rank(uri, &environment.parser_options));
        }
        may_open
    }

    pub(crate) fn logical(&self) -> &Logical {
        &self.0.logical
    }

    /// Fails if a value from outside holds a character that XML cannot.
    pub(super) fn refuse_forbidden_characters(&self) -> Result<()> {
        lint::refuse_forbidden_characters(&self.0.options.query)
    }

    /// The query without any rewrite.
    pub(super) fn as_written(&self) -> Result<Logical> {
        Logical::compile(
            &self.0.text[..self.0.length],
            &[],
            &self.0.options.query,
            Strategy::Navigate,
        )
    }

    pub(crate) fn environment(&self) -> Environment {
        let mut environment = Environment {
            now: SystemTime::now(),
            ..self.0.environment.clone()
        };
        // The override is for the input, not for the documents that the query opens.
        environment.parser_options.encoding = None;
        if !self.0.options.keep_documents {
            environment.documents = Arc::new(DocumentStore::new(Failures::Kept));
        }
        environment
    }

    /// Tells which queries have the same resolver.
    pub(crate) fn resolver_address(&self) -> Option<usize> {
        self.0
            .environment
            .resolver
            .as_ref()
            .map(|resolver| Arc::as_ptr(resolver).addr())
    }

    /// All that it was compiled from.
    pub(super) fn source(&self) -> (&str, &Arc<Options>) {
        (&self.0.text[..self.0.length], &self.0.options)
    }

    pub(super) fn text(&self) -> &str {
        &self.0.text
    }

    pub(super) fn headings(&self) -> &Arc<[Heading]> {
        &self.0.headings
    }

    pub(super) fn parser_options(&self) -> &sax::ParserOptions {
        &self.0.environment.parser_options
    }

    pub(super) fn setup(&self, plan: Arc<Plan>) -> Setup {
        Setup {
            plan,
            dialect: Dialect::Plain,
            parser_options: self.parser_options().clone(),
            environment: self.environment(),
            budget: Budget::new(self.parser_options().max_memory),
            counts_lines: self.0.options.line_numbers,
            places_results: false,
            passes_input: false,
            parts: None,
            input_uris: Arc::default(),
            opens_input: false,
            listener: None,
            ends_at_cut: false,
            knows_lines: true,
        }
    }

    /// Gives a run the tables of the other documents that its plan scans.
    pub(super) fn add_tables(&self, setup: &mut Setup, purpose: Purpose) {
        if setup.plan.documents.is_empty() {
            return;
        }
        let mut kept = self.0.tables.lock().unwrap_or_else(PoisonError::into_inner);
        let known = kept
            .iter()
            .find(|(of, _)| *of == purpose)
            .map(|(_, tables)| tables.clone());
        let tables = known.unwrap_or_else(|| {
            let tables = Arc::new(DocumentTables::new(setup));
            kept.extend(
                self.0
                    .options
                    .keep_documents
                    .then(|| (purpose, tables.clone())),
            );
            tables
        });
        setup.environment.tables = Some(tables);
    }

    pub(super) fn setup_for_matches(&self) -> Setup {
        let plan = self
            .0
            .matches
            .get_or_init(|| Arc::new(self.0.logical.plan(Form::Markup, true)));
        let mut setup = Setup {
            dialect: Dialect::WithText,
            ..self.setup(plan.clone())
        };
        self.add_tables(
            &mut setup,
            Purpose::Results {
                form: Form::Markup,
                with_fields: true,
            },
        );
        setup
    }
}

/// Whether the query names documents, and no two spellings stand for the same.
fn names_each_document_once(logical: &Logical, environment: &Environment) -> bool {
    let named = &logical.documents().named;
    let mut canonical = HashSet::new();
    let mut is_new = |resolver: &dyn Resolver, named: &Named| matches!(named, Named::Document(uri) if canonical.insert(resolver.canonical(uri)));
    environment.resolver.as_deref().is_some_and(|resolver| {
        !named.is_empty() && named.iter().all(|named| is_new(resolver, named))
    })
}

impl Options {
    /// Compiles a query. An error of kind [`Input`](crate::ErrorKind::Input) lies in the DTD.
    ///
    /// [`Error::query_span`](crate::Error::query_span) counts as if the query and the fields'
    /// expressions were joined, in order, with one byte between each two.
    pub fn build(&self, query: &str) -> Result<Query> {
        Query::compile(query, self.with_modules().into(), None)
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Query").field(&self.0.text).finish()
    }
}
