//! The types of items and sequences, which are defined in terms of one another. What each can do is
//! in a file of its own.

use std::sync::Arc;

use rpds::{HashTrieMapSync, RedBlackTreeMapSync, VectorSync};

use super::{Atomic, Node, Signature};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Item {
    Node(Node),
    Atomic(Atomic),
    /// Also a map or an array.
    Function(FunctionItem),
}

/// A slice of items that allocates nothing for none or one, and clones in constant time once
/// [`Sequence::shared`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Sequence(pub(super) Repr);

#[derive(Clone, Debug, Default)]
pub(super) enum Repr {
    #[default]
    Empty,
    One(Item),
    Owned(Vec<Item>),
    Shared(Arc<Vec<Item>>),
}

#[derive(Clone, Debug)]
pub(crate) struct FunctionItem(pub(super) Arc<(FunctionValue, Contents)>);

#[derive(Debug)]
pub(crate) enum FunctionValue {
    Map(Map),
    Array(Array),
    Closure(Closure),
}

#[derive(Debug)]
pub(crate) struct Closure {
    pub signature: Arc<Signature>,
    pub body: Body,
}

#[derive(Debug)]
pub(crate) enum Body {
    /// A function of the program by its number, with the values of its first parameters.
    Declared(u32, Vec<Sequence>),
    /// Another function, with some of its arguments given.
    Partial(FunctionItem, Vec<Option<Sequence>>),
    /// Another function, under the conversions of this signature.
    Coerced(FunctionItem),
    /// The two functions of a generator of random numbers, with its seed.
    NextRandom(u64),
    Permute(u64),
}

/// What is known of all the items in a function item, without a walk. It may count some that have
/// been removed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Contents {
    pub bytes: usize,
    /// Each counts as often as it is referred to.
    pub items: usize,
    pub depth: u32,
    pub has_input: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Array {
    pub(super) members: VectorSync<Sequence>,
    pub(super) contents: Contents,
}

pub(super) type Entry = (Atomic, Sequence);

#[derive(Clone, Debug, Default)]
pub(crate) struct Map {
    pub(super) few: Vec<Entry>,
    /// If this is there, it has all entries.
    pub(super) many: Option<Box<Many>>,
    pub(super) contents: Contents,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Many {
    pub numbers: HashTrieMapSync<MapKey, u64>,
    pub entries: RedBlackTreeMapSync<u64, Entry>,
    pub next: u64,
}

#[derive(Clone, Debug)]
pub(super) struct MapKey(pub Atomic);
