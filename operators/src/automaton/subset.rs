//! The subset construction, for one node.

use smallvec::SmallVec;

use super::{Alphabet, Class};
use crate::{Axis, GateId, Kinds, Need, NodeKind, Pattern, VertexId};

pub(super) type Answers = SmallVec<[(GateId, bool); 8]>;

#[derive(Default)]
pub(super) struct SubsetBuilder {
    pub labels: SmallVec<[VertexId; 4]>,
    /// The vertices that it matches and that keep something of it.
    pub wanted: SmallVec<[VertexId; 4]>,
    pub attributes: SmallVec<[VertexId; 4]>,
    pub need: Need,
    /// The vertices whose node tests it passes, each with whether it passes the gate too.
    pub met: SmallVec<[(VertexId, bool); 4]>,
    /// The vertices armed for the node's children, and for its later siblings.
    pub children: Vec<VertexId>,
    pub siblings: Vec<VertexId>,
}

impl SubsetBuilder {
    /// Gates are asked in an order that depends only on the arguments and on the answers so far.
    pub(super) fn of(
        pattern: &Pattern,
        alphabet: &Alphabet,
        armed: &[VertexId],
        class: Class,
        mut gate: impl FnMut(GateId) -> bool,
    ) -> SubsetBuilder {
        let tree = pattern.tree();
        let kind = alphabet.kind(class);
        let mut subset = SubsetBuilder {
            siblings: armed.to_vec(),
            ..SubsetBuilder::default()
        };
        let mut tried = armed.to_vec();
        let mut next = 0;
        while let Some(&id) = tried.get(next) {
            next += 1;
            let vertex = &tree[id];
            let is_named = alphabet.accepts(class, vertex.test);
            let matches = is_named && vertex.gate.is_none_or(&mut gate);
            subset.met.extend(is_named.then_some((id, matches)));
            if vertex.axis.is_global() && !(matches && vertex.axis == Axis::Outermost) {
                subset.children.push(id);
            }
            if !matches {
                continue;
            }
            subset.need |= vertex.need;
            if pattern.is_labelled(id) {
                subset.need |= Need::IDENTITY;
                subset.labels.push(id);
            }
            if pattern.is_labelled(id) || vertex.need != Need::NOTHING {
                subset.wanted.push(id);
            }
            for &child in &vertex.children {
                match tree[child].axis {
                    Axis::Child | Axis::Descendant | Axis::Outermost => subset.children.push(child),
                    Axis::Attribute if kind == NodeKind::Element => subset.attributes.push(child),
                    Axis::Itself | Axis::DescendantOrSelf
                        if armed.binary_search(&child).is_err() =>
                    {
                        tried.push(child)
                    }
                    Axis::FollowingSibling | Axis::NextSibling(_) if kind != NodeKind::Document => {
                        subset.siblings.push(child);
                    }
                    _ => {}
                }
            }
        }
        if !Kinds::PARENTS.has(kind) {
            subset.children.clear();
        }
        subset.labels.sort_unstable();
        for set in [&mut subset.children, &mut subset.siblings] {
            set.sort_unstable();
            set.dedup();
        }
        subset
    }
}
