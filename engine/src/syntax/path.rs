//! Paths, steps and primary expressions.

use super::ast::{Ast, BinaryOp, Kind, KindTest, LexicalName, ListOp, StepTest};
use super::chars::{is_name_start, leading_ncname};
use super::types::{is_kind_keyword, is_reserved};
use super::{Axis, QueryParser};
use crate::error::{Code, Error, Result};
use crate::mode::Mode;

impl<'q> QueryParser<'q> {
    /// `PathExpr ::= ("/" RelativePathExpr?) | ("//" RelativePathExpr) | RelativePathExpr`
    pub(super) fn path(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        let mut left = if self.rest().starts_with('/') {
            let mut ahead = *self;
            ahead.advance(1);
            if !ahead.rest().starts_with('/') && !ahead.starts_step() {
                self.advance(1);
                return Ok(self.node(start, Kind::Root));
            }
            Ast {
                kind: Kind::Root,
                span: start..start + 1,
            }
        } else {
            self.step()?
        };
        loop {
            let slash = self.start();
            if self.eat("//") {
                let all = Kind::Step(
                    Axis::DescendantOrSelf,
                    StepTest::Kind(KindTest::Any).into(),
                    Vec::new(),
                );
                left = self.link(start, BinaryOp::Path, left, self.node(slash, all))?;
            } else if !self.eat("/") {
                return Ok(left);
            }
            let right = self.nested(Self::step)?;
            left = self.link(start, BinaryOp::Path, left, right)?;
        }
    }

    /// Whether what follows a leading slash continues the path.
    fn starts_step(&mut self) -> bool {
        match self.next().as_bytes() {
            // XPath 1.0 has no constructors, so there `/ < 1` is a comparison.
            [b'<', b'=' | b'<', ..] => false,
            [b'<', ..] if self.mode == Mode::Lenient => self.rest()[1..].starts_with(is_name_start),
            [
                b'<'
                | b'*'
                | b'@'
                | b'.'
                | b'('
                | b'$'
                | b'"'
                | b'\''
                | b'0'..=b'9'
                | b'['
                | b'?'
                | b'%'
                | b'`',
                ..,
            ] => true,
            _ => self.rest().starts_with(is_name_start),
        }
    }

    /// `StepExpr ::= PostfixExpr | AxisStep`
    fn step(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        if let Some(kind) = self.primary()? {
            return self.postfixes(self.node(start, kind));
        }
        let (axis, test) = self.axis_and_test()?;
        let mut predicates = Vec::new();
        while let Some(predicate) = self.predicate()? {
            predicates.push(predicate);
        }
        Ok(self.node(start, Kind::Step(axis, test.into(), predicates)))
    }

    /// `PostfixExpr ::= PrimaryExpr (Predicate | ArgumentList | Lookup)*`
    fn postfixes(&mut self, mut left: Ast<'q>) -> Result<Ast<'q>> {
        let start = left.span.start;
        loop {
            let kind = if let Some(predicate) = self.predicate()? {
                Kind::Binary(BinaryOp::Filter, left.into(), predicate.into())
            } else if self.eat("?") {
                self.lookup(left)?
            } else if matches!(self.rest().as_bytes(), [b'(', next, ..] if !b"#:".contains(next)) {
                Kind::DynamicCall(left.into(), self.arguments()?)
            } else {
                return Ok(left);
            };
            self.taller()?;
            left = self.node(start, kind);
        }
    }

    /// `Predicate ::= "[" Expr "]"`
    fn predicate(&mut self) -> Result<Option<Ast<'q>>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let predicate = self.expr()?;
        self.expect("]")?;
        Ok(Some(predicate))
    }

    /// `ForwardStep | ReverseStep`
    fn axis_and_test(&mut self) -> Result<(Axis, StepTest<'q>)> {
        if self.eat("..") {
            return Ok((Axis::Parent, StepTest::Kind(KindTest::Any)));
        }
        if self.eat("@") {
            return Ok((Axis::Attribute, self.node_test()?));
        }
        let word = self.word();
        if !word.is_empty() && self.past_word().eat("::") {
            let axis = Axis::named(word).ok_or_else(|| match word {
                "namespace" => self.no_namespace_axis(),
                _ => self.error(format!("there is no axis named `{word}`")),
            })?;
            self.advance(word.len());
            self.expect("::")?;
            return Ok((axis, self.node_test()?));
        }
        if word.is_empty() && !self.rest().starts_with('*') {
            let error = self.expected("an expression");
            return Err(match self.rest().starts_with('{') {
                true => error.with_help("a map is written as map { 'key': value }"),
                false => error,
            });
        }
        if word == "namespace-node" && self.past_word().next().starts_with('(') {
            return Err(self.no_namespace_axis().with_code(Code::XQST0134.as_str()));
        }
        let test = self.node_test()?;
        Ok((
            if matches!(test, StepTest::Kind(KindTest::Attribute(..))) {
                Axis::Attribute
            } else {
                Axis::Child
            },
            test,
        ))
    }

    fn no_namespace_axis(&self) -> Error {
        self.error("the namespace axis is not supported")
            .with_help("use in-scope-prefixes()")
    }

