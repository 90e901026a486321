//! What can be told of an expression without running it. Every answer errs on the safe side.

mod failure;
mod sameness;
#[cfg(test)]
mod tests;
mod typing;

use rustc_hash::FxHashSet;
pub(crate) use sameness::are_same;
pub(crate) use typing::{Analysis, StaticType};

use super::algebra::{Expr, Initializer, Op, Program, Under, VarId};
use crate::functions::Function;

/// The levels of the expression's tree.
pub(crate) fn depth(expr: &Expr) -> usize {
    let mut deepest = 0;
    expr.for_each_child(|child, _| deepest = deepest.max(depth(child)));
    deepest + 1
}

/// The variables that it reads and does not bind, in order of their ids. The bodies of functions
/// are not looked into.
pub(crate) fn free_variables(expr: &Expr) -> Vec<VarId> {
    let mut read = Vec::new();
    let mut bound = FxHashSet::default();
    expr.walk(&mut |part| match part.op {
        Op::Var(var) if !bound.contains(&var) => read.push(var),
        _ => part.for_each_binding(|var| _ = bound.insert(var)),
    });
    read.sort_unstable();
    read.dedup();
    read
}

/// Whether it mentions the variable.
pub(crate) fn reads(expr: &Expr, var: VarId) -> bool {
    expr.any(&mut |part| matches!(part.op, Op::Var(other) if other == var))
}

/// The expression, and the bodies of the functions and the globals that it leads to.
pub(crate) fn reachable<'p>(expr: &'p Expr, program: &'p Program) -> Vec<&'p Expr> {
    let mut found = vec![expr];
    let mut seen = FxHashSet::default();
    let mut next = 0;
    while let Some(&current) = found.get(next) {
        next += 1;
        current.walk(&mut |part| {
            let target = match part.op {
                Op::UserCall(id, _) => Some(&program.function(id).body),
                Op::Function(ref it) => Some(&program.function(it.id).body),
                Op::Var(var) => program
                    .global(var)
                    .and_then(|global| global.value.as_expr()),
                _ => None,
            };
            found.extend(target.filter(|&target| seen.insert(std::ptr::from_ref(target))));
        });
    }
    found
}

/// Whether running it twice can be told from running it once: it may make new nodes, or a trace.
pub(crate) fn constructs_nodes(expr: &Expr, program: &Program) -> bool {
    let mut pending = vec![expr];
    let mut called = FxHashSet::default();
    while let Some(current) = pending.pop() {
        let constructs = current.any(&mut |part| match part.op {
            Op::Element(_)
            | Op::Attribute(_)
            | Op::Document(_)
            | Op::Text(_)
            | Op::Comment(_)
            | Op::Instruction(..) => true,
            Op::Call(function, _) => {
                function == Function::Trace
                    || function.makes_nodes()
                    || function.calls_argument() && program.has_closures()
            }
            Op::DynamicCall(..) => program.has_closures(),
            Op::UserCall(id, _) if called.insert(id) => {
                pending.push(&program.function(id).body);
                false
            }
            _ => false,
        });
        if constructs {
            return true;
        }
    }
    false
}

/// The parts of its own focus that an expression reads. The foci that it sets up inside do not
/// count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FocusUse {
    pub item: bool,
    /// The root above the context item.
    pub root: bool,
    pub position: bool,
    pub last: bool,
}

impl FocusUse {
    pub(crate) fn of(expr: &Expr) -> Self {
        let mut found = Self::default();
        found.add(expr);
        found
    }

    pub(crate) fn add(&mut self, expr: &Expr) {
        match expr.op {
            Op::ContextItem | Op::Step(_) => self.item = true,
            Op::Root => self.root = true,
            Op::Call(Function::Position, _) => self.position = true,
            Op::Call(Function::Last, _) => self.last = true,
            _ => expr.for_each_child(|child, under| {
                if under == Under::SameFocus {
                    self.add(child);
                }
            }),
        }
    }

    pub(crate) fn is_none(self) -> bool {
        self == Self::default()
    }

    /// Whether the value may differ between two context nodes of one document.
    pub(crate) fn varies_within_document(self) -> bool {
        self.item || self.position || self.last
    }
}

/// Whether it reads the context item, or the root above it.
pub(crate) fn uses_focus(expr: &Expr) -> bool {
    let used = FocusUse::of(expr);
    used.item || used.root
}

pub(crate) fn uses_last(expr: &Expr) -> bool {
    FocusUse::of(expr).last
}

impl Initializer {
    pub(crate) fn as_expr(&self) -> Option<&Expr> {
        if let Initializer::Expr(expr) = self {
            Some(expr)
        } else {
            None
        }
    }
}
