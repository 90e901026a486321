//! Reads fragments back. Those that follow one another in a document share a tree and their
//! ancestors.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::fragment_writer::{HAS_EXTENTS, HAS_LINES};
use super::{
    NONE, NameId, NodeId, NodeKind, NodeRecord, Rank, Scope, StoredNodes, Tree, TreeOrigin,
    has_own_value,
};
use crate::xdm::codec::{read_array, read_bytes, read_str, read_varint, read_varints};
use crate::xdm::{Extent, Place, QName};

/// Past this many, names are forgotten between trees.
const MAX_NAMES: usize = 4096;

/// By their numbers.
const KINDS: [NodeKind; 6] = [
    NodeKind::Document,
    NodeKind::Element,
    NodeKind::Attribute,
    NodeKind::Text,
    NodeKind::Comment,
    NodeKind::Instruction,
];

/// One node of a fragment.
struct StoredNode {
    kind: NodeKind,
    place: Place,
    /// Numbers in the dictionary.
    name: usize,
    scope: usize,
    extent: Option<Extent>,
    line: Option<u64>,
    /// Of the subtree, in nodes. An ancestor has none.
    size: u32,
    /// Of its value, which starts `advance` after the last one in the same buffer.
    length: u32,
    advance: u32,
}

/// The part of a fragment that is still to be read.
struct NodeDecoder<'a, 'i> {
    input: &'i mut &'a [u8],
    flags: u8,
    offset: u64,
}

impl<'a> NodeDecoder<'a, '_> {
    #[inline(always)]
    fn next(&mut self) -> StoredNode {
        let input = &mut *self.input;
        let offset = self.offset + read_varint(input);
        self.offset = offset;
        let [kind, tie, name, scope, size, length, advance] = read_varints(input);
        let mut extent = None;
        if self.flags & HAS_EXTENTS != 0 {
            let start = offset.wrapping_sub(read_varint(input));
            let end = start.wrapping_add(read_varint(input));
            extent = Some(Extent { start, end });
        }
        StoredNode {
            kind: KINDS[kind as usize],
            place: Place { offset, tie },
            name: name as usize,
            scope: scope as usize,
            extent,
            line: (self.flags & HAS_LINES != 0).then(|| read_varint(input)),
            size: size as u32,
            length: length as u32,
            advance: advance as u32,
        }
    }

    /// An ancestor, or an attribute of one with its value.
    fn next_above(&mut self) -> (StoredNode, &'a str) {
        let mut node = self.next();
        if !has_own_value(node.kind) {
            return (node, "");
        }
        let value = read_str(self.input);
        (node.size, node.length) = (1, value.len() as u32);
        (node, value)
    }
}

struct Head<'a> {
    rank: Rank,
    uri: &'a str,
    flags: u8,
    nodes: &'a [u8],
}

impl Head<'_> {
    fn of(mut bytes: &[u8]) -> Head<'_> {
        Head {
            rank: Rank(read_varint(&mut bytes)),
            uri: read_str(&mut bytes),
            flags: read_array::<1>(&mut bytes)[0],
            nodes: bytes,
        }
    }
}

struct DictionaryEntry {
    spelling: Range<usize>,
    /// A generation, and the name or the scope in its tree.
    known: Option<(u64, u32)>,
}

#[derive(Default)]
pub(in crate::xdm) struct FragmentReader {
    finished: Vec<Arc<Tree>>,
    tree: Tree,
    stored: StoredNodes,
    /// The ancestors of the last fragment, and their attributes.
    above: Vec<u32>,
    /// The last fragment's head, if all of `above` is in that.
    head: Vec<u8>,
    flags: u8,
    dictionary: Vec<u8>,
    entries: Vec<DictionaryEntry>,
    /// Counts the trees.
    generation: u64,
    /// By their spelling, each with its id in the tree of some generation.
    names: HashMap<Box<[u8]>, (QName, u64, NameId)>,
    scopes: HashMap<Box<[u8]>, Scope>,
}

