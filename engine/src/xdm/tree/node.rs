//! A node that keeps its tree alive.

use std::cmp::Ordering;
use std::sync::Arc;

use super::{NodeId, NodeKind, Rank, Tree};
use crate::xdm::QName;

/// Equality is identity, and order is document order.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub tree: Arc<Tree>,
    pub id: NodeId,
}

impl Node {
    /// Another node of the same tree.
    pub(crate) fn at(&self, id: NodeId) -> Node {
        Node {
            tree: self.tree.clone(),
            id,
        }
    }

    pub(crate) fn kind(&self) -> NodeKind {
        self.tree.kind(self.id)
    }

    pub(crate) fn name(&self) -> &QName {
        self.tree.name(self.id)
    }

    pub(crate) fn value(&self) -> &str {
        self.tree.value(self.id)
    }

    /// Whether the typed value is untyped; that of a comment or an instruction is a string.
    #[inline]
    pub(crate) fn is_untyped(&self) -> bool {
        !matches!(self.kind(), NodeKind::Comment | NodeKind::Instruction)
    }

    fn key(&self) -> (Rank, NodeId) {
        (self.tree.rank, self.id)
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Node {}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}
