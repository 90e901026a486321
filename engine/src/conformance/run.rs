//! Sets up a case's environment and evaluates its query.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::catalog::{CatalogEntry, TestCase, file_uri, read_document};
use crate::api::modules::ModuleFiles;
use crate::error::Result;
use crate::eval::{Environment, State, testing};
use crate::functions::DecimalFormat;
use crate::memory::Budget;
use crate::mode::Mode;
use crate::plan::algebra::Op;
use crate::plan::normalize::{ModuleSource, StaticOptions, compile, compile_with};
use crate::plan::rewrite::{simplify, unnest};
use crate::serialize::method::{Parameters, Serializer};
use crate::syntax::chars::split_qname;
use crate::xdm::{Item, Node, QName, Sequence};
use crate::{Options, Query, Resolver};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rewrites {
    Off,
    On,
}

/// With the base URI and the variables.
pub(super) fn full_options(case: &TestCase) -> Result<StaticOptions> {
    let mut options = StaticOptions {
        base_uri: Some(file_uri(&case.location)),
        modules: Some(Arc::new(Modules::of(case))),
        ..static_options(case)
    };
    if let Some(base) = case.given("static-base-uri").next() {
        options.base_uri = base
            .attribute("uri")
            .filter(|&uri| uri != "#UNDEFINED")
            .map(Into::into);
    }
    for format in case.given("decimal-format") {
        let (prefix, local) = format
            .attribute("name")
            .and_then(split_qname)
            .unwrap_or_default();
        let Node { tree, id } = &format.node;
        let uri = if prefix.is_empty() {
            ""
        } else {
            tree.lookup(tree.scope(*id), prefix)
        };
        let properties = format.attributes().filter(|it| it.0 != "name");
        options.decimal_formats.add(
            QName::new(prefix, local, uri),
            DecimalFormat::of(properties)?,
        );
    }
    for source in case.given("source") {
        if let Some(name) = source
            .attribute("role")
            .and_then(|role| role.strip_prefix('$'))
        {
            options.variables.push((
                name.into(),
                Sequence::one(document(&source.path().unwrap())?),
            ));
        }
    }
    for parameter in case
        .given("param")
        .filter(|parameter| parameter.attribute("select").is_some())
    {
        options.variables.push((
            parameter.attribute("name").unwrap().into(),
            selected(parameter, case)?,
        ));
    }
    Ok(options)
}

fn selected(entry: &CatalogEntry, case: &TestCase) -> Result<Sequence> {
    expression(entry.attribute("select").unwrap(), &static_options(case))
}

pub(super) fn evaluate(case: &TestCase, rewrites: Rewrites) -> Result<Sequence> {
    let options = full_options(case)?;
    let context = match case.context_file() {
        Some(file) => Some(Item::Node(document(&file)?)),
        None => case
            .given("context-item")
            .next()
            .map(|entry| selected(entry, case))
            .transpose()?
            .map(|items| items[0].clone()),
    };

    let mut program = compile(&case.query, &options)?;
    if rewrites == Rewrites::On {
        simplify(&mut program);
        unnest(&mut program);
    }
    let mut state = State::new(&program, builder(case).environment()?);
    testing::evaluate(&program, &mut state, context)
}

pub(super) fn builder(case: &TestCase) -> Options {
    let variables = [("QTTEST", "42"), ("QTTEST2", "other"), ("QTTESTEMPTY", "")];
    let options = Query::builder().strict(true).resolver(Files::of(case));
    options
        .environment_variables(move || variables.map(|(name, value)| (name.into(), value.into())))
}

/// A test of a result that holds functions, which can be called only in the program that made them.
pub(super) fn test_within(case: &TestCase, test: &str) -> Result<Sequence> {
    let test = format!("function($result) {{ {test} }}");
    let (mut program, mut test) = compile_with(&case.query, &[&test], &full_options(case)?)?;
    program.body.op = Op::DynamicCall(test.remove(0).into(), vec![Some(program.body.take())]);
    let context = case.context_file().map(|it| document(&it)).transpose()?;
    let mut state = State::new(&program, builder(case).environment()?);
    testing::evaluate(&program, &mut state, context.map(Item::Node))
}

/// The result as the prolog says that it is written.
pub(super) fn serialized(case: &TestCase, items: &[Item]) -> Result<String> {
    let parameters = compile(&case.query, &full_options(case)?)?
        .output
        .unwrap_or_default();
    serialized_with(&parameters, items)
}