impl FragmentReader {
    /// Takes a fragment off the input. Gives its node, and the number that its tree will have in
    /// [`FragmentReader::finish`].
    pub(in crate::xdm) fn read(&mut self, input: &mut &[u8]) -> (usize, NodeId) {
        let dictionary = read_bytes(input);
        if dictionary != self.dictionary {
            self.use_dictionary(dictionary);
        }
        let head = read_bytes(input);
        let is_same_head = head == self.head;
        if !is_same_head {
            self.flags = Head::of(head).flags;
        }
        let values = read_str(input);
        let [text_length, within] = read_varints(input);
        let (text, own_values) = values.split_at(text_length as usize);
        let mut decoder = NodeDecoder {
            input,
            flags: self.flags,
            offset: 0,
        };
        let root = (within > 0).then(|| decoder.next());
        let is_next_sibling = is_same_head
            && !self.above.is_empty()
            && root.as_ref().is_some_and(|root| self.may_come_next(root));
        let above = match is_next_sibling {
            true => self.above.len(),
            false => self.enter(head, root.as_ref()),
        };
        let first = self.tree.len();
        let mut starts = [&self.tree.text, &self.tree.own_values].map(|it| it.len() as u32);
        self.tree.text.push_str(text);
        self.tree.own_values.push_str(own_values);
        if let Some(root) = root {
            self.stored.roots.push(NodeId(first));
            self.push(&root, &mut starts);
            for _ in 1..within {
                self.push(&decoder.next(), &mut starts);
            }
        }
        let index = read_varint(input) as usize;
        let node = if index < above {
            self.above[index]
        } else {
            first + (index - above) as u32
        };
        (self.finished.len(), NodeId(node))
    }

    fn use_dictionary(&mut self, dictionary: &[u8]) {
        dictionary.clone_into(&mut self.dictionary);
        self.head.clear();
        self.entries.clear();
        let mut rest = dictionary;
        while !rest.is_empty() {
            let length = read_bytes(&mut rest).len();
            let end = dictionary.len() - rest.len();
            self.entries.push(DictionaryEntry {
                spelling: end - length..end,
                known: None,
            });
        }
    }

    fn may_come_next(&self, node: &StoredNode) -> bool {
        Some(&node.place) > self.stored.locations.places.last()
            && node.kind != NodeKind::Attribute
            && self.tree.bytes() <= Tree::MAX_BYTES / 4
    }

    /// Opens the ancestors in a head, in a new tree if need be. Gives their number.
    fn enter(&mut self, head: &[u8], root: Option<&StoredNode>) -> usize {
        let Head {
            rank,
            uri,
            flags,
            mut nodes,
        } = Head::of(head);
        let above = read_varint(&mut nodes) as usize;
        let mut decoder = NodeDecoder {
            input: &mut nodes,
            flags,
            offset: 0,
        };
        let ancestors: smallvec::SmallVec<[_; 4]> =
            (0..above).map(|_| decoder.next_above()).collect();
        let places = &self.stored.locations.places;
        let mut shared = ancestors
            .iter()
            .zip(&self.above)
            .take_while(|((node, _), id)| node.place == places[**id as usize])
            .count();
        let first_new = ancestors.get(shared).map(|(node, _)| node).or(root);
        if shared == 0
            || rank != self.tree.rank
            || !first_new.is_none_or(|it| self.may_come_next(it))
        {
            self.end_tree();
            self.tree.rank = rank;
            self.tree.set_uri((!uri.is_empty()).then(|| uri.into()));
            shared = 0;
        }
        // A fragment with nothing new leaves the ancestors of the last one open.
        if first_new.is_some() || shared == 0 {
            self.close_ancestors(shared);
        }
        for (node, value) in &ancestors[shared..] {
            let id = self.push(node, &mut [0, self.tree.own_values.len() as u32]);
            self.tree.own_values.push_str(value);
            self.above.push(id);
        }
        self.head.clear();
        if self.above.len() == above {
            self.head.extend_from_slice(head);
        }
        above
    }

