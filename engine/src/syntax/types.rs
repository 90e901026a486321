//! Kind tests and sequence types.

use super::ast::{BoundName, ItemType, KindTest, LexicalName, SequenceType};
use super::{Occurrence, QueryParser};
use crate::error::Result;

pub(super) fn is_kind_keyword(word: &str) -> bool {
    matches!(
        word,
        "node" | "text" | "comment" | "processing-instruction" | "document-node" | "namespace-node"
    ) || matches!(
        word.strip_prefix("schema-").unwrap_or(word),
        "element" | "attribute"
    )
}

/// No function can have such a name without a prefix.
pub(super) fn is_reserved(word: &str) -> bool {
    is_kind_keyword(word)
        || matches!(
            word,
            "if" | "typeswitch"
                | "switch"
                | "item"
                | "empty-sequence"
                | "function"
                | "map"
                | "array"
        )
}

impl<'q> QueryParser<'q> {
    /// `KindTest`, if one comes next.
    pub(super) fn kind_test(&mut self) -> Result<Option<KindTest<'q>>> {
        let word = self.word();
        if !is_kind_keyword(word) || !self.keyword_before(word, "(") {
            return Ok(None);
        }
        self.expect("(")?;
        let bare = self.next().starts_with(')');
        let test = match word {
            "node" => KindTest::Any,
            "text" => KindTest::Text,
            "comment" => KindTest::Comment,
            "namespace-node" => KindTest::Namespace,
            "processing-instruction" if bare => KindTest::Instruction(None),
            "processing-instruction" => {
                let start = self.start();
                let target = if self.word().is_empty() {
                    self.string()?
                } else {
                    self.ncname()?.into()
                };
                KindTest::Instruction(Some((target, self.span(start))))
            }
            "document-node" if matches!(self.word(), "element" | "schema-element") => {
                KindTest::Document(self.kind_test()?.map(Box::new))
            }
            "document-node" => KindTest::Document(None),
            "element" if bare => KindTest::Element(None, None),
            "attribute" if bare => KindTest::Attribute(None, None),
            "element" => {
                let (name, annotation) = self.name_and_type()?;
                let _nillable = annotation.is_some() && self.eat("?");
                KindTest::Element(name, annotation)
            }
            "attribute" => self
                .name_and_type()
                .map(|(name, annotation)| KindTest::Attribute(name, annotation))?,
            _ => KindTest::Schema(self.qname()?),
        };
        self.expect(")")?;
        Ok(Some(test))
    }

    /// `(QName | "*") ("," TypeName)?`
    fn name_and_type(&mut self) -> Result<(Option<LexicalName<'q>>, Option<LexicalName<'q>>)> {
        let name = (!self.eat("*")).then(|| self.qname()).transpose()?;
        Ok((name, self.eat(",").then(|| self.qname()).transpose()?))
    }

    /// `SequenceType ::= ("empty-sequence" "(" ")") | (ItemType OccurrenceIndicator?)`
    pub(super) fn sequence_type(&mut self) -> Result<SequenceType<'q>> {
        let start = self.start();
        let nothing = self.keyword_before("empty-sequence", "(");
        let item = match nothing {
            true => self.no_parameters()?,
            false => self.item_type()?,
        };
        let occurrence = match () {
            _ if nothing => Occurrence::Zero,
            _ if self.eat("?") => Occurrence::Optional,
            _ if self.eat("*") => Occurrence::Any,
            _ if self.eat("+") => Occurrence::OneOrMore,
            _ => Occurrence::One,
        };
        Ok(SequenceType {
            item,
            occurrence,
            span: self.span(start),
        })
    }

    fn no_parameters(&mut self) -> Result<ItemType<'q>> {
        self.expect("(")?;
        self.expect(")").map(|()| ItemType::Any)
    }

    /// `ItemType`
    pub(super) fn item_type(&mut self) -> Result<ItemType<'q>> {
        let inner = |parser: &mut Self| parser.nested(Self::sequence_type);
        let annotations = self.annotations()?;
        if !annotations.is_empty() || self.word() == "function" && self.past_word().eat("(") {
            self.expect_keyword("function")?;
            if self.takes_wildcard() {
                return Ok(ItemType::Function(annotations, None));
            }
            let mut types = self.parenthesized(inner)?;
            self.expect_keyword("as")?;
            types.push(inner(self)?);
            return Ok(ItemType::Function(annotations, Some(types)));
        }
        let item = if self.keyword_before("item", "(") {
            return self.no_parameters();
        } else if self.keyword_before("map", "(") {
            if self.takes_wildcard() {
                return Ok(ItemType::Map(None));
            }
            self.expect("(")?;
            let key = self.qname()?;
            self.expect(",")?;
            ItemType::Map(Some((key, inner(self)?).into()))
        } else if self.keyword_before("array", "(") {
            if self.takes_wildcard() {
                return Ok(ItemType::Array(None));
            }
            self.expect("(")?;
            ItemType::Array(Some(inner(self)?.into()))
        } else if self.eat("(") {
            self.nested(Self::item_type)?
        } else {
            return match self.kind_test()? {
                Some(test) => Ok(ItemType::Node(test)),
                None => self.qname().map(ItemType::Atomic),
            };
        };
        self.expect(")").map(|()| item)
    }

    /// `"(" "*" ")"`, if that comes next.
    fn takes_wildcard(&mut self) -> bool {
        let mut ahead = *self;
        let is_there = ["(", "*", ")"].iter().all(|it| ahead.eat(it));
        if is_there {
            *self = ahead;
        }
        is_there
    }

    /// `SingleType ::= AtomicType "?"?`
    pub(super) fn single_type(&mut self) -> Result<SequenceType<'q>> {
        let start = self.start();
        let item = ItemType::Atomic(self.qname()?);
        let occurrence = if self.eat("?") {
            Occurrence::Optional
        } else {
            Occurrence::One
        };
        Ok(SequenceType {
            item,
            occurrence,
            span: self.span(start),
        })
    }

    /// `TypeDeclaration ::= "as" SequenceType`, if one comes next.
    pub(super) fn declared_type(&mut self) -> Result<Option<SequenceType<'q>>> {
        self.keyword("as").then(|| self.sequence_type()).transpose()
    }

    /// `"$" VarName TypeDeclaration?`
    pub(super) fn variable(&mut self) -> Result<BoundName<'q>> {
        Ok(BoundName {
            name: self.variable_name()?,
            declared: self.declared_type()?,
        })
    }
}
