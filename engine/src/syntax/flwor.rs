//! The expressions that bind variables or branch.

use std::borrow::Cow;

use super::ast::{Ast, Case, Clause, GroupSpec, Kind, OrderSpec};
use super::{Quantifier, QueryParser};
use crate::error::Result;

impl<'q> QueryParser<'q> {
    /// `FLWORExpr ::= (ForClause | LetClause) IntermediateClause* "return" ExprSingle`
    pub(super) fn flwor(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        let mut clauses = Vec::new();
        while !self.keyword("return") {
            if self.keyword("for") {
                match self.word() {
                    "tumbling" | "sliding" => clauses.push(self.window()?),
                    _ => clauses.extend(self.separated(Self::for_binding)?),
                }
            } else if self.keyword("count") {
                clauses.push(Clause::Count(self.variable_name()?));
            } else if self.keyword("let") {
                clauses.extend(self.separated(Self::let_binding)?);
            } else if self.keyword("where") {
                clauses.push(Clause::Where(self.single()?));
            } else if self.keyword("group") {
                self.expect_keyword("by")?;
                clauses.push(Clause::GroupBy(self.separated(Self::group_spec)?));
            } else if self.keyword("stable") || self.word() == "order" {
                self.expect_keyword("order")?;
                self.expect_keyword("by")?;
                clauses.push(Clause::OrderBy(self.separated(Self::order_spec)?));
            } else {
                return Err(self.expected("`return` or another clause"));
            }
        }
        let result = self.single()?;
        clauses.iter().try_for_each(|_| self.taller())?;
        Ok(self.node(start, Kind::Flwor(clauses, result.into())))
    }

