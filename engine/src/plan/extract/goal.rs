//! Chooses between streaming, storing and holding the document, and completes the plan.

use std::sync::Arc;

use twigrep_operators::{Folding, Need, Operator, Pattern, VertexId};

use super::builder::PatternBuilder;
use super::constants::{Tables, constants};
use super::projection::ReadAnalysis;
use super::record::OutputUse;
use super::streams::Certainty;
use super::tables::{self, Source, are_read_in_turn, declare_table, tops};
use super::targets::{Goal, Strategy};
use super::value_use::ValueUse;
use crate::functions::Function;
use crate::plan::algebra::{Expr, Op, Program, Span, VarId};
use crate::plan::chain::Start;
use crate::plan::documents::literal_uri;
use crate::plan::physical::{Consumer, DocumentScan, Holding, InputScope, Obstacle, Plan, Reason};
use crate::serialize::Form;
use crate::xdm::FragmentContent;

/// Plans the first of the goals that streams. Failing that, the last is planned on tables, or else
/// on a projection of the whole input. All must mean the same.
pub(in crate::plan) fn extract(program: Program, goals: Vec<Goal>, strategy: Strategy) -> Plan {
    let body = program.body.span.clone();
    if strategy == Strategy::Navigate {
        let unstreamed = (
            body.clone(),
            Obstacle {
                reason: Reason::Navigation,
                span: body,
            },
        );
        return holding_document(
            program,
            goals[goals.len() - 1].clone(),
            strategy,
            unstreamed,
        );
    }
    let last = goals.len() - 1;
    for (index, goal) in goals.into_iter().enumerate() {
        let (program, goal, documents) = scan_documents(&program, &goal, strategy).unwrap_or((
            program.clone(),
            goal,
            Vec::new(),
        ));
        let mut builder = PatternBuilder::for_input(program.clone(), Holding::Records, goal.scope);
        let mut streamed = goal.clone();
        if let Err(obstacle) = builder.stream_all(&mut streamed) {
            if index < last {
                continue;
            }
            if builder.store_input(&mut streamed).is_none() {
                return Plan {
                    documents,
                    ..holding_document(program, goal, strategy, obstacle)
                };
            }
        }
        return Plan {
            documents,
            ..builder.finish(streamed, strategy)
        };
    }
    unreachable!("there is a goal")
}

fn holding_document(
    program: Program,
    mut goal: Goal,
    strategy: Strategy,
    unstreamed: (Span, Obstacle),
) -> Plan {
    let mut builder = PatternBuilder::for_input(program, Holding::Document, goal.scope);
    match (strategy != Strategy::Navigate)
        .then(|| builder.attempt(|builder| builder.project_all(goal.clone())))
        .flatten()
    {
        Some(projected) => goal = projected,
        None => builder.tree[VertexId::ROOT].need |= Need::CONTENT,
    }
    builder.tree[VertexId::ROOT].need |= Need::IDENTITY;
    builder.navigates = true;
    Plan {
        unstreamed: Some(unstreamed),
        ..builder.finish(goal, strategy)
    }
}

