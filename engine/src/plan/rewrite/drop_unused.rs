//! Drops the lets, positions and gathered variables that nothing reads, so that no projection keeps
//! data for them.

use rustc_hash::FxHashSet;

use super::RuleContext;
use crate::plan::algebra::{Clause, Expr, Op};
use crate::plan::properties::constructs_nodes;

pub(super) fn apply(expr: &mut Expr, cx: &mut RuleContext) -> bool {
    if !matches!(expr.op, Op::Flwor(..)) {
        return false;
    }
    let mut read = FxHashSet::default();
    expr.walk(&mut |part| {
        read.extend(if let Op::Var(var) = part.op {
            Some(var)
        } else {
            None
        })
    });
    let Op::Flwor(clauses, _) = &mut expr.op else {
        return false;
    };
    let mut changed = false;
    let mut keeps = |var, value: &Expr| {
        let kept = read.contains(&var)
            || cx.analysis.can_fail(value)
            || constructs_nodes(value, cx.program);
        changed |= !kept;
        kept
    };
    let mut dropped_position = false;
    clauses.retain_mut(|clause| {
        match clause {
            Clause::Let { var, value } => return keeps(*var, value),
            Clause::For { at, .. } => {
                dropped_position |= at.take_if(|at| !read.contains(at)).is_some()
            }
            Clause::GroupBy { gathered, .. } => {
                gathered.retain(|binding| keeps(binding.var, &binding.value))
            }
            Clause::Count(var) => {
                dropped_position |= !read.contains(var);
                return read.contains(var);
            }
            Clause::Window(window) => {
                let conditions = std::iter::once(&mut window.start).chain(&mut window.end);
                for var in conditions.flat_map(|it| &mut it.vars) {
                    dropped_position |= var.take_if(|var| !read.contains(var)).is_some();
                }
            }
            Clause::Where(_) | Clause::OrderBy(_) => {}
        }
        true
    });
    changed || dropped_position
}
