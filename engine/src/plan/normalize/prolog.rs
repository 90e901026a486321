//! The declarations of the prolog that all its expressions depend on.

use std::mem::discriminant;
use std::sync::Arc;

use super::{Normalizer, StaticOptions};
use crate::error::{Code, Error, Result};
use crate::functions::{Collation, DecimalFormat, resolve_uri};
use crate::plan::algebra::Span;
use crate::serialize::method::Parameters;
use crate::syntax::ast::{Declaration, LexicalName, Module};
use crate::syntax::chars::split_qname;
use crate::xdm::{NodeKind, QName, collapse_space, uri};

const PARAMETER_DOCUMENT: &str = "parameter-document";

impl Normalizer {
    pub(super) fn setters(&mut self, module: &Module, given: &StaticOptions) -> Result<()> {
        for (index, (declaration, span)) in module.prolog.iter().enumerate() {
            refuse_repeat(declaration, &module.prolog[..index], span)?;
            self.setter(declaration, span)?;
        }
        self.scope.prolog_namespaces = self.scope.namespaces.len();
        // These need all of the prefixes, and the base URI.
        let mut formats = Vec::new();
        let mut options = Vec::new();
        for (declaration, span) in &module.prolog {
            let refuse = |code, message: &str| Err(Error::query(code, message, span.clone()));
            match declaration {
                Declaration::DefaultCollation(name) => {
                    let name = Collation::absolute(name, self.scope.base_uri.as_deref());
                    if !Collation::named(&name).is_ok_and(|it| it.is_codepoint()) {
                        return refuse(
                            Code::XQST0038,
                            "only code point order can be the default collation",
                        );
                    }
                }
                Declaration::DecimalFormat(name, properties) => {
                    let name = name
                        .as_ref()
                        .map_or(Ok(QName::default()), |it| self.resolve(it, ""))?;
                    if formats.iter().any(|other| name.expands_like(other)) {
                        return refuse(Code::XQST0111, "this format is declared twice");
                    }
                    let properties = properties.iter().map(|(name, value)| (*name, &**value));
                    let format =
                        DecimalFormat::of(properties).map_err(|it| it.in_query(span.clone()))?;
                    self.scope.decimal_formats.add(name.clone(), format);
                    formats.push(name);
                }
                Declaration::Option(name, value)
                    if self.namespace_of(name, uri::XQUERY)? == uri::OUTPUT =>
                {
                    if self.scope.is_library {
                        return refuse(
                            Code::XQST0108,
                            "only the main module can say how results are written",
                        );
                    } else if options
                        .iter()
                        .any(|it: &(&LexicalName, _)| it.0.local == name.local)
                    {
                        return refuse(Code::XQST0110, "this option is declared twice");
                    }
                    options.push((name, &**value));
                }
                _ => {}
            }
        }
        // The other options override those of a document.
        options.sort_by_key(|it| it.0.local != PARAMETER_DOCUMENT);
        options
            .into_iter()
            .try_for_each(|(name, value)| self.output_option(name, value, given))
    }

    fn output_option(
        &mut self,
        name: &LexicalName,
        value: &str,
        given: &StaticOptions,
    ) -> Result<()> {
        let mut parameters = self
            .program
            .output
            .take()
            .map_or_else(Parameters::default, Arc::unwrap_or_clone);
        let resolve = |text: &str| {
            let (prefix, local) = split_qname(text)?;
            let default = self.default_namespace(NodeKind::Element);
            self.resolve(&LexicalName::new(prefix, local, 0..0), default)
                .ok()
        };
        let refusal = |code, message: &str| Error::query(code, message, name.span.clone());
        match parameters.set(name.local, value, &resolve) {
            Ok(true) => {}
            _ if name.local == PARAMETER_DOCUMENT => {
                let source = given
                    .modules
                    .as_ref()
                    .ok_or_else(|| refusal(Code::XQST0119, "reading other files is turned off"))?;
                let read = source.parameters(value, self.scope.base_uri.as_deref());
                parameters = read
                    .map_err(|it| refusal(Code::XQST0119, &format!("{value}: {}", it.message())))?;
            }
            Ok(false) => {
                return Err(refusal(
                    Code::XQST0109,
                    "there is no such serialization option",
                ));
            }
            Err(error) => return Err(error.into_static().in_query(name.span.clone())),
        }
        self.program.output = Some(parameters.into());
        Ok(())
    }

