//! Steps on vertices.

use twigrep_operators::{Axis as Edge, Bound, CompareOp, Kinds, Need, Role, VertexId};

use super::surroundings::{Beyond, Surroundings};
use super::{NodeSet, ReadAnalysis};
use crate::plan::algebra::{Axis, NodeTest, Step};
use crate::plan::extract::builder::{GroupedStep, Share};
use crate::plan::extract::predicate::position;
use crate::plan::extract::steps::kinds_along;
use crate::plan::facts::{self, is_positional};
use crate::plan::physical::{EvaluationTime, Holding, Reason};
use crate::plan::properties::are_same;
use crate::xdm::NodeKind;

impl ReadAnalysis<'_> {
    /// `need` is [`Need::NOTHING`] if the step only leads on to nodes below.
    pub(super) fn step(&mut self, step: &mut Step, from: &NodeSet, need: Need) -> Option<NodeSet> {
        let node_set = match self
            .group(step, from, need)
            .or_else(|| self.neighbours(step, from))
        {
            Some(vertex) => self.nodes_of(vertex),
            None => self.along(step.axis, &step.test, from, need)?,
        };
        self.check_test(&node_set, &step.test)?;
        step.predicates
            .iter_mut()
            .try_for_each(|predicate| self.visit(predicate, &node_set).map(drop))?;
        Some(node_set)
    }

    /// Gives the step a vertex whose group stands in for it, with as many of its predicates as the
    /// pattern can take.
    fn group(&mut self, step: &mut Step, from: &NodeSet, need: Need) -> Option<VertexId> {
        let parent = from
            .exact()
            .filter(|_| self.rewrites && need != Need::NOTHING)?;
        let axis = match (step.axis, &step.test) {
            (_, NodeTest::DocumentOf(_) | NodeTest::Never) => return None,
            (Axis::Child, _) if !step.predicates.is_empty() => Edge::Child,
            (Axis::Descendant, _) => Edge::Descendant,
            _ => return None,
        };
        let role = Role::Grouped(self.holder(parent));
        let (vertex, taken) = self.builder.attempt(|builder| {
            let test = builder.node_test(&step.test, kinds_along(axis));
            let is_same = |earlier: &&GroupedStep| {
                let it = &builder.tree[earlier.vertex];
                (it.parent, it.axis, it.test, it.role) == (parent, axis, test, role)
                    && are_same(&earlier.predicates, &step.predicates)
            };
            if let Some(earlier) = builder.grouped.iter().find(is_same) {
                return Some((earlier.vertex, earlier.taken));
            }
            let share = if step.predicates.is_empty() {
                Share::Equal
            } else {
                Share::Nothing
            };
            let vertex = builder.vertex(parent, axis, test, role, share)?;
            builder.tree[vertex].need |= Need::IDENTITY;
            let taken = step.predicates.iter().take_while(|predicate| {
                // The pattern tests every label, also those that the evaluator would never come to.
                !facts::predicate_can_fail(predicate, builder.program.mode)
                    && (axis == Edge::Child || !is_positional(predicate))
                    && builder
                        .attempt(|builder| builder.add_predicate(vertex, predicate))
                        .is_some()
            });
            let taken = taken.count();
            builder.grouped.extend((taken > 0).then(|| GroupedStep {
                vertex,
                predicates: step.predicates.clone(),
                taken,
            }));
            (taken > 0 || axis == Edge::Descendant).then_some((vertex, taken))
        })?;
        step.predicates.drain(..taken);
        step.vertex = Some(vertex);
        self.time = EvaluationTime::AtEndTag;
        Some(vertex)
    }

    /// A vertex for the nearest siblings of the anchor, if the step takes a fixed number of them.
    fn neighbours(&mut self, step: &Step, from: &NodeSet) -> Option<VertexId> {
        let of = from.exact().filter(|&from| from == self.anchor)?;
        let Surroundings::Neighbours(all) = &mut self.surroundings else {
            return None;
        };
        let count = match position::simple(step.predicates.first()?)? {
            (CompareOp::Eq | CompareOp::Le | CompareOp::Lt, Bound::FromStart(count)) => {
                u32::try_from(count).ok()?
            }
            _ => return None,
        };
        let (before, later) = match (step.axis, &step.test) {
            (_, NodeTest::DocumentOf(_) | NodeTest::Never) => return None,
            (Axis::PrecedingSibling, _) => (count, 0),
            (Axis::FollowingSibling, _) => (0, count),
            _ => return None,
        };
        let (parent, axis) = match &self.builder.tree[of] {
            anchor if anchor.axis == Edge::Child => (anchor.parent, Edge::Child),
            _ => (VertexId::ROOT, Edge::Descendant),
        };
        let test = self.builder.node_test(&step.test, Kinds::CHILDREN);
        let vertex = self.builder.vertex(
            parent,
            axis,
            test,
            Role::Neighbour { of, before },
            Share::Equal,
        )?;
        self.builder.tree[vertex].need |= Need::IDENTITY;
        all.push((vertex, later));
        Some(vertex)
    }

    pub(in crate::plan) fn along(
        &mut self,
        axis: Axis,
        test: &NodeTest,
        from: &NodeSet,
        need: Need,
    ) -> Option<NodeSet> {
        let foreign = NodeSet {
            foreign: from.foreign,
            attributes: from.foreign && axis == Axis::Attribute,
            ..NodeSet::NONE
        };
        let may_stay = matches!(test, NodeTest::Any | NodeTest::Kind(NodeKind::Attribute, _));
        let itself = NodeSet {
            attributes: from.attributes && may_stay,
            ..from.clone()
        };
        let reached = match axis {
            _ if !from.is_input()
                && !matches!(
                    axis,
                    Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf
                ) =>
            {
                NodeSet::NONE
            }
            Axis::Itself => itself,
            Axis::Child => self.down(Edge::Child, test, from, need)?,
            Axis::Descendant => self.down(Edge::Descendant, test, from, need)?,
            Axis::DescendantOrSelf => {
                let below = self.down(Edge::DescendantOrSelf, test, from, need)?;
                // The automaton does not look at what an attribute is itself.
                if itself.attributes {
                    below.or(itself)
                } else {
                    below
                }
            }
            Axis::Attribute => self.attributes(test, from)?,
            Axis::Parent => self.parents(test, from)?,
            Axis::Ancestor => self.ancestors(test)?,
            Axis::AncestorOrSelf if from.is_input() => self.ancestors(test)?.or(itself),
            Axis::AncestorOrSelf => itself,
            Axis::FollowingSibling | Axis::PrecedingSibling => self.siblings(test, from, need)?,
            Axis::Following | Axis::Preceding => {
                self.down(Edge::Descendant, test, &self.document(), need)?
            }
        };
        Some(reached.or(foreign))
    }

    fn projected(
        &mut self,
        parent: VertexId,
        axis: Edge,
        test: &NodeTest,
        kinds: Kinds,
    ) -> Option<VertexId> {
        let role = match self.builder.holding {
            Holding::Records => Role::Projected(self.holder(parent)),
            Holding::Document => Role::Context,
        };
        let test = self.builder.node_test(test, kinds_along(axis).and(kinds));
        self.builder.vertex(parent, axis, test, role, Share::Equal)
    }

    fn down(&mut self, axis: Edge, test: &NodeTest, from: &NodeSet, need: Need) -> Option<NodeSet> {
        if from.above {
            return self.builder.refuse(Reason::OutsideRecord);
        }
        let kinds = if need == Need::NOTHING {
            Kinds::PARENTS
        } else {
            Kinds::ANY
        };
        let mut reached = NodeSet::NONE;
        for &parent in &from.vertices {
            let vertex = self.projected(parent, axis, test, kinds)?;
            self.builder.tree[vertex].need |= need;
            reached.vertices.push(vertex);
            if axis != Edge::Attribute {
                self.time = EvaluationTime::AtEndTag;
            }
        }
        Some(reached)
    }

    pub(in crate::plan) fn attributes(
        &mut self,
        test: &NodeTest,
        from: &NodeSet,
    ) -> Option<NodeSet> {
        let inside = NodeSet {
            above: false,
            ..from.clone()
        };
        let mut reached = self
            .down(Edge::Attribute, test, &inside, Need::IDENTITY)?
            .with_attributes();
        if from.above {
            self.keep_ancestors_attributes(test)?;
            reached.above_attributes = true;
        }
        Some(reached)
    }

    /// Every ancestor of the anchor matches a vertex above it, or lies along a global edge between
    /// two.
    fn keep_ancestors_attributes(&mut self, test: &NodeTest) -> Option<()> {
        let attribute = self.builder.node_test(test, kinds_along(Edge::Attribute));
        let element = self.builder.node_test(&NodeTest::Any, Kinds::PARENTS);
        let mut below = self.anchor;
        while below != VertexId::ROOT {
            let parent = self.builder.tree[below].parent;
            let axis = self.builder.tree[below].axis;
            let owner = match axis.is_global() {
                true => self.builder.vertex(
                    parent,
                    Edge::DescendantOrSelf,
                    element,
                    Role::Context,
                    Share::Equal,
                )?,
                false => parent,
            };
            let kept = self.builder.vertex(
                owner,
                Edge::Attribute,
                attribute,
                Role::Context,
                Share::Equal,
            )?;
            self.builder.tree[kept].need |= Need::VALUE;
            below = parent;
        }
        Some(())
    }

    fn outside(&self) -> NodeSet {
        if self.anchor == VertexId::ROOT {
            NodeSet::NONE
        } else {
            NodeSet::ABOVE
        }
    }

    /// A kept node's ancestors are always kept, so these vertices need nothing of their own.
    fn parents(&mut self, test: &NodeTest, from: &NodeSet) -> Option<NodeSet> {
        let mut reached = if from.above || from.above_attributes {
            NodeSet::ABOVE
        } else {
            NodeSet::NONE
        };
        let tops = self.surroundings.tops();
        let mut todo = from.vertices.clone();
        while let Some(vertex) = todo.pop() {
            if vertex == self.anchor || tops.contains(&vertex) {
                reached = reached.or(match self.surroundings {
                    Surroundings::Level { parent, .. } if vertex == self.anchor => {
                        self.nodes_of(parent)
                    }
                    Surroundings::Level {
                        beyond: Beyond::Nothing,
                        ..
                    } => NodeSet::NONE,
                    _ => self.outside(),
                });
                continue;
            }
            let parent = self.builder.tree[vertex].parent;
            let axis = self.builder.tree[vertex].axis;
            let found = match axis.is_global() {
                true => self.projected(parent, Edge::DescendantOrSelf, test, Kinds::PARENTS)?,
                false => parent,
            };
            reached = reached.or(self.nodes_of(found));
            if axis == Edge::DescendantOrSelf {
                todo.push(parent);
            }
        }
        Some(reached)
    }

    pub(super) fn ancestors(&mut self, test: &NodeTest) -> Option<NodeSet> {
        let wanted = self.builder.node_test(test, Kinds::PARENTS);
        let anchor = &self.builder.tree[self.anchor];
        let is_outermost =
            (anchor.parent, anchor.axis, anchor.test) == (VertexId::ROOT, Edge::Outermost, wanted);
        let mut reached = match &self.surroundings {
            Surroundings::Named { test: named, .. } if named == test => NodeSet::NONE,
            _ if is_outermost => NodeSet::NONE,
            _ => self.outside(),
        };
        for top in std::iter::once(self.anchor).chain(self.surroundings.tops()) {
            let inside = self.projected(top, Edge::DescendantOrSelf, test, Kinds::PARENTS)?;
            reached = reached.or(self.nodes_of(inside));
        }
        Some(reached)
    }

    fn siblings(&mut self, test: &NodeTest, from: &NodeSet, need: Need) -> Option<NodeSet> {
        let parents = self.parents(&NodeTest::Any, from)?;
        self.down(Edge::Child, test, &parents, need)
    }
}
