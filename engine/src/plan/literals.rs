//! The literals without which a part of the input cannot bear on a pattern's results.

use twigrep_operators::{Formula, Role, VertexId};

use super::algebra::CompareOp;
use super::physical::{Gate, Plan, Test};
use super::text_test::TextTest;
use super::value_test::ValueTest;
use crate::sax::Needle;

/// Each needle costs a search.
const MOST_NEEDLES: usize = 4;

/// One of these must be there. `None` if nothing is known.
type Required = Option<Vec<Needle>>;

#[derive(Debug)]
pub(crate) struct Literals {
    pub needles: Vec<Needle>,
    /// For each vertex, whether a node with none of them in it makes no difference to it.
    needs_them: Vec<bool>,
    /// For each vertex, whether its gate is only passed by a node with one of them.
    gated_by_them: Vec<bool>,
}

impl Literals {
    pub(crate) fn of(plan: &Plan) -> Option<Literals> {
        if plan.pattern.relates_siblings() {
            return None;
        }
        let tree = plan.pattern.tree();
        let mut required = vec![None; tree.ids().len()];
        for id in tree.ids().rev() {
            required[id.index()] = of_vertex(plan, id, &required);
        }
        // The outermost vertex that has any spares the most.
        let on_spine = tree.ids().filter(|&id| tree[id].role == Role::Spine);
        let needles = on_spine
            .chain(tree.ids())
            .find_map(|id| required[id.index()].clone())?;
        let is_covered = |required: &Required| {
            let mut all = required.iter();
            all.any(|own| own.iter().all(|needle| needles.contains(needle)))
        };
        let gates = tree.ids().map(|id| of_own_gate(plan, id));
        Some(Literals {
            needs_them: required.iter().map(is_covered).collect(),
            gated_by_them: gates.map(|it| is_covered(&it)).collect(),
            needles,
        })
    }

    #[inline]
    pub(crate) fn are_needed_by(&self, id: VertexId) -> bool {
        self.needs_them[id.index()]
    }

    pub(crate) fn are_needed_by_gate(&self, id: VertexId) -> bool {
        self.gated_by_them[id.index()]
    }
}

/// `below` has the same for the vertex's children.
fn of_vertex(plan: &Plan, id: VertexId, below: &[Required]) -> Required {
    if id == VertexId::ROOT || !plan.may_rule_out(id) {
        return None;
    }
    let tree = plan.pattern.tree();
    let vertex = &tree[id];
    let stages = vertex.stages.iter();
    let stages = stages.map(|stage| of_formula(plan, &stage.formula, below));
    let children = vertex.children.iter();
    let onward = children.filter(|&&child| tree[child].role == Role::Spine);
    let onward = any(onward.map(|child| below[child.index()].clone()));
    let onward = onward.filter(|_| vertex.role == Role::Spine && !vertex.returning);
    all(stages.chain([of_own_gate(plan, id), onward]))
}

fn of_formula(plan: &Plan, formula: &Formula, below: &[Required]) -> Required {
    let each = |part| of_formula(plan, part, below);
    match formula {
        Formula::Branch(branch) => below[branch.index()].clone(),
        Formula::And(parts) => all(parts.iter().map(each)),
        Formula::Or(parts) => any(parts.iter().map(each)),
        Formula::Test(test) => match &plan.tests[test.0 as usize] {
            Test::Value(test) => of_value(test),
            Test::Text(test) => of_text(test),
            Test::Residual(predicate, _) | Test::FirstChildren(predicate, _) => {
                of_text(predicate.required_below()?.2)
            }
            Test::Late(..) => None,
        },
        Formula::Not(_) | Formula::Position(..) | Formula::LateTest(_) => None,
    }
}

fn of_own_gate(plan: &Plan, id: VertexId) -> Required {
    of_gate(&plan.gates[plan.pattern.tree()[id].gate?.0 as usize])
}

fn of_gate(gate: &Gate) -> Required {
    match gate {
        Gate::Attribute { test, .. } => of_value(test.as_ref()?),
        Gate::Value(test) => of_value(test),
        Gate::AttributeText(_, test) | Gate::Text(test) => of_text(test),
        Gate::And(parts) => all(parts.iter().map(of_gate)),
        Gate::Or(parts) => any(parts.iter().map(of_gate)),
        Gate::Not(_) | Gate::Position(..) => None,
    }
}

fn of_text(test: &TextTest) -> Required {
    of_value(test.as_test_of_words()?)
}

fn of_value(test: &ValueTest) -> Required {
    let one = |literal: &str| Some(vec![Needle::of(literal)?]);
    match test {
        ValueTest::Text(CompareOp::Eq, text)
        | ValueTest::StartsWith(text)
        | ValueTest::EndsWith(text) => one(text),
        ValueTest::Contains(finder) => one(str::from_utf8(finder.needle()).ok()?),
        ValueTest::OneOf(texts) => any(texts.iter().map(|text| one(text))),
        ValueTest::Text(..) | ValueTest::Number(..) | ValueTest::OneOfNumbers(_) => None,
    }
}

/// Where all parts must hold, the longest needles are likely to be the rarest.
fn all(parts: impl Iterator<Item = Required>) -> Required {
    let shortest = |needles: &Vec<Needle>| needles.iter().map(|it| it.as_str().len()).min();
    parts.flatten().max_by_key(shortest)
}

fn any(parts: impl Iterator<Item = Required>) -> Required {
    let mut needles = Vec::new();
    for part in parts {
        for needle in part? {
            if !needles.contains(&needle) {
                needles.push(needle);
            }
        }
        if needles.len() > MOST_NEEDLES {
            return None;
        }
    }
    Some(needles).filter(|needles| !needles.is_empty())
}
