//! Effective boolean values, settled at the first witness.

use super::step::Want;
use super::{Evaluator, Focus, Selection, stop_if};
use crate::error::Result;
use crate::functions::Function;
use crate::plan::algebra::{CompareOp, Expr, Op, Quantifier};
use crate::xdm::{Sequence, effective_boolean};

impl Evaluator<'_> {
    pub(crate) fn test(&mut self, expr: &Expr, focus: Option<&Focus>) -> Result<bool> {
        self.within(expr, |this| match &expr.op {
            Op::And(operands) => this.any_is(false, operands, focus).map(|found| !found),
            Op::Or(operands) => this.any_is(true, operands, focus),
            Op::GeneralCompare(op, left, right) => {
                let left = this.select(left, focus)?;
                let right = this.select(right, focus)?;
                this.some_pair(*op, &left, &right)
            }
            Op::Quantified(quantified) => {
                let sought = quantified.quantifier == Quantifier::Some;
                let search = this.each(&quantified.source, focus, &mut |this, item| {
                    this.state.bind(quantified.var, Sequence::one(item));
                    Ok(stop_if(this.test(&quantified.test, focus)? == sought))
                });
                Ok(search?.is_break() == sought)
            }
            Op::Step(_) => this.exists(expr, focus),
            Op::Var(var) if this.scans(expr) && this.program.is_table(*var) => {
                this.exists(expr, focus)
            }
            Op::Path(_, last) if matches!(last.op, Op::Step(_)) => this.exists(expr, focus),
            Op::Call(function, arguments) => match (function, &arguments[..]) {
                (Function::Not, [operand]) => this.test(operand, focus).map(|truth| !truth),
                (Function::Boolean, [operand]) => this.test(operand, focus),
                (Function::Exists, [operand]) => this.exists(operand, focus),
                (Function::Empty, [operand]) => this.exists(operand, focus).map(|found| !found),
                (Function::Contains, [text, part]) => {
                    this.on_strings(text, part, focus, |a, b| a.contains(b))
                }
                (Function::StartsWith, [text, part]) => {
                    this.on_strings(text, part, focus, |a, b| a.starts_with(b))
                }
                (Function::EndsWith, [text, part]) => {
                    this.on_strings(text, part, focus, |a, b| a.ends_with(b))
                }
                _ => effective_boolean(&this.call(*function, arguments, focus)?),
            },
            _ => effective_boolean(&this.eval_op(expr, focus)?),
        })
    }

    /// Whether the expression gives any item.
    pub(crate) fn exists(&mut self, expr: &Expr, focus: Option<&Focus>) -> Result<bool> {
        match &expr.op {
            Op::Probe(probe) => self.within(expr, |this| this.probe_finds(probe, focus)),
            op if matches!(op, Op::Flwor(..) | Op::Range(..) | Op::Sequence(_))
                || self.scans(expr) =>
            {
                Ok(self
                    .each(expr, focus, &mut |_, _| Ok(stop_if(true)))?
                    .is_break())
            }
            _ => Ok(!self.select_some(expr, focus, Want::Witness)?.is_empty()),
        }
    }

    fn any_is(&mut self, sought: bool, operands: &[Expr], focus: Option<&Focus>) -> Result<bool> {
        for operand in operands {
            if self.test(operand, focus)? == sought {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A pair that passes wins over one that fails, so the order in which a join tries them cannot
    /// matter.
    #[inline]
    pub(super) fn some_pair(
        &self,
        op: CompareOp,
        left: &Selection,
        right: &Selection,
    ) -> Result<bool> {
        let mut otherwise = Ok(false);
        for a in left.scalars() {
            for b in right.scalars() {
                match self.rules().general_compare(op, a, b) {
                    Ok(true) => return Ok(true),
                    Ok(false) => {}
                    failed => otherwise = otherwise.and(failed),
                }
            }
        }
        otherwise
    }

    fn on_strings(
        &mut self,
        left: &Expr,
        right: &Expr,
        focus: Option<&Focus>,
        test: fn(&str, &str) -> bool,
    ) -> Result<bool> {
        let left = match &left.op {
            // A node's value need not be copied to be searched.
            Op::Call(Function::String, only) => self.within(left, |this| {
                this.select_argument(Function::String, &only[0], focus)
            }),
            _ => self.select(left, focus),
        }?;
        let right = self.select(right, focus)?;
        let rules = self.rules();
        let [left, right] = [&left, &right].map(|side| {
            side.single(rules)?
                .map_or(Ok("".into()), |it| rules.as_string(it))
        });
        Ok(test(&left?, &right?))
    }
}
