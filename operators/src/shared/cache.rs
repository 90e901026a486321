//! One thread's determinisation of a [`PathTrie`].

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Hop, PathId, PathTrie};
use crate::NodeKind;

/// A state of a [`PathCache`], valid until the cache is next emptied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PathState(u32);

#[derive(Debug, PartialEq, Eq, Hash)]
struct ReachedPaths {
    /// The paths that lead to this very node.
    here: Vec<PathId>,
    /// Those that lead to it or to an ancestor, and go on by a global step.
    above: Vec<PathId>,
}

#[derive(Debug)]
struct CachedState {
    reached: Arc<ReachedPaths>,
    /// Its one path, if it has just one, as most have.
    only: Option<PathId>,
    text: Vec<PathId>,
    is_read: bool,
    goes_on: bool,
    has_attributes: bool,
    /// A bit for each of the first names: an element of it in this state leads to no path, and
    /// neither do its attributes and its text.
    misses: u128,
}

/// The transitions that were taken last, each in the one place that its key gives. Most messages
/// take a few dozen, and this finds one with a single load.
#[derive(Debug)]
struct Recent(Box<[(u64, PathState); 256]>);

impl Recent {
    const EMPTY: (u64, PathState) = (u64::MAX, PathState(0));

    #[inline]
    fn place(&mut self, from: PathState, name: u32) -> (u64, &mut (u64, PathState)) {
        let key = u64::from(from.0) << 32 | u64::from(name);
        let place = from.0.wrapping_mul(37).wrapping_add(name) as u8;
        (key, &mut self.0[usize::from(place)])
    }
}

impl Default for Recent {
    fn default() -> Self {
        Recent(Box::new([Recent::EMPTY; 256]))
    }
}

/// The states and transitions met so far. Names are told apart by numbers that the caller gives
/// them.
#[derive(Debug, Default)]
pub struct PathCache {
    states: Vec<CachedState>,
    ids: FxHashMap<Arc<ReachedPaths>, PathState>,
    transitions: FxHashMap<(PathState, u32), PathState>,
    recent: Recent,
    generation: u64,
}

/// One number for a name and its kind.
#[inline]
fn typed(number: u32, kind: NodeKind) -> u32 {
    number * 2 + u32::from(kind == NodeKind::Attribute)
}

impl PathCache {
    /// The state of a document. The cache is emptied first if the trie has changed.
    pub fn start(&mut self, trie: &PathTrie) -> PathState {
        if self.generation != trie.generation || self.states.is_empty() {
            self.generation = trie.generation;
            self.make_room(trie, std::iter::empty());
        }
        PathState(0)
    }

    /// The number of states and transitions.
    pub fn size(&self) -> usize {
        self.states.len() + self.transitions.len()
    }

