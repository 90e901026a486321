//! Node tests and sequence types.

use super::Normalizer;
use crate::error::{Code, Error, Result};
use crate::mode::Mode;
use crate::plan::algebra::{Axis, Expr, Op};
use crate::syntax::ast::{self, KindTest, LexicalName, StepTest};
use crate::syntax::chars::is_ncname;
use crate::xdm::{
    AtomicType, ItemType, NameTest, NodeKind, NodeTest, SequenceType, Signature, trim, uri,
};

impl Normalizer {
    pub(super) fn node_test(&self, axis: Axis, test: StepTest) -> Result<NodeTest> {
        let kind = if axis == Axis::Attribute {
            NodeKind::Attribute
        } else {
            NodeKind::Element
        };
        Ok(match test {
            StepTest::Name(name) | StepTest::Prefix(name) => {
                NodeTest::Kind(kind, self.name_test(&name, kind)?)
            }
            StepTest::AnyName => NodeTest::Kind(kind, NameTest::Any),
            StepTest::Local(local) => NodeTest::Kind(kind, NameTest::Local(local.into())),
            StepTest::Kind(test) => self.kind_test(&test)?,
        })
    }

    fn kind_test(&self, test: &KindTest) -> Result<NodeTest> {
        let unnamed = |kind| NodeTest::Kind(kind, NameTest::Any);
        Ok(match test {
            KindTest::Any => NodeTest::Any,
            KindTest::Text => unnamed(NodeKind::Text),
            KindTest::Namespace => NodeTest::Never,
            KindTest::Comment => unnamed(NodeKind::Comment),
            KindTest::Instruction(None) => unnamed(NodeKind::Instruction),
            KindTest::Instruction(Some(target)) => {
                if !is_ncname(trim(&target.0)) && self.program.mode == Mode::Strict {
                    return Err(Error::query(
                        Code::XPTY0004,
                        "this cannot be the target of an instruction",
                        target.1.clone(),
                    ));
                }
                NodeTest::Kind(
                    NodeKind::Instruction,
                    NameTest::Local(trim(&target.0).into()),
                )
            }
            KindTest::Document(None) => unnamed(NodeKind::Document),
            KindTest::Document(Some(element)) => match self.kind_test(element)? {
                NodeTest::Kind(_, name) => NodeTest::DocumentOf(name),
                never => never,
            },
            KindTest::Element(name, annotation) => {
                self.annotated(NodeKind::Element, name, annotation)?
            }
            KindTest::Attribute(name, annotation) => {
                self.annotated(NodeKind::Attribute, name, annotation)?
            }
            KindTest::Schema(name) => {
                self.namespace_of(name, "")?;
                return Err(Error::query(
                    Code::XPST0008,
                    format!("no schema declares `{name}`"),
                    name.span.clone(),
                ));
            }
        })
    }

    /// Every element is `xs:untyped` and every attribute `xs:untypedAtomic`, so a type passes all
    /// of them or none.
    fn annotated(
        &self,
        kind: NodeKind,
        name: &Option<LexicalName>,
        annotation: &Option<LexicalName>,
    ) -> Result<NodeTest> {
        let test = NodeTest::Kind(
            kind,
            name.as_ref()
                .map_or(Ok(NameTest::Any), |name| self.name_test(name, kind))?,
        );
        let Some(annotation) = annotation else {
            return Ok(test);
        };
        let passes = match self.schema_name(annotation)? {
            "anyType" => true,
            "untyped" => kind == NodeKind::Element,
            "anySimpleType" | "anyAtomicType" | "untypedAtomic" => kind == NodeKind::Attribute,
            other
                if AtomicType::named(other).is_some()
                    || matches!(other, "IDREFS" | "NMTOKENS" | "ENTITIES") =>
            {
                false
            }
            _ => return Err(unknown_type(Code::XPST0008, annotation)),
        };
        Ok(if passes { test } else { NodeTest::Never })
    }

    /// The local part of a type's name in the schema namespace; else empty.
    pub(super) fn schema_name<'q>(&self, name: &LexicalName<'q>) -> Result<&'q str> {
        Ok(
            if self.namespace_of(name, self.default_namespace(NodeKind::Element))? == uri::SCHEMA {
                name.local
            } else {
                ""
            },
        )
    }

    fn atomic_type(&self, name: &LexicalName) -> Result<AtomicType> {
        AtomicType::named(self.schema_name(name)?).ok_or_else(|| unknown_type(Code::XPST0051, name))
    }

    pub(super) fn sequence_type(&self, written: &ast::SequenceType) -> Result<SequenceType> {
        let item = match &written.item {
            ast::ItemType::Any => ItemType::Any,
            ast::ItemType::Node(KindTest::Namespace) => ItemType::Namespace,
            ast::ItemType::Node(test) => ItemType::Node(self.kind_test(test)?),
            ast::ItemType::Atomic(name) => ItemType::Atomic(self.atomic_type(name)?),
            ast::ItemType::Function(annotations, types) => {
                if self.visibility(annotations, Code::XQST0045)?.is_some() {
                    let message = "a function test cannot ask for that";
                    return Err(Error::query(Code::XQST0045, message, written.span.clone()));
                }
                let types = types.iter().flatten().map(|it| self.sequence_type(it));
                let mut types = types.collect::<Result<Vec<_>>>()?;
                ItemType::Function(
                    types
                        .pop()
                        .map(|result| Signature::anonymous(types, result).into()),
                )
            }
            ast::ItemType::Map(None) => ItemType::Map(None),
            ast::ItemType::Map(Some(types)) => ItemType::Map(Some(
                (self.atomic_type(&types.0)?, self.sequence_type(&types.1)?).into(),
            )),
            ast::ItemType::Array(member) => {
                let member = member.as_ref().map(|it| self.sequence_type(it));
                ItemType::Array(member.transpose()?.map(Into::into))
            }
        };
        Ok(SequenceType {
            item,
            occurrence: written.occurrence,
        })
    }

    pub(super) fn declared(
        &self,
        written: &Option<ast::SequenceType>,
    ) -> Result<Option<SequenceType>> {
        written
            .as_ref()
            .map(|written| self.sequence_type(written))
            .transpose()
    }

    /// The value of a variable, under the check of its declared type.
    pub(super) fn checked(
        &self,
        value: Expr,
        declared: &Option<ast::SequenceType>,
    ) -> Result<Expr> {
        let Some(written) = declared else {
            return Ok(value);
        };
        Ok(Expr::new(
            Op::Treat(value.into(), self.sequence_type(written)?, Code::XPTY0004),
            written.span.clone(),
        ))
    }
}

pub(super) fn unknown_type(code: Code, name: &LexicalName) -> Error {
    Error::query(
        code,
        format!("`{name}` is not a known type"),
        name.span.clone(),
    )
}
