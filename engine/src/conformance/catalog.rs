//! Reads the cases that are in scope out of the catalogue.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::eval::load::load;
use crate::functions::Collation;
use crate::mode::Mode;
use crate::sax;
use crate::xdm::{Node, NodeId, NodeKind};

/// An element of the catalogue, and the file that its paths start from.
#[derive(Clone)]
pub(super) struct CatalogEntry {
    pub node: Node,
    file: Arc<Path>,
}

impl CatalogEntry {
    fn root_of(file: &Path) -> CatalogEntry {
        let document = CatalogEntry {
            node: read_document(file).unwrap(),
            file: file.into(),
        };
        document.children().next().unwrap()
    }

    pub(super) fn name(&self) -> &str {
        &self.node.name().local
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes().find(|it| it.0 == name).map(|it| it.1)
    }

    pub(super) fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        let Node { tree, id } = &self.node;
        tree.attributes(*id)
            .map(|it| (&*tree.name(it).local, tree.value(it)))
    }

    pub(super) fn children(&self) -> impl Iterator<Item = CatalogEntry> {
        let nodes = self
            .node
            .tree
            .children(self.node.id)
            .map(|id| self.node.at(id));
        nodes
            .filter(|node| node.kind() == NodeKind::Element)
            .map(|node| CatalogEntry {
                node,
                file: self.file.clone(),
            })
    }

    pub(super) fn all(&self, name: &str) -> impl Iterator<Item = CatalogEntry> {
        self.children().filter(move |child| child.name() == name)
    }

    pub(super) fn path(&self) -> Option<PathBuf> {
        Some(self.file.parent()?.join(self.attribute("file")?))
    }

    /// Its text, or that of the file that it names.
    pub(super) fn content(&self) -> String {
        self.path().map_or_else(
            || self.node.value().into(),
            |path| fs::read_to_string(path).unwrap(),
        )
    }
}

pub(super) fn file_uri(path: &Path) -> String {
    format!(
        "file://{}",
        path.canonicalize()
            .unwrap_or_else(|_| path.into())
            .display()
    )
}

pub(super) fn read_document(path: &Path) -> crate::error::Result<Node> {
    let (mut tree, _) = load(
        File::open(path)?,
        &sax::ParserOptions {
            mode: Mode::Strict,
            ..sax::ParserOptions::default()
        },
    )?;
    tree.set_uri(Some(file_uri(path).into()));
    Ok(Node {
        tree: tree.into(),
        id: NodeId(0),
    })
}

pub(super) struct TestCase {
    pub set: String,
    pub name: String,
    pub query: String,
    /// The file that holds the query.
    pub location: PathBuf,
    /// The children of its `environment`.
    pub environment: Vec<CatalogEntry>,
    pub modules: Vec<CatalogEntry>,
    pub expected: CatalogEntry,
}

impl TestCase {
    pub(super) fn given(&self, name: &str) -> impl Iterator<Item = &CatalogEntry> {
        self.environment
            .iter()
            .filter(move |entry| entry.name() == name)
    }

    /// Whether this copy of the suite lacks a file that the case reads.
    pub(super) fn lacks_file(&self) -> bool {
        let json = (self.set == "misc-JsonTestSuite")
            .then(|| self.location.with_file_name("JSONTestSuite"));
        let modules = self.modules.iter().filter_map(CatalogEntry::path);
        self.context_file()
            .into_iter()
            .chain(json)
            .chain(modules)
            .any(|it| !it.exists())
    }

    /// The file of the context document.
    pub(super) fn context_file(&self) -> Option<PathBuf> {
        self.given("source")
            .find(|source| source.attribute("role") == Some("."))?
            .path()
    }

    pub(super) fn namespaces(&self) -> Vec<(String, String)> {
        let binding = |entry: &CatalogEntry| {
            Some((
                entry.attribute("prefix")?.into(),
                entry.attribute("uri")?.into(),
            ))
        };
        self.given("namespace").filter_map(binding).collect()
    }
}

pub(super) fn for_each_case(catalog: &Path, mut visit: impl FnMut(&TestCase)) {
    let catalog = CatalogEntry::root_of(catalog);
    for file in catalog
        .all("test-set")
        .filter_map(|set| set.path())
        .filter(|file| file.exists())
    {
        let set = CatalogEntry::root_of(&file);
        let named = catalog.all("environment").chain(set.all("environment"));
        let named: HashMap<_, _> = named
            .map(|entry| (entry.attribute("name").unwrap().to_owned(), entry))
            .collect();
        for case in set.all("test-case") {
            let environment = case.all("environment").next();
            let environment = environment.map(|own| {
                own.attribute("ref")
                    .map_or(own.clone(), |name| named[name].clone())
            });
            let environment: Vec<_> = environment
                .iter()
                .flat_map(CatalogEntry::children)
                .collect();
            if !is_in_scope(&set, &case, &environment) {
                continue;
            }
            let test = case.all("test").next().unwrap();
            visit(&TestCase {
                set: set.attribute("name").unwrap().into(),
                name: case.attribute("name").unwrap().into(),
                query: test.content(),
                location: test.path().unwrap_or_else(|| file.clone()),
                environment,
                modules: case.all("module").collect(),
                expected: case
                    .all("result")
                    .next()
                    .unwrap()
                    .children()
                    .next()
                    .unwrap(),
            });
        }
    }
}

/// XQuery 3.1 is admitted, and no optional feature is needed but functions, modules and serialization.
fn is_in_scope(set: &CatalogEntry, case: &CatalogEntry, environment: &[CatalogEntry]) -> bool {
    let is_met = |dependency: CatalogEntry| {
        let mut values = dependency.attribute("value").unwrap().split(' ');
        let holds = match dependency.attribute("type").unwrap() {
            "spec" => values.any(|value| matches!(value, "XQ10+" | "XQ30+" | "XQ31+" | "XQ31")),
            "xml-version" => values.any(|value| matches!(value, "1.0" | "1.0:5+")),
            "xsd-version" => values.any(|value| value == "1.0"),
            "unicode-normalization-form" => values.any(|value| value != "FULLY-NORMALIZED"),
            "feature" => values.any(|it| {
                matches!(
                    it,
                    "higherOrderFunctions" | "moduleImport" | "serialization"
                )
            }),
            "language" | "default-language" => values.any(|it| it == "en"),
            "calendar" | "unicode-version" => false,
            _ => true,
        };
        holds == (dependency.attribute("satisfied") != Some("false"))
    };
    let is_optional = |entry: &CatalogEntry| match entry.name() {
        "schema" => true,
        "source" => entry
            .attribute("validation")
            .is_some_and(|how| how != "skip"),
        "collation" => entry
            .attribute("uri")
            .is_none_or(|it| Collation::named(it).is_err()),
        _ => false,
    };
    set.all("dependency")
        .chain(case.all("dependency"))
        .all(is_met)
        && !environment.iter().any(is_optional)
}
