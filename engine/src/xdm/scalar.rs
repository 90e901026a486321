//! An atomised item that borrows its text.

use std::borrow::Cow;
use std::sync::LazyLock;

use super::{Atomic, AtomicType, Item, NodeId, NodeKind, Tree};
use crate::mode::Mode;

/// What comparisons and conversions take, so that a node's value is never copied to be looked at.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Scalar<'a> {
    /// The untyped value of a node.
    Node(&'a str),
    /// An untyped value that stands apart from any node.
    Untyped(&'a str),
    /// A string or a URI.
    String(&'a str),
    Other(&'a Atomic),
}

impl<'a> Scalar<'a> {
    #[inline]
    pub(crate) fn of_node(tree: &'a Tree, node: NodeId) -> Self {
        match tree.kind(node) {
            NodeKind::Comment | NodeKind::Instruction => Scalar::String(tree.value(node)),
            _ => Scalar::Node(tree.value(node)),
        }
    }

    #[inline]
    pub(crate) fn as_str(self) -> Option<&'a str> {
        match self {
            Scalar::Node(text) | Scalar::Untyped(text) | Scalar::String(text) => Some(text),
            Scalar::Other(_) => None,
        }
    }

    #[inline]
    pub(crate) fn as_untyped(self) -> Option<&'a str> {
        if let Scalar::Node(text) | Scalar::Untyped(text) = self {
            Some(text)
        } else {
            None
        }
    }

    #[inline]
    pub(crate) fn to_text(self, mode: Mode) -> Cow<'a, str> {
        match self {
            Scalar::Node(text) | Scalar::Untyped(text) | Scalar::String(text) => {
                Cow::Borrowed(text)
            }
            Scalar::Other(value) => value.to_text(mode),
        }
    }

    /// A URI comes back as a string.
    pub(crate) fn to_atomic(self) -> Atomic {
        match self {
            Scalar::Node(text) | Scalar::Untyped(text) => Atomic::Untyped(text.into()),
            Scalar::String(text) => Atomic::string(text),
            Scalar::Other(value) => value.clone(),
        }
    }
}

impl Atomic {
    #[inline]
    pub(crate) fn scalar(&self) -> Scalar<'_> {
        match self {
            Atomic::Untyped(text) => Scalar::Untyped(text),
            other => other.as_str().map_or(Scalar::Other(other), Scalar::String),
        }
    }
}

static NO_VALUE: LazyLock<Atomic> = LazyLock::new(|| Atomic::Binary(AtomicType::Error, [].into()));

impl Item {
    /// A function has no value, and an array any number. So the compiler has them
    /// [flattened](super::flatten) first wherever they might be atomised.
    #[inline]
    pub(crate) fn scalar(&self) -> Scalar<'_> {
        match self {
            Item::Node(node) => Scalar::of_node(&node.tree, node.id),
            Item::Atomic(value) => value.scalar(),
            Item::Function(_) => Scalar::Other(&NO_VALUE),
        }
    }
}
