//! Puts the value of a let or a global where it is read: a literal, another variable or `/`
//! everywhere, and anything else if it is read once and would not run more often there.

use super::{RuleContext, substitute};
use crate::plan::algebra::{Clause, Expr, Initializer, Op, Program, Under, VarId};
use crate::plan::properties::{depth, reads};
use crate::syntax::MAX_DEPTH;
use crate::xdm::Item;

pub(super) const NAME: &str = "inline-variable";

pub(super) fn apply(expr: &mut Expr, cx: &mut RuleContext) -> bool {
    let mut index = 0;
    let mut changed = false;
    while let Op::Flwor(clauses, result) = &mut expr.op
        && index < clauses.len()
    {
        index += 1;
        let Clause::Let { var, value } = &mut clauses[index - 1] else {
            continue;
        };
        let var = *var;
        let mut value = value.take();
        // What follows the let is its scope, and is treated as a FLWOR of its own.
        let mut scope = Expr::new(
            Op::Flwor(clauses.split_off(index), result.take().into()),
            0..0,
        );
        let inlined = inline(var, &mut value, &mut scope, cx.depth);
        if inlined && !reads(&scope, var) {
            index -= 1;
            clauses.pop();
        } else {
            clauses[index - 1] = Clause::Let { var, value };
        }
        if let Op::Flwor(mut rest, each) = scope.op {
            clauses.append(&mut rest);
            *result = each;
        }
        changed |= inlined;
    }
    changed
}

/// Also drops the globals that nothing reads any more.
pub(super) fn globals(program: &mut Program) -> bool {
    let mut changed = false;
    for index in (0..program.globals.len()).rev() {
        let var = program.globals[index].var;
        let mut value = match &program.globals[index].value {
            Initializer::Expr(value) => Some(value.clone()),
            Initializer::Table => None,
            Initializer::Given(items) => match &items[..] {
                [Item::Atomic(value)] => Some(Expr::new(Op::Literal(value.clone()), 0..0)),
                _ => None,
            },
        };
        let elsewhere = program
            .globals
            .iter_mut()
            .filter_map(|global| match &mut global.value {
                Initializer::Expr(value) => Some(value),
                Initializer::Given(_) | Initializer::Table => None,
            });
        let mut needed = program.pinned.contains(&var);
        for other in elsewhere.chain(
            program
                .functions
                .iter_mut()
                .map(|function| &mut function.body),
        ) {
            if let Some(alias) = value.as_ref().filter(|value| is_alias(value)) {
                changed |= substitute(other, var, &alias.op);
            }
            needed |= reads(other, var);
        }
        if let Some(value) = value
            .as_mut()
            .filter(|value| !needed || is_alias(value) || matches!(value.op, Op::Root))
        {
            changed |= inline(var, value, &mut program.body, 0);
        }
        if !needed && !reads(&program.body, var) {
            program.globals.remove(index);
        }
    }
    if changed {
        program.record(NAME);
    }
    changed
}

fn is_alias(value: &Expr) -> bool {
    matches!(value.op, Op::Literal(_) | Op::Var(_))
}

/// `scope` has the focus that `value` has. Says whether any mention was replaced.
fn inline(var: VarId, value: &mut Expr, scope: &mut Expr, levels_above: usize) -> bool {
    match value.op {
        _ if is_alias(value) => substitute(scope, var, &value.op),
        Op::Root => Document {
            root: var,
            inside: Vec::new(),
        }
        .inline_root(scope, true),
        _ if weight(scope, var) == 1 && levels_above + depth(scope) + depth(value) <= MAX_DEPTH => {
            move_into(scope, var, value);
            true
        }
        _ => false,
    }
}

fn move_into(expr: &mut Expr, var: VarId, value: &mut Expr) {
    match expr.op {
        Op::Var(other) if other == var => *expr = value.take(),
        _ => expr.for_each_child_mut(|child, _| move_into(child, var, value)),
    }
}

/// The mentions of a variable, where one in a loop counts as many.
fn weight(expr: &Expr, var: VarId) -> usize {
    let of = |part: &Expr, looped: bool| {
        if looped {
            2 * usize::from(reads(part, var))
        } else {
            weight(part, var)
        }
    };
    let mut total = 0;
    match &expr.op {
        Op::Var(other) => total = usize::from(*other == var),
        Op::Flwor(clauses, result) => {
            let mut looped = false;
            for clause in clauses {
                match clause {
                    Clause::Window(window) => clause.for_each_expr(|part| {
                        total += of(part, looped || !std::ptr::eq(part, &window.source))
                    }),
                    _ => clause.for_each_expr(|part| total += of(part, looped)),
                }
                looped |= clause.is_loop();
            }
            total += of(result, looped);
        }
        Op::Quantified(quantified) => {
            total = of(&quantified.source, false) + of(&quantified.test, true)
        }
        // In a `try`, an error of the value would be caught.
        Op::Probe(_) | Op::Once(..) | Op::Try(..) => total = of(expr, true),
        _ => expr.for_each_child(|child, under| total += of(child, under == Under::NewFocus)),
    }
    total
}

/// `/` means the same under another focus only if that lies in the same document.
struct Document {
    root: VarId,
    /// Other variables whose items lie in it.
    inside: Vec<VarId>,
}

impl Document {
    fn inline_root(&mut self, expr: &mut Expr, focus_inside: bool) -> bool {
        if focus_inside && matches!(expr.op, Op::Var(var) if var == self.root) {
            expr.op = Op::Root;
            return true;
        }
        if let Op::Flwor(clauses, _) = &expr.op {
            for clause in clauses {
                if let Clause::For {
                    var, source: value, ..
                }
                | Clause::Let { var, value } = clause
                    && self.holds(value, focus_inside)
                {
                    self.inside.push(*var);
                }
            }
        }
        let inner_inside = match &expr.op {
            Op::Path(input, _) | Op::Filter(input, _) | Op::Map(input, _) => {
                self.holds(input, focus_inside)
            }
            _ => focus_inside,
        };
        let mut changed = false;
        expr.for_each_child_mut(|child, under| {
            changed |= self.inline_root(
                child,
                if under == Under::SameFocus {
                    focus_inside
                } else {
                    inner_inside
                },
            );
        });
        changed
    }

    fn holds(&self, expr: &Expr, focus_inside: bool) -> bool {
        match &expr.op {
            Op::Root | Op::ContextItem | Op::Step(_) => focus_inside,
            Op::Var(var) => *var == self.root || self.inside.contains(var),
            Op::Path(left, right) => self.holds(right, self.holds(left, focus_inside)),
            Op::Filter(input, _) => self.holds(input, focus_inside),
            _ => false,
        }
    }
}
