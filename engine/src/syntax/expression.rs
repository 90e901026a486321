//! Operators, by precedence climbing.

use super::ast::{Ast, BinaryOp, Kind, ListOp, TypeOp};
use super::{ArithOp, CompareOp, NodeOrder, QueryParser, Sign};
use crate::error::Result;
use crate::mode::Mode;

/// From the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Loosest,
    Or,
    And,
    Comparison,
    /// XPath 1.0 binds `<` tighter than `=`; in XQuery, comparisons do not chain at all.
    Relational,
    Concat,
    Range,
    Additive,
    Multiplicative,
    Union,
    Intersect,
    InstanceOf,
    Treat,
    Castable,
    Cast,
    Arrow,
}

#[derive(Clone, Copy)]
enum Infix {
    List(ListOp),
    Binary(BinaryOp),
    /// With its second keyword.
    Typed(TypeOp, &'static str),
    Arrow,
}

impl<'q> QueryParser<'q> {
    /// `Expr ::= ExprSingle ("," ExprSingle)*`
    pub(super) fn expr(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        let first = self.single()?;
        if !self.next().starts_with(',') {
            return Ok(first);
        }
        let mut items = vec![first];
        while self.eat(",") {
            items.push(self.single()?);
        }
        Ok(self.node(start, Kind::List(ListOp::Sequence, items)))
    }

    /// `ExprSingle ::= FLWORExpr | QuantifiedExpr | SwitchExpr | TypeswitchExpr | IfExpr | TryCatchExpr
    /// | OrExpr`
    pub(super) fn single(&mut self) -> Result<Ast<'q>> {
        self.nested(
            |parser| match (parser.word(), parser.past_word().next().as_bytes().first()) {
                ("for" | "let", Some(b'$')) => parser.flwor(),
                ("for", _) if matches!(parser.past_word().word(), "tumbling" | "sliding") => {
                    parser.flwor()
                }
                ("switch", Some(b'(')) => parser.switch(),
                ("try", Some(b'{')) => parser.try_catch(),
                ("some" | "every", Some(b'$')) => parser.quantified(),
                ("typeswitch", Some(b'(')) => parser.typeswitch(),
                ("if", Some(b'(')) => parser.conditional(),
                _ => parser.above(Precedence::Loosest),
            },
        )
    }

