//! How a query is compiled and its input read.

use std::fmt;
use std::sync::Arc;

use twigrep_operators::Operator;

use super::modules::ModuleFiles;
use crate::error::{Error, ErrorKind, Result};
use crate::eval::{EnvironmentVariables, Resolver};
use crate::index::ReadingId;
use crate::mode::Mode;
use crate::output::Heading;
use crate::plan::Strategy;
use crate::plan::normalize::StaticOptions;
use crate::xdm::{Atomic, Sequence};
use crate::{eval, sax};

/// The operator for a pattern's `//` edges. Results never differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Join {
    /// TwigOpt for a branching twig, else the pipelined join.
    #[default]
    Auto,
    /// A merge in document order, which hands nested matches to the bounded nested loop.
    Pipelined,
    /// TwigOpt.
    Twig,
    /// The bounded nested loop.
    NestedLoop,
    /// No pattern and no rewrites: the whole document is loaded and walked. The reference for the
    /// others.
    Navigate,
}

/// The source of SAX events.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parser {
    /// The SIMD scanner.
    #[default]
    Native,
    /// The `xml-rs` crate: much slower, and without byte offsets. A [`Feeder`](crate::Feeder)
    /// cannot use it.
    XmlRs,
}

/// The builder for a [`Query`](crate::Query).
///
/// ```
/// let query = twigrep::Query::builder().namespace("s", "urn:shop").variable("least", "10").build("//s:item[s:price >= $least]/@id")?;
/// let shop = r#"<shop xmlns="urn:shop"><item id="a"><price>12</price></item></shop>"#;
/// assert_eq!(query.matches(shop.as_bytes()).next().unwrap()?.text(), "a");
/// # Ok::<(), twigrep::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) query: StaticOptions,
    pub(super) fields: Vec<(Heading, String)>,
    join: Join,
    parser_options: sax::ParserOptions,
    encoding: Option<String>,
    dtd: Option<Arc<[u8]>>,
    resolver: Option<Arc<dyn Resolver>>,
    module_folders: Vec<String>,
    environment_variables: EnvironmentVariables,
    pub(super) keep_documents: bool,
    pub(super) line_numbers: bool,
}

impl Options {
    /// Follows the W3C texts exactly, for query and input alike. Off by default.
    pub fn strict(mut self, strict: bool) -> Self {
        self.query.mode = if strict { Mode::Strict } else { Mode::Lenient };
        self.parser_options.mode = self.query.mode;
        self
    }

    /// Binds a prefix, so that its names match by URI. The empty prefix sets the namespace of
    /// unprefixed elements.
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Self {
        self.query.namespaces.push((prefix.into(), uri.into()));
        self
    }

    /// Binds `$name` to an untyped value, which compares as text or as a number just as a node's
    /// does.
    pub fn variable(mut self, name: impl Into<String>, value: &str) -> Self {
        self.query
            .bind(name.into(), Sequence::one(Atomic::Untyped(value.into())));
        self
    }

    /// Declares `$name`, whose value [`Query::bind`](crate::Query::bind) gives later. A run without
    /// one is an error.
    pub fn parameter(mut self, name: impl Into<String>) -> Self {
        self.query.declare(name.into());
        self
    }

    /// Adds a column, which is evaluated with each match as its context item.
    pub fn field(mut self, name: impl Into<String>, expression: impl Into<String>) -> Self {
        self.fields
            .push((Heading::new(name.into()), expression.into()));
        self
    }

    /// Like [`Options::field`], for a column that is always an array in JSON.
    pub fn list_field(mut self, name: impl Into<String>, expression: impl Into<String>) -> Self {
        self.fields.push((
            Heading {
                is_list: true,
                ..Heading::new(name.into())
            },
            expression.into(),
        ));
        self
    }

    /// Gives each result its [line](crate::Match::line). Off by default, as counting takes about a
    /// tenth of a fast run's time.
    pub fn line_numbers(mut self, line_numbers: bool) -> Self {
        self.line_numbers = line_numbers;
        self
    }

    /// Forces an operator wherever it applies.
    pub fn join(mut self, join: Join) -> Self {
        self.join = join;
        self
    }

    /// Chooses the source of events.
    pub fn parser(mut self, parser: Parser) -> Self {
        self.parser_options.parser = match parser {
            Parser::Native => sax::ParserKind::Native,
            Parser::XmlRs => sax::ParserKind::XmlRs,
        };
        self
    }

    /// Overrides the input's encoding with a label such as `windows-1252`.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// Reads declarations from the bytes of an external DTD. Nothing that a document names is ever
    /// opened.
    pub fn dtd(mut self, declarations: &[u8]) -> Self {
        self.dtd = Some(declarations.into());
        self
    }

