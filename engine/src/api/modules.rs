//! Finds library modules and serialization parameters through a resolver.

use std::collections::HashMap;
use std::fmt;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::Result;
use crate::eval::Resolver;
use crate::eval::load::load;
use crate::functions::resolve_uri;
use crate::plan::normalize::ModuleSource;
use crate::sax::ParserOptions;
use crate::serialize::method::Parameters;
use crate::xdm::{Node, NodeId, NodeKind, Rules};

const LARGEST: u64 = 16 << 20;

pub(crate) struct ModuleFiles {
    resolver: Arc<dyn Resolver>,
    folders: Vec<String>,
    /// By their canonical URIs. A query is compiled more than once, and must not change in between.
    read: Mutex<HashMap<String, String>>,
}

impl ModuleFiles {
    pub(crate) fn new(resolver: Arc<dyn Resolver>, folders: Vec<String>) -> ModuleFiles {
        ModuleFiles {
            resolver,
            folders,
            read: Mutex::default(),
        }
    }

    fn find(&self, location: &str, importer: Option<&str>) -> io::Result<(String, String)> {
        let is_absolute = location.starts_with('/') || location.contains("://");
        let beside = importer.and_then(|base| resolve_uri(location, base));
        let in_folders = self
            .folders
            .iter()
            .filter(|_| !is_absolute)
            .map(|it| format!("{}/{location}", it.trim_end_matches('/')));
        let mut places: Vec<_> = beside.into_iter().chain(in_folders).collect();
        places.extend(places.is_empty().then(|| location.into()));
        for place in &places {
            match self.open(place) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                found => {
                    return found.map_err(|error| {
                        io::Error::new(error.kind(), format!("{place}: {error}"))
                    });
                }
            }
        }
        Err(io::Error::new(
            io::ErrorKind::NotFound,
            format!("there is no {}", places.join(" or ")),
        ))
    }

    fn open(&self, place: &str) -> io::Result<(String, String)> {
        let uri = self.resolver.canonical(place);
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(text) = read.get(&uri) {
            return Ok((uri, text.clone()));
        }
        let mut text = String::new();
        if self
            .resolver
            .open(place)?
            .take(LARGEST + 1)
            .read_to_string(&mut text)? as u64
            > LARGEST
        {
            return Err(io::Error::other("it is too large for a module"));
        }
        let text = text.trim_start_matches('\u{FEFF}');
        read.insert(uri.clone(), text.into());
        Ok((uri, text.into()))
    }
}

impl ModuleSource for ModuleFiles {
    fn modules(
        &self,
        namespace: &str,
        locations: &[&str],
        importer: Option<&str>,
    ) -> io::Result<Vec<(String, String)>> {
        if locations.is_empty() {
            let name = namespace
                .trim_end_matches('/')
                .rsplit(['/', ':'])
                .next()
                .unwrap_or_default();
            return self
                .find(&format!("{name}.xqm"), importer)
                .map(|it| vec![it]);
        }
        locations.iter().map(|it| self.find(it, importer)).collect()
    }

    fn parameters(&self, location: &str, base: Option<&str>) -> Result<Parameters> {
        let (_, text) = self.find(location, base)?;
        let (tree, _) = load(text.as_bytes(), &ParserOptions::default())?;
        let id = tree
            .children(NodeId(0))
            .find(|&it| tree.kind(it) == NodeKind::Element)
            .unwrap_or(NodeId(0));
        Parameters::given(
            Some(
                &Node {
                    tree: tree.into(),
                    id,
                }
                .into(),
            ),
            &Rules::default(),
        )
    }
}

impl fmt::Debug for ModuleFiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ModuleFiles").field(&self.folders).finish()
    }
}