    /// `OrExpr` down to `ArrowExpr`: an operand, and the operators after it that bind tighter than
    /// `floor`.
    fn above(&mut self, floor: Precedence) -> Result<Ast<'q>> {
        let start = self.start();
        let mut left = self.unary()?;
        let mut previous = None;
        while let Some((infix, level, length)) = self.infix().filter(|found| found.1 > floor) {
            if previous.is_some_and(|previous| {
                level > previous || level == previous && !self.chains(level)
            }) {
                return Err(self
                    .error("this operator cannot follow the one before it")
                    .with_help("add parentheses"));
            }
            self.advance(length);
            let continued = previous.replace(level) == Some(level);
            let kind = match (infix, left) {
                (
                    Infix::List(_),
                    Ast {
                        kind: Kind::List(op, mut all),
                        ..
                    },
                ) if continued => {
                    all.push(self.nested(|parser| parser.above(level))?);
                    left = self.node(start, Kind::List(op, all));
                    continue;
                }
                (Infix::List(op), left) => {
                    Kind::List(op, vec![left, self.nested(|parser| parser.above(level))?])
                }
                (Infix::Binary(op), left) => Kind::Binary(
                    op,
                    left.into(),
                    self.nested(|parser| parser.above(level))?.into(),
                ),
                (Infix::Typed(op, second), left) => {
                    self.expect_keyword(second)?;
                    let casts = matches!(op, TypeOp::Cast | TypeOp::Castable);
                    let target = if casts {
                        self.single_type()
                    } else {
                        self.sequence_type()
                    }?;
                    Kind::Typed(op, left.into(), target.into())
                }
                (Infix::Arrow, left) => self.arrow(left)?,
            };
            left = self.node(start, kind);
            self.taller()?;
        }
        Ok(left)
    }

    fn chains(&self, level: Precedence) -> bool {
        match level {
            Precedence::Comparison | Precedence::Relational => self.mode == Mode::Lenient,
            Precedence::Range
            | Precedence::InstanceOf
            | Precedence::Treat
            | Precedence::Castable
            | Precedence::Cast => false,
            _ => true,
        }
    }

    /// The operator that comes next, with its level and its length, left unread.
    fn infix(&mut self) -> Option<(Infix, Precedence, usize)> {
        let relational = if self.mode == Mode::Lenient {
            Precedence::Relational
        } else {
            Precedence::Comparison
        };
        let general = |op: CompareOp| {
            (
                Infix::Binary(BinaryOp::General(op)),
                if op.is_ordering() {
                    relational
                } else {
                    Precedence::Comparison
                },
            )
        };
        let value = |op| (Infix::Binary(BinaryOp::Value(op)), Precedence::Comparison);
        let node = |op| (Infix::Binary(BinaryOp::Node(op)), Precedence::Comparison);
        let arithmetic = |op, level| (Infix::Binary(BinaryOp::Arithmetic(op)), level);
        let token = match self.next().as_bytes() {
            [b'!' | b'<' | b'>', b'=', ..]
            | [b'<', b'<', ..]
            | [b'>' | b'=', b'>', ..]
            | [b'|', b'|', ..] => &self.rest()[..2],
            [b'=' | b'<' | b'>' | b'|' | b'+' | b'-' | b'*', ..] => &self.rest()[..1],
            _ => self.word(),
        };
        let (infix, level) = match token {
            "or" => (Infix::List(ListOp::Or), Precedence::Or),
            "and" => (Infix::List(ListOp::And), Precedence::And),
            "=" => general(CompareOp::Eq),
            "!=" => general(CompareOp::Ne),
            "<" => general(CompareOp::Lt),
            "<=" => general(CompareOp::Le),
            ">" => general(CompareOp::Gt),
            ">=" => general(CompareOp::Ge),
            "eq" => value(CompareOp::Eq),
            "ne" => value(CompareOp::Ne),
            "lt" => value(CompareOp::Lt),
            "le" => value(CompareOp::Le),
            "gt" => value(CompareOp::Gt),
            "ge" => value(CompareOp::Ge),
            "is" => node(NodeOrder::Is),
            "<<" => node(NodeOrder::Precedes),
            ">>" => node(NodeOrder::Follows),
            "||" => (Infix::List(ListOp::Concat), Precedence::Concat),
            "to" => (Infix::Binary(BinaryOp::Range), Precedence::Range),
            "+" => arithmetic(ArithOp::Add, Precedence::Additive),
            "-" => arithmetic(ArithOp::Subtract, Precedence::Additive),
            "*" => arithmetic(ArithOp::Multiply, Precedence::Multiplicative),
            "div" => arithmetic(ArithOp::Divide, Precedence::Multiplicative),
            "idiv" => arithmetic(ArithOp::IntegerDivide, Precedence::Multiplicative),
            "mod" => arithmetic(ArithOp::Modulo, Precedence::Multiplicative),
            "|" | "union" => (Infix::List(ListOp::Union), Precedence::Union),
            "intersect" => (Infix::Binary(BinaryOp::Intersect), Precedence::Intersect),
            "except" => (Infix::Binary(BinaryOp::Except), Precedence::Intersect),
            "instance" => (
                Infix::Typed(TypeOp::InstanceOf, "of"),
                Precedence::InstanceOf,
            ),
            "treat" => (Infix::Typed(TypeOp::Treat, "as"), Precedence::Treat),
            "castable" => (Infix::Typed(TypeOp::Castable, "as"), Precedence::Castable),
            "cast" => (Infix::Typed(TypeOp::Cast, "as"), Precedence::Cast),
            "=>" => (Infix::Arrow, Precedence::Arrow),
            _ => return None,
        };
        Some((infix, level, token.len()))
    }

    /// `UnaryExpr ::= ("-" | "+")* SimpleMapExpr`
    fn unary(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        let sign = match self.rest().as_bytes().first() {
            Some(b'-') => Sign::Minus,
            Some(b'+') => Sign::Plus,
            _ => return self.simple_map(),
        };
        self.advance(1);
        let mut operand = self.nested(Self::unary)?;
        // XPath 1.0 negates the whole union, where XQuery could only fail on a union of a number.
        while self.mode == Mode::Lenient && !self.next().starts_with("||") && self.eat("|") {
            let start = operand.span.start;
            let right = self.nested(Self::simple_map)?;
            operand = self.node(start, Kind::List(ListOp::Union, vec![operand, right]));
            self.taller()?;
        }
        Ok(self.node(start, Kind::Unary(sign, operand.into())))
    }

    /// `SimpleMapExpr ::= PathExpr ("!" PathExpr)*`
    fn simple_map(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        let mut left = self.path()?;
        while !self.next().starts_with("!=") && self.eat("!") {
            let right = self.nested(Self::path)?;
            left = self.link(start, BinaryOp::Map, left, right)?;
        }
        Ok(left)
    }

    /// One more link of a chain that nests to the left.
    pub(super) fn link(
        &mut self,
        start: usize,
        op: BinaryOp,
        left: Ast<'q>,
        right: Ast<'q>,
    ) -> Result<Ast<'q>> {
        self.taller()?;
        Ok(self.node(start, Kind::Binary(op, left.into(), right.into())))
    }
}
