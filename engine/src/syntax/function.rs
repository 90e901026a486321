//! Function items, maps and arrays: how they are made, called and looked into.

use super::QueryParser;
use super::ast::{Ast, Function, Kind, LexicalName, ListOp};
use crate::error::Result;

impl<'q> QueryParser<'q> {
    /// `ArgumentList ::= "(" ((ExprSingle | "?") ("," (ExprSingle | "?"))*)? ")"`
    pub(super) fn arguments(&mut self) -> Result<Vec<Ast<'q>>> {
        self.parenthesized(|parser| {
            let start = parser.start();
            let mut ahead = *parser;
            if !(ahead.eat("?") && ahead.next().starts_with([',', ')'])) {
                return parser.single();
            }
            parser.advance(1);
            Ok(parser.node(start, Kind::Placeholder))
        })
    }

    /// `(EQName | VarRef | ParenthesizedExpr) ArgumentList`, after `=>`.
    pub(super) fn arrow(&mut self, first: Ast<'q>) -> Result<Kind<'q>> {
        let start = self.start();
        let with_first = |mut others: Vec<_>| {
            others.insert(0, first);
            others
        };
        let callee = match self.rest().as_bytes() {
            [b'$', ..] => Kind::Var(self.variable_name()?),
            [b'(', ..] => Kind::List(ListOp::Sequence, self.parenthesized(Self::single)?),
            _ => return Ok(Kind::Call(self.qname()?, with_first(self.arguments()?))),
        };
        let callee = self.node(start, callee).into();
        Ok(Kind::DynamicCall(callee, with_first(self.arguments()?)))
    }

    /// `KeySpecifier ::= NCName | IntegerLiteral | ParenthesizedExpr | "*"`, after `?`.
    pub(super) fn lookup(&mut self, input: Ast<'q>) -> Result<Kind<'q>> {
        let start = self.start();
        let keys = match self.rest().as_bytes() {
            [b'*', ..] if self.eat("*") => return Ok(Kind::Lookup(input.into(), None)),
            [b'0'..=b'9', ..] => Kind::Number(self.digits()),
            [b'(', ..] => Kind::List(ListOp::Sequence, self.parenthesized(Self::single)?),
            _ => Kind::String(self.ncname()?.into()),
        };
        Ok(Kind::Lookup(
            input.into(),
            Some(self.node(start, keys).into()),
        ))
    }

    pub(super) fn digits(&mut self) -> &'q str {
        let length = self.next().bytes().take_while(u8::is_ascii_digit).count();
        self.advance(length)
    }

    /// `Annotation*`, where `Annotation ::= "%" EQName ("(" Literal ("," Literal)* ")")?`
    pub(super) fn annotations(&mut self) -> Result<Vec<LexicalName<'q>>> {
        let mut names = Vec::new();
        while self.eat("%") {
            names.push(self.qname()?);
            if self.eat("(") {
                self.separated(|parser| match parser.next().as_bytes() {
                    [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => parser.number().map(drop),
                    _ => parser.string().map(drop),
                })?;
                self.expect(")")?;
            }
        }
        Ok(names)
    }

    /// `"(" ParamList? ")" ("as" SequenceType)? (FunctionBody | "external")`
    pub(super) fn function(
        &mut self,
        annotations: Vec<LexicalName<'q>>,
        name: LexicalName<'q>,
    ) -> Result<Function<'q>> {
        let may_be_external = !name.local.is_empty();
        Ok(Function {
            annotations,
            name,
            parameters: self.parenthesized(Self::variable)?,
            result: self.declared_type()?,
            body: (!(may_be_external && self.keyword("external")))
                .then(|| self.enclosed())
                .transpose()?,
        })
    }

    /// `InlineFunctionExpr`
    pub(super) fn inline_function(&mut self) -> Result<Kind<'q>> {
        let annotations = self.annotations()?;
        let name = LexicalName::new("", "", self.here());
        self.expect_keyword("function")?;
        Ok(Kind::InlineFunction(
            self.function(annotations, name)?.into(),
        ))
    }

    /// `"{" (ExprSingle ":" ExprSingle ("," ExprSingle ":" ExprSingle)*)? "}"`, after `map`.
    pub(super) fn map_constructor(&mut self) -> Result<Kind<'q>> {
        let entry = |parser: &mut Self| {
            let key = parser.single()?;
            parser.expect(":")?;
            Ok((key, parser.single()?))
        };
        self.list_between(["{", "}"], entry).map(Kind::Map)
    }

    /// `SquareArrayConstructor`
    pub(super) fn square_array(&mut self) -> Result<Kind<'q>> {
        self.list_between(["[", "]"], Self::single)
            .map(Kind::SquareArray)
    }

    /// `StringConstructor ::= "``[" (Chars | "`{" Expr? "}`")* "]``"`
    pub(super) fn string_constructor(&mut self) -> Result<Kind<'q>> {
        let unclosed = *self;
        self.expect("``[")?;
        let mut parts = Vec::new();
        let mut text = String::new();
        let mut start = self.position();
        loop {
            if self.rest().is_empty() {
                return Err(unclosed.error("this string constructor is not closed"));
            } else if !self.rest().starts_with("`{") && !self.rest().starts_with("]``") {
                text.push(self.character());
                continue;
            }
            parts.push(self.node(start, Kind::Characters(std::mem::take(&mut text))));
            if self.eat_here("]``") {
                return Ok(Kind::StringConstructor(parts));
            }
            self.advance(1);
            parts.push(self.enclosed()?);
            if !self.eat_here("`") {
                return Err(self.expected("a backtick"));
            }
            start = self.position();
        }
    }
}
