//! A predicate on attributes alone, or on the position from the start, moves down into the scan,
//! where a start tag that fails it matches nothing.

use twigrep_operators::{Axis, Formula, GateId, Kinds, VertexId};

use crate::functions::Function;
use crate::plan::algebra::{self, Expr, NodeTest, Op};
use crate::plan::extract::builder::PatternBuilder;
use crate::plan::physical::{Gate, Test};
use crate::plan::position_test::PositionTest;
use crate::plan::text_test::TextTest;
use crate::plan::value_test::{Tested, ValueTest};
use crate::xdm::{NameTest, NodeKind};

/// Whether the predicate, which cannot fail, has become part of the vertex's gate.
pub(in crate::plan) fn apply(
    builder: &mut PatternBuilder,
    vertex: VertexId,
    predicate: &Expr,
) -> bool {
    let here = &builder.tree[vertex];
    // A gate comes before all else, so it would change what an earlier predicate counts.
    let is_counted = matches!(here.axis, Axis::NextSibling(_))
        || here.stages.iter().any(|stage| stage.positional);
    if is_counted || here.test.kinds.has(NodeKind::Attribute) {
        return false;
    }
    let Some(new) = gate(builder, predicate) else {
        return false;
    };
    add(builder, vertex, new);
    builder.program.record("push-down-to-start-tag");
    true
}

/// Likewise for a position, if no predicate before it has to wait for more than the start tag.
pub(in crate::plan) fn position(
    builder: &mut PatternBuilder,
    vertex: VertexId,
    predicate: &Expr,
) -> bool {
    let here = &builder.tree[vertex];
    let is_first = here.stages.is_empty()
        && matches!(here.axis, Axis::Child | Axis::Descendant)
        && here.test.kinds == Kinds::only(NodeKind::Element);
    let Some(test) = PositionTest::of(predicate).filter(|_| is_first) else {
        return false;
    };
    let counter = builder.tree.new_counter();
    add(builder, vertex, Gate::Position(counter, test));
    builder.program.record("position-at-start-tag");
    true
}

/// Repeats a vertex's first test in its gate, if that is of its own text. An element that fails it
/// there gets no node and no label.
pub(in crate::plan) fn own_text(builder: &mut PatternBuilder, vertex: VertexId, formula: &Formula) {
    let here = &builder.tree[vertex];
    let is_first = here.stages.is_empty() && !matches!(here.axis, Axis::NextSibling(_));
    let (Formula::Test(test), true) = (formula, is_first && here.test.kinds.has(NodeKind::Element))
    else {
        return;
    };
    let new = match &builder.tests[test.0 as usize] {
        Test::Text(test) => Gate::Text(test.clone()),
        Test::Value(test) => Gate::Value(test.clone()),
        _ => return,
    };
    add(builder, vertex, new);
}

fn add(builder: &mut PatternBuilder, vertex: VertexId, new: Gate) {
    match builder.tree[vertex]
        .gate
        .replace(GateId(builder.gates.len() as u32))
    {
        Some(old) => builder
            .gates
            .push(Gate::And(vec![builder.gates[old.0 as usize].clone(), new])),
        None => builder.gates.push(new),
    }
}

fn attribute(expr: &Expr) -> Option<&NameTest> {
    let Op::Step(step) = &expr.op else {
        return None;
    };
    let NodeTest::Kind(NodeKind::Attribute, name) = &step.test else {
        return None;
    };
    (step.axis == algebra::Axis::Attribute && step.predicates.is_empty()).then_some(name)
}

fn gate(builder: &mut PatternBuilder, expr: &Expr) -> Option<Gate> {
    let mut all = |parts: &[Expr]| {
        parts
            .iter()
            .map(|part| gate(builder, part))
            .collect::<Option<Vec<_>>>()
    };
    let (name, test) = match &expr.op {
        Op::And(parts) => return all(parts).map(Gate::And),
        Op::Or(parts) => return all(parts).map(Gate::Or),
        Op::Call(Function::Not, only) => return Some(Gate::Not(Box::new(all(only)?.pop()?))),
        Op::Call(Function::Boolean, only) => return all(only)?.pop(),
        Op::Call(Function::Exists, only) => (attribute(&only[0])?, None),
        _ if let Some((nodes, test, tested)) =
            ValueTest::of(expr).filter(|(nodes, ..)| attribute(nodes).is_some()) =>
        {
            (
                attribute(nodes).filter(|name| tested == Tested::Any || name.is_single())?,
                Some(test),
            )
        }
        _ if let Some((nodes, test)) = TextTest::of_first(expr) => {
            let name = attribute(nodes).filter(|name| name.is_single())?;
            return Some(Gate::AttributeText(builder.tree.name(name.clone()), test));
        }
        _ => (attribute(expr)?, None),
    };
    Some(Gate::Attribute {
        name: builder.tree.name(name.clone()),
        test,
        is_single: name.is_single(),
    })
}
