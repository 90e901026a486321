//! `typeswitch`, `switch` and `try`.

use super::Normalizer;
use crate::error::{Code, Result};
use crate::functions::Function;
use crate::plan::algebra::{Case, Catch, Clause, Expr, Op};
use crate::syntax::Occurrence;
use crate::syntax::ast::{self, Ast, StepTest};
use crate::xdm::{ItemType, NameTest, QName, SequenceType, uri};

impl Normalizer {
    pub(super) fn typeswitch(&mut self, input: Ast, cases: Vec<ast::Case>) -> Result<Op> {
        let input = self.boxed(input)?;
        let case = |this: &mut Self, case: ast::Case| {
            let matches = match &case.matches[..] {
                [] => vec![SequenceType::ANY],
                some => some
                    .iter()
                    .map(|it| this.sequence_type(it))
                    .collect::<Result<_>>()?,
            };
            let var = match &case.variable {
                Some(name) => this.declare(name)?,
                None => this.program.new_var(),
            };
            let body = this.expr(case.body)?;
            Ok(Case { matches, var, body })
        };
        let cases = cases
            .into_iter()
            .map(|it| self.scoped(|this| case(this, it)));
        Ok(Op::Typeswitch(input, cases.collect::<Result<_>>()?))
    }

    /// A chain of `if`s.
    pub(super) fn switch(&mut self, input: Ast, cases: Vec<(Vec<Ast>, Ast)>) -> Result<Op> {
        let value = one_value(self.expr(input)?);
        let var = self.program.new_var();
        let mut branches = Vec::new();
        for (operands, body) in cases {
            let is_equal = |operand: Expr| {
                let input = Expr::new(Op::Var(var), operand.span.clone());
                input.passed_to(Function::DeepEqual, [one_value(operand)])
            };
            let tests: Vec<_> = self.all(operands)?.into_iter().map(is_equal).collect();
            branches.push((tests, self.expr(body)?));
        }
        let chain = branches
            .into_iter()
            .rev()
            .reduce(|(_, otherwise), (tests, then)| {
                let span = then.span.clone();
                let test = Expr::new(Op::Or(tests), span.clone());
                (
                    Vec::new(),
                    Expr::new(Op::If(test.into(), then.into(), otherwise.into()), span),
                )
            });
        let (_, chain) = chain.expect("there is a default");
        Ok(Op::Flwor(vec![Clause::Let { var, value }], chain.into()))
    }

    pub(super) fn try_catch(
        &mut self,
        body: Ast,
        catches: Vec<(Vec<StepTest>, Ast)>,
    ) -> Result<Op> {
        let body = self.boxed(body)?;
        let catch = |this: &mut Self, (names, body): (Vec<StepTest>, Ast)| {
            let names = names
                .iter()
                .map(|it| this.error_name(it))
                .collect::<Result<_>>()?;
            let vars = Catch::VARIABLES
                .map(|it| this.declare_resolved(QName::new("err", it, uri::ERRORS)));
            let body = this.expr(body)?;
            Ok(Catch { names, vars, body })
        };
        let catches = catches
            .into_iter()
            .map(|it| self.scoped(|this| catch(this, it)));
        Ok(Op::Try(body, catches.collect::<Result<_>>()?))
    }

    fn error_name(&self, test: &StepTest) -> Result<NameTest> {
        Ok(match test {
            StepTest::Name(name) => {
                NameTest::Expanded(self.namespace_of(name, "")?.into(), name.local.into())
            }
            StepTest::Prefix(name) => NameTest::Namespace(self.namespace_of(name, "")?.into()),
            StepTest::Local(local) => NameTest::Local((*local).into()),
            StepTest::AnyName | StepTest::Kind(_) => NameTest::Any,
        })
    }
}

fn one_value(operand: Expr) -> Expr {
    let optional = SequenceType {
        item: ItemType::Any,
        occurrence: Occurrence::Optional,
    };
    let span = operand.span.clone();
    let value = operand.passed_to(Function::Data, []);
    Expr::new(Op::Treat(value.into(), optional, Code::XPTY0004), span)
}
