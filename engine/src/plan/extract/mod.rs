//! Pattern extraction: takes the largest tree pattern out of a program, and leaves the residual.
//!
//! The planner first tries to make every read of the input a *source*, whose records are used up one at a time. If
//! some read remains, the pattern only projects, and the program runs on the projection when the input has ended.

mod builder;
mod fields;
mod flwor;
mod predicate;
mod projection;
mod source;
mod split;
mod steps;
mod streams;
mod tuples;

use std::sync::Arc;

use rustc_hash::FxHashSet;
use twigrep_operators::{Folding, Need, Operator, Pattern, VertexId};

use super::algebra::{Expr, Initializer, Op, Program, VarId};
use super::physical::{Consumer, Field, Holding, InputScope, Plan};
use super::properties;
use crate::plan::chain::Start;
use crate::serialize::{Channel, Form};
use builder::PatternBuilder;
use projection::ReadAnalysis;
use source::OutputUse;
use streams::{Certainty, ValueUse};

/// What a run must give.
#[derive(Clone, Debug)]
pub(super) struct Goal {
    pub results: Vec<(Channel, Expr)>,
    pub fields: Vec<Field>,
    pub form: Form,
    pub scope: InputScope,
}

/// How the pattern is matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    Auto,
    Force(Operator),
    /// No pattern: the evaluator walks the whole tree.
    Navigate,
}

/// Plans the first of the goals that streams, or else the last, on a projection. All must mean the same.
pub(super) fn extract(program: Program, goals: Vec<Goal>, strategy: Strategy) -> Plan {
    let constants = constants(&program, goals[0].scope);
    let start = match goals[0].scope {
        InputScope::OneInput => Start::Document,
        InputScope::Collection(all) => Start::Collection(all),
    };
    let builder = |holding| PatternBuilder::new(program.clone(), holding, start, constants.clone());
    let mut cause = program.body.span.clone();
    if strategy != Strategy::Navigate && constants.len() == program.globals.len() {
        for mut goal in goals.iter().cloned() {
            let mut builder = builder(Holding::Records);
            if builder.stream_all(&mut goal).is_some() {
                return builder.finish(goal, strategy);
            }
            cause = builder.span;
        }
    }
    let (mut builder, mut goal) = (builder(Holding::Document), goals[goals.len() - 1].clone());
    match (strategy != Strategy::Navigate)
        .then(|| builder.attempt(|builder| builder.project_all(goal.clone())))
        .flatten()
    {
        Some(projected) => goal = projected,
        None => builder.tree[VertexId::ROOT].need |= Need::CONTENT,
    }
    builder.tree[VertexId::ROOT].need |= Need::IDENTITY;
    builder.navigates = true;
    Plan { cause, ..builder.finish(goal, strategy) }
}

/// The globals that do not depend on the input.
fn constants(program: &Program, scope: InputScope) -> FxHashSet<VarId> {
    let reads_input = |value: &Expr| {
        properties::uses_focus(value)
            || matches!(scope, InputScope::Collection(all) if properties::free_variables(value).contains(&all))
    };
    let values = || {
        program.globals.iter().filter_map(|global| match &global.value {
            Initializer::Expr(value) => Some((global.var, value)),
            Initializer::Given(_) => None,
        })
    };
    let mut constants: FxHashSet<VarId> = program.globals.iter().map(|global| global.var).collect();
    let mut varying: Vec<VarId> = values().filter(|(_, value)| reads_input(value)).map(|(var, _)| var).collect();
    while let Some(var) = varying.pop() {
        if constants.remove(&var) {
            let mut reads =
                |part: &Expr| matches!(part.op, Op::UserCall(..)) || matches!(part.op, Op::Var(read) if read == var);
            varying.extend(values().filter(|(_, value)| value.any(&mut reads)).map(|(var, _)| var));
        }
    }
    constants
}

impl PatternBuilder {
    /// Leaves in the goal the final expressions, and the fields as planned.
    fn stream_all(&mut self, goal: &mut Goal) -> Option<()> {
        let mut final_expressions = Vec::new();
        for (channel, mut result) in std::mem::take(&mut goal.results) {
            self.lift_lets(&mut result);
            if goal.fields.is_empty() {
                if self.stands_alone(&result)
                    && self.add_items(&result, &Consumer::Emit(channel), OutputUse::new(goal.form)).is_some()
                {
                    continue;
                }
            } else if let Some(fields) = self.add_rows(&result, &goal.fields, goal.form) {
                goal.fields = fields;
                continue;
            }
            let splices = goal.fields.is_empty() && matches!(goal.form, Form::Nothing | Form::Text | Form::Markup);
            self.extract_streams(
                &mut result,
                &if splices { ValueUse::Output(goal.form) } else { ValueUse::Other },
                Certainty::Once,
            );
            if self.reads_input(&result)
                || goal.fields.iter().any(|field| self.start != Start::Document && self.reads_input(&field.expr))
            {
                self.span = self.first_read(&result).span.clone();
                return None;
            }
            final_expressions.push((channel, result));
        }
        goal.results = final_expressions;
        Some(())
    }

    /// The first whole path in an expression that reads the input.
    fn first_read<'e>(&self, expr: &'e Expr) -> &'e Expr {
        let mut first = None;
        if !matches!(expr.op, Op::Path(..) | Op::Filter(..) | Op::Step(_)) {
            expr.for_each_child(|child, _| first = first.or(self.reads_input(child).then_some(child)));
        }
        first.map_or(expr, |child| self.first_read(child))
    }

    fn project_all(&mut self, mut goal: Goal) -> Option<Goal> {
        let mut analysis = ReadAnalysis::new(self, VertexId::ROOT);
        for (_, result) in &mut goal.results {
            let origin = analysis.visit(result, &analysis.document())?;
            analysis.output(&origin, OutputUse::new(goal.form))?;
            analysis.fields(&mut goal.fields, &origin)?;
        }
        Some(goal)
    }

    fn finish(self, goal: Goal, strategy: Strategy) -> Plan {
        let pattern =
            Pattern::new(self.tree, if strategy == Strategy::Auto { Folding::All } else { Folding::KeepJoins });
        let operator = match strategy {
            Strategy::Force(operator) => operator,
            _ if pattern.is_branching() => Operator::Twig,
            _ => Operator::Pipelined,
        };
        Plan {
            program: self.program,
            pattern: Arc::new(pattern),
            operator,
            gates: self.gates,
            tests: self.tests,
            streams: self.streams,
            final_expressions: goal.results,
            holding: self.holding,
            scope: goal.scope,
            form: goal.form,
            fields: goal.fields,
            navigates: self.navigates,
            spans: self.spans,
            cause: 0..0,
        }
    }
}
