//! Walks down an expression, knowing which loop changes each variable and the focus, and tries the unnesting rules.
//!
//! Loops are numbered from the outside in. An expression's *level* is the innermost loop that changes something that it
//! reads, or 0 if none does. Inside any deeper loop it is invariant.

use rustc_hash::FxHashMap;

use super::{RuleContext, hoist_invariant, join_loop, join_predicate, semi_join};
use crate::plan::algebra::{Clause, CompareOp, Comparison, Expr, Op, Probe, Under, VarId};
use crate::plan::properties::{FocusUse, constructs_nodes, free_variables};

/// The loops around an expression.
#[derive(Clone, Copy)]
pub(super) struct Nest {
    pub loops: usize,
    /// The level of the focus. Its root is taken not to change; if it does, the cache sees that.
    pub focus: usize,
}

impl Nest {
    fn deeper(self) -> Self {
        Self { loops: self.loops + 1, ..self }
    }

    fn with_new_focus(self) -> Self {
        Self { loops: self.loops + 1, focus: self.loops + 1 }
    }
}

pub(super) struct Loops<'c, 'p> {
    pub cx: &'c mut RuleContext<'p>,
    /// A variable that is not here has level 0.
    levels: FxHashMap<VarId, usize>,
    changed: bool,
}

/// The calls of a function count as a loop that changes its parameters.
pub(super) fn unnest(expr: &mut Expr, parameters: Option<&[VarId]>, cx: &mut RuleContext) -> bool {
    let levels = parameters.into_iter().flatten().map(|&var| (var, 1)).collect();
    let mut loops = Loops { cx, levels, changed: false };
    loops.visit(expr, Nest { loops: parameters.iter().count(), focus: 0 });
    loops.changed
}

/// A comparison that an index can answer, taken apart.
pub(super) struct Condition<'e> {
    pub comparison: Comparison,
    pub key: &'e Expr,
    pub outer: &'e Expr,
}

impl<'e> Condition<'e> {
    /// The first of its two readings that `fits`.
    pub(super) fn of(test: &'e Expr, fits: impl Fn(&Self) -> bool) -> Option<Self> {
        let (form, op, left, right): (fn(CompareOp) -> Comparison, _, _, _) = match &test.op {
            Op::GeneralCompare(op, left, right) => (Comparison::General, *op, left, right),
            Op::ValueCompare(op, left, right) => (Comparison::Value, *op, left, right),
            _ => return None,
        };
        let readings = [(op, left, right), (op.flipped(), right, left)];
        let readings = readings.map(|(op, key, outer)| Self { comparison: form(op), key, outer });
        readings.into_iter().find(|form| op != CompareOp::Ne && fits(form))
    }

    /// Of several conditions, an equality picks fewest rows.
    pub(super) fn is_inequality(&self) -> bool {
        !matches!(self.comparison, Comparison::General(CompareOp::Eq) | Comparison::Value(CompareOp::Eq))
    }

    /// `key` is this condition's, made to read `var`.
    pub(super) fn probe(&self, var: VarId, source: Expr, key: Expr, cx: &mut RuleContext) -> Expr {
        let (cache, span, outer) = (cx.program.new_cache(), source.span.clone(), self.outer.clone());
        Expr::new(Op::Probe(Probe { cache, var, source, key, comparison: self.comparison, outer }.into()), span)
    }
}

impl Loops<'_, '_> {
    /// The level of the variables that an expression reads, whatever its focus.
    pub(super) fn variable_level(&self, expr: &Expr) -> usize {
        free_variables(expr).iter().filter_map(|var| self.levels.get(var).copied()).max().unwrap_or(0)
    }

    pub(super) fn level(&self, expr: &Expr, nest: Nest) -> usize {
        self.variable_level(expr).max(if FocusUse::of(expr).varies_within_document() { nest.focus } else { 0 })
    }

    /// Whether its value may be kept and used again.
    pub(super) fn is_repeatable(&self, expr: &Expr) -> bool {
        !constructs_nodes(expr, self.cx.program)
    }

    pub(super) fn fired(&mut self, rule: &'static str) {
        self.cx.program.record(rule);
        self.changed = true;
    }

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
        let nest = Nest { loops, focus: nest.focus.min(loops) };
        self.visit(expr, nest);
        nest
    }

    fn operands(&mut self, expr: &mut Expr, mut nest: Nest) {
        match &mut expr.op {
            Op::Once(_, inner) => _ = self.visit_cached(inner, nest),
            Op::Probe(probe) => {
                let building = self.visit_cached(&mut probe.source, nest);
                let building = Nest { loops: building.loops.max(self.level(&probe.key, nest)), ..nest }.deeper();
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
            // A step is taken from all its context nodes at once, so no rule may put anything else in its place.
            Op::Path(left, right) if matches!(right.op, Op::Step(_)) => {
                self.visit(left, nest);
                self.operands(right, nest);
            }
            _ => {
                expr.for_each_binding(|var| _ = self.levels.insert(var, nest.loops));
                expr.for_each_child_mut(|child, under| {
                    self.visit(child, if under == Under::SameFocus { nest } else { nest.with_new_focus() });
                });
            }
        }
    }

    /// Gives the loops around the clauses after this one.
    fn clause(&mut self, clause: &mut Clause, nest: Nest) -> Nest {
        clause.for_each_expr_mut(|part| self.visit(part, nest));
        let after = if matches!(clause, Clause::For { .. }) { nest.deeper() } else { nest };
        let level = match &*clause {
            Clause::Let { value: value @ Expr { op: Op::Once(..), .. }, .. } => self.level(value, nest),
            _ => after.loops,
        };
        clause.for_each_binding(|var| _ = self.levels.insert(var, level));
        after
    }
}
