//! The pipeline from query text to a plan: normalise, simplify, unnest, extract.

use super::algebra::{Clause, Expr, Initializer, Op, Program, Under, VarId};
use super::documents::DocumentUse;
use super::extract::{Goal, Strategy, extract};
use super::normalize::{self, StaticOptions};
use super::physical::{Field, FieldFocus, InputScope, Plan};
use super::stack::deeper;
use super::{column_type, lint, properties, rewrite};
use crate::columns::ColumnType;
use crate::error::{Error, ErrorKind, Note, Result};
use crate::functions::Function;
use crate::plan::chain::{Start, chains};
use crate::plan::rewrite::paths::name_test;
use crate::serialize::{Channel, Form};

/// A query with its rewrites done, from which a plan is made for each kind of output.
#[derive(Clone, Debug)]
pub(crate) struct Logical {
    program: Program,
    fields: Vec<Expr>,
    scope: InputScope,
    strategy: Strategy,
    documents: DocumentUse,
    scans_documents: bool,
    notes: Vec<Note>,
}

impl Logical {
    pub(crate) fn compile(
        text: &str,
        fields: &[&str],
        options: &StaticOptions,
        strategy: Strategy,
    ) -> Result<Logical> {
        let whole_text = [&[text], fields].concat().join("\n");
        let (mut program, mut fields) = normalize::compile_with(text, fields, options)?;
        if lint::constructs_markup(&program) {
            lint::refuse_forbidden_characters(options)?;
        }
        let notes = lint::long_integers(&program, &fields, &whole_text);
        let scope = bind_collection(&mut program, &mut fields);
        let documents = DocumentUse::of(&program, &fields, scope);
        if strategy != Strategy::Navigate {
            let narrowed = fields
                .iter_mut()
                .fold(name_test::apply(&mut program.body), |any, it| {
                    name_test::apply(it) | any
                });
            if narrowed {
                program.record("name-function-to-name-test");
            }
            rewrite::inline_functions(&mut program, &mut fields);
            rewrite::simplify(&mut program);
            rewrite::unnest(&mut program);
            rewrite::unnest_fields(&mut fields, &mut program);
        }
        Ok(Logical {
            program,
            fields,
            scope,
            strategy,
            documents,
            scans_documents: false,
            notes,
        })
    }

    /// The same query, to be run on the whole tree of its input.
    pub(crate) fn on_whole_input(&self) -> Logical {
        Logical {
            strategy: Strategy::Navigate,
            ..self.clone()
        }
    }

    /// Lets the documents that are named by constants be scanned. No two may be the same.
    pub(crate) fn scan_documents(&mut self) {
        self.scans_documents = true;
    }

    pub(crate) fn documents(&self) -> &DocumentUse {
        &self.documents
    }

    pub(crate) fn notes(&self) -> &[Note] {
        &self.notes
    }

    pub(crate) fn program(&self) -> &Program {
        &self.program
    }

    pub(crate) fn scope(&self) -> InputScope {
        self.scope
    }

    /// Whether the query reads its input at all.
    pub(crate) fn reads_input(&self) -> bool {
        let reachable = properties::reachable(&self.program.body, &self.program);
        self.scope != InputScope::OneInput || reachable.into_iter().any(properties::uses_focus)
    }

    /// Whether the query or a field opens a document, or asks for the URI of one.
    pub(crate) fn reads_uris(&self) -> bool {
        use Function::{BaseUri, Collection, Doc, DocAvailable, DocumentUri};
        let mut asks = |part: &Expr| {
            matches!(
                part.op,
                Op::Call(Doc | DocAvailable | Collection | DocumentUri | BaseUri, _)
            )
        };
        let tops = self.fields.iter().chain([&self.program.body]);
        tops.flat_map(|top| properties::reachable(top, &self.program))
            .any(|top| top.any(&mut asks))
    }

    pub(crate) fn column_type(&self, field: usize, is_list: bool) -> ColumnType {
        deeper(|| column_type::of(&self.fields[field], is_list, &self.program))
    }

    /// The plan for the results, with or without their fields.
    pub(crate) fn plan(&self, form: Form, with_fields: bool) -> Plan {
        self.plan_body(self.program.body.clone(), form, with_fields)
    }

    /// The plan for each result as the prolog's serialization options write it.
    pub(crate) fn plan_serialized(&self) -> Plan {
        fn serialize_each(items: &mut Expr) {
            if let Op::Flwor(_, result) = &mut items.op {
                return serialize_each(result);
            }
            let written =
                Expr::new(Op::ContextItem, items.span.clone()).passed_to(Function::Output, []);
            items.op = Op::Map(items.take().into(), written.into());
        }
        let mut body = self.program.body.clone();
        serialize_each(&mut body);
        self.plan_body(body, Form::Text, false)
    }

    /// The plan for where the matches lie.
    pub(crate) fn plan_in_document_order(&self) -> Plan {
        self.plan_body(in_document_order(&self.program.body), Form::Extent, false)
    }

    fn plan_body(&self, body: Expr, form: Form, with_fields: bool) -> Plan {
        let fields = self.fields.iter().filter(|_| with_fields);
        let fields: Vec<_> = fields
            .map(|expr| Field {
                expr: expr.clone(),
                focus: FieldFocus::Match,
            })
            .collect();
        let goal = |body| Goal {
            results: vec![(Channel::Matches, body)],
            fields: fields.clone(),
            form,
            scope: self.scope,
            scans_documents: self.scans_documents,
        };
        let bodies = with_paths_inlined(&body).into_iter().chain([body]);
        deeper(|| {
            extract(
                self.program.clone(),
                bodies.map(goal).collect(),
                self.strategy,
            )
        })
    }

