//! What a pattern asks of an input, in the terms of its synopsis.
//!
//! A demand is only ever that some node is there. It is needed for a label to be true and is no proof
//! of that, so a label that fails it stays false in an input from which parts are missing.

use twigrep_operators::{
    BlossomTree, Formula, Kinds, NameRef, NameTest, Need, NodeKind, Role, VertexId,
};

use super::classes::{ClassMatches, may_pass};
use crate::outline::Synopsis;
use crate::plan::physical::{Gate, Plan, Test};
use crate::plan::value_test::ValueTest;

/// Some node of these classes, which passes the test if there is one.
#[derive(Clone, Debug)]
pub(super) struct Nodes {
    /// In order.
    pub classes: Vec<usize>,
    pub test: Option<ValueTest>,
}

#[derive(Clone, Debug)]
pub(super) enum Demand {
    Nothing,
    /// The labelled node is one of these, or has one as an attribute.
    Own(Nodes),
    /// One lies in it.
    Below(Nodes),
    /// A true label of this child vertex lies in it.
    Branch(VertexId),
    All(Vec<Demand>),
    Any(Vec<Demand>),
}

/// How much of a node bears on the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Extent {
    /// At most its tags, as those of an ancestor.
    Nothing,
    Tags,
    Whole,
}

#[derive(Clone, Copy)]
pub(super) struct Demands<'a> {
    pub plan: &'a Plan,
    pub classes: &'a ClassMatches,
    pub synopsis: &'a Synopsis,
}

impl<'a> Demands<'a> {
    pub(super) fn tree(self) -> &'a BlossomTree {
        self.plan.pattern.tree()
    }

    /// Text, comments, instructions and the document have no classes.
    pub(super) fn has_classes(self, id: VertexId) -> bool {
        !self.classes.has_document(id) && !self.tree()[id].test.kinds.meets(Kinds::LEAVES)
    }

    pub(super) fn elements(self, id: VertexId) -> impl Iterator<Item = usize> {
        self.classes
            .of(id)
            .filter(move |&class| !self.synopsis.paths[class].is_attribute)
    }

    pub(super) fn nodes(self, id: VertexId, test: Option<&ValueTest>) -> Nodes {
        Nodes {
            classes: self.classes.of(id).collect(),
            test: test.cloned(),
        }
    }

    pub(super) fn extent(self, id: VertexId) -> Extent {
        let vertex = &self.tree()[id];
        let matters =
            vertex.returning || vertex.role != Role::Spine || self.plan.counts_or_fails(id);
        if vertex.need.has(Need::TEXT) || vertex.need.has(Need::COPY) {
            Extent::Whole
        } else if matters && id != VertexId::ROOT {
            Extent::Tags
        } else {
            Extent::Nothing
        }
    }

    /// For a label to be true.
    pub(super) fn of_predicates(self, id: VertexId) -> Demand {
        let vertex = &self.tree()[id];
        let gate = vertex
            .gate
            .map(|gate| self.of_gate(id, &self.plan.gates[gate.0 as usize]));
        let stages = vertex
            .stages
            .iter()
            .map(|stage| self.of_formula(id, &stage.formula));
        Demand::All(gate.into_iter().chain(stages).collect())
    }

    /// For a label to be true and to lead to a result.
    pub(super) fn of_label(self, id: VertexId) -> Demand {
        let vertex = &self.tree()[id];
        let children = vertex.children.iter().copied();
        let onward: Vec<_> = children
            .filter(|&child| self.tree()[child].role == Role::Spine)
            .map(Demand::Branch)
            .collect();
        if vertex.role == Role::Spine && !vertex.returning && !onward.is_empty() {
            Demand::All(vec![self.of_predicates(id), Demand::Any(onward)])
        } else {
            self.of_predicates(id)
        }
    }

    /// The classes of the attributes that a vertex's gate reads.
    pub(super) fn read_by_gate(self, id: VertexId) -> Vec<usize> {
        let gate = self.tree()[id]
            .gate
            .map(|gate| &self.plan.gates[gate.0 as usize]);
        let names = gate.into_iter().flat_map(Gate::names);
        names.flat_map(|name| self.attributes(id, name)).collect()
    }

    fn of_formula(self, id: VertexId, formula: &Formula) -> Demand {
        let each = |parts: &[Formula]| parts.iter().map(|it| self.of_formula(id, it)).collect();
        let own = |test: Option<&ValueTest>| match test {
            Some(_) if self.has_classes(id) => Demand::Own(self.nodes(id, test)),
            _ => Demand::Nothing,
        };
        match formula {
            Formula::Branch(branch) => Demand::Branch(*branch),
            Formula::And(parts) => Demand::All(each(parts)),
            Formula::Or(parts) => Demand::Any(each(parts)),
            Formula::Test(test) => match &self.plan.tests[test.0 as usize] {
                Test::Value(test) => own(Some(test)),
                Test::Text(test) => own(test.as_value_test()),
                Test::Residual(predicate, _) | Test::FirstChildren(predicate, _)
                    if let Some((kind, name, test)) = predicate.required_below() =>
                {
                    let lies_in =
                        |&class: &usize| self.classes.may_lie_in(id, class, self.synopsis);
                    Demand::Below(Nodes {
                        classes: self.named(kind, name).filter(lies_in).collect(),
                        test: test.as_value_test().cloned(),
                    })
                }
                _ => Demand::Nothing,
            },
            Formula::Not(_) | Formula::Position(..) | Formula::LateTest(_) => Demand::Nothing,
        }
    }

    fn of_gate(self, id: VertexId, gate: &Gate) -> Demand {
        let each = |parts: &[Gate]| parts.iter().map(|it| self.of_gate(id, it)).collect();
        let attribute = |name, test: Option<&ValueTest>| {
            Demand::Own(Nodes {
                classes: self.attributes(id, name).collect(),
                test: test.cloned(),
            })
        };
        match gate {
            Gate::Attribute { name, test, .. } => attribute(*name, test.as_ref()),
            Gate::AttributeText(name, test) if !test.holds("") => {
                attribute(*name, test.as_value_test())
            }
            Gate::And(parts) => Demand::All(each(parts)),
            Gate::Or(parts) => Demand::Any(each(parts)),
            _ => Demand::Nothing,
        }
    }

    fn attributes(self, owner: VertexId, name: NameRef) -> impl Iterator<Item = usize> {
        let named = self.named(NodeKind::Attribute, self.tree().name_test(name));
        named.filter(move |&class| {
            let parent = self.synopsis.paths[class].parent();
            parent.is_none_or(|parent| self.classes.has(owner, parent))
        })
    }

    fn named(self, kind: NodeKind, name: &NameTest) -> impl Iterator<Item = usize> {
        let synopsis = self.synopsis;
        (0..synopsis.paths.len()).filter(move |&class| {
            may_pass(Kinds::only(kind), name, synopsis, &synopsis.paths[class])
        })
    }
}
