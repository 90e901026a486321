//! Prefixes, variables and name tests.

use std::sync::Arc;

use super::Normalizer;
use super::scope::Variable;
use crate::error::{Code, Error, Result};
use crate::mode::Mode;
use crate::plan::algebra::{Namespace, VarId};
use crate::syntax::ast::LexicalName;
use crate::xdm::{NameTest, NodeKind, QName, uri};

const PREDECLARED: [(&str, &str); 10] = [
    ("xml", uri::XML),
    ("xs", uri::SCHEMA),
    ("xsi", uri::SCHEMA_INSTANCE),
    ("fn", uri::FUNCTIONS),
    ("local", uri::LOCAL_FUNCTIONS),
    ("math", uri::MATH),
    ("map", uri::MAP),
    ("array", uri::ARRAY),
    ("err", uri::ERRORS),
    ("output", uri::OUTPUT),
];

impl Normalizer {
    /// What the query itself, or its options, bind a prefix to.
    fn bound(&self, prefix: &str) -> Option<&str> {
        self.scope
            .namespaces
            .iter()
            .rfind(|binding| *binding.0 == *prefix)
            .map(|binding| &*binding.1)
    }

    pub(super) fn default_namespace(&self, kind: NodeKind) -> &str {
        self.bound("")
            .filter(|_| kind == NodeKind::Element)
            .unwrap_or("")
    }

    pub(super) fn known_namespaces(&self) -> Arc<[Namespace]> {
        PREDECLARED
            .iter()
            .map(|&(prefix, uri)| (prefix.into(), uri.into()))
            .chain(self.scope.namespaces.iter().cloned())
            .collect()
    }

    /// The namespace of a name that must have a prefix.
    fn prefixed(&self, name: &LexicalName) -> Result<&str> {
        let predeclared = || {
            PREDECLARED
                .iter()
                .find(|known| known.0 == name.prefix)
                .map(|known| known.1)
        };
        let found = self
            .bound(name.prefix)
            .or_else(predeclared)
            .filter(|uri| !uri.is_empty() && !name.prefix.is_empty());
        found.ok_or_else(|| {
            Error::query(
                Code::XPST0081,
                format!("the prefix of `{name}` is not bound to a namespace"),
                name.span.clone(),
            )
            .with_help("bind it with -N PREFIX=URI or `declare namespace`")
        })
    }

    /// The namespace of a name, which is `default` if it has no prefix.
    pub(super) fn namespace_of<'a>(
        &'a self,
        name: &'a LexicalName,
        default: &'a str,
    ) -> Result<&'a str> {
        match &name.uri {
            Some(uri) if **uri == *uri::XMLNS => Err(Error::query(
                Code::XQST0070,
                "no name is in the namespace of `xmlns`",
                name.span.clone(),
            )),
            Some(uri) => Ok(uri),
            None if name.prefix.is_empty() => Ok(default),
            None => self.prefixed(name),
        }
    }

    pub(super) fn resolve(&self, name: &LexicalName, default: &str) -> Result<QName> {
        Ok(QName::new(
            name.prefix,
            name.local,
            self.namespace_of(name, default)?,
        ))
    }

    /// The test for a name, or with the local part `*` for a prefix.
    pub(super) fn name_test(&self, name: &LexicalName, kind: NodeKind) -> Result<NameTest> {
        let share = |text: &str| {
            if text.is_empty() {
                Arc::default()
            } else {
                Arc::from(text)
            }
        };
        let has_default = kind == NodeKind::Element || !name.prefix.is_empty();
        let is_bound = name.prefix == "xml" || has_default && self.bound(name.prefix).is_some();
        let written = self.program.mode == Mode::Lenient && !is_bound && name.uri.is_none();
        Ok(match name.local {
            "*" if written => NameTest::WrittenPrefix(name.prefix.into()),
            "*" => NameTest::Namespace(self.namespace_of(name, "")?.into()),
            local if written => NameTest::Written(share(name.prefix), local.into()),
            local => NameTest::Expanded(
                share(self.namespace_of(name, self.default_namespace(kind))?),
                local.into(),
            ),
        })
    }

    /// Runs `inner`, whose variables go out of scope afterwards.
    pub(super) fn scoped<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.scope.variables.len();
        let result = inner(self);
        self.scope.variables.truncate(outer);
        result
    }

    pub(super) fn declare(&mut self, name: &LexicalName) -> Result<VarId> {
        Ok(self.declare_resolved(self.resolve(name, "")?))
    }

    pub(super) fn declare_resolved(&mut self, name: QName) -> VarId {
        let var = self.program.new_named_var(name.local.clone());
        self.scope.variables.push((name, Some(var)));
        var
    }

    pub(super) fn variable(&mut self, name: &LexicalName) -> Result<VarId> {
        let uri = self.namespace_of(name, "")?;
        let is_it = |(known, _): &Variable| *known.local == *name.local && *known.uri == *uri;
        let index = self.scope.variables.iter().rposition(is_it);
        let later = || self.scope.later_variables.iter().find(|it| is_it(it));
        let found = index.map(|it| &self.scope.variables[it]).or_else(later);
        let (code, fault) = match found.map(|found| found.1) {
            Some(Some(var)) if self.program.global(var).is_some() => {
                self.program.pinned.extend(self.pinning.then_some(var));
                return Ok(var);
            }
            Some(Some(var)) => return Ok(self.captured(var, index.unwrap_or(0))),
            Some(None) => (Code::XPDY0002, "is external, and was given no value"),
            None => (Code::XPST0008, "is not defined"),
        };
        Err(Error::query(
            code,
            format!("the variable ${name} {fault}"),
            name.span.clone(),
        )
        .with_help(format!("--var {name}=VALUE binds it")))
    }
}