    fn setter(&mut self, declaration: &Declaration, span: &Span) -> Result<()> {
        match declaration {
            Declaration::Namespace(prefix, namespace)
            | Declaration::Import {
                prefix: Some(prefix),
                namespace,
                ..
            } => self.bind_prefix(prefix, namespace, span)?,
            Declaration::DefaultElementNamespace(namespace) => {
                self.bind_prefix("", namespace, span)?
            }
            Declaration::DefaultFunctionNamespace(namespace) => {
                refuse_reserved("", namespace, span)?;
                self.scope.function_namespace = Some(collapse_space(namespace).into());
            }
            Declaration::BaseUri(base) => {
                let base = collapse_space(base);
                let outer = self.scope.base_uri.as_ref();
                let resolved = outer.and_then(|outer| resolve_uri(&base, outer));
                self.scope.base_uri = Some(resolved.map_or(base, Into::into).into());
            }
            Declaration::PreserveBoundarySpace(preserve) => {
                self.scope.preserve_boundary_space = *preserve
            }
            Declaration::EmptyGreatest(greatest) => self.scope.empty_greatest = *greatest,
            Declaration::CopyNamespaces { preserve, inherit } if !self.scope.is_library => {
                self.program.preserve_namespaces = *preserve;
                self.program.inherit_namespaces = *inherit;
            }
            _ => {}
        }
        Ok(())
    }

    fn bind_prefix(&mut self, prefix: &str, namespace: &str, span: &Span) -> Result<()> {
        refuse_reserved(prefix, namespace, span)?;
        self.scope
            .namespaces
            .push((prefix.into(), collapse_space(namespace).into()));
        Ok(())
    }
}

fn refuse_reserved(prefix: &str, namespace: &str, span: &Span) -> Result<()> {
    if matches!(prefix, "xml" | "xmlns") || matches!(namespace, uri::XML | uri::XMLNS) {
        let message = "the prefixes `xml` and `xmlns` and their namespaces are reserved";
        return Err(Error::query(Code::XQST0070, message, span.clone()));
    }
    Ok(())
}

fn bound_prefix<'q>(declaration: &Declaration<'q>) -> Option<&'q str> {
    match *declaration {
        Declaration::Namespace(prefix, _) => Some(prefix),
        Declaration::Import { prefix, .. } => prefix,
        _ => None,
    }
}

fn refuse_repeat(
    declaration: &Declaration,
    earlier: &[(Declaration, Span)],
    span: &Span,
) -> Result<()> {
    let code = match declaration {
        Declaration::Namespace(..)
        | Declaration::Import {
            prefix: Some(_), ..
        } => Code::XQST0033,
        Declaration::ContextItem(..) => Code::XQST0099,
        Declaration::DefaultElementNamespace(_) | Declaration::DefaultFunctionNamespace(_) => {
            Code::XQST0066
        }
        Declaration::DefaultCollation(_) => Code::XQST0038,
        Declaration::BaseUri(_) => Code::XQST0032,
        Declaration::PreserveBoundarySpace(_) => Code::XQST0068,
        Declaration::EmptyGreatest(_) => Code::XQST0069,
        Declaration::CopyNamespaces { .. } => Code::XQST0055,
        Declaration::Construction => Code::XQST0067,
        Declaration::Ordering => Code::XQST0065,
        Declaration::Option(..)
        | Declaration::Variable(..)
        | Declaration::Function(_)
        | Declaration::DecimalFormat(..)
        | Declaration::Import { .. } => {
            return Ok(());
        }
    };
    let repeats = earlier
        .iter()
        .any(|(other, _)| match bound_prefix(declaration) {
            Some(prefix) => bound_prefix(other) == Some(prefix),
            None => discriminant(other) == discriminant(declaration),
        });
    if repeats {
        Err(Error::query(
            code,
            "the prolog has declared this already",
            span.clone(),
        ))
    } else {
        Ok(())
    }
}
