//! A node that keeps its tree alive.

use std::cmp::Ordering;
use std::sync::Arc;

use super::{NodeId, NodeKind, Rank, Tree};
use crate::xdm::{Place, QName};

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
        !matches!(self.kind(), NodeKind::Comment | NodeKind::Instruction) && !self.is_namespace()
    }

    /// Only a constructor makes a namespace node. It is kept as an attribute in the namespace of
    /// `xmlns`, which no real attribute can be in, and its local name is its prefix.
    #[inline]
    pub(crate) fn is_namespace(&self) -> bool {
        self.kind() == NodeKind::Attribute && *self.name().uri == *crate::xdm::uri::XMLNS
    }

    #[inline]
    pub(crate) fn key(&self) -> (Rank, Place) {
        (self.tree.rank, self.tree.place(self.id))
    }

    pub(crate) fn is_ancestor_of(&self, inner: &Node) -> bool {
        let key = self.key();
        std::iter::successors(inner.tree.parent(inner.id), |&id| inner.tree.parent(id))
            .map(|id| (inner.tree.rank, inner.tree.place(id)))
            .find(|above| *above <= key)
            == Some(key)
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