pub(super) fn serialized_with(parameters: &Parameters, items: &[Item]) -> Result<String> {
    Serializer {
        parameters,
        mode: Mode::Strict,
        budget: Budget::new(1 << 30),
    }
    .whole(items)
}

/// The namespace, the location if it has one, and the file of each module that a case names.
#[derive(Debug)]
struct Modules(Vec<(String, Option<String>, PathBuf)>, ModuleFiles);

impl Modules {
    fn of(case: &TestCase) -> Modules {
        let module = |it: &CatalogEntry| {
            Some((
                it.attribute("uri")?.into(),
                it.attribute("location").map(Into::into),
                it.path()?,
            ))
        };
        Modules(
            case.modules.iter().filter_map(module).collect(),
            ModuleFiles::new(Arc::new(Files::of(case)), Vec::new()),
        )
    }
}

impl ModuleSource for Modules {
    fn parameters(&self, location: &str, base: Option<&str>) -> Result<Parameters> {
        self.1.parameters(location, base)
    }

    fn modules(
        &self,
        namespace: &str,
        locations: &[&str],
        _: Option<&str>,
    ) -> io::Result<Vec<(String, String)>> {
        let is_located =
            |location: &String| locations.is_empty() || locations.contains(&&**location);
        let named = self
            .0
            .iter()
            .filter(|it| it.0 == namespace && it.1.as_ref().is_none_or(is_located));
        let found = named.map(|it| Ok((file_uri(&it.2), std::fs::read_to_string(&it.2)?)));
        Some(found.collect::<io::Result<Vec<_>>>()?)
            .filter(|it| !it.is_empty())
            .ok_or(io::ErrorKind::NotFound.into())
    }
}

pub(super) fn static_options(case: &TestCase) -> StaticOptions {
    StaticOptions {
        mode: Mode::Strict,
        namespaces: case.namespaces(),
        ..StaticOptions::default()
    }
}

/// The value of an expression of the catalogue's own.
pub(super) fn expression(text: &str, options: &StaticOptions) -> Result<Sequence> {
    let program = compile(text, options)?;
    let context = options
        .variables
        .first()
        .and_then(|(_, result)| result.first().cloned());
    testing::evaluate(
        &program,
        &mut State::new(&program, Environment::default()),
        context,
    )
}

fn document(path: &Path) -> Result<Node> {
    thread_local!(static READ: RefCell<HashMap<PathBuf, Result<Node>>> = RefCell::default());
    READ.with_borrow_mut(|read| {
        read.entry(path.into())
            .or_insert_with(|| read_document(path))
            .clone()
    })
}

/// The documents and collections that a case's environment gives URIs to, and the files of the
/// suite.
struct Files {
    documents: HashMap<String, PathBuf>,
    collections: HashMap<String, Vec<String>>,
    suite: PathBuf,
}

impl Files {
    fn of(case: &TestCase) -> Self {
        let base = file_uri(&case.location);
        let named =
            |entry: &CatalogEntry| crate::functions::resolve_uri(entry.attribute("uri")?, &base);
        let collection_name = |entry: &CatalogEntry| {
            entry
                .attribute("uri")
                .filter(|uri| !uri.is_empty())
                .and_then(|_| named(entry))
        };
        let members = |entry: &CatalogEntry| {
            entry
                .all("source")
                .map(|source| file_uri(&source.path().unwrap()))
                .collect()
        };
        let suite = case
            .location
            .ancestors()
            .find(|folder| folder.join("catalog.xml").exists())
            .unwrap();
        Self {
            documents: case
                .given("source")
                .chain(case.given("resource"))
                .filter_map(|it| Some((named(it)?, it.path()?)))
                .collect(),
            collections: case
                .given("collection")
                .map(|it| (collection_name(it).unwrap_or_default(), members(it)))
                .collect(),
            suite: suite.canonicalize().unwrap(),
        }
    }
}

impl Resolver for Files {
    fn open(&self, uri: &str) -> io::Result<Box<dyn Read + '_>> {
        let local = || {
            uri.strip_prefix("file://")
                .map(PathBuf::from)
                .filter(|path| path.starts_with(&self.suite))
        };
        Ok(Box::new(File::open(
            self.documents
                .get(uri)
                .cloned()
                .or_else(local)
                .ok_or(io::ErrorKind::NotFound)?,
        )?))
    }

    fn collection(&self, uri: &str) -> io::Result<Vec<String>> {
        Ok(self
            .collections
            .get(uri)
            .ok_or(io::ErrorKind::NotFound)?
            .clone())
    }
}
