//! The axes, as walks over node ids.

use super::{NameId, NameTest, NodeId, NodeKind, NodeTest, Tree};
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
    /// Attributes come straight after their element, so the first node that is none ends them.
    Attributes(std::ops::Range<u32>),
    /// The ids of a range, but no attribute other than `itself`, and no node that ends past
    /// `ends_by`.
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
    #[inline(always)]
    pub(crate) fn new(tree: &'t Tree, node: NodeId, axis: Axis, direction: Direction) -> Self {
        let backwards = axis.is_reverse() == (direction == Direction::Outward);
        let end = tree.end(node).0;
        let range = |ids, ends_by| Course::Range {
            ids,
            backwards,
            itself: node.0,
            ends_by,
        };
        let children = |parent, floor, limit| match backwards {
            true => Course::SiblingsBack {
                parent,
                limit: NodeId(limit),
                floor,
            },
            false => Course::Siblings {
                next: floor,
                end: limit,
            },
        };
        let parent = || {
            tree.parent(node)
                .filter(|_| tree.kind(node) != NodeKind::Attribute)
        };
        let course = match axis {
            Axis::Child => children(node, node.0 + 1, end),
            Axis::Attribute if backwards => Walk {
                tree,
                course: Course::Attributes(node.0 + 1..end),
            }
            .reversed(),
            Axis::Attribute => Course::Attributes(node.0 + 1..end),
            Axis::Descendant => range(node.0 + 1..end, u32::MAX),
            Axis::DescendantOrSelf => range(node.0..end, u32::MAX),
            Axis::Following => range(end..tree.end(tree.root_of(node)).0, u32::MAX),
            Axis::Preceding => range(tree.root_of(node).0..node.0, node.0),
            Axis::FollowingSibling => {
                parent().map_or(Course::One(None), |it| children(it, end, tree.end(it).0))
            }
            Axis::PrecedingSibling => {
                parent().map_or(Course::One(None), |it| children(it, it.0 + 1, node.0))
            }
            Axis::Itself => Course::One(Some(node)),
            Axis::Parent => Course::One(tree.parent(node)),
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let up = Course::Up(if axis == Axis::Ancestor {
                    tree.parent(node)
                } else {
                    Some(node)
                });
                if backwards {
                    up
                } else {
                    Walk { tree, course: up }.reversed()
                }
            }
        };
        Self { tree, course }
    }
}

impl Walk<'_> {
    #[cold]
    fn reversed(self) -> Course {
        Course::Listed(self.collect())
    }

    /// The next node that passes. Each kind of walk has its own loop, with the test compiled into
    /// it.
    #[inline(always)]
    pub(crate) fn next_passing(
        &mut self,
        mut passes: impl FnMut(NodeId) -> bool,
    ) -> Option<NodeId> {
        let tree = self.tree;
        let is_attribute = |node| tree.kind(node) == NodeKind::Attribute;
        match &mut self.course {
            Course::Siblings { next, end } => loop {
                let node = Some(NodeId(*next)).filter(|node| node.0 < *end)?;
                *next = tree.end(node).0;
                if passes(node) && !is_attribute(node) {
                    return Some(node);
                }
            },
            Course::Attributes(ids) => ids
                .map(NodeId)
                .take_while(|&node| is_attribute(node))
                .find(|&node| passes(node)),
            Course::Range {
                ids,
                backwards,
                itself,
                ends_by,
            } => loop {
                let node = NodeId(if *backwards {
                    ids.next_back()
                } else {
                    ids.next()
                }?);
                if passes(node)
                    && (!is_attribute(node) || node.0 == *itself)
                    && tree.end(node).0 <= *ends_by
                {
                    return Some(node);
                }
            },
            Course::SiblingsBack {
                parent,
                limit,
                floor,
            } => {
                let before = || {
                    tree.child_before(*parent, *limit)
                        .filter(|it| it.0 >= *floor)
                        .inspect(|it| *limit = *it)
                };
                std::iter::from_fn(before).find(|&node| passes(node))
            }
            Course::Up(next) => std::iter::from_fn(|| next.inspect(|&it| *next = tree.parent(it)))
                .find(|&it| passes(it)),
            Course::One(only) => only.take().filter(|&node| passes(node)),
            Course::Listed(nodes) => std::iter::from_fn(|| nodes.pop()).find(|&node| passes(node)),
        }
    }
}

impl Iterator for Walk<'_> {
    type Item = NodeId;

    #[inline]
    fn next(&mut self) -> Option<NodeId> {
        self.next_passing(|_| true)
    }
}

/// A node test, for many nodes of one tree. Most are settled by their kind, or by the id or the
/// length of their name.
pub(crate) struct NodeFilter<'t> {
    tree: &'t Tree,
    test: &'t NodeTest,
    /// The kind and the local name, where the test fixes both.
    wanted: Option<(NodeKind, &'t [u8])>,
    /// The name that last passed.
    passed: Option<NameId>,
}

impl<'t> NodeFilter<'t> {
    #[inline]
    pub(crate) fn new(tree: &'t Tree, test: &'t NodeTest) -> Self {
        let wanted = match test {
            NodeTest::Kind(
                kind,
                NameTest::Written(_, local) | NameTest::Expanded(_, local) | NameTest::Local(local),
            ) => Some((*kind, local.as_bytes())),
            _ => None,
        };
        Self {
            tree,
            test,
            wanted,
            passed: None,
        }
    }

    #[inline(always)]
    pub(crate) fn accepts(&mut self, node: NodeId) -> bool {
        let Some((kind, local)) = self.wanted else {
            return self.test.accepts(self.tree, node);
        };
        if self.tree.kind(node) != kind {
            return false;
        }
        let name = self.tree.name_id(node);
        if self.passed == Some(name) {
            return true;
        }
        let found = self.tree.name_of(name).local.as_bytes();
        let passes = found.len() == local.len()
            && found.last() == local.last()
            && self.test.accepts(self.tree, node);
        if passes {
            self.passed = Some(name);
        }
        passes
    }
}