    /// Drops forbidden characters, reads a bare `&` as text and passes over broken records, each
    /// with a [`Note`](crate::Note). Off by default.
    pub fn recover(mut self, recover: bool) -> Self {
        self.parser_options.recover = recover;
        self
    }

    /// The bytes that one run may hold on account of its input; 1 GiB by default. Output that waits
    /// spills to a temporary file instead; anything else past the limit is an
    /// [`ErrorKind::Limit`](crate::ErrorKind::Limit).
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.parser_options.max_memory = bytes;
        self
    }

    /// How deep elements may nest; 10,000 by default.
    pub fn max_depth(mut self, depth: usize) -> Self {
        self.parser_options.max_depth = depth;
        self
    }

    /// Turns on `doc()`, `collection(uri)`, `unparsed-text()`, `json-doc()` and `import module`.
    pub fn resolver(mut self, resolver: impl Resolver + 'static) -> Self {
        self.resolver = Some(Arc::new(resolver));
        self
    }

    /// Adds a folder in which the [resolver](Options::resolver) is asked for library modules, after
    /// that of the module that imports them. With none, it is asked for a location as it is written.
    ///
    /// An import without a location means `NAME.xqm`, by the last part of its namespace.
    pub fn module_folder(mut self, uri: impl Into<String>) -> Self {
        self.module_folders.push(uri.into());
        self
    }

    /// What lists the names and values that `environment-variable()` sees, such as
    /// [`std::env::vars`]; there are none by default. It is called once, when a query first asks.
    pub fn environment_variables<I: IntoIterator<Item = (String, String)>>(
        mut self,
        list: impl FnOnce() -> I + Send + 'static,
    ) -> Self {
        self.environment_variables = EnvironmentVariables::new(|| list().into_iter().collect());
        self
    }

    /// Keeps what `doc()` has loaded for all runs of a query and its clones, which then see no
    /// change to it. By default each run loads a document once. Past the memory limit, the
    /// documents that no run holds are let go.
    pub fn keep_documents(mut self, keep: bool) -> Self {
        self.keep_documents = keep;
        self
    }

    /// For one query, which keeps the modules that it has read.
    pub(super) fn with_modules(&self) -> Options {
        let mut options = self.clone();
        if let (None, Some(resolver)) = (&self.query.modules, &self.resolver) {
            options.query.modules = Some(Arc::new(ModuleFiles::new(
                resolver.clone(),
                self.module_folders.clone(),
            )));
        }
        options
    }

    /// `parser_options` are those of its environment.
    pub(super) fn reading_id(&self, parser_options: &sax::ParserOptions) -> ReadingId {
        ReadingId::of(parser_options, self.dtd.as_deref())
    }

    /// Only what the names of a path mean.
    pub(super) fn for_paths(&self) -> Options {
        Options {
            query: self.query.clone(),
            ..Options::default()
        }
    }

    pub(crate) fn strategy(&self) -> Strategy {
        match self.join {
            Join::Auto => Strategy::Auto,
            Join::Pipelined => Strategy::Force(Operator::Pipelined),
            Join::Twig => Strategy::Force(Operator::Twig),
            Join::NestedLoop => Strategy::Force(Operator::NestedLoop),
            Join::Navigate => Strategy::Navigate,
        }
    }

    /// What a run is given, with the encoding looked up and the DTD parsed.
    pub(crate) fn environment(&self) -> Result<eval::Environment> {
        if self.parser_options.parser == sax::ParserKind::XmlRs
            && (self.parser_options.recover || self.dtd.is_some())
        {
            return Err(Error::new(
                ErrorKind::Query,
                "only the native parser can recover or take a DTD",
            )
            .with_help("leave out --parser"));
        }
        let encoding = self
            .encoding
            .as_deref()
            .map(sax::Encoding::for_label)
            .transpose()?;
        if self.parser_options.parser == sax::ParserKind::XmlRs {
            encoding.map(sax::check_xml_rs_encoding).transpose()?;
        }
        let dtd = self
            .dtd
            .as_deref()
            .map(|bytes| sax::ExternalDtd::parse(bytes, self.parser_options.mode))
            .transpose()?;
        let parser_options = sax::ParserOptions {
            encoding,
            dtd: dtd.map(Arc::new),
            ..self.parser_options.clone()
        };
        Ok(eval::Environment {
            resolver: self.resolver.clone(),
            variables: self.environment_variables.clone(),
            max_memory: parser_options.max_memory,
            parser_options,
            ..Default::default()
        })
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("query", &self.query)
            .field("fields", &self.fields)
            .field("join", &self.join)
            .finish_non_exhaustive()
    }
}
