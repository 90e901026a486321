//! Items and sequences of them.

use std::ops::Deref;
use std::sync::Arc;
use std::{mem, slice, vec};

use super::item::Repr;
use super::{Atomic, FunctionItem, Item, Node, Sequence, Tree, TreeOrigin};

impl Item {
    #[inline]
    pub(crate) fn as_node(&self) -> Option<&Node> {
        match self {
            Item::Node(node) => Some(node),
            Item::Atomic(_) | Item::Function(_) => None,
        }
    }

    pub(crate) fn as_atomic(&self) -> Option<&Atomic> {
        match self {
            Item::Atomic(value) => Some(value),
            Item::Node(_) | Item::Function(_) => None,
        }
    }

    pub(crate) fn as_function(&self) -> Option<&FunctionItem> {
        match self {
            Item::Function(function) => Some(function),
            Item::Node(_) | Item::Atomic(_) => None,
        }
    }

    /// Whether it is or holds a node of the input.
    #[inline]
    pub(crate) fn holds_input(&self) -> bool {
        match self {
            Item::Node(node) => node.tree.origin == TreeOrigin::Input,
            Item::Atomic(_) => false,
            Item::Function(function) => function.holds_input(),
        }
    }

    /// The typed value. See [`Item::scalar`] for a function.
    pub(crate) fn atomize(&self) -> Atomic {
        match self {
            Item::Node(node) if node.is_untyped() => Atomic::Untyped(node.value().into()),
            Item::Node(node) => Atomic::string(node.value()),
            Item::Atomic(value) => value.clone(),
            Item::Function(_) => self.scalar().to_atomic(),
        }
    }

    /// The memory that holding the item takes: a node's tree counts only if nothing else holds it.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        size_of::<Item>()
            + match self {
                Item::Atomic(value) => value.heap_bytes(),
                Item::Node(node) if Arc::strong_count(&node.tree) == 1 => {
                    size_of::<Tree>() + node.tree.bytes()
                }
                Item::Node(_) => 0,
                Item::Function(function) => function.bytes(),
            }
    }
}

impl From<Node> for Item {
    #[inline]
    fn from(node: Node) -> Self {
        Item::Node(node)
    }
}

impl From<Atomic> for Item {
    #[inline]
    fn from(value: Atomic) -> Self {
        Item::Atomic(value)
    }
}

impl From<FunctionItem> for Item {
    fn from(function: FunctionItem) -> Self {
        Item::Function(function)
    }
}

impl Sequence {
    pub(crate) const fn new() -> Self {
        Self(Repr::Empty)
    }

    #[inline]
    pub(crate) fn one(item: impl Into<Item>) -> Self {
        Self(Repr::One(item.into()))
    }

    #[inline]
    pub(crate) fn push(&mut self, item: impl Into<Item>) {
        match &mut self.0 {
            Repr::Empty => self.0 = Repr::One(item.into()),
            Repr::Owned(items) => items.push(item.into()),
            Repr::One(_) | Repr::Shared(_) => {
                let mut items = mem::take(self).into_vec();
                items.push(item.into());
                self.0 = Repr::Owned(items);
            }
        }
    }

    pub(crate) fn append(&mut self, other: Sequence) {
        if self.is_empty() {
            *self = other
        } else {
            self.extend(other)
        }
    }

    #[inline]
    pub(crate) fn shared(self) -> Self {
        match self.0 {
            Repr::Owned(items) => Self(Repr::Shared(Arc::new(items))),
            _ => self,
        }
    }

    /// Whether both are the same single node, or the same shared items.
    #[inline]
    pub(crate) fn is_identical(&self, other: &Sequence) -> bool {
        match (&self.0, &other.0) {
            (Repr::One(Item::Node(a)), Repr::One(Item::Node(b))) => {
                a.id == b.id && Arc::ptr_eq(&a.tree, &b.tree)
            }
            (Repr::Shared(a), Repr::Shared(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// The memory that only this sequence holds.
    #[inline]
    pub(crate) fn owned_bytes(&self) -> usize {
        if matches!(self.0, Repr::Shared(_)) {
            0
        } else {
            self.iter().map(Item::bytes).sum()
        }
    }

    pub(crate) fn into_vec(self) -> Vec<Item> {
        match self.0 {
            Repr::Empty => Vec::new(),
            Repr::One(item) => {
                let mut items = Vec::with_capacity(4);
                items.push(item);
                items
            }
            Repr::Owned(items) => items,
            Repr::Shared(items) => Arc::unwrap_or_clone(items),
        }
    }
}

impl Deref for Sequence {
    type Target = [Item];

    #[inline]
    fn deref(&self) -> &[Item] {
        match &self.0 {
            Repr::Empty => &[],
            Repr::One(item) => slice::from_ref(item),
            Repr::Owned(items) => items,
            Repr::Shared(items) => items,
        }
    }
}

impl From<Vec<Item>> for Sequence {
    fn from(items: Vec<Item>) -> Self {
        Self(Repr::Owned(items))
    }
}

impl<T: Into<Item>> From<Option<T>> for Sequence {
    #[inline]
    fn from(item: Option<T>) -> Self {
        item.map_or(Self::new(), Self::one)
    }
}

impl<T: Into<Item>> Extend<T> for Sequence {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let items = items.into_iter();
        if items.size_hint().0 > 1 {
            let mut all = mem::take(self).into_vec();
            all.extend(items.map(Into::into));
            self.0 = Repr::Owned(all);
        } else {
            items.for_each(|item| self.push(item));
        }
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut sequence = Self::new();
        sequence.extend(items);
        sequence
    }
}

impl IntoIterator for Sequence {
    type Item = Item;
    type IntoIter = std::iter::Chain<std::option::IntoIter<Item>, vec::IntoIter<Item>>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        match self.0 {
            Repr::One(item) => Some(item).into_iter().chain(Vec::new()),
            _ => None.into_iter().chain(self.into_vec()),
        }
    }
}

impl<'a> IntoIterator for &'a Sequence {
    type Item = &'a Item;
    type IntoIter = slice::Iter<'a, Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
