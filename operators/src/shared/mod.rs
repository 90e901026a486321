//! The paths of any number of subscriptions as one automaton that can change while it is in use.
//!
//! [`crate::Automaton`] arms vertices, so its states grow with a pattern's width. That suits one
//! query, and not a hundred thousand. Here the paths are a trie whose edges are found by name, and
//! a state is the set of trie nodes that have been *reached*: its size depends on the input's depth
//! alone. Each thread determinises the trie lazily, in a bounded [`PathCache`] of its own.

mod cache;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::NameTest;
pub use cache::{PathCache, PathState};

/// A linear path from the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PathId(pub u32);

impl PathId {
    /// The path of no steps.
    pub const DOCUMENT: PathId = PathId(0);
}

/// How a path goes on from a shorter one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Hop {
    Child,
    Descendant,
    Attribute,
    /// An attribute of the node or of a descendant.
    AnyAttribute,
    Text,
}

type Edges = SmallVec<[PathId; 1]>;

#[derive(Clone, Debug)]
struct TrieNode {
    parent: PathId,
    hop: Hop,
    name: NameTest,
    /// The longer paths and the subscriptions that use it; and those that read its nodes' values.
    users: u32,
    readers: u32,
    /// The longer paths, by their local name if they fix it.
    named: FxHashMap<Arc<str>, Edges>,
    others: Edges,
    /// How many of them reach below a child.
    global: u32,
}

/// A set of paths that share their prefixes.
#[derive(Clone, Debug)]
pub struct PathTrie {
    nodes: Vec<TrieNode>,
    free: Vec<PathId>,
    /// Counts the changes that a cache must notice.
    generation: u64,
}

impl TrieNode {
    fn new(parent: PathId, hop: Hop, name: NameTest) -> TrieNode {
        TrieNode {
            parent,
            hop,
            name,
            users: 0,
            readers: 0,
            named: FxHashMap::default(),
            others: Edges::new(),
            global: 0,
        }
    }

    fn edges_mut(&mut self, name: &NameTest) -> &mut Edges {
        name.local().map_or(&mut self.others, |local| {
            self.named.entry(local.clone()).or_default()
        })
    }

    fn edges(&self, local: &str) -> impl Iterator<Item = PathId> {
        self.named
            .get(local)
            .into_iter()
            .flatten()
            .chain(&self.others)
            .copied()
    }
}

impl Hop {
    fn is_global(self) -> bool {
        matches!(self, Hop::Descendant | Hop::AnyAttribute)
    }
}

impl Default for PathTrie {
    fn default() -> Self {
        let document = TrieNode {
            users: 1,
            ..TrieNode::new(PathId::DOCUMENT, Hop::Child, NameTest::Any)
        };
        PathTrie {
            nodes: vec![document],
            free: Vec::new(),
            generation: 0,
        }
    }
}

impl PathTrie {
    /// The path that extends another by one step, which lasts until it is
    /// [released](PathTrie::release) as often.
    pub fn acquire(&mut self, parent: PathId, hop: Hop, name: &NameTest) -> PathId {
        let is_it = |&id: &PathId| self.node(id).hop == hop && self.node(id).name == *name;
        let known = self
            .node(parent)
            .edges(name.local().map_or("", |local| local))
            .find(is_it);
        let id = known.unwrap_or_else(|| {
            let id = self.free.pop().unwrap_or(PathId(self.nodes.len() as u32));
            let node = TrieNode::new(parent, hop, name.clone());
            match self.nodes.get_mut(id.0 as usize) {
                Some(slot) => *slot = node,
                None => self.nodes.push(node),
            }
            let above = self.node_mut(parent);
            above.edges_mut(name).push(id);
            above.users += 1;
            above.global += u32::from(hop.is_global());
            self.generation += 1;
            id
        });
        self.node_mut(id).users += 1;
        id
    }

    /// Undoes one [`PathTrie::acquire`].
    pub fn release(&mut self, mut id: PathId) {
        loop {
            let node = self.node_mut(id);
            node.users -= 1;
            if node.users > 0 {
                return;
            }
            let TrieNode {
                parent, hop, name, ..
            } = std::mem::replace(node, TrieNode::new(id, Hop::Child, NameTest::Any));
            let above = self.node_mut(parent);
            above.global -= u32::from(hop.is_global());
            above.edges_mut(&name).retain(|edge| *edge != id);
            if let Some(local) = name.local().filter(|&local| above.named[local].is_empty()) {
                above.named.remove(local);
            }
            self.free.push(id);
            self.generation += 1;
            id = parent;
        }
    }

    /// One more, or one fewer, reader of the values of a path's nodes.
    pub fn count_reader(&mut self, id: PathId, change: i32) {
        let readers = &mut self.nodes[id.0 as usize].readers;
        let was_read = *readers > 0;
        *readers = readers.saturating_add_signed(change);
        self.generation += u64::from(was_read != (*readers > 0));
    }

    /// Whether the values of a path's nodes are read.
    #[inline]
    pub fn is_read(&self, id: PathId) -> bool {
        self.node(id).readers > 0
    }

    /// One more than the largest id in use.
    pub fn capacity(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    fn node(&self, id: PathId) -> &TrieNode {
        &self.nodes[id.0 as usize]
    }

    fn node_mut(&mut self, id: PathId) -> &mut TrieNode {
        &mut self.nodes[id.0 as usize]
    }
}