    /// `starts` are those of the last values in the text and in the own values.
    #[inline(always)]
    fn push(&mut self, node: &StoredNode, starts: &mut [u32; 2]) -> u32 {
        let name = NameId(self.entry(node.name, |this, spelling| this.name(spelling).0));
        let scope = Scope(self.entry(node.scope, |this, spelling| this.scope(spelling).0));
        let tree = &mut self.tree;
        let id = tree.len();
        while tree
            .slots
            .get(tree.current as usize)
            .is_some_and(|open| open.end <= id)
        {
            tree.current = tree.slots[tree.current as usize].parent;
        }
        let start = &mut starts[usize::from(has_own_value(node.kind))];
        *start = start.wrapping_add(node.advance);
        let end = if node.size == 0 { NONE } else { id + node.size };
        tree.slots.push(NodeRecord {
            attribute_type: Default::default(),
            kind: node.kind,
            name,
            scope,
            parent: tree.current,
            end,
            from: *start,
            to: *start + node.length,
        });
        tree.current = id;
        let locations = &mut self.stored.locations;
        locations.places.push(node.place);
        locations.extents.extend(node.extent);
        locations.lines.extend(node.line);
        id
    }

    #[inline(always)]
    fn entry(&mut self, number: usize, make: fn(&mut Self, &[u8]) -> u32) -> u32 {
        match self.entries[number].known {
            Some((generation, known)) if generation == self.generation => known,
            _ => self.make_entry(number, make),
        }
    }

    #[inline(never)]
    fn make_entry(&mut self, number: usize, make: fn(&mut Self, &[u8]) -> u32) -> u32 {
        let spelling = self.entries[number].spelling.clone();
        let dictionary = std::mem::take(&mut self.dictionary);
        let made = make(self, &dictionary[spelling]);
        self.dictionary = dictionary;
        self.entries[number].known = Some((self.generation, made));
        made
    }

    fn name(&mut self, spelling: &[u8]) -> NameId {
        match self.names.get_mut(spelling) {
            Some((_, generation, id)) if *generation == self.generation => *id,
            Some((name, generation, id)) => {
                *generation = self.generation;
                *id = self.tree.add_name(name.clone());
                *id
            }
            None => {
                let mut parts = spelling;
                let [prefix, local, uri] = [(); 3].map(|()| read_str(&mut parts));
                let name = QName::new(prefix, local, uri);
                let id = self.tree.add_name(name.clone());
                self.names
                    .insert(spelling.into(), (name, self.generation, id));
                id
            }
        }
    }

    /// The bindings are spelt innermost first.
    fn scope(&mut self, spelling: &[u8]) -> Scope {
        if spelling.is_empty() {
            return Scope::EMPTY;
        }
        if let Some(&known) = self.scopes.get(spelling) {
            return known;
        }
        let mut bindings = Vec::new();
        let mut rest = spelling;
        while !rest.is_empty() {
            bindings.push((read_str(&mut rest), read_str(&mut rest)));
        }
        let bind =
            |outer, (prefix, uri): (&str, &str)| self.tree.bind(outer, prefix.into(), uri.into());
        let scope = bindings.into_iter().rfold(Scope::EMPTY, bind);
        self.scopes.insert(spelling.into(), scope);
        scope
    }

    fn close_ancestors(&mut self, kept: usize) {
        let end = self.tree.len();
        for id in self.above.drain(kept..) {
            let slot = &mut self.tree.slots[id as usize];
            slot.end = slot.end.min(end);
        }
    }

    fn end_tree(&mut self) {
        if self.tree.len() == 0 {
            return;
        }
        self.close_ancestors(0);
        let mut tree = std::mem::take(&mut self.tree);
        tree.current = NONE;
        tree.origin = TreeOrigin::Stored;
        tree.stored = Some(Box::new(std::mem::take(&mut self.stored)));
        self.finished.push(Arc::new(tree));
        self.generation += 1;
        self.scopes.clear();
        if self.names.len() > MAX_NAMES {
            self.names.clear();
        }
    }

    /// The trees of the fragments read since this was last called.
    pub(in crate::xdm) fn finish(&mut self) -> std::vec::Drain<'_, Arc<Tree>> {
        self.end_tree();
        self.finished.drain(..)
    }
}
