//! Finds the library modules that a query imports, and compiles all modules together.
//!
//! Modules may import one another. So each first announces what it declares, then sees what its
//! imports have announced, and only then has its expressions compiled.

use std::io;
use std::sync::Arc;

use super::globals::Exports;
use super::scope::Scope;
use super::{Normalizer, StaticOptions};
use crate::error::{Code, Error, Result};
use crate::plan::algebra::Span;
use crate::syntax::ast::{Declaration, Module};
use crate::syntax::parse_module;
use crate::xdm::collapse_space;

struct Library {
    namespace: String,
    uri: Arc<str>,
    text: Arc<str>,
    offset: usize,
    /// The import in the main module that has led to it.
    import: Span,
}

/// The namespace, the locations and the span of each import.
fn imports<'m>(module: &'m Module) -> impl Iterator<Item = (String, Vec<&'m str>, &'m Span)> {
    module
        .prolog
        .iter()
        .filter_map(|(declaration, span)| match declaration {
            Declaration::Import {
                namespace,
                locations,
                ..
            } => Some((
                collapse_space(namespace).into(),
                locations.iter().map(|it| &**it).collect(),
                span,
            )),
            _ => None,
        })
}

impl Normalizer {
    pub(super) fn modules(&mut self, text: &str, options: &StaticOptions) -> Result<()> {
        let main = parse_module(text, 0, options.mode)?;
        if main.namespace.is_some() {
            let message = "this is a library module, which a query must import";
            return Err(Error::query(
                Code::XPST0003,
                message,
                main.prolog[0].1.clone(),
            ));
        }
        self.setters(&main, options)?;
        self.program.base_uri = self.scope.base_uri.clone();
        let mut libraries = Vec::new();
        self.load_imports(
            &main,
            self.scope.base_uri.clone(),
            None,
            options,
            &mut libraries,
        )?;
        let main_scope = std::mem::take(&mut self.scope);
        let mut announced = Vec::new();
        let mut exports = Vec::<(&str, Exports)>::new();
        for library in &libraries {
            let module = parse_module(&library.text, library.offset, options.mode)?;
            self.scope = Scope {
                is_library: true,
                base_uri: Some(library.uri.clone()),
                ..Scope::default()
            };
            let own = self
                .setters(&module, options)
                .and_then(|()| self.announce(&module, options));
            exports.push((
                &library.namespace,
                own.map_err(|it| self.imported_at(it, &library.import))?,
            ));
            announced.push((module, std::mem::take(&mut self.scope), &library.import));
        }
        for (module, scope, import) in announced {
            self.scope = scope;
            let compiled = self
                .import(&module, &exports)
                .and_then(|()| self.definitions(module));
            compiled.map_err(|it| self.imported_at(it, import))?;
        }
        self.scope = main_scope;
        self.define_given(options)?;
        self.announce(&main, options)?;
        self.import(&main, &exports)?;
        self.definitions(main)?;
        self.order_globals()
    }

    fn imported_at(&self, error: Error, import: &Span) -> Error {
        self.program
            .with_module_named(error)
            .in_query(import.clone())
    }

    /// `via` is the import in the main module, unless this is that module.
    fn load_imports(
        &mut self,
        module: &Module,
        importer: Option<Arc<str>>,
        via: Option<&Span>,
        options: &StaticOptions,
        libraries: &mut Vec<Library>,
    ) -> Result<()> {
        let mut seen = Vec::new();
        for (namespace, locations, span) in imports(module) {
            let refuse = |code, message: String| Error::query(code, message, span.clone());
            if namespace.is_empty() {
                return Err(refuse(Code::XQST0088, "a module needs a namespace".into()));
            } else if seen.contains(&namespace) {
                return Err(refuse(
                    Code::XQST0047,
                    format!("{namespace} is imported twice"),
                ));
            }
            let is_loaded = libraries.iter().any(|it| it.namespace == namespace);
            let found = match &options.modules {
                _ if is_loaded && locations.is_empty() => Ok(Vec::new()),
                Some(source) => source.modules(&namespace, &locations, importer.as_deref()),
                None => Err(io::Error::other("reading other files is turned off")),
            };
            let found = found.map_err(|cause| {
                refuse(
                    Code::XQST0059,
                    format!("no module for {namespace}: {cause}"),
                )
                .with_help("name its file after `at`, and its folder with -L")
            })?;
            let via = via.unwrap_or(span);
            for (uri, text) in found {
                let (uri, text) = (Arc::<str>::from(uri), Arc::<str>::from(text));
                let known = libraries.iter().find(|it| it.uri == uri);
                let other = || {
                    refuse(
                        Code::XQST0059,
                        format!("{uri} is no library module for {namespace}"),
                    )
                };
                if let Some(known) = known {
                    (known.namespace == namespace)
                        .then_some(())
                        .ok_or_else(other)?;
                    continue;
                }
                let offset = self.add_text(text.clone(), Some(uri.clone()));
                let inner = parse_module(&text, offset, options.mode)
                    .map_err(|it| self.imported_at(it, via))?;
                match inner.namespace.as_deref().map(collapse_space) {
                    Some(own) if own == namespace => {}
                    Some(own) if own.is_empty() => {
                        return Err(refuse(Code::XQST0088, format!("{uri} has no namespace")));
                    }
                    _ => return Err(other()),
                }
                libraries.push(Library {
                    namespace: namespace.clone(),
                    uri: uri.clone(),
                    text: text.clone(),
                    offset,
                    import: via.clone(),
                });
                self.load_imports(&inner, Some(uri), Some(via), options, libraries)
                    .map_err(|it| self.imported_at(it, via))?;
            }
            seen.push(namespace);
        }
        Ok(())
    }

    /// Puts in scope what the imported modules make public.
    fn import(&mut self, module: &Module, exports: &[(&str, Exports)]) -> Result<()> {
        for (namespace, _, span) in imports(module) {
            let twice = |code, what: String| {
                Err(Error::query(
                    code,
                    format!("{what} is declared twice"),
                    span.clone(),
                ))
            };
            for (_, exports) in exports.iter().filter(|it| it.0 == namespace) {
                for &id in &exports.functions {
                    let function = self.program.function(id);
                    match self.user_function(&function.name, function.parameters.len()) {
                        None => self.scope.functions.push(id),
                        Some(own) if own == id => {}
                        Some(_) => {
                            return twice(
                                Code::XQST0034,
                                format!("the function {}()", function.name),
                            );
                        }
                    }
                }
                for variable in &exports.variables {
                    let later = &mut self.scope.later_variables;
                    match later.iter().find(|it| it.0.expands_like(&variable.0)) {
                        None => later.push(variable.clone()),
                        Some(own) if own.1 == variable.1 => {}
                        Some(_) => return twice(Code::XQST0049, format!("${}", variable.0)),
                    }
                }
            }
        }
        Ok(())
    }
}
