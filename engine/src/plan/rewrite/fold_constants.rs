//! Operators on literals to their values, unless working one out gives an error or a note, which
//! belong to the run.

use std::time::UNIX_EPOCH;

use super::RuleContext;
use crate::functions::{self, Function, ItemClass};
use crate::plan::algebra::{Expr, Op};
use crate::xdm::{Atomic, Item, Rules, Sequence, effective_boolean};

/// Keeps a chain of `concat` over inlined variables from doubling a literal at each link.
const MAX_BYTES: usize = 4096;

pub(super) fn apply(expr: &mut Expr, cx: &mut RuleContext) -> bool {
    if let Op::If(test, then, otherwise) = &mut expr.op {
        let Some(truth) = literal(test).and_then(|it| effective_boolean(&[it.clone().into()]).ok())
        else {
            return false;
        };
        *expr = if truth { then } else { otherwise }.take();
        return true;
    }
    if let Op::Call(Function::Flatten, only) = &mut expr.op
        && cx.analysis.static_type(&only[0]).class != ItemClass::Item
    {
        *expr = only[0].take();
        return true;
    }
    let rules = Rules::new(cx.program.mode);
    let value = fold(&expr.op, &rules).filter(|_| rules.take_notes().is_empty());
    value.map(|value| expr.op = Op::Literal(value)).is_some()
}

fn literal(expr: &Expr) -> Option<&Atomic> {
    if let Op::Literal(value) = &expr.op {
        Some(value)
    } else {
        None
    }
}

fn fold(op: &Op, rules: &Rules) -> Option<Atomic> {
    use Function::{
        Concat, False, LowerCase, NormalizeSpace, Not, Number, String, StringLength, True,
        UpperCase,
    };
    let scalar = |expr| literal(expr).map(Atomic::scalar);
    match op {
        Op::Unary(sign, operand) => rules.unary(*sign, scalar(operand)?),
        Op::Arithmetic(op, left, right) => rules.arithmetic(*op, scalar(left)?, scalar(right)?),
        Op::GeneralCompare(op, left, right) => rules
            .general_compare(*op, scalar(left)?, scalar(right)?)
            .map(Atomic::Boolean),
        Op::ValueCompare(op, left, right) => rules
            .value_compare(*op, scalar(left)?, scalar(right)?)
            .map(Atomic::Boolean),
        Op::Cast(operand, target) => literal(operand)?.cast(target.kind, rules.mode),
        Op::Call(
            function @ (True | False | Not | Number | String | Concat | LowerCase | UpperCase
            | NormalizeSpace | StringLength),
            arguments,
        ) => {
            let mut values = arguments
                .iter()
                .map(|it| literal(it).cloned().map(Sequence::one))
                .collect::<Option<Vec<_>>>()?;
            let cx =
                functions::CallContext::new(Rules::new(rules.mode), MAX_BYTES, None, UNIX_EPOCH);
            let result = functions::call(*function, &mut values, &cx)
                .ok()
                .filter(|_| cx.rules.take_notes().is_empty())?;
            return result.first().map(Item::atomize);
        }
        _ => return None,
    }
    .ok()
}
