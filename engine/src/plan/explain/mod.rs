//! The physical plan as users read it. It names only what that plan runs.

mod crossing;
mod line;
mod memory;
mod obstacle;
mod pattern;

use std::fmt::Write;

use super::algebra::{Expr, Op};
use super::physical::{
    Consumer, DistinctUse, FieldFocus, Holding, Incremental, Plan, RecordBody, RecordStream, Slice,
};
use super::print::{print, print_clause};
use crate::functions::Function;
use crate::serialize::Channel;
use line::Line;
pub(crate) use pattern::path;

/// `query` is the text that the plan's spans lie in.
pub(crate) fn as_text(plan: &Plan, query: &str) -> String {
    let mut out = String::new();
    for section in sections(plan, query) {
        _ = writeln!(out, "{}", section.text);
        section.draw("", &mut out);
    }
    out
}

pub(crate) fn as_dot(plan: &Plan, query: &str) -> String {
    let mut out =
        String::from("digraph plan {\n  rankdir=LR;\n  node [shape=box, fontname=monospace];\n");
    Line::new("plan", sections(plan, query)).graph(&mut 0, &mut out);
    out + "}\n"
}

fn sections(plan: &Plan, query: &str) -> Vec<Line> {
    let scan = |plan: &Plan| -> Vec<Line> {
        let streams = plan
            .streams
            .iter()
            .map(|stream| self::stream(plan, stream, query));
        std::iter::once(pattern::section(plan))
            .chain(streams)
            .collect()
    };
    let mut sections = scan(plan);
    sections.extend(plan.documents.iter().map(|document| {
        Line::new(
            format!("scan of doc({:?}), when it is first read", document.uri),
            scan(&document.plan),
        )
    }));
    sections.extend(crossing::edges(plan));
    sections.extend(plan.fields.iter().map(|field| {
        let focus = match &field.focus {
            FieldFocus::Match => "each result".into(),
            FieldFocus::Position => "each result's position".into(),
            FieldFocus::Ancestor(ancestor) => format!("v{}, once it has ended", ancestor.vertex.0),
        };
        Line::new(format!("field, from {focus}"), residual(plan, &field.expr))
    }));
    let when = if plan.holding == Holding::Document {
        "on the projection, at the end of the input"
    } else {
        "at the end of the input"
    };
    sections.extend(
        plan.final_expressions
            .iter()
            .map(|(_, expr)| Line::new(format!("residual, {when}"), residual(plan, expr))),
    );
    if !plan.program.fired.is_empty() {
        sections.push(Line::leaf(format!(
            "rewrites: {}",
            plan.program.fired.join(", ")
        )));
    }
    sections.push(memory::section(plan, query));
    sections
}

/// An expression, with its joins and the steps that walk far.
fn residual(plan: &Plan, expr: &Expr) -> Vec<Line> {
    use super::algebra::Axis;
    let text = |expr| print(expr, &plan.program);
    let mut lines = vec![Line::leaf(text(expr))];
    expr.walk(&mut |part| match &part.op {
        Op::Probe(probe) => {
            lines.push(Line::leaf(format!(
                "join {}",
                crossing::join(probe, &plan.program)
            )));
        }
        Op::Step(step) if matches!(step.axis, Axis::Following | Axis::Preceding) => {
            lines.push(Line::leaf(format!("{}: walks the projection", text(part))));
        }
        _ => {}
    });
    lines
}

fn incremental(plan: &Plan, work: &Incremental) -> Line {
    let (op, outcome) = match work.clone() {
        Incremental::Tuples(_, clauses, result) => (
            Op::Flwor(clauses, result.into()),
            "written out as it comes".into(),
        ),
        Incremental::Fold(arguments, into) => {
            let into = print(&Expr::new(Op::Var(into), 0..0), &plan.program);
            (
                Op::Call(Function::FoldLeft, arguments),
                format!("into {into}"),
            )
        }
    };
    Line::new(
        format!("residual, from batch to batch, {outcome}"),
        residual(plan, &Expr::new(op, 0..0)),
    )
}

fn stream(plan: &Plan, stream: &RecordStream, query: &str) -> Line {
    let var = |var| print(&Expr::new(Op::Var(var), 0..0), &plan.program);
    let vertices: Vec<_> = stream
        .vertices
        .iter()
        .map(|vertex| format!("v{}", vertex.0))
        .collect();
    let taken = match &stream.slice {
        Slice::All => "each match".into(),
        Slice::Last => "the last match".into(),
        Slice::Range(range) if *range.end() == u64::MAX => {
            format!("the matches from number {}", range.start())
        }
        Slice::Range(range) => format!("matches {} to {}", range.start(), range.end()),
    };
    let consumer = match &stream.consumer {
        Consumer::Emit(Channel::Matches) => "written out as they come".into(),
        Consumer::Emit(Channel::Candidates) => "the candidates for keeping".into(),
        Consumer::Splice(to, _) => format!("rendered into {}", var(*to)),
        Consumer::Sort(to, .., Slice::Range(range)) if *range.end() < u64::MAX => {
            format!(
                "rendered, and the first {} by their keys kept in {}",
                range.end(),
                var(*to)
            )
        }
        Consumer::Sort(to, ..) => format!("rendered and sorted into {}", var(*to)),
        Consumer::Count(to) | Consumer::Exists(to) => format!("counted into {}", var(*to)),
        Consumer::Fold(to, function) => {
            format!("folded by {}() into {}", function.name(), var(*to))
        }
        Consumer::Distinct(to, DistinctUse::Count) => {
            format!("distinct values counted into {}", var(*to))
        }
        Consumer::Distinct(to, _) => format!("distinct values into {}", var(*to)),
        Consumer::Store(to) => format!("stored in the table {}", var(*to)),
        Consumer::Incremental(to, _) => format!("passed on in batches, as {}", var(*to)),
        Consumer::Values(to) => format!("values into {}", var(*to)),
        Consumer::First(to, _) => format!("the first into {}", var(*to)),
        Consumer::Group(grouping) => {
            format!("grouped and folded into {} groups", var(grouping.groups))
        }
    };
    let each = match &stream.body {
        RecordBody::Itself => Vec::new(),
        RecordBody::Items(items) => residual(plan, items),
        RecordBody::Tuples {
            clauses,
            columns,
            result,
        } => {
            let clauses = clauses
                .iter()
                .map(|clause| Line::leaf(print_clause(clause, &plan.program)));
            let columns = columns
                .iter()
                .map(|column| Line::new("column", residual(plan, column)));
            clauses
                .chain(columns)
                .chain(
                    result
                        .iter()
                        .map(|result| Line::new("return", residual(plan, result))),
                )
                .collect()
        }
    };
    let each = (!each.is_empty())
        .then(|| Line::new(format!("residual, per record {}", var(stream.var)), each));
    let batched = match &stream.consumer {
        Consumer::Incremental(_, work) => Some(incremental(plan, work)),
        _ => None,
    };
    let each = each.or(batched);
    let widened = stream.widened_by.as_ref().map(|why| {
        Line::leaf(format!(
            "no smaller record will do: {}",
            obstacle::describe(why, query)
        ))
    });
    let of = if vertices.is_empty() {
        "nothing".into()
    } else {
        vertices.join(" | ")
    };
    Line::new(
        format!("stream: {taken} of {of}, {consumer}"),
        each.into_iter().chain(widened),
    )
}
