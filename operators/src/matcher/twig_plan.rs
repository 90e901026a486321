//! A pattern as TwigOpt sees it: what each label must hold, and which can wait for a cursor.

use crate::join::twig_opt::{Requirement, TwigNode};
use crate::{Formula, Link, Pattern, Relation, Role, VertexId};

/// When the closed labels of a vertex are decided. Open and carried ones never wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Timing {
    /// All of them, on the way up the pattern.
    Beforehand,
    /// Each when a cursor comes to it.
    AtCursor,
    /// With all its siblings, which its position depends on, when a cursor comes to one of them.
    WithSiblings,
}

#[derive(Clone, Debug)]
pub(super) struct VertexPlan {
    pub timing: Timing,
    /// The optional edges that it holds.
    pub members: Vec<VertexId>,
    /// Those whose labels are decided only within its own.
    pub undecided_members: Vec<VertexId>,
}

#[inline]
pub(super) fn cut_levels(pattern: &Pattern, id: VertexId) -> Option<u32> {
    match pattern.info(id).link {
        Some(Link {
            relation: Relation::AtLeast(levels),
            ..
        }) => Some(levels),
        _ => None,
    }
}

/// Both by vertex.
pub(super) fn plan(pattern: &Pattern) -> (Vec<VertexPlan>, Vec<TwigNode>) {
    let tree = pattern.tree();
    let reads_outside = tree.ids().any(|id| {
        pattern.is_late(id) || matches!(tree[id].role, Role::Context | Role::Neighbour { .. })
    });
    let timing = |id| timing(pattern, id, reads_outside);
    let vertex_plan = |id| {
        let labelled = pattern.labelled.iter().copied();
        let members = labelled.filter(|&it| tree[it].role == Role::Grouped(id));
        let undecided = members
            .clone()
            .filter(|&it| timing(it) != Timing::Beforehand);
        VertexPlan {
            timing: timing(id),
            undecided_members: undecided.collect(),
            members: members.collect(),
        }
    };
    let node = |id| {
        let info = pattern.info(id);
        let is_output = info.labelled && tree[id].role == Role::Spine;
        let has_nothing_to_decide = is_output && info.formulas.is_empty() && !info.has_parent_row;
        let may_skip = timing(id) == Timing::AtCursor || has_nothing_to_decide;
        TwigNode {
            is_output,
            parent: info.link.map(|link| link.parent.index()),
            requirement: match may_skip {
                true => requirement(pattern, id),
                false => Requirement::Nothing,
            },
        }
    };
    (
        tree.ids().map(vertex_plan).collect(),
        tree.ids().map(node).collect(),
    )
}

fn timing(pattern: &Pattern, id: VertexId, reads_outside: bool) -> Timing {
    let tree = pattern.tree();
    let info = pattern.info(id);
    let stages = &tree[id].stages;
    let is_visited = match tree[id].role {
        Role::Spine => true,
        // One that stayed undecided would be kept as if it waited.
        Role::Witness => cut_levels(pattern, id).is_some() && !info.late,
        Role::Grouped(holder) => {
            // A test between the two might read the group before the holder has come.
            let above = std::iter::successors(Some(tree[id].parent), |&it| Some(tree[it].parent));
            let mut between = above.take_while(|&it| it > holder);
            tree[holder].role == Role::Spine
                && pattern.is_labelled(holder)
                && !reads_outside
                && between.all(|it| !pattern.info(it).has_tests)
        }
        _ => false,
    };
    // An error must not be skipped.
    if !is_visited || !info.labelled || stages.is_empty() || stages.iter().any(|it| it.fallible) {
        return Timing::Beforehand;
    }
    let is_late_test = |leaf: &Formula| matches!(leaf, Formula::LateTest(_));
    let only_counts = !info.formulas.iter().any(|it| it.any(&is_late_test))
        && tree.ids().all(|other| {
            !tree[other].axis.is_sideways() && !matches!(tree[other].role, Role::Neighbour { .. })
        });
    match (info.has_parent_row, only_counts) {
        (false, _) => Timing::AtCursor,
        (true, true) => Timing::WithSiblings,
        (true, false) => Timing::Beforehand,
    }
}

fn requirement(pattern: &Pattern, id: VertexId) -> Requirement {
    let info = pattern.info(id);
    let onward = info.spine.iter().map(|it| Requirement::Node(it.index()));
    let leads_on = !pattern.tree()[id].returning && !info.spine.is_empty();
    let stages = info.formulas.iter().map(|it| of_formula(pattern, it));
    Requirement::all(stages.chain(leads_on.then(|| Requirement::any(onward))))
}

fn of_formula(pattern: &Pattern, formula: &Formula) -> Requirement {
    let each = |part| of_formula(pattern, part);
    match formula {
        Formula::Branch(branch) if cut_levels(pattern, *branch).is_some() => {
            Requirement::Node(branch.index())
        }
        Formula::And(parts) => Requirement::all(parts.iter().map(each)),
        Formula::Or(parts) => Requirement::any(parts.iter().map(each)),
        _ => Requirement::Nothing,
    }
}