/// Gives each document that the query opens a plan of its own, and puts tables in the place of the
/// paths in it. It is all or none, as a node that is both stored and loaded would be two.
fn scan_documents(
    program: &Program,
    goal: &Goal,
    strategy: Strategy,
) -> Option<(Program, Goal, Vec<DocumentScan>)> {
    let mut goal = Some(goal).filter(|goal| goal.scans_documents)?.clone();
    let mut program = program.clone();
    if asks_attribute_types(&mut goal, &mut program) {
        return None;
    }
    let mut opened = Vec::new();
    for top in tops(&mut goal, &mut program) {
        top.walk(&mut |part| match &part.op {
            Op::Call(Function::Doc, uri) => opened.push(Some(uri[0].clone())),
            Op::Call(Function::DocAvailable | Function::Collection, _) => opened.push(None),
            _ => {}
        });
    }
    let mut roots = Vec::<(Arc<str>, VarId)>::new();
    for uri in opened {
        let uri = literal_uri(&uri?, &program)?;
        if roots.iter().all(|(known, _)| *known != uri) {
            let document = program.new_var();
            tables::root(
                &mut goal,
                &mut program,
                &Source::Document(uri.clone()),
                document,
            );
            declare_table(&mut program, document);
            roots.push((uri, document));
        }
    }
    let mut scans = Vec::new();
    for (uri, document) in roots {
        let constants = constants(&program, goal.scope, Tables::Vary);
        let mut builder = PatternBuilder::new(
            program,
            Holding::Records,
            Start::Collection(document),
            constants,
        );
        builder.store_paths(&mut goal, document).ok()?;
        builder
            .program
            .globals
            .retain(|global| global.var != document);
        program = builder.program.clone();
        let content = FragmentContent {
            locations: false,
            uri: builder.reads_uris(&mut goal),
        };
        let nothing = Goal {
            results: Vec::new(),
            fields: Vec::new(),
            form: Form::Nothing,
            scope: InputScope::OneInput,
            scans_documents: false,
        };
        scans.push(DocumentScan {
            uri,
            plan: Arc::new(Plan {
                stored: Some(content),
                ..builder.finish(nothing, strategy)
            }),
        });
    }
    Some((program, goal, scans))
}

/// A stored node does not keep what the DTD has declared.
fn asks_attribute_types(goal: &mut Goal, program: &mut Program) -> bool {
    tops(goal, program)
        .any(|top| top.any(&mut |it| matches!(it.op, Op::Call(Function::Id | Function::Idref, _))))
}

impl PatternBuilder {
    fn for_input(program: Program, holding: Holding, scope: InputScope) -> PatternBuilder {
        let start = match scope {
            InputScope::OneInput => Start::Document,
            InputScope::Collection(all) => Start::Collection(all),
        };
        let constants = constants(&program, scope, Tables::AreConstant);
        PatternBuilder::new(program, holding, start, constants)
    }

    /// Stores what the final expressions and the globals still read of the input.
    fn store_input(&mut self, goal: &mut Goal) -> Option<()> {
        if asks_attribute_types(goal, &mut self.program) {
            return None;
        }
        let earlier: Vec<_> = self
            .program
            .globals
            .iter()
            .map(|global| global.var)
            .collect();
        let document = match goal.scope {
            InputScope::Collection(all) => all,
            InputScope::OneInput => {
                let document = self.program.new_var();
                tables::root(goal, &mut self.program, &Source::Input, document);
                document
            }
        };
        self.store_paths(goal, document).ok()?;
        let is_new_table = |var| self.program.is_table(var) && !earlier.contains(&var);
        let declared = self
            .program
            .globals
            .iter()
            .filter_map(|global| global.value.as_expr());
        let mut all = goal
            .results
            .iter()
            .map(|(_, result)| result)
            .chain(goal.fields.iter().map(|field| &field.expr))
            .chain(declared);
        all.all(|top| are_read_in_turn(top, &is_new_table))
            .then_some(())
    }

