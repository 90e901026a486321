//! Puts one variable for every way in which a query comes to the root of a document.
//!
//! `following` and `preceding` are such ways too: each becomes a join with a path from the root.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::functions::Function;
use crate::plan::algebra::{
    Axis, Clause, Comparison, Expr, Initializer, Op, Probe, Program, Span, Step, Under, VarId,
};
use crate::plan::documents::literal_uri;
use crate::plan::extract::targets::Goal;
use crate::plan::facts::{self, is_positional};
use crate::plan::properties::free_variables;
use crate::plan::stack::deeper;
use crate::xdm::Direction;

#[derive(Clone, PartialEq, Eq)]
pub(in crate::plan) enum Source {
    Input,
    Document(Arc<str>),
}

/// Where the nodes of a value lie.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    /// It is the focus of the whole query, which is the root.
    Root,
    Inside,
    /// Anywhere, or it has none.
    Unknown,
}

struct Rooting<'p> {
    source: &'p Source,
    document: VarId,
    /// The variables that are the root, and those whose nodes all lie in the document.
    aliases: FxHashSet<VarId>,
    inside: FxHashSet<VarId>,
    program: &'p mut Program,
}

pub(in crate::plan) fn root(
    goal: &mut Goal,
    program: &mut Program,
    source: &Source,
    document: VarId,
) {
    let focus = if *source == Source::Input {
        Origin::Root
    } else {
        Origin::Unknown
    };
    let mut rooting = Rooting {
        source,
        document,
        aliases: Default::default(),
        inside: Default::default(),
        program,
    };
    for index in 0..rooting.program.globals.len() {
        let var = rooting.program.globals[index].var;
        if let Some(mut value) = rooting.program.globals[index].value.as_expr().cloned() {
            rooting.bind(var, &mut value, focus);
            rooting.program.globals[index].value = Initializer::Expr(value);
        }
    }
    for index in 0..rooting.program.functions.len() {
        let mut body = rooting.program.functions[index].body.take();
        rooting.visit(&mut body, Origin::Unknown);
        rooting.program.functions[index].body = body;
    }
    for (_, result) in &mut goal.results {
        let origin = rooting.visit(result, focus).below();
        goal.fields
            .iter_mut()
            .for_each(|field| _ = rooting.visit(&mut field.expr, origin));
    }
    let aliases = rooting.aliases;
    program
        .globals
        .retain(|global| !aliases.contains(&global.var));
}

impl Origin {
    /// Of what a step leads to.
    fn below(self) -> Origin {
        if self == Origin::Root {
            Origin::Inside
        } else {
            self
        }
    }
}