    /// `"$" VarName TypeDeclaration? ("allowing" "empty")? ("at" "$" VarName)? "in" ExprSingle`
    fn for_binding(&mut self) -> Result<Clause<'q>> {
        let variable = self.variable()?;
        let allows_empty = self.keyword("allowing");
        if allows_empty {
            self.expect_keyword("empty")?;
        }
        let at = self
            .keyword("at")
            .then(|| self.variable_name())
            .transpose()?;
        self.expect_keyword("in")?;
        Ok(Clause::For {
            variable,
            allows_empty,
            at,
            source: self.single()?,
        })
    }

    /// `"$" VarName TypeDeclaration? ":=" ExprSingle`
    fn let_binding(&mut self) -> Result<Clause<'q>> {
        let variable = self.variable()?;
        self.expect(":=")?;
        Ok(Clause::Let(variable, self.single()?))
    }

    /// `GroupingSpec ::= "$" VarName (TypeDeclaration? ":=" ExprSingle)? ("collation" URILiteral)?`
    fn group_spec(&mut self) -> Result<GroupSpec<'q>> {
        let variable = self.variable()?;
        let mut value = None;
        if variable.declared.is_some() || self.next().starts_with(":=") {
            self.expect(":=")?;
            value = Some(self.single()?);
        }
        Ok(GroupSpec {
            variable,
            value,
            collation: self.collation()?,
        })
    }

    /// `OrderSpec ::= ExprSingle ("ascending" | "descending")? ("empty" ("greatest" | "least"))?
    /// ("collation" URILiteral)?`
    fn order_spec(&mut self) -> Result<OrderSpec<'q>> {
        let key = self.single()?;
        let descending = !self.keyword("ascending") && self.keyword("descending");
        let empty_greatest = self
            .keyword("empty")
            .then(|| self.either("greatest", "least"))
            .transpose()?;
        Ok(OrderSpec {
            key,
            descending,
            empty_greatest,
            collation: self.collation()?,
        })
    }

    fn collation(&mut self) -> Result<Option<Cow<'q, str>>> {
        self.keyword("collation").then(|| self.string()).transpose()
    }

    /// `QuantifiedExpr ::= ("some" | "every") "$" VarName TypeDeclaration? "in" ExprSingle ("," …)*
    /// "satisfies" ExprSingle`
    pub(super) fn quantified(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        let quantifier = if self.either("some", "every")? {
            Quantifier::Some
        } else {
            Quantifier::Every
        };
        let bindings = self.separated(|parser| {
            let variable = parser.variable()?;
            parser.expect_keyword("in")?;
            Ok((variable, parser.single()?))
        })?;
        self.expect_keyword("satisfies")?;
        let test = self.single()?;
        bindings
            .into_iter()
            .try_rfold(test, |test, (variable, source)| {
                self.taller()?;
                Ok(self.node(
                    start,
                    Kind::Quantified(quantifier, variable.into(), source.into(), test.into()),
                ))
            })
    }

    /// `TypeswitchExpr ::= "typeswitch" "(" Expr ")" CaseClause+ "default" ("$" VarName)? "return"
    /// ExprSingle`
    pub(super) fn typeswitch(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        let input = self.keyword_and_operand("typeswitch")?;
        let mut cases = Vec::new();
        if self.word() != "case" {
            return Err(self.expected("`case`"));
        }
        loop {
            let typed = self.either("case", "default")?;
            let variable = self
                .next()
                .starts_with('$')
                .then(|| self.variable_name())
                .transpose()?;
            if typed && variable.is_some() {
                self.expect_keyword("as")?;
            }
            let mut matches = Vec::new();
            while typed && (matches.is_empty() || self.eat("|")) {
                matches.push(self.sequence_type()?);
            }
            self.expect_keyword("return")?;
            cases.push(Case {
                variable,
                matches,
                body: self.single()?,
            });
            if !typed {
                return Ok(self.node(start, Kind::Typeswitch(input.into(), cases)));
            }
        }
    }

    /// `SwitchExpr ::= "switch" "(" Expr ")" (("case" ExprSingle)+ "return" ExprSingle)+ "default"
    /// "return" ExprSingle`
    pub(super) fn switch(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        let input = self.keyword_and_operand("switch")?;
        let mut cases = Vec::new();
        loop {
            let mut operands = Vec::new();
            while self.keyword("case") {
                operands.push(self.single()?);
            }
            let is_last = operands.is_empty();
            if is_last {
                self.expect_keyword(if cases.is_empty() { "case" } else { "default" })?;
            }
            self.expect_keyword("return")?;
            cases.push((operands, self.single()?));
            if is_last {
                cases.iter().try_for_each(|_| self.taller())?;
                return Ok(self.node(start, Kind::Switch(input.into(), cases)));
            }
        }
    }

    /// `TryCatchExpr ::= "try" EnclosedExpr ("catch" NameTest ("|" NameTest)* EnclosedExpr)+`
    pub(super) fn try_catch(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        self.expect_keyword("try")?;
        let body = self.enclosed()?;
        let mut catches = Vec::new();
        while catches.is_empty() || self.word() == "catch" {
            self.expect_keyword("catch")?;
            let mut tests = vec![self.name_test()?];
            while self.eat("|") {
                tests.push(self.name_test()?);
            }
            catches.push((tests, self.enclosed()?));
        }
        Ok(self.node(start, Kind::Try(body.into(), catches)))
    }

    /// `IfExpr ::= "if" "(" Expr ")" "then" ExprSingle "else" ExprSingle`
    pub(super) fn conditional(&mut self) -> Result<Ast<'q>> {
        let start = self.start();
        let test = self.keyword_and_operand("if")?;
        self.expect_keyword("then")?;
        let then = self.single()?;
        self.expect_keyword("else")
            .map_err(|error| error.with_help("write `else ()` for nothing"))?;
        let otherwise = self.single()?;
        Ok(self.node(start, Kind::If(test.into(), then.into(), otherwise.into())))
    }

    fn keyword_and_operand(&mut self, keyword: &str) -> Result<Ast<'q>> {
        self.expect_keyword(keyword)?;
        self.expect("(")?;
        let operand = self.expr()?;
        self.expect(")")?;
        Ok(operand)
    }
}
