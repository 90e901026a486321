//! A value in the form that costs least to make.

use std::borrow::Cow;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Focus;
use crate::error::Result;
use crate::memory::Budget;
use crate::xdm::{Atomic, Item, Node, NodeId, Rules, Scalar, Sequence, Tree};

pub(super) type Ids = SmallVec<[NodeId; 6]>;

/// Borrows from the expression and the focus, so that no reference count is touched for a node or a
/// literal.
pub(crate) enum Selection<'f> {
    /// In document order, without duplicates.
    Nodes(Cow<'f, Arc<Tree>>, Ids),
    Value(&'f Atomic),
    Items(Sequence),
}

impl<'f> Selection<'f> {
    #[inline]
    pub(super) fn of(item: &'f Item) -> Self {
        match item {
            Item::Node(node) => Self::node(Cow::Borrowed(&node.tree), node.id),
            Item::Atomic(value) => Self::Value(value),
            Item::Function(_) => Self::Items(Sequence::one(item.clone())),
        }
    }

    #[inline]
    pub(super) fn node(tree: Cow<'f, Arc<Tree>>, id: NodeId) -> Self {
        Self::Nodes(tree, Ids::from_buf_and_len([id; 6], 1))
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Nodes(_, ids) => ids.len(),
            Self::Value(_) => 1,
            Self::Items(items) => items.len(),
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub(crate) fn item(&self, index: usize) -> Item {
        match self {
            Self::Nodes(tree, ids) => Item::Node(Node {
                tree: Arc::clone(tree),
                id: ids[index],
            }),
            Self::Value(value) => Item::Atomic((*value).clone()),
            Self::Items(items) => items[index].clone(),
        }
    }

    pub(super) fn items(&self) -> Sequence {
        (0..self.len()).map(|index| self.item(index)).collect()
    }

    #[inline]
    pub(crate) fn scalar(&self, index: usize) -> Scalar<'_> {
        match self {
            Self::Nodes(tree, ids) => Scalar::of_node(tree, ids[index]),
            Self::Value(value) => value.scalar(),
            Self::Items(items) => items[index].scalar(),
        }
    }

    /// The atomised items.
    #[inline]
    pub(crate) fn scalars(&self) -> impl Iterator<Item = Scalar<'_>> {
        (0..self.len()).map(|index| self.scalar(index))
    }

    /// The value where at most one is wanted.
    #[inline]
    pub(crate) fn single(&self, rules: &Rules) -> Result<Option<Scalar<'_>>> {
        rules.at_most_one(self.len(), || self.is_nodes())?;
        Ok(self.scalars().next())
    }

    pub(super) fn is_nodes(&self) -> bool {
        match self {
            Self::Nodes(..) => true,
            Self::Value(_) => false,
            Self::Items(items) => items.iter().all(|item| item.as_node().is_some()),
        }
    }

    /// Calls back with the focus on each item in turn.
    pub(super) fn for_each_focus(&self, mut visit: impl FnMut(&Focus) -> Result<()>) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let mut focus = Focus {
            item: self.item(0),
            position: 0,
            size: self.len(),
        };
        for index in 0..self.len() {
            match (self, &mut focus.item) {
                (Self::Nodes(_, ids), Item::Node(node)) => node.id = ids[index],
                (_, item) if index > 0 => *item = self.item(index),
                _ => {}
            }
            focus.position = index + 1;
            visit(&focus)?;
        }
        Ok(())
    }

    #[inline]
    pub(super) fn into_sequence(self, budget: &Budget) -> Result<Sequence> {
        Ok(match self {
            Self::Nodes(tree, ids) if ids.len() == 1 => Sequence::one(Node {
                tree: tree.into_owned(),
                id: ids[0],
            }),
            Self::Nodes(tree, ids) => {
                budget.check(ids.len() * size_of::<Item>())?;
                ids.iter()
                    .map(|&id| Node {
                        tree: Arc::clone(&tree),
                        id,
                    })
                    .collect()
            }
            Self::Value(value) => Sequence::one(value.clone()),
            Self::Items(items) => items,
        })
    }
}

/// A sequence that grows within the budget.
#[derive(Default)]
pub(super) struct Collector {
    pub items: Sequence,
    bytes: usize,
}

impl Collector {
    #[inline]
    pub(super) fn append(&mut self, more: Sequence, budget: &Budget) -> Result<()> {
        // A shared sequence that comes first is not copied, until something follows it.
        self.bytes += more.owned_bytes().max(size_of_val::<[Item]>(&more));
        if !self.items.is_empty() {
            budget.check(self.bytes)?;
        }
        self.items.append(more);
        Ok(())
    }
}
