//! The axes, as walks over node ids.

use super::{NodeId, NodeKind, Tree};
use crate::syntax::Axis;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    /// In the order in which positions count.
    Outward,
    /// From the last position to the first.
    Inward,
}

/// The nodes on an axis of one node.
pub(crate) struct Walk<'t> {
    tree: &'t Tree,
    course: Course,
}

enum Course {
    /// Children from `next` on, by their ends.
    Siblings {
        next: u32,
        end: u32,
    },
    /// Children backwards from the one before `limit`, down to `floor`.
    SiblingsBack {
        parent: NodeId,
        limit: NodeId,
        floor: u32,
    },
    Attributes(std::ops::Range<u32>, Direction),
    /// The ids of a range, but no attribute other than `itself`, and no node that ends past `ends_by`.
    Range {
        ids: std::ops::Range<u32>,
        backwards: bool,
        itself: u32,
        ends_by: u32,
    },
    Up(Option<NodeId>),
    One(Option<NodeId>),
    Listed(Vec<NodeId>),
}

impl<'t> Walk<'t> {
    #[inline]
    pub(crate) fn new(tree: &'t Tree, node: NodeId, axis: Axis, direction: Direction) -> Self {
        let backwards = axis.is_reverse() == (direction == Direction::Outward);
        let end = tree.end(node).0;
        let range = |ids, ends_by| Course::Range { ids, backwards, itself: node.0, ends_by };
        let children = |parent, floor, limit| match backwards {
            true => Course::SiblingsBack { parent, limit: NodeId(limit), floor },
            false => Course::Siblings { next: floor, end: limit },
        };
        let parent = || tree.parent(node).filter(|_| tree.kind(node) != NodeKind::Attribute);
        let course = match axis {
            Axis::Child => children(node, node.0 + 1, end),
            Axis::Attribute => {
                Course::Attributes(node.0 + 1..node.0 + 1 + tree.attributes(node).count() as u32, direction)
            }
            Axis::Descendant => range(node.0 + 1..end, u32::MAX),
            Axis::DescendantOrSelf => range(node.0..end, u32::MAX),
            Axis::Following => range(end..tree.end(tree.root_of(node)).0, u32::MAX),
            Axis::Preceding => range(tree.root_of(node).0..node.0, node.0),
            Axis::FollowingSibling => parent().map_or(Course::One(None), |it| children(it, end, tree.end(it).0)),
            Axis::PrecedingSibling => parent().map_or(Course::One(None), |it| children(it, it.0 + 1, node.0)),
            Axis::Itself => Course::One(Some(node)),
            Axis::Parent => Course::One(tree.parent(node)),
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let up = Course::Up(if axis == Axis::Ancestor { tree.parent(node) } else { Some(node) });
                if backwards { up } else { Course::Listed(Walk { tree, course: up }.collect()) }
            }
        };
        Self { tree, course }
    }
}

impl Iterator for Walk<'_> {
    type Item = NodeId;

    #[inline]
    fn next(&mut self) -> Option<NodeId> {
        let tree = self.tree;
        match &mut self.course {
            Course::Siblings { next, end } => loop {
                let node = Some(NodeId(*next)).filter(|node| node.0 < *end)?;
                *next = tree.end(node).0;
                if tree.kind(node) != NodeKind::Attribute {
                    return Some(node);
                }
            },
            Course::SiblingsBack { parent, limit, floor } => {
                tree.child_before(*parent, *limit).filter(|node| node.0 >= *floor).inspect(|node| *limit = *node)
            }
            Course::Attributes(ids, Direction::Outward) => ids.next().map(NodeId),
            Course::Attributes(ids, Direction::Inward) => ids.next_back().map(NodeId),
            Course::Range { ids, backwards, itself, ends_by } => loop {
                let node = NodeId(if *backwards { ids.next_back() } else { ids.next() }?);
                if (tree.kind(node) != NodeKind::Attribute || node.0 == *itself) && tree.end(node).0 <= *ends_by {
                    return Some(node);
                }
            },
            Course::Up(next) => next.inspect(|&node| *next = tree.parent(node)),
            Course::One(only) => only.take(),
            Course::Listed(nodes) => nodes.pop(),
        }
    }
}
