//! Wraps the largest expressions that a loop does not change in `once`.
//!
//! They stay where they are, so one that is never reached is never run, and cannot fail.

use super::loops::{Loops, Nest};
use crate::functions::{Function, ItemClass};
use crate::plan::algebra::{Axis, Expr, Op};

pub(super) fn apply(expr: &mut Expr, nest: Nest, loops: &mut Loops) -> bool {
    // A range is cheaper to count through again than to hold.
    let is_worth = !matches!(expr.op, Op::Range(..) | Op::Once(..)) && is_costly(expr, loops);
    if !is_worth || loops.level(expr, nest) >= nest.loops || !loops.is_repeatable(expr) {
        return false;
    }
    expr.op = Op::Once(loops.cx.program.new_cache(), expr.take().into());
    loops.fired("hoist-invariant");
    true
}

/// Whether it takes more than the look-up would.
fn is_costly(expr: &Expr, loops: &Loops) -> bool {
    let is_large = |it: &Expr| {
        matches!(it.op, Op::Var(_))
            && !loops
                .cx
                .analysis
                .type_under(it, ItemClass::Node)
                .at_most_one()
    };
    expr.any(&mut |part| match &part.op {
        Op::Step(step) => !matches!(step.axis, Axis::Attribute | Axis::Parent | Axis::Itself),
        Op::UserCall(..) | Op::DynamicCall(..) | Op::Range(..) => true,
        Op::Call(function, _) if function.reads_resource() || function.makes_function_item() => {
            true
        }
        Op::Call(Function::Doc | Function::DocAvailable | Function::Collection, _) => true,
        Op::Call(Function::Tokenize | Function::Replace | Function::Matches, _) => true,
        Op::Call(Function::Count | Function::Exists | Function::Empty, _) => false,
        _ => {
            let mut found = false;
            part.for_each_child(|child, _| found |= is_large(child));
            found
        }
    })
}