    /// `NodeTest ::= KindTest | NameTest`
    fn node_test(&mut self) -> Result<StepTest<'q>> {
        match self.kind_test()? {
            Some(test) => Ok(StepTest::Kind(test)),
            None => self.name_test(),
        }
    }

    /// `NameTest ::= EQName | "*" | (NCName ":*") | ("*:" NCName) | (BracedURILiteral "*")`
    pub(super) fn name_test(&mut self) -> Result<StepTest<'q>> {
        if self.eat("*") {
            return Ok(
                match self.rest().strip_prefix(':').map_or("", leading_ncname) {
                    "" => StepTest::AnyName,
                    local => StepTest::Local(&self.advance(1 + local.len())[1..]),
                },
            );
        }
        let start = self.start();
        let mut ahead = *self;
        if let uri @ Some(_) = ahead.braced_uri()?
            && ahead.eat_here("*")
        {
            *self = ahead;
            let any = LexicalName::new("", "*", self.span(start));
            return Ok(StepTest::Prefix(LexicalName { uri, ..any }));
        }
        let name = self.qname()?;
        if !name.as_word().is_empty() && self.eat_here(":*") {
            return Ok(StepTest::Prefix(LexicalName::new(
                name.local,
                "*",
                self.span(start),
            )));
        }
        Ok(StepTest::Name(name))
    }

    /// `PrimaryExpr`, if one comes next.
    fn primary(&mut self) -> Result<Option<Kind<'q>>> {
        Ok(Some(match self.next().as_bytes() {
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number()?,
            [b'.', b'.', ..] => return Ok(None),
            [b'.', ..] => {
                self.advance(1);
                Kind::ContextItem
            }
            [b'"' | b'\'', ..] => Kind::String(self.string()?),
            [b'$', ..] => Kind::Var(self.variable_name()?),
            [b'(', b'#', ..] => self.extension()?,
            [b'(', ..] => Kind::List(ListOp::Sequence, self.parenthesized(Self::single)?),
            [b'<', ..] => self.nested(Self::direct_constructor)?.kind,
            [b'[', ..] => self.square_array()?,
            [b'%', ..] => self.inline_function()?,
            [b'`', ..] => self.string_constructor()?,
            [b'?', ..] => {
                let start = self.position();
                self.advance(1);
                self.lookup(self.node(start, Kind::ContextItem))?
            }
            _ if self.word().is_empty() => return Ok(None),
            _ => return self.named_primary(),
        }))
    }

    /// Those that start with a name: calls, references, constructors, `ordered` and `validate`.
    fn named_primary(&mut self) -> Result<Option<Kind<'q>>> {
        let mut ahead = *self;
        // What is no name may be a wildcard, or else fails as a step.
        let Ok(name) = ahead.qname() else {
            return Ok(None);
        };
        let keyword = name.as_word();
        if ahead.eat("#") {
            let arity = ahead.digits();
            if arity.is_empty() || is_reserved(keyword) {
                return Err(self.expected("the name and the arity of a function"));
            }
            *self = ahead;
            return Ok(Some(Kind::FunctionRef(name, arity)));
        }
        if ahead.next().starts_with('(') && !ahead.rest().starts_with("(#") {
            if is_kind_keyword(keyword) {
                return Ok(None);
            }
            if keyword == "function" {
                return self.inline_function().map(Some);
            }
            if is_reserved(keyword) {
                return Err(self
                    .error(format!("`{keyword}` cannot stand here"))
                    .with_help("add parentheses around it"));
            }
            *self = ahead;
            return Ok(Some(Kind::Call(name, self.arguments()?)));
        }
        let opens = |parser: &mut Self| parser.next().starts_with('{');
        match keyword {
            "ordered" | "unordered" if opens(&mut ahead) => {
                *self = ahead;
                Ok(Some(Kind::List(ListOp::Sequence, vec![self.enclosed()?])))
            }
            "map" if opens(&mut ahead) => {
                *self = ahead;
                self.map_constructor().map(Some)
            }
            "array" if opens(&mut ahead) => {
                *self = ahead;
                Ok(Some(Kind::CurlyArray(self.enclosed()?.into())))
            }
            "validate"
                if opens(&mut ahead) || matches!(ahead.word(), "lax" | "strict" | "type") =>
            {
                *self = ahead;
                let _ = self.keyword("lax") || self.keyword("strict");
                self.keyword("type").then(|| self.qname()).transpose()?;
                self.enclosed()?;
                Err(Error::query(
                    Code::XQST0075,
                    "validation is not supported",
                    name.span,
                ))
            }
            _ => self.computed_constructor(keyword, ahead),
        }
    }

    /// `IntegerLiteral | DecimalLiteral | DoubleLiteral`
    pub(super) fn number(&mut self) -> Result<Kind<'q>> {
        let bytes = self.rest().as_bytes();
        let digits_from = |at: usize| {
            at + bytes[at..]
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count()
        };
        let mut end = digits_from(0);
        if bytes.get(end) == Some(&b'.') {
            end = digits_from(end + 1);
        }
        end = match bytes[end..] {
            [b'e' | b'E', b'0'..=b'9', ..] => digits_from(end + 1),
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits_from(end + 2),
            _ => end,
        };
        let number = self.advance(end);
        if self.mode == Mode::Strict && self.rest().starts_with(is_name_start) {
            return Err(self.expected("a space after the number"));
        }
        Ok(Kind::Number(number))
    }

    /// `ExtensionExpr ::= ("(#" S? QName (S PragmaContents)? "#)")+ "{" Expr? "}"`
    fn extension(&mut self) -> Result<Kind<'q>> {
        let mut pragmas = Vec::new();
        while self.eat("(#") {
            self.spaces();
            pragmas.push(self.eqname_here()?);
            if !self.spaces() && !self.rest().starts_with("#)") {
                return Err(self.expected("a space or `#)`"));
            }
            self.until("#)", "pragma")?;
        }
        let mut ahead = *self;
        if ahead.eat("{") && ahead.eat("}") {
            return Err(Error::query(
                Code::XQST0079,
                "no pragma is understood, so an expression must follow",
                self.here(),
            ));
        }
        Ok(Kind::Extension(pragmas, self.enclosed()?.into()))
    }
}