    /// The plan for where the matches lie, and where the nodes do that the path would select
    /// without its predicates. `written` is the same query without rewrites, since those may have
    /// moved or removed predicates.
    pub(crate) fn plan_with_candidates(&self, written: &Logical) -> Result<Plan> {
        let mut candidates = written.program.body.clone();
        name_test::apply(&mut candidates);
        if !strip_predicates(&mut candidates) {
            let error = Error::new(
                ErrorKind::Query,
                "only a path says which nodes are candidates for keeping",
            );
            return Err(error
                .in_query(written.program.body.span.clone())
                .with_help("write the query as a path, or use --drop"));
        }
        let results = vec![
            (Channel::Matches, in_document_order(&self.program.body)),
            (Channel::Candidates, candidates),
        ];
        let goal = Goal {
            results,
            fields: Vec::new(),
            form: Form::Extent,
            scope: self.scope,
            scans_documents: self.scans_documents,
        };
        Ok(deeper(|| {
            extract(self.program.clone(), vec![goal], self.strategy)
        }))
    }
}

/// If the query reads `collection()` and has no use for a context item, puts a variable in its
/// place.
fn bind_collection(program: &mut Program, fields: &mut [Expr]) -> InputScope {
    fn replace(expr: &mut Expr, var: VarId, found: &mut bool) {
        if matches!(&expr.op, Op::Call(Function::Collection, none) if none.is_empty()) {
            expr.op = Op::Var(var);
            *found = true;
        }
        expr.for_each_child_mut(|child, _| replace(child, var, found));
    }
    let var = program.new_named_var("collection".into());
    let mut found = false;
    let Program { body, globals, .. } = program;
    let mut tops: Vec<&mut Expr> = vec![body];
    tops.extend(
        globals
            .iter_mut()
            .filter_map(|global| match &mut global.value {
                Initializer::Expr(value) => Some(value),
                Initializer::Given(_) | Initializer::Table => None,
            }),
    );
    if !tops.iter().any(|top| properties::uses_focus(top)) {
        tops.into_iter()
            .for_each(|top| replace(top, var, &mut found));
    }
    if !found {
        return InputScope::OneInput;
    }
    fields
        .iter_mut()
        .for_each(|field| replace(field, var, &mut found));
    InputScope::Collection(var)
}

/// The body with `let $x := /path` written out at each use, which lets every use stream by itself.
fn with_paths_inlined(body: &Expr) -> Option<Expr> {
    fn inline(expr: &mut Expr, var: VarId, value: &Expr) {
        match expr.op {
            Op::Var(used) if used == var => *expr = value.clone(),
            _ => expr.for_each_child_mut(|child, under| {
                if under == Under::SameFocus {
                    inline(child, var, value);
                }
            }),
        }
    }
    fn visit(expr: &mut Expr, changed: &mut bool) {
        while let Op::Flwor(clauses, result) = &expr.op
            && let Some((Clause::Let { var, value }, others)) = clauses.split_first()
            && properties::uses_focus(value)
            && chains(value, Start::Document).is_some()
        {
            let mut rest = match others {
                [] => (**result).clone(),
                _ => Expr::new(
                    Op::Flwor(others.to_vec(), result.clone()),
                    expr.span.clone(),
                ),
            };
            inline(&mut rest, *var, value);
            let mut size = 0;
            rest.walk(&mut |_| size += 1);
            if size > MAX_INLINED || properties::free_variables(&rest).contains(var) {
                break;
            }
            *expr = rest;
            *changed = true;
        }
        expr.for_each_child_mut(|child, under| {
            if under == Under::SameFocus {
                visit(child, changed);
            }
        });
    }
    /// Each `let` may double the size.
    const MAX_INLINED: usize = 2000;
    let mut body = body.clone();
    let mut changed = false;
    visit(&mut body, &mut changed);
    changed.then_some(body)
}

/// The expression's nodes, sorted if they may not be already.
fn in_document_order(expr: &Expr) -> Expr {
    fn is_sorted(expr: &Expr) -> bool {
        match &expr.op {
            Op::Root
            | Op::ContextItem
            | Op::Step(_)
            | Op::Path(..)
            | Op::Union(_)
            | Op::Intersect(..)
            | Op::Except(..) => true,
            Op::Filter(input, _) | Op::Once(_, input) => is_sorted(input),
            Op::Flwor(clauses, result) => match (clauses.split_first(), &result.op) {
                (Some((Clause::For { var, source, .. }, others)), Op::Var(returned)) => {
                    var == returned
                        && is_sorted(source)
                        && others
                            .iter()
                            .all(|it| matches!(it, Clause::Where(_) | Clause::Let { .. }))
                }
                _ => false,
            },
            _ => false,
        }
    }
    if is_sorted(expr) {
        expr.clone()
    } else {
        Expr::new(
            Op::Union(vec![
                expr.clone(),
                Expr::new(Op::Sequence(Vec::new()), 0..0),
            ]),
            expr.span.clone(),
        )
    }
}

/// Whether the expression is a path, or a union of paths.
fn strip_predicates(expr: &mut Expr) -> bool {
    match &mut expr.op {
        Op::Root | Op::ContextItem => true,
        Op::Step(step) => {
            step.predicates.clear();
            true
        }
        Op::Filter(input, _) | Op::Except(input, _) | Op::Intersect(input, _) => {
            *expr = input.take();
            strip_predicates(expr)
        }
        Op::Path(left, right) => strip_predicates(left) && strip_predicates(right),
        Op::Union(parts) => parts.iter_mut().all(strip_predicates),
        _ => false,
    }
}
