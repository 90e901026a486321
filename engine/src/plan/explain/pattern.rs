//! The BlossomTree, with its NoK cuts and the operator that joins each.

use twigrep_operators::{Axis, Bound, Formula, Kinds, Need, Operator, Role, VertexId};

use super::line::{CUT, Line};
use crate::plan::physical::{Gate, Plan, Test, Wait};
use crate::plan::print::print;
use crate::plan::stack::deeper;
use crate::xdm::{NameTest, NodeKind};

pub(super) fn section(plan: &Plan) -> Line {
    let tree = plan.pattern.tree();
    let count = |number: usize, what: &str| {
        format!("{number} {what}{}", if number == 1 { "" } else { "s" })
    };
    let patterns = count(tree[VertexId::ROOT].children.len(), "pattern");
    let trees = count(
        1 + tree.ids().filter(|&id| tree[id].axis.is_global()).count(),
        "NoK tree",
    );
    let joins = match plan.pattern.joins().count() {
        0 => "no join".into(),
        joins => format!("{} by {}", count(joins, "join"), operator(plan)),
    };
    let is_searched = |id: &VertexId| {
        matches!(tree[*id].role, Role::Grouped(_))
            && tree[*id].axis.is_global()
            && !tree[*id].folded
    };
    let searches = match tree.ids().filter(is_searched).count() {
        0 => String::new(),
        edges => format!(
            ", {} by bounded nested loop",
            count(edges, "optional //-edge")
        ),
    };
    let is_replaced =
        plan.operator != plan.wanted_operator && plan.pattern.joins().next().is_some();
    let why = is_replaced
        .then(|| Line::leaf("a holistic join would skip labels that the sibling step needs"));
    let below = why.into_iter().chain([vertex(plan, VertexId::ROOT)]);
    Line::new(
        format!("BlossomTree: {patterns} in 1 scan, {trees}, {joins}{searches}"),
        below,
    )
}

fn operator(plan: &Plan) -> &'static str {
    match plan.operator {
        Operator::Pipelined => "pipelined //-join (bounded nested loop where matches nest)",
        Operator::Twig => "TwigOpt",
        Operator::NestedLoop => "bounded nested loop",
    }
}

/// The step that leads to a vertex, as a path writes it.
fn step(plan: &Plan, id: VertexId) -> String {
    let tree = plan.pattern.tree();
    let vertex = &plan.pattern.tree()[id];
    let kinds = vertex.test.kinds;
    let name = tree.name_test(vertex.test.name);
    let test = match () {
        () if id == VertexId::ROOT => return "document".into(),
        () if kinds == Kinds::only(NodeKind::Element)
            || kinds == Kinds::only(NodeKind::Attribute) =>
        {
            name.to_string()
        }
        () if kinds == Kinds::only(NodeKind::Text) => "text()".into(),
        () if kinds == Kinds::only(NodeKind::Comment) => "comment()".into(),
        () if kinds == Kinds::only(NodeKind::Instruction) && *name != NameTest::Any => {
            format!("processing-instruction({name})")
        }
        () if kinds == Kinds::only(NodeKind::Instruction) => "processing-instruction()".into(),
        () => "node()".into(),
    };
    match vertex.axis {
        Axis::Child => format!("/{test}"),
        Axis::Attribute => format!("/@{test}"),
        Axis::Descendant => format!("{CUT}{test}"),
        Axis::Outermost => format!("{CUT}{test} (outermost)"),
        Axis::DescendantOrSelf => format!("{CUT}self::{test}"),
        Axis::Itself => format!("/self::{test}"),
        Axis::FollowingSibling => format!("/following-sibling::{test}"),
        Axis::NextSibling(_) => format!("/following-sibling::{test} (first)"),
    }
}

/// The steps that lead to a vertex, quoted.
pub(crate) fn path(plan: &Plan, id: VertexId) -> String {
    let above = |id: &VertexId| {
        Some(plan.pattern.tree()[*id].parent).filter(|&parent| parent != VertexId::ROOT)
    };
    let steps: Vec<_> = std::iter::successors(Some(id), above)
        .map(|id| step(plan, id))
        .collect();
    format!("`{}`", steps.into_iter().rev().collect::<String>())
}

