//! The prolog.

use super::ast::{Declaration, Initial, LexicalName, Module, SequenceType};
use super::types::is_reserved;
use super::{Occurrence, QueryParser};
use crate::error::{Code, Error, Result};

impl<'q> QueryParser<'q> {
    /// `Module ::= VersionDecl? (ModuleDecl Prolog | Prolog QueryBody)`
    pub(super) fn module(&mut self) -> Result<Module<'q>> {
        let mut prolog = Vec::new();
        if self.word() == "xquery" && matches!(self.past_word().word(), "version" | "encoding") {
            self.version()?;
        }
        let mut namespace = None;
        if self.word() == "module" && self.past_word().word() == "namespace" {
            let start = self.start();
            self.expect_keyword("module")?;
            self.expect_keyword("namespace")?;
            let prefix = self.prefix_and_equals()?;
            let uri = namespace.insert(self.string()?).clone();
            prolog.push((Declaration::Namespace(prefix, uri), self.span(start)));
            self.expect(";")?;
        }
        let mut setters_allowed = true;
        while let Some(start) = self.declaration_start() {
            let declaration = match self.either("import", "declare")? {
                true => self.import(start)?,
                false => self.declaration()?,
            };
            if matches!(
                declaration,
                Declaration::Variable(..)
                    | Declaration::Function(_)
                    | Declaration::Option(..)
                    | Declaration::ContextItem(..)
            ) {
                setters_allowed = false;
            } else if !setters_allowed {
                let message =
                    "this declaration must come before those of variables, functions and options";
                return Err(Error::query(Code::XPST0003, message, self.span(start)));
            }
            prolog.push((declaration, self.span(start)));
            self.expect(";")?;
        }
        Ok(Module {
            body: namespace.is_none().then(|| self.expr()).transpose()?,
            namespace,
            prolog,
        })
    }

    fn declaration_start(&mut self) -> Option<usize> {
        let is_there = match (self.word(), self.past_word().word()) {
            ("import", "schema" | "module") => true,
            ("declare", "") => self.past_word().eat("%"),
            ("declare", second) => matches!(
                second,
                "namespace"
                    | "default"
                    | "boundary-space"
                    | "base-uri"
                    | "construction"
                    | "ordering"
                    | "copy-namespaces"
                    | "option"
                    | "variable"
                    | "function"
                    | "context"
                    | "decimal-format"
            ),
            _ => false,
        };
        is_there.then(|| self.start())
    }

    fn prefix_and_equals(&mut self) -> Result<&'q str> {
        let prefix = self.ncname()?;
        self.expect("=").map(|()| prefix)
    }

    /// `"module" ("namespace" NCName "=")? URILiteral ("at" URILiteral ("," URILiteral)*)?`
    fn import(&mut self, start: usize) -> Result<Declaration<'q>> {
        if self.either("schema", "module")? {
            let message = "schema import is not supported";
            return Err(Error::query(Code::XQST0009, message, self.span(start)));
        }
        Ok(Declaration::Import {
            prefix: self
                .keyword("namespace")
                .then(|| self.prefix_and_equals())
                .transpose()?,
            namespace: self.string()?,
            locations: match self.keyword("at") {
                true => self.separated(Self::string)?,
                false => Vec::new(),
            },
        })
    }

    /// `(":=" ExprSingle) | ("external" (":=" ExprSingle)?)`
    fn initial(&mut self) -> Result<Initial<'q>> {
        let is_external = self.keyword("external");
        let has_value = !is_external || self.next().starts_with(":=");
        let value = has_value.then(|| self.expect(":=").and_then(|()| self.single()));
        Ok(Initial {
            is_external,
            value: value.transpose()?,
        })
    }

    /// `(DFPropertyName "=" StringLiteral)*`
    fn decimal_format(&mut self, name: Option<LexicalName<'q>>) -> Result<Declaration<'q>> {
        let mut properties = Vec::new();
        while !self.word().is_empty() {
            properties.push((self.prefix_and_equals()?, self.string()?));
        }
        Ok(Declaration::DecimalFormat(name, properties))
    }

    /// `VersionDecl ::= "xquery" ("version" StringLiteral)? ("encoding" StringLiteral)? ";"`
    fn version(&mut self) -> Result<()> {
        self.expect_keyword("xquery")?;
        if self.keyword("version") {
            let start = self.start();
            let version = self.string()?;
            if !matches!(&*version, "1.0" | "3.0" | "3.1") {
                let message = format!("XQuery {version} is not supported");
                return Err(Error::query(Code::XQST0031, message, self.span(start)));
            }
        }
        if self.keyword("encoding") {
            let start = self.start();
            let label = self.string()?;
            if !label.starts_with(|c: char| c.is_ascii_alphabetic())
                || !label
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
            {
                return Err(Error::query(
                    Code::XQST0087,
                    "this is no name of an encoding",
                    self.span(start),
                ));
            }
        }
        self.expect(";")
    }

    /// `DefaultNamespaceDecl | Setter | NamespaceDecl | VarDecl | FunctionDecl | OptionDecl |
    /// ContextItemDecl`, after `"declare"`.
    fn declaration(&mut self) -> Result<Declaration<'q>> {
        let annotations = self.annotations()?;
        if !annotations.is_empty() && !matches!(self.word(), "variable" | "function") {
            return Err(self.expected("`variable` or `function`"));
        }
        Ok(match self.ncname()? {
            "namespace" => Declaration::Namespace(self.prefix_and_equals()?, self.string()?),
            "default" => self.default_declaration()?,
            "boundary-space" => {
                Declaration::PreserveBoundarySpace(self.either("preserve", "strip")?)
            }
            "base-uri" => Declaration::BaseUri(self.string()?),
            "construction" => self
                .either("preserve", "strip")
                .map(|_| Declaration::Construction)?,
            "ordering" => self
                .either("ordered", "unordered")
                .map(|_| Declaration::Ordering)?,
            "copy-namespaces" => {
                let preserve = self.either("preserve", "no-preserve")?;
                self.expect(",")?;
                Declaration::CopyNamespaces {
                    preserve,
                    inherit: self.either("inherit", "no-inherit")?,
                }
            }
            "option" => Declaration::Option(self.qname()?, self.string()?),
            "decimal-format" => self.qname().and_then(|it| self.decimal_format(Some(it)))?,
            "context" => {
                self.expect_keyword("item")?;
                let start = self.start();
                let item = self.keyword("as").then(|| self.item_type()).transpose()?;
                let declared = item.map(|item| SequenceType {
                    item,
                    occurrence: Occurrence::One,
                    span: self.span(start),
                });
                Declaration::ContextItem(declared, self.initial()?)
            }
            "variable" => Declaration::Variable(annotations, self.variable()?, self.initial()?),
            _ => {
                if is_reserved(self.word()) && self.past_word().eat("(") {
                    return Err(self.error("a function of this name needs a prefix"));
                }
                let name = self.qname()?;
                Declaration::Function(self.function(annotations, name)?)
            }
        })
    }

    /// `DefaultNamespaceDecl | DefaultCollationDecl | EmptyOrderDecl`, after `"declare" "default"`.
    fn default_declaration(&mut self) -> Result<Declaration<'q>> {
        if self.keyword("collation") {
            return Ok(Declaration::DefaultCollation(self.string()?));
        }
        if self.keyword("decimal-format") {
            return self.decimal_format(None);
        }
        if self.keyword("order") {
            self.expect_keyword("empty")?;
            return Ok(Declaration::EmptyGreatest(
                self.either("greatest", "least")?,
            ));
        }
        let elements = self.either("element", "function")?;
        self.expect_keyword("namespace")?;
        let uri = self.string()?;
        Ok(if elements {
            Declaration::DefaultElementNamespace(uri)
        } else {
            Declaration::DefaultFunctionNamespace(uri)
        })
    }
}
