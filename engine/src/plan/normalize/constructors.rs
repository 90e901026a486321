//! Direct and computed constructors, to one form.

use super::Normalizer;
use crate::error::{Code, Error, Result};
use crate::plan::algebra::{AttributeConstructor, ConstructedName, Element, Expr, Op};
use crate::syntax::ast::{self, Ast, DirectElement, Kind, NodeName};
use crate::xdm::{Atomic, NodeKind, collapse_space, uri};

impl Normalizer {
    pub(super) fn direct_element(&mut self, element: DirectElement) -> Result<Op> {
        let outer = self.scope.namespaces.len();
        let is_declaration = |name: &ast::LexicalName| {
            matches!((name.prefix, name.local), ("xmlns", _) | ("", "xmlns"))
        };
        let (declarations, written): (Vec<_>, Vec<_>) = element
            .attributes
            .into_iter()
            .partition(|it| is_declaration(&it.0));
        for (name, value) in declarations {
            self.namespace_attribute(&name, &value, outer)?;
        }
        let mut attributes: Vec<AttributeConstructor> = Vec::new();
        for (written, value) in written {
            let name = self.resolve(&written, "")?;
            if attributes
                .iter()
                .any(|other| matches!(&other.name, ConstructedName::Fixed(other) if other.expands_like(&name)))
            {
                return Err(Error::query(
                    Code::XQST0040,
                    format!("the attribute `{name}` comes twice"),
                    written.span,
                ));
            }
            attributes.push(AttributeConstructor {
                name: ConstructedName::Fixed(name),
                value: self.all(value)?,
            });
        }
        let name = ConstructedName::Fixed(
            self.resolve(&element.name, self.default_namespace(NodeKind::Element))?,
        );
        let mut content = element.content;
        content.retain(|part| {
            self.scope.preserve_boundary_space || !matches!(part.kind, Kind::BoundarySpace(_))
        });
        let element = self.element(name, element.is_nested, attributes, content);
        self.scope.namespaces.truncate(outer);
        element
    }

    /// `outer` is where the bindings of this element start.
    fn namespace_attribute(
        &mut self,
        name: &ast::LexicalName,
        value: &[Ast],
        outer: usize,
    ) -> Result<()> {
        let refuse = |code, message: &str| Err(Error::query(code, message, name.span.clone()));
        let prefix = if name.prefix.is_empty() {
            ""
        } else {
            name.local
        };
        let namespace = match value {
            [] => "".into(),
            [
                Ast {
                    kind: Kind::Characters(text),
                    ..
                },
            ] => collapse_space(text),
            _ => {
                return refuse(
                    Code::XQST0022,
                    "a namespace declaration takes a literal value",
                );
            }
        };
        if prefix == "xmlns"
            || namespace == uri::XMLNS
            || (prefix == "xml") != (namespace == uri::XML)
        {
            return refuse(
                Code::XQST0070,
                "the prefixes `xml` and `xmlns` and their namespaces are reserved",
            );
        }
        if self.scope.namespaces[outer..]
            .iter()
            .any(|binding| *binding.0 == *prefix)
        {
            return refuse(Code::XQST0071, "this prefix is declared twice");
        }
        if namespace.is_empty() && !prefix.is_empty() {
            return refuse(Code::XQST0085, "a prefix cannot be undeclared in XML 1.0");
        }
        self.scope
            .namespaces
            .push((prefix.into(), namespace.into()));
        Ok(())
    }

    fn element(
        &mut self,
        name: ConstructedName,
        is_nested: bool,
        attributes: Vec<AttributeConstructor>,
        content: Vec<Ast>,
    ) -> Result<Op> {
        let namespaces = self.scope.namespaces[self.scope.prolog_namespaces..].to_vec();
        let content = self.all(content)?;
        Ok(Op::Element(
            Element {
                name,
                namespaces,
                is_nested,
                attributes,
                content,
            }
            .into(),
        ))
    }

    fn node_name(&mut self, name: NodeName, kind: NodeKind) -> Result<ConstructedName> {
        Ok(match name {
            NodeName::Fixed(name) => {
                ConstructedName::Fixed(self.resolve(&name, self.default_namespace(kind))?)
            }
            NodeName::Computed(name) => {
                ConstructedName::Computed(self.expr(*name)?, self.known_namespaces())
            }
        })
    }

    pub(super) fn computed_element(&mut self, name: NodeName, content: Ast) -> Result<Op> {
        let name = self.node_name(name, NodeKind::Element)?;
        self.element(name, false, Vec::new(), vec![content])
    }

    pub(super) fn computed_attribute(&mut self, name: NodeName, value: Ast) -> Result<Op> {
        let name = self.node_name(name, NodeKind::Attribute)?;
        Ok(Op::Attribute(
            AttributeConstructor {
                name,
                value: vec![self.expr(value)?],
            }
            .into(),
        ))
    }

    /// The target of an instruction, or the prefix of a namespace node.
    pub(super) fn name_text(&mut self, name: NodeName) -> Result<Expr> {
        match name {
            NodeName::Fixed(name) => Ok(Expr::new(
                Op::Literal(Atomic::string(name.local)),
                name.span,
            )),
            NodeName::Computed(name) => self.expr(*name),
        }
    }
}
