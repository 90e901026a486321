//! `instance of`, `treat`, casts and constructor functions.

use super::Normalizer;
use super::types::unknown_type;
use crate::error::{Code, Error, Result};
use crate::functions::Function;
use crate::plan::algebra::{CastTarget, Catch, Clause, Expr, Op};
use crate::syntax::Occurrence;
use crate::syntax::ast::{self, Ast, TypeOp};
use crate::xdm::{Atomic, AtomicType, ItemType, NameTest, QName, SequenceType, Signature, uri};

/// What a value can be cast to.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Atomic(AtomicType),
    /// By its name and the type of its items.
    List(&'static str, AtomicType),
}

impl Target {
    pub(super) fn all() -> impl Iterator<Item = Target> {
        let atomic = AtomicType::ALL
            .iter()
            .filter(|it| !matches!(it, AtomicType::Any | AtomicType::Notation));
        atomic.copied().map(Target::Atomic).chain([
            Target::List("NMTOKENS", AtomicType::NmToken),
            Target::List("IDREFS", AtomicType::IdRef),
            Target::List("ENTITIES", AtomicType::Entity),
        ])
    }

    pub(super) fn named(name: &str) -> Option<Target> {
        Target::all().find(|it| it.name() == name)
    }

    fn name(self) -> &'static str {
        match self {
            Target::Atomic(kind) => kind.name(),
            Target::List(name, _) => name,
        }
    }

    /// That of its constructor function.
    pub(super) fn signature(self) -> Signature {
        let of = |kind, occurrence| SequenceType {
            item: ItemType::Atomic(kind),
            occurrence,
        };
        Signature {
            name: Some(QName::new("xs", self.name(), uri::SCHEMA)),
            parameters: vec![of(AtomicType::Any, Occurrence::Optional)],
            result: match self {
                Target::Atomic(kind) => of(kind, Occurrence::Optional),
                Target::List(_, kind) => of(kind, Occurrence::Any),
            },
        }
    }
}

impl Normalizer {
    pub(super) fn typed(
        &mut self,
        op: TypeOp,
        operand: Ast,
        written: ast::SequenceType,
    ) -> Result<Op> {
        let operand = self.expr(operand)?;
        let name = match (op, &written.item) {
            (TypeOp::Cast | TypeOp::Castable, ast::ItemType::Atomic(name)) => name,
            (TypeOp::InstanceOf, _) => {
                return Ok(Op::InstanceOf(
                    operand.into(),
                    self.sequence_type(&written)?,
                ));
            }
            _ => {
                return Ok(Op::Treat(
                    operand.into(),
                    self.sequence_type(&written)?,
                    Code::XPDY0050,
                ));
            }
        };
        let local = self.schema_name(name)?;
        let target = Target::named(local).ok_or_else(|| match local {
            "anyAtomicType" | "anySimpleType" | "NOTATION" => Error::query(
                Code::XPST0080,
                format!("nothing can be cast to {name}"),
                name.span.clone(),
            ),
            _ => unknown_type(Code::XQST0052, name),
        })?;
        let optional = written.occurrence == Occurrence::Optional;
        match (op, target) {
            (TypeOp::Cast, _) => self.cast(operand, target, optional),
            (_, Target::Atomic(kind)) if kind != AtomicType::QName => {
                Ok(Op::Castable(operand.into(), CastTarget { kind, optional }))
            }
            _ => self.cast_succeeds(operand, target, optional),
        }
    }

    pub(super) fn cast(&mut self, operand: Expr, target: Target, optional: bool) -> Result<Op> {
        let span = operand.span.clone();
        let here = |op| Expr::new(op, span.clone());
        let to = |operand: Expr, kind| Op::Cast(operand.into(), CastTarget { kind, optional });
        Ok(match target {
            Target::Atomic(AtomicType::QName) => {
                let resolved = self.scoped_call(operand.passed_to(Function::AsName, []));
                to(here(resolved), AtomicType::QName)
            }
            Target::Atomic(kind) => to(operand, kind),
            Target::List(_, kind) => {
                let text = here(to(
                    operand.passed_to(Function::AsList, []),
                    AtomicType::String,
                ));
                let words = here(Op::ContextItem).passed_to(Function::Words, []);
                let words = Op::Map(text.into(), words.into());
                Op::Map(
                    here(words).into(),
                    here(to(here(Op::ContextItem), kind)).into(),
                )
            }
        })
    }

    fn cast_succeeds(&mut self, operand: Expr, target: Target, optional: bool) -> Result<Op> {
        let span = operand.span.clone();
        let here = |op| Expr::new(op, span.clone());
        let var = self.program.new_var();
        let cast = here(self.cast(here(Op::Var(var)), target, optional)?);
        let succeeds = Op::InstanceOf(cast.into(), SequenceType::ANY);
        let catch = Catch {
            names: vec![NameTest::Any],
            vars: Catch::VARIABLES.map(|_| self.program.new_var()),
            body: here(Op::Literal(Atomic::Boolean(false))),
        };
        let value = operand.passed_to(Function::Data, []);
        let tried = here(Op::Try(here(succeeds).into(), vec![catch]));
        Ok(Op::Flwor(vec![Clause::Let { var, value }], tried.into()))
    }
}