fn vertex(plan: &Plan, id: VertexId) -> Line {
    let vertex = &plan.pattern.tree()[id];
    let mut text = format!("{}  v{}", step(plan, id), id.0);
    text.extend(vertex.gate.map(|gate| {
        format!(
            "  at the start tag [{}]",
            self::gate(plan, &plan.gates[gate.0 as usize])
        )
    }));
    text.extend(
        vertex
            .stages
            .iter()
            .map(|stage| format!("  [{}]", formula(plan, &stage.formula))),
    );
    let is_joined = plan.pattern.joins().any(|joined| joined == id);
    let edge = match vertex.role {
        Role::Spine if vertex.returning => Some("returning"),
        Role::Spine => None,
        Role::Witness => Some("branch"),
        Role::Grouped(_) if vertex.folded => Some("optional, folded"),
        Role::Grouped(_) => Some("optional, grouped"),
        Role::Neighbour { .. } => Some("optional, the nearest siblings"),
        Role::Projected(_) | Role::Context => Some("optional"),
    };
    let kept = [
        (Need::CONTENT, "keeps content"),
        (Need::COPY, "copied for output"),
        (Need::VALUE, "keeps value"),
        (Need::TEXT, "text tested as it passes"),
    ];
    let kept = kept
        .into_iter()
        .find(|(need, _)| vertex.need.has(*need))
        .map(|(_, text)| text);
    let kept = vertex.column.map(|_| "written to its row").or(kept);
    let matched = match vertex.role {
        Role::Witness if is_joined => Some("semi-join"),
        Role::Spine if is_joined => Some("join"),
        Role::Spine | Role::Witness if !plan.pattern.is_labelled(id) && id != VertexId::ROOT => {
            Some("folded into the automaton")
        }
        _ => None,
    };
    let remarks: Vec<_> = [edge, matched, kept].into_iter().flatten().collect();
    if !remarks.is_empty() {
        text += &format!("  ({})", remarks.join(", "));
    }
    Line::new(
        text,
        vertex
            .children
            .iter()
            .map(|&child| deeper(|| self::vertex(plan, child))),
    )
}

fn connected<T>(parts: &[T], word: &str, empty: &str, show: impl Fn(&T) -> String) -> String {
    match parts {
        [] => empty.into(),
        [only] => show(only),
        _ => format!(
            "({})",
            parts.iter().map(show).collect::<Vec<_>>().join(word)
        ),
    }
}

fn gate(plan: &Plan, gate: &Gate) -> String {
    match gate {
        Gate::Attribute { name, test, .. } => {
            let test = test
                .as_ref()
                .map_or(String::new(), |test| format!(" {test}"));
            format!("@{}{test}", plan.pattern.tree().name_test(*name))
        }
        Gate::AttributeText(name, test) => {
            format!("@{} {test}", plan.pattern.tree().name_test(*name))
        }
        Gate::Text(_) | Gate::Value(_) => "its text, if at hand".into(),
        Gate::Position(_, test) => test.to_string(),
        Gate::And(parts) => connected(parts, " and ", "true", |part| self::gate(plan, part)),
        Gate::Or(parts) => connected(parts, " or ", "false", |part| self::gate(plan, part)),
        Gate::Not(inner) => format!("not {}", self::gate(plan, inner)),
    }
}

fn formula(plan: &Plan, formula: &Formula) -> String {
    match formula {
        Formula::Branch(branch) => format!("v{}", branch.0),
        Formula::Test(test) | Formula::LateTest(test) => match &plan.tests[test.0 as usize] {
            Test::Value(test) => format!("value {test}"),
            Test::Text(test) => test.to_string(),
            Test::Late(predicate, wait) => {
                let awaited = match wait {
                    Wait::Ancestor(_) => "an ancestor has ended",
                    Wait::Siblings(_) => "later siblings have come",
                };
                format!(
                    "residual {}, once {awaited}",
                    print(predicate, &plan.program)
                )
            }
            Test::Residual(predicate, _) | Test::FirstChildren(predicate, _) => {
                let how = if predicate.compiled.is_some() {
                    "compiled"
                } else {
                    "residual"
                };
                format!("{how} {}", print(&predicate.expr, &plan.program))
            }
        },
        Formula::Position(order, Bound::FromStart(at)) => {
            format!("position {} {at}", order.symbol())
        }
        Formula::Position(order, Bound::FromEnd(0)) => format!("position {} last", order.symbol()),
        Formula::Position(order, Bound::FromEnd(back)) => {
            format!("position {} last - {back}", order.symbol())
        }
        Formula::And(parts) => connected(parts, " and ", "true", |part| self::formula(plan, part)),
        Formula::Or(parts) => connected(parts, " or ", "false", |part| self::formula(plan, part)),
        Formula::Not(inner) => format!("not {}", self::formula(plan, inner)),
    }
}
