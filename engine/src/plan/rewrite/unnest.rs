//! Walks down an expression, numbers its loops, and tries the unnesting rules.

use super::context::RuleContext;
use super::loops::{Loops, Nest};
use super::{hoist_invariant, join_loop, join_predicate, semi_join};
use crate::plan::algebra::{Clause, Expr, Op, Under, VarId};

/// The calls of a function count as a loop that changes its parameters.
pub(super) fn apply(expr: &mut Expr, parameters: Option<&[VarId]>, cx: &mut RuleContext) -> bool {
    let levels = parameters
        .into_iter()
        .flatten()
        .map(|&var| (var, 1))
        .collect();
    let mut loops = Loops {
        cx,
        levels,
        changed: false,
    };
    loops.visit(
        expr,
        Nest {
            loops: parameters.iter().count(),
            focus: 0,
        },
    );
    loops.changed
}

/// The rows count as a loop that changes the focus.
pub(super) fn apply_to_field(expr: &mut Expr, cx: &mut RuleContext) {
    let mut loops = Loops {
        cx,
        levels: Default::default(),
        changed: false,
    };
    loops.visit(expr, Nest { loops: 1, focus: 1 });
}

impl Nest {
    fn deeper(self) -> Self {
        Self {
            loops: self.loops + 1,
            ..self
        }
    }

    fn with_new_focus(self) -> Self {
        Self {
            loops: self.loops + 1,
            focus: self.loops + 1,
        }
    }
}

impl Loops<'_, '_> {
    fn visit(&mut self, expr: &mut Expr, nest: Nest) {
        if nest.loops > 0 && !hoist_invariant::apply(expr, nest, self) {
            join_predicate::apply(expr, nest, self);
            join_loop::quantifier(expr, nest, self);
            semi_join::apply(expr, nest, self);
        }
        self.operands(expr, nest);
    }

    /// For what runs only when something that it reads has changed.
    fn visit_cached(&mut self, expr: &mut Expr, nest: Nest) -> Nest {
        let loops = self.level(expr, nest);
        let nest = Nest {
            loops,
            focus: nest.focus.min(loops),
        };
        self.visit(expr, nest);
        nest
    }

    fn operands(&mut self, expr: &mut Expr, mut nest: Nest) {
        match &mut expr.op {
            Op::Once(_, inner) => _ = self.visit_cached(inner, nest),
            Op::Probe(probe) => {
                let building = self.visit_cached(&mut probe.source, nest);
                let building = Nest {
                    loops: building.loops.max(self.level(&probe.key, nest)),
                    ..nest
                }
                .deeper();
                self.levels.insert(probe.var, building.loops);
                self.visit(&mut probe.key, building);
                self.visit(&mut probe.outer, nest);
            }
            Op::Flwor(clauses, result) => {
                let mut index = 0;
                while index < clauses.len() {
                    join_loop::for_clause(clauses, index, nest, self);
                    nest = self.clause(&mut clauses[index], nest);
                    index += 1;
                }
                self.visit(result, nest);
            }
            Op::Quantified(quantified) => {
                self.visit(&mut quantified.source, nest);
                self.levels.insert(quantified.var, nest.loops + 1);
                self.visit(&mut quantified.test, nest.deeper());
            }
            // A step is taken from all its context nodes at once, so no rule may put anything else
            // in its place.
            Op::Path(left, right) if matches!(right.op, Op::Step(_)) => {
                self.visit(left, nest);
                self.operands(right, nest);
            }
            _ => {
                expr.for_each_binding(|var| _ = self.levels.insert(var, nest.loops));
                expr.for_each_child_mut(|child, under| {
                    self.visit(
                        child,
                        if under == Under::SameFocus {
                            nest
                        } else {
                            nest.with_new_focus()
                        },
                    );
                });
            }
        }
    }

    /// Gives the loops around the clauses after this one.
    fn clause(&mut self, clause: &mut Clause, nest: Nest) -> Nest {
        let after = if clause.is_loop() {
            nest.deeper()
        } else {
            nest
        };
        if matches!(clause, Clause::Window(_)) {
            // Its conditions read its own variables.
            clause.for_each_binding(|var| _ = self.levels.insert(var, after.loops));
        }
        clause.for_each_expr_mut(|part| self.visit(part, nest));
        let level = match &*clause {
            Clause::Let {
                value: value @ Expr {
                    op: Op::Once(..), ..
                },
                ..
            } => self.level(value, nest),
            _ => after.loops,
        };
        clause.for_each_binding(|var| _ = self.levels.insert(var, level));
        after
    }
}