    /// Empties the cache but for the states in use, which get new ids.
    pub fn make_room<'a>(
        &mut self,
        trie: &PathTrie,
        in_use: impl Iterator<Item = &'a mut PathState>,
    ) {
        let old = std::mem::take(&mut self.states);
        self.ids.clear();
        self.transitions.clear();
        self.recent.0.fill(Recent::EMPTY);
        self.enter(trie, vec![PathId::DOCUMENT], Vec::new());
        for state in in_use {
            let reached = &old[state.0 as usize].reached;
            *state = self.enter(trie, reached.here.clone(), reached.above.clone());
        }
    }

    /// The state of an element or an attribute of the node in state `from`. `name` gives its
    /// prefix, local name and URI; `number` stands for that name until the cache is emptied, or is
    /// `None` for a name that has no number.
    #[inline(always)]
    pub fn step<'n>(
        &mut self,
        trie: &PathTrie,
        from: PathState,
        kind: NodeKind,
        number: Option<u32>,
        name: impl FnOnce() -> [&'n str; 3],
    ) -> PathState {
        if let Some(number) = number {
            let (key, &mut (held, next)) = self.recent.place(from, typed(number, kind));
            if held == key {
                return next;
            }
        }
        self.step_anew(trie, from, kind, number, name)
    }

    #[inline(never)]
    fn step_anew<'n>(
        &mut self,
        trie: &PathTrie,
        from: PathState,
        kind: NodeKind,
        number: Option<u32>,
        name: impl FnOnce() -> [&'n str; 3],
    ) -> PathState {
        let Some(number) = number else {
            return self.learn(trie, from, kind, name());
        };
        let transition = (from, typed(number, kind));
        let known = self.transitions.get(&transition).copied();
        let next = known.unwrap_or_else(|| {
            let next = self.learn(trie, from, kind, name());
            self.transitions.insert(transition, next);
            if kind == NodeKind::Element
                && self.paths(next).is_empty()
                && !self.has_attributes(next)
            {
                self.states[from.0 as usize].misses |= 1u128.unbounded_shl(number);
            }
            next
        });
        let (key, place) = self.recent.place(from, transition.1);
        *place = (key, next);
        next
    }

    /// A bit for each of the first names, if it is known that no path leads to a child of that
    /// name, to its attributes or to its text.
    #[inline]
    pub fn known_misses(&self, parent: PathState) -> u128 {
        self.states[parent.0 as usize].misses
    }

    #[cold]
    fn learn(
        &mut self,
        trie: &PathTrie,
        from: PathState,
        kind: NodeKind,
        [prefix, local, uri]: [&str; 3],
    ) -> PathState {
        let reached = self.states[from.0 as usize].reached.clone();
        let (near, far) = if kind == NodeKind::Attribute {
            (Hop::Attribute, Hop::AnyAttribute)
        } else {
            (Hop::Child, Hop::Descendant)
        };
        let mut here = Vec::new();
        for (paths, hop) in [(&reached.here, near), (&reached.above, far)] {
            let edges = paths.iter().flat_map(|&path| trie.node(path).edges(local));
            here.extend(edges.filter(|&edge| {
                trie.node(edge).hop == hop && trie.node(edge).name.accepts(prefix, local, uri)
            }));
        }
        self.enter(
            trie,
            here,
            if kind == NodeKind::Attribute {
                Vec::new()
            } else {
                reached.above.clone()
            },
        )
    }

    fn enter(
        &mut self,
        trie: &PathTrie,
        mut here: Vec<PathId>,
        mut above: Vec<PathId>,
    ) -> PathState {
        above.extend(here.iter().filter(|&&path| trie.node(path).global > 0));
        for set in [&mut here, &mut above] {
            set.sort_unstable();
            set.dedup();
        }
        let reached = Arc::new(ReachedPaths { here, above });
        *self.ids.entry(reached.clone()).or_insert_with(|| {
            let nodes = || reached.here.iter().map(|&path| trie.node(path));
            let text = nodes()
                .flat_map(|node| &node.others)
                .copied()
                .filter(|&edge| trie.node(edge).hop == Hop::Text)
                .collect();
            let goes_on = !reached.above.is_empty()
                || nodes().any(|node| !node.named.is_empty() || !node.others.is_empty());
            let may_name_attribute = |paths: &[PathId], hop| {
                // A node with very many edges is not searched; it is taken to have such an edge.
                let has = |node: &super::TrieNode| {
                    node.named.len() > 16
                        || node
                            .named
                            .values()
                            .flatten()
                            .chain(&node.others)
                            .any(|&edge| trie.node(edge).hop == hop)
                };
                paths.iter().any(|&path| has(trie.node(path)))
            };
            let has_attributes = may_name_attribute(&reached.here, Hop::Attribute)
                || may_name_attribute(&reached.above, Hop::AnyAttribute);
            self.states.push(CachedState {
                only: reached
                    .here
                    .first()
                    .copied()
                    .filter(|_| reached.here.len() == 1),
                text,
                is_read: nodes().any(|node| node.readers > 0),
                goes_on,
                has_attributes,
                misses: 0,
                reached: reached.clone(),
            });
            PathState(self.states.len() as u32 - 1)
        })
    }

    /// The paths that lead to a node in this state.
    #[inline]
    pub fn paths(&self, state: PathState) -> &[PathId] {
        &self.states[state.0 as usize].reached.here
    }

    /// The path that leads to it, if there is just one.
    #[inline]
    pub fn only_path(&self, state: PathState) -> Option<PathId> {
        self.states[state.0 as usize].only
    }

    /// The paths that lead to its text nodes.
    #[inline]
    pub fn text_paths(&self, state: PathState) -> &[PathId] {
        &self.states[state.0 as usize].text
    }

    /// Whether its value is read.
    #[inline]
    pub fn is_read(&self, state: PathState) -> bool {
        self.states[state.0 as usize].is_read
    }

    /// Whether a path may lead to one of its attributes.
    #[inline]
    pub fn has_attributes(&self, state: PathState) -> bool {
        self.states[state.0 as usize].has_attributes
    }

    /// Whether a path may lead to anything below it.
    #[inline]
    pub fn goes_on(&self, state: PathState) -> bool {
        self.states[state.0 as usize].goes_on
    }
}