impl Rooting<'_> {
    /// A variable for the root gives way to the document's, and is left empty.
    fn bind(&mut self, var: VarId, value: &mut Expr, focus: Origin) {
        let origin = self.visit(value, focus);
        let inner = if let Op::Once(_, inner) = &value.op {
            inner
        } else {
            &*value
        };
        if matches!(inner.op, Op::Var(root) if root == self.document) {
            self.aliases.insert(var);
            value.take();
        } else {
            self.note(var, origin);
        }
    }

    fn note(&mut self, var: VarId, origin: Origin) {
        if origin != Origin::Unknown {
            self.inside.insert(var);
        }
    }

    fn visit(&mut self, expr: &mut Expr, focus: Origin) -> Origin {
        deeper(|| self.visit_op(expr, focus))
    }

    fn visit_op(&mut self, expr: &mut Expr, focus: Origin) -> Origin {
        let span = expr.span.clone();
        let at = |op| Box::new(Expr::new(op, span.clone()));
        let is_root = match &expr.op {
            Op::Root => focus != Origin::Unknown,
            Op::ContextItem => focus == Origin::Root,
            Op::Var(var) => self.aliases.contains(var),
            Op::Call(Function::Doc, uri) => literal_uri(&uri[0], self.program)
                .is_some_and(|uri| *self.source == Source::Document(uri)),
            _ => false,
        };
        if is_root {
            expr.op = Op::Var(self.document);
            return Origin::Inside;
        }
        match &mut expr.op {
            Op::Var(var) if self.inside.contains(var) => Origin::Inside,
            Op::ContextItem => focus,
            Op::Step(step)
                if focus == Origin::Root || focus == Origin::Inside && is_crossing(step) =>
            {
                expr.op = Op::Path(at(Op::ContextItem), Box::new(expr.take()));
                self.visit(expr, focus)
            }
            Op::Step(step) => self.predicates(step, focus),
            Op::Path(left, right) if matches!(right.op, Op::Step(_)) => {
                let origin = self.visit(left, focus);
                let Op::Step(step) = &mut right.op else {
                    return origin;
                };
                self.predicates(step, origin);
                if origin == Origin::Inside && is_crossing(step) {
                    *expr = self.crossing(left.take(), step.clone(), span);
                }
                origin
            }
            Op::Path(left, right) | Op::Map(left, right) => {
                let origin = self.visit(left, focus);
                self.visit(right, origin)
            }
            Op::Filter(input, predicate) => {
                let origin = self.visit(input, focus);
                self.predicate(predicate, origin);
                origin
            }
            Op::Once(_, inner) => self.visit(inner, focus),
            Op::Sequence(parts) | Op::Union(parts) => {
                let inside = parts
                    .iter_mut()
                    .map(|part| self.visit(part, focus))
                    .filter(|&origin| origin == Origin::Inside)
                    .count();
                if inside == parts.len() {
                    Origin::Inside
                } else {
                    Origin::Unknown
                }
            }
            Op::Flwor(clauses, result) => {
                clauses
                    .iter_mut()
                    .for_each(|clause| self.clause(clause, focus));
                self.visit(result, focus)
            }
            Op::Quantified(it) => {
                let origin = self.visit(&mut it.source, focus);
                self.note(it.var, origin);
                self.visit(&mut it.test, focus);
                Origin::Unknown
            }
            Op::Probe(it) => {
                let origin = self.visit(&mut it.source, focus);
                self.note(it.var, origin);
                self.visit(&mut it.key, focus);
                self.visit(&mut it.outer, focus);
                origin
            }
            _ => {
                expr.for_each_child_mut(|child, under| {
                    self.visit(
                        child,
                        if under == Under::SameFocus {
                            focus
                        } else {
                            Origin::Unknown
                        },
                    );
                });
                Origin::Unknown
            }
        }
    }

    fn clause(&mut self, clause: &mut Clause, focus: Origin) {
        match clause {
            Clause::For { var, source, .. } => {
                let origin = self.visit(source, focus);
                self.note(*var, origin);
            }
            Clause::Let { var, value } => self.bind(*var, value, focus),
            Clause::GroupBy { keys, gathered } => {
                keys.iter_mut()
                    .for_each(|key| _ = self.visit(&mut key.value, focus));
                for binding in gathered {
                    let origin = self.visit(&mut binding.value, focus);
                    self.note(binding.var, origin);
                }
            }
            Clause::Window(window) => {
                let origin = self.visit(&mut window.source, focus);
                self.note(window.var, origin);
                for condition in std::iter::once(&mut window.start).chain(&mut window.end) {
                    let [item, _, previous, next] = condition.vars;
                    [item, previous, next]
                        .into_iter()
                        .flatten()
                        .for_each(|it| self.note(it, origin));
                    self.visit(&mut condition.test, focus);
                }
            }
            Clause::Where(_) | Clause::OrderBy(_) | Clause::Count(_) => {
                clause.for_each_expr_mut(|part| _ = self.visit(part, focus))
            }
        }
    }

    fn predicates(&mut self, step: &mut Step, focus: Origin) -> Origin {
        step.predicates
            .iter_mut()
            .for_each(|predicate| self.predicate(predicate, focus));
        focus
    }

    fn predicate(&mut self, predicate: &mut Expr, focus: Origin) {
        let is_nodes = facts::is_nodes(predicate);
        self.visit(predicate, focus);
        // A variable may be a number, for all that later rules know.
        if is_nodes && !facts::is_nodes(predicate) {
            predicate.op = Op::Call(Function::Exists, vec![predicate.take()]);
        }
    }

    /// `from/following::t[p]` as a join of `from` with `//t`.
    fn crossing(&mut self, from: Expr, mut step: Step, span: Span) -> Expr {
        let at = |op| Expr::new(op, span.clone());
        // These are tested on every `t`, also on those that the axis does not have.
        let fixed = step
            .predicates
            .iter()
            .take_while(|it| {
                !is_positional(it)
                    && free_variables(it).is_empty()
                    && !facts::predicate_can_fail(it, self.program.mode)
            })
            .count();
        let later = step.predicates.split_off(fixed);
        let counts = later.iter().any(is_positional);
        let comparison = match step.axis {
            Axis::Following => Comparison::Following,
            _ => Comparison::Preceding(if counts {
                Direction::Outward
            } else {
                Direction::Inward
            }),
        };
        let below = at(Op::Step(Step {
            axis: Axis::Descendant,
            ..step
        }));
        let var = self.program.new_var();
        let cache = self.program.new_cache();
        self.program.record("order-join");
        let joined = |outer| {
            let source = at(Op::Path(
                Box::new(at(Op::Var(self.document))),
                Box::new(below),
            ));
            let probe = Probe {
                cache,
                var,
                source,
                key: at(Op::Var(var)),
                comparison,
                outer,
            };
            let filter = |input, predicate| at(Op::Filter(Box::new(input), Box::new(predicate)));
            later
                .into_iter()
                .fold(at(Op::Probe(Box::new(probe))), filter)
        };
        // Positions count from each node apart.
        if counts {
            at(Op::Path(
                Box::new(from),
                Box::new(joined(at(Op::ContextItem))),
            ))
        } else {
            joined(from)
        }
    }
}

fn is_crossing(step: &Step) -> bool {
    matches!(step.axis, Axis::Following | Axis::Preceding)
}
