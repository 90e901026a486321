//! Direct and computed constructors.

use super::QueryParser;
use super::ast::{Ast, DirectElement, Kind, LexicalName, ListOp, NodeName};
use super::chars::is_space;
use crate::error::{Code, Error, Result};

impl<'q> QueryParser<'q> {
    /// `EnclosedExpr ::= "{" Expr? "}"`
    pub(super) fn enclosed(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        self.expect("{")?;
        if self.eat("}") {
            return Ok(self.node(start, Kind::List(ListOp::Sequence, Vec::new())));
        }
        let inner = self.expr()?;
        self.expect("}")?;
        Ok(inner)
    }

    /// `ComputedConstructor`, if `keyword` starts one. `ahead` stands after the keyword.
    pub(super) fn computed_constructor(
        &mut self,
        keyword: &str,
        mut ahead: Self,
    ) -> Result<Option<Kind<'q>>> {
        let named = matches!(
            keyword,
            "element" | "attribute" | "processing-instruction" | "namespace"
        );
        if !named && !matches!(keyword, "document" | "text" | "comment") {
            return Ok(None);
        }
        let fixed = (named && !ahead.word().is_empty())
            .then(|| ahead.qname())
            .transpose()?;
        if !ahead.next().starts_with('{') {
            return Ok(None);
        }
        *self = ahead;
        let name = match (keyword, fixed) {
            ("document", _) => return Ok(Some(Kind::Document(self.enclosed()?.into()))),
            ("text", _) => return Ok(Some(Kind::Text(self.enclosed()?.into()))),
            ("comment", _) => return Ok(Some(Kind::Comment(self.enclosed()?.into()))),
            ("processing-instruction" | "namespace", Some(name)) if name.as_word().is_empty() => {
                return Err(bad_target(&name));
            }
            (_, Some(name)) => NodeName::Fixed(name.into()),
            (_, None) => NodeName::Computed(self.enclosed()?.into()),
        };
        let content = self.enclosed()?.into();
        Ok(Some(match keyword {
            "element" => Kind::Element(name, content),
            "attribute" => Kind::Attribute(name, content),
            "namespace" => Kind::Namespace(name, content),
            _ => Kind::Instruction(name, content),
        }))
    }

    /// `DirectConstructor ::= DirElemConstructor | DirCommentConstructor | DirPIConstructor`
    pub(super) fn direct_constructor(&mut self) -> Result<Ast<'q>> {
        let start = self.position();
        let kind = if self.eat_here("<!--") {
            let content = self.until("--", "comment")?;
            if !self.eat_here(">") {
                return Err(self.error("a comment cannot hold `--`"));
            }
            Kind::Comment(self.node(start, Kind::Characters(content)).into())
        } else if self.eat_here("<?") {
            let target = self.qname_here()?;
            if !target.prefix.is_empty() || target.local.eq_ignore_ascii_case("xml") {
                return Err(bad_target(&target));
            }
            if !self.spaces() && !self.rest().starts_with("?>") {
                return Err(self.expected("a space or `?>`"));
            }
            let content = self.until("?>", "processing instruction")?;
            Kind::Instruction(
                NodeName::Fixed(target.into()),
                self.node(start, Kind::Characters(content)).into(),
            )
        } else {
            self.advance(1);
            Kind::DirectElement(self.direct_element()?.into())
        };
        Ok(self.node(start, kind))
    }

    /// The characters before `end`, which is taken too.
    pub(super) fn until(&mut self, end: &str, what: &str) -> Result<String> {
        let length = self
            .rest()
            .find(end)
            .ok_or_else(|| self.error(format!("this {what} is not closed")))?;
        Ok(self.advance(length + end.len())[..length]
            .replace("\r\n", "\n")
            .replace('\r', "\n"))
    }

    /// `DirElemConstructor ::= "<" QName DirAttributeList ("/>" | (">" DirElemContent* "</" QName
    /// S? ">"))`
    fn direct_element(&mut self) -> Result<DirectElement<'q>> {
        let name = self.qname_here()?;
        let mut attributes = Vec::new();
        while self.spaces() && !self.rest().starts_with(['/', '>']) {
            let name = self.qname_here()?;
            self.in_tag("=")?;
            self.spaces();
            attributes.push((name, self.attribute_value()?));
        }
        if self.eat_here("/>") {
            return Ok(DirectElement {
                name,
                is_nested: false,
                attributes,
                content: Vec::new(),
            });
        }
        self.in_tag(">")?;
        let content = self.element_content(&name)?;
        let end = self.qname_here()?;
        if (end.prefix, end.local) != (name.prefix, name.local) {
            return Err(Error::query(
                Code::XQST0118,
                format!("`</{end}>` does not close `<{name}>`"),
                end.span,
            ));
        }
        self.in_tag(">")?;
        Ok(DirectElement {
            name,
            is_nested: false,
            attributes,
            content,
        })
    }

    fn in_tag(&mut self, symbol: &str) -> Result<()> {
        self.spaces();
        if self.eat_here(symbol) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{symbol}`")))
        }
    }

    /// `DirAttributeValue`
    fn attribute_value(&mut self) -> Result<Vec<Ast<'q>>> {
        let Some(quote @ ("\"" | "'")) = self.rest().get(..1) else {
            return Err(self.expected("a quoted value"));
        };
        let unclosed = *self;
        self.advance(1);
        let mut parts = Vec::new();
        let mut text = String::new();
        let mut start = self.position();
        loop {
            if let Some(character) = self.escape()? {
                text.push(character);
            } else if self
                .rest()
                .strip_prefix(quote)
                .is_some_and(|after| after.starts_with(quote))
            {
                text += &self.advance(2)[1..];
            } else if self.rest().starts_with(quote) || self.rest().starts_with('{') {
                if !text.is_empty() {
                    parts.push(self.node(start, Kind::Characters(std::mem::take(&mut text))));
                }
                if self.eat_here(quote) {
                    return Ok(parts);
                }
                parts.push(self.enclosed()?);
                start = self.position();
            } else if self.rest().is_empty() {
                return Err(unclosed.error("this attribute value is not closed"));
            } else if self.rest().starts_with('<') {
                return Err(self
                    .error("an attribute value cannot hold `<`")
                    .with_help("write `&lt;`"));
            } else {
                text.push(
                    Some(self.character())
                        .filter(|&c| !is_space(c))
                        .unwrap_or(' '),
                );
            }
        }
    }

    /// `DirElemContent* "</"`
    fn element_content(&mut self, name: &LexicalName) -> Result<Vec<Ast<'q>>> {
        let mut parts = Vec::new();
        let mut text = String::new();
        let mut start = self.position();
        let mut significant = false;
        loop {
            if let Some(character) = self.escape()? {
                text.push(character);
                significant = true;
            } else if self.eat_here("<![CDATA[") {
                text += &self.until("]]>", "CDATA section")?;
                significant = true;
            } else if self.rest().starts_with(['<', '{']) {
                if !text.is_empty() {
                    let kind = if significant {
                        Kind::Characters
                    } else {
                        Kind::BoundarySpace
                    };
                    parts.push(self.node(start, kind(std::mem::take(&mut text))));
                }
                if self.eat_here("</") {
                    return Ok(parts);
                }
                let direct = self.rest().starts_with('<');
                let mut part = if direct {
                    self.nested(Self::direct_constructor)
                } else {
                    self.enclosed()
                }?;
                if let Kind::DirectElement(element) = &mut part.kind {
                    element.is_nested = direct;
                }
                parts.push(part);
                start = self.position();
                significant = false;
            } else if self.rest().is_empty() {
                return Err(Error::query(
                    Code::XPST0003,
                    format!("`<{name}>` is not closed"),
                    name.span.clone(),
                ));
            } else {
                let character = self.character();
                text.push(character);
                significant |= !is_space(character);
            }
        }
    }

    /// `PredefinedEntityRef | CharRef | "{{" | "}}"`, if one stands here.
    fn escape(&mut self) -> Result<Option<char>> {
        match self.rest().as_bytes() {
            [b'&', ..] => self.reference().map(Some),
            [b'{', b'{', ..] | [b'}', b'}', ..] => Ok(self.advance(2).chars().next()),
            [b'}', ..] => Err(self
                .error("this `}` closes nothing")
                .with_help("write `}}` for the character")),
            _ => Ok(None),
        }
    }
}

fn bad_target(name: &LexicalName) -> Error {
    Error::query(
        Code::XPST0003,
        format!("`{name}` cannot be the target of an instruction, or a prefix"),
        name.span.clone(),
    )
}
