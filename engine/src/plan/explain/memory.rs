//! The memory class of a plan, and its cause.

use twigrep_operators::{Axis, Formula, Need, Role, Vertex, VertexId};

use super::line::Line;
use super::obstacle;
use super::pattern::path;
use crate::functions::Function;
use crate::plan::algebra::{Expr, Op};
use crate::plan::physical::{Consumer, FieldFocus, Holding, Plan};
use crate::plan::properties;
use crate::xdm::{NameTest, NodeKind};

pub(super) fn section(plan: &Plan, query: &str) -> Line {
    let tree = plan.pattern.tree();
    let quoted = |span| obstacle::quoted(span, query);
    let mut growing = Vec::new();
    if let Some((read, _)) = &plan.unstreamed {
        let what = if tree[VertexId::ROOT].need.has(Need::CONTENT) {
            "the whole document"
        } else {
            "the projection of the document"
        };
        growing.push(format!(
            "{what}, as {} is not used up one record at a time",
            quoted(read)
        ));
    }
    let gathered = plan
        .streams
        .iter()
        .filter(|stream| matches!(stream.consumer, Consumer::Values(_)));
    growing.extend(gathered.map(|stream| format!("the values of {}", quoted(&stream.span))));
    let waiting = tree.ids().filter(|&id| can_pile_up(plan, id));
    growing.extend(waiting.map(|id| {
        format!(
            "the number of {} that wait for a later sibling",
            path(plan, id)
        )
    }));
    let mut records: Vec<VertexId> = tree.ids().filter_map(|id| holder(plan, id)).collect();
    records.sort_unstable();
    records.dedup();
    if plan.holding == Holding::Records && records.contains(&VertexId::ROOT) {
        growing
            .push("the projection of one document, from which a predicate or a field reads".into());
    }
    let stores = plan
        .streams
        .iter()
        .any(|it| matches!(it.consumer, Consumer::Store(_)));
    let has_tables = stores || !plan.documents.is_empty();
    let class = match (growing.split_first(), &records[..]) {
        (Some((first, _)), _) => format!("grows with {first}"),
        (None, _) if has_tables => {
            "spills, as the records are stored in tables and read in a second pass".into()
        }
        (None, []) => "constant, as nothing is kept of any element but a stack entry".into(),
        (None, records) => {
            let paths: Vec<_> = records.iter().map(|&id| path(plan, id)).collect();
            format!(
                "per record, keeping what is read of one {}",
                paths.join(", one ")
            )
        }
    };
    let mut lines: Vec<_> = growing
        .iter()
        .skip(1)
        .map(|cause| Line::leaf(format!("and with {cause}")))
        .collect();
    if let Some((_, why)) = &plan.unstreamed {
        lines.push(Line::leaf(format!(
            "it cannot stream: {}",
            obstacle::describe(why, query)
        )));
    }
    lines.extend(plan.streams.iter().filter_map(|stream| {
        let what = match &stream.consumer {
            Consumer::Sort(..) => "the sorted results",
            Consumer::Group(_) => "the groups",
            Consumer::Distinct(..) => "the distinct values",
            Consumer::Incremental(..) => {
                return Some(Line::leaf(
                    "the open windows, or the value of a fold, are held too",
                ));
            }
            _ => return None,
        };
        let span = quoted(&stream.span);
        Some(Line::leaf(format!(
            "{what} of {span} take up to a quarter of the limit, and then spill"
        )))
    }));
    if has_tables {
        lines.push(Line::leaf(
            "a table that is read again is loaded if it takes at most an eighth of the limit",
        ));
    }
    if plan.documents.is_empty() && loads_documents(plan) {
        lines.push(Line::leaf("each document that doc() reads is held whole"));
    }
    if may_spill(plan) {
        lines.push(Line::leaf(
            "output that has to wait spills to a temporary file",
        ));
    }
    Line::new(format!("memory: {class}"), lines)
}

/// Whether any number of a vertex's nodes can wait for a later sibling. Not if the next of them
/// would be that sibling.
fn can_pile_up(plan: &Plan, id: VertexId) -> bool {
    let tree = plan.pattern.tree();
    let own = tree[id].test;
    let waits = |leaf: &Formula| {
        let Formula::Branch(branch) = leaf else {
            return false;
        };
        let Vertex { axis, test, .. } = &tree[*branch];
        let takes_own = test.kinds.and(own.kinds) == own.kinds
            && (test.name == own.name || *tree.name_test(test.name) == NameTest::Any);
        axis.is_sideways() && !(*axis == Axis::NextSibling(0) && takes_own)
    };
    tree[id].stages.iter().any(|it| it.formula.any(&waits))
}

/// The vertex for whose nodes more than a stack entry is kept on account of this one.
fn holder(plan: &Plan, id: VertexId) -> Option<VertexId> {
    let vertex = &plan.pattern.tree()[id];
    match vertex.role {
        Role::Grouped(_) | Role::Projected(_) if vertex.folded || vertex.need == Need::NOTHING => {
            None
        }
        Role::Grouped(holder) | Role::Projected(holder) => Some(holder),
        Role::Context => None,
        Role::Neighbour { .. } => Some(id),
        _ if vertex.test.kinds.has(NodeKind::Attribute) => None,
        _ => (vertex.need.has(Need::VALUE) || vertex.need.has(Need::COPY) && id != VertexId::ROOT)
            .then_some(id),
    }
}

fn may_spill(plan: &Plan) -> bool {
    let tree = plan.pattern.tree();
    let waits = |id: VertexId| tree[id].role == Role::Spine && !tree[id].stages.is_empty();
    tree.ids().any(waits)
        || plan
            .streams
            .iter()
            .any(|stream| matches!(stream.consumer, Consumer::Splice(..)))
        || plan.fields.iter().any(|field| {
            matches!(field.focus, FieldFocus::Ancestor(..)) || properties::uses_last(&field.expr)
        })
}

fn loads_documents(plan: &Plan) -> bool {
    let loads = |expr: &Expr| {
        expr.any(&mut |part| matches!(part.op, Op::Call(Function::Doc | Function::Collection, _)))
    };
    properties::reachable(&plan.program.body, &plan.program)
        .into_iter()
        .any(loads)
}