    /// Leaves in the goal the final expressions, and the fields as planned. The error is a read of
    /// the input that is left, and why.
    fn stream_all(&mut self, goal: &mut Goal) -> Result<(), (Span, Obstacle)> {
        let mut varying = self
            .program
            .globals
            .iter()
            .filter(|global| !self.constants.contains(&global.var));
        if let Some(value) = varying.find_map(|global| global.value.as_expr()) {
            let obstacle = Obstacle {
                reason: Reason::InputInProlog,
                span: value.span.clone(),
            };
            return Err((self.program.body.span.clone(), obstacle));
        }
        let mut left = None;
        let mut final_expressions = Vec::new();
        for (channel, mut result) in std::mem::take(&mut goal.results) {
            self.lift_lets(&mut result);
            if goal.fields.is_empty() {
                if self.stands_alone(&result)
                    && self
                        .add_items(&result, &Consumer::Emit(channel), OutputUse::new(goal.form))
                        .is_some()
                {
                    continue;
                }
            } else if let Some(fields) = self.add_rows(&result, &goal.fields, goal.form) {
                goal.fields = fields;
                continue;
            }
            let splices = goal.fields.is_empty()
                && matches!(
                    goal.form,
                    Form::Nothing | Form::Text | Form::Markup | Form::Json | Form::Parts
                );
            self.extract_streams(
                &mut result,
                &if splices {
                    ValueUse::Output(goal.form)
                } else {
                    ValueUse::Other
                },
                Certainty::Once,
            );
            if self.reads_input(&result)
                || goal
                    .fields
                    .iter()
                    .any(|field| self.start != Start::Document && self.reads_input(&field.expr))
            {
                left.get_or_insert(self.first_read(&result).span.clone());
            }
            final_expressions.push((channel, result));
        }
        goal.results = final_expressions;
        left.map_or(Ok(()), |read| Err((read.clone(), self.obstacle_to(read))))
    }

    /// Why the smallest expression around a read of the input was refused.
    fn obstacle_to(&self, read: Span) -> Obstacle {
        let around = self
            .refused
            .iter()
            .filter(|(span, _)| span.start <= read.start && read.end <= span.end);
        let smallest = around.min_by_key(|(span, _)| span.len());
        smallest.map_or(
            Obstacle {
                reason: Reason::NoConsumer,
                span: read.clone(),
            },
            |(_, obstacle)| obstacle.clone(),
        )
    }

    /// The first whole path in an expression that reads the input.
    fn first_read<'e>(&self, expr: &'e Expr) -> &'e Expr {
        let mut first = None;
        if !matches!(expr.op, Op::Path(..) | Op::Filter(..) | Op::Step(_)) {
            expr.for_each_child(|child, _| {
                first = first.or(self.reads_input(child).then_some(child))
            });
        }
        first.map_or(expr, |child| self.first_read(child))
    }

    fn project_all(&mut self, mut goal: Goal) -> Option<Goal> {
        let mut analysis = ReadAnalysis::new(self, VertexId::ROOT);
        for (_, result) in &mut goal.results {
            let node_set = analysis.visit(result, &analysis.document())?;
            analysis.output(&node_set, OutputUse::new(goal.form))?;
            analysis.fields(&mut goal.fields, &node_set)?;
        }
        Some(goal)
    }

    fn finish(mut self, mut goal: Goal, strategy: Strategy) -> Plan {
        let stores = self.streams.iter().any(|it| it.consumer.takes_fragments());
        let stored = stores.then(|| FragmentContent {
            locations: goal.form != Form::Nothing || !goal.fields.is_empty(),
            uri: self.reads_uris(&mut goal),
        });
        if self.holding == Holding::Records {
            self.consume_incrementally(&mut goal);
        }
        let pattern = Pattern::new(
            self.tree,
            if strategy == Strategy::Auto {
                Folding::All
            } else {
                Folding::KeepJoins
            },
        );
        let wanted_operator = match strategy {
            Strategy::Force(operator) => operator,
            _ if pattern.is_branching() => Operator::Twig,
            _ => Operator::Pipelined,
        };
        Plan {
            program: self.program,
            operator: pattern.operator_for(wanted_operator),
            wanted_operator,
            is_operator_forced: matches!(strategy, Strategy::Force(_)),
            pattern: Arc::new(pattern),
            gates: self.gates,

            folds: self.folds,
            tests: self.tests,
            streams: self.streams,
            final_expressions: goal.results,
            holding: self.holding,
            scope: goal.scope,
            form: goal.form,
            fields: goal.fields,
            navigates: self.navigates,
            spans: self.spans,
            unstreamed: None,
            documents: Vec::new(),
            stored,
        }
    }
}
