//! A node as a *fragment*: bytes from which it can be read back, with its identity, into another
//! tree.
//!
//! A fragment has one subtree, and the names and attributes of its ancestors. That is all that a
//! record may be read for. It has three parts. The *dictionary* spells the names and scopes, to
//! which nodes refer by number. The *head* has the rank, the URI, the flags and the ancestors. The
//! *body* has the subtree's text and own values, its nodes, and which node is meant. Neighbouring
//! records mostly have the same first two, which are then written and read as plain bytes.

use super::{NameId, NodeId, NodeKind, Scope, Tree, has_own_value};
use crate::xdm::codec::{write_bytes, write_varint, write_varints};
use crate::xdm::{Locations, Place};

pub(super) const HAS_EXTENTS: u8 = 1;
pub(super) const HAS_LINES: u8 = 2;
/// The buffer of a larger body is freed after it.
const LARGEST_KEPT: usize = 64 << 10;

/// What is written of the input besides its nodes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FragmentContent {
    pub locations: bool,
    pub uri: bool,
}

#[derive(Debug, Default)]
pub(crate) struct FragmentWriter {
    /// The ancestors and their attributes.
    above: Vec<NodeId>,
    dictionary: Dictionary,
    head: Vec<u8>,
    /// The innermost ancestor in the head, if the next fragment may have the same.
    head_of: Option<NodeId>,
    body: Vec<u8>,
}

impl FragmentWriter {
    /// Must be called whenever the tree that records are taken from has changed.
    pub(crate) fn forget_tree(&mut self) {
        self.dictionary.clear();
        self.head_of = None;
    }

    /// A record of the projection, whose nodes have these locations.
    pub(crate) fn record(
        &mut self,
        tree: &Tree,
        node: NodeId,
        locations: &Locations,
        content: FragmentContent,
        out: &mut Vec<u8>,
    ) {
        self.write(tree, Some(node), node, Some(locations), content, out);
    }

    /// A node of a stored or a constructed tree, with all that can be reached from it.
    pub(in crate::xdm) fn node(&mut self, tree: &Tree, node: NodeId, out: &mut Vec<u8>) {
        let root = match &tree.stored {
            Some(stored) => stored.roots[..stored.roots.partition_point(|&root| root <= node)]
                .last()
                .copied()
                .filter(|&root| node < tree.end(root)),
            None => Some(tree.root_of(node)),
        };
        let locations = tree.locations();
        let content = FragmentContent {
            locations: locations.is_some_and(|all| !all.extents.is_empty()),
            uri: true,
        };
        self.forget_tree();
        self.write(tree, root, node, locations, content, out);
    }

    /// Without a root, the node is one of the ancestors.
    fn write(
        &mut self,
        tree: &Tree,
        root: Option<NodeId>,
        node: NodeId,
        locations: Option<&Locations>,
        content: FragmentContent,
        out: &mut Vec<u8>,
    ) {
        // An attribute comes with its element's others.
        let root = root
            .filter(|&root| tree.kind(root) != NodeKind::Attribute || tree.parent(root).is_none());
        let innermost = match root {
            Some(root) => tree.parent(root),
            None if tree.kind(node) == NodeKind::Attribute => tree.parent(node),
            None => Some(node),
        };
        // Entries that few fragments use would make all of them longer.
        if self.dictionary.bytes.len() > 2 * (self.head.len() + self.body.len()) {
            self.forget_tree();
        }
        // A comment that is still open has no place yet.
        let placed = locations.map_or(tree.len(), |all| all.places.len() as u32);
        let within = root.map_or(0..0, |root| root.0..tree.end(root).0.min(placed));
        let located = locations.filter(|_| content.locations);
        let mut encoder = NodeEncoder {
            tree,
            locations,
            located,
            has_lines: located.is_some_and(|all| !all.lines.is_empty()),
            dictionary: &mut self.dictionary,
            offset: 0,
        };
        let (above, head, body) = (&mut self.above, &mut self.head, &mut self.body);
        if innermost.is_none() || innermost != self.head_of {
            self.head_of = innermost;
            above.clear();
            for ancestor in std::iter::successors(innermost, |&inner| tree.parent(inner)) {
                above.push(ancestor);
                above.extend(tree.attributes(ancestor));
            }
            above.sort_unstable();
            head.clear();
            write_varint(head, tree.rank.0);
            let uri = tree.uri(node).filter(|_| content.uri);
            write_bytes(head, uri.map_or(&[], |uri| uri.as_bytes()));
            head.push(encoder.flags());
            write_varint(head, above.len() as u64);
            for &id in &*above {
                encoder.write(id, [0; 3], head);
                if has_own_value(tree.kind(id)) {
                    write_bytes(head, tree.value_bytes(id));
                }
            }
        }

        let [text, own_values] = tree.value_ranges(within.clone());
        body.clear();
        write_varint(body, (text.len() + own_values.len()) as u64);
        body.extend_from_slice(&tree.text.as_bytes()[text.clone()]);
        body.extend_from_slice(&tree.own_values.as_bytes()[own_values.clone()]);
        write_varints(body, [text.len() as u64, within.len() as u64]);
        encoder.offset = 0;
        let mut starts = [text.start as u32, own_values.start as u32];
        for id in within.clone().map(NodeId) {
            let value = tree.place_of_value(id).1;
            let start = &mut starts[usize::from(has_own_value(tree.kind(id)))];
            let advance = match value.is_empty() {
                true => 0,
                false => (value.start as u32).wrapping_sub(*start),
            };
            *start = start.wrapping_add(advance);
            let size = tree.end(id).0.min(placed) - id.0;
            encoder.write(id, [size, value.len() as u32, advance], body);
        }
        let index = above
            .binary_search(&node)
            .unwrap_or_else(|_| above.len() + (node.0 - within.start) as usize);
        write_varint(body, index as u64);
        write_bytes(out, &self.dictionary.bytes);
        write_bytes(out, head);
        out.extend_from_slice(body);
        if body.capacity() > LARGEST_KEPT {
            *body = Vec::new();
        }
    }
}

struct NodeEncoder<'a> {
    tree: &'a Tree,
    locations: Option<&'a Locations>,
    /// The same, if extents are written.
    located: Option<&'a Locations>,
    has_lines: bool,
    dictionary: &'a mut Dictionary,
    /// That of the last node.
    offset: u64,
}

impl NodeEncoder<'_> {
    fn flags(&self) -> u8 {
        let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        flag(self.located.is_some(), HAS_EXTENTS) | flag(self.has_lines, HAS_LINES)
    }

    /// `size` is that of its subtree. Its value has this length, and starts `advance` after the last
    /// one in the same buffer.
    #[inline(always)]
    fn write(&mut self, id: NodeId, [size, length, advance]: [u32; 3], out: &mut Vec<u8>) {
        let tree = self.tree;
        let slot = tree.slot(id);
        let Place { offset, tie } = self
            .locations
            .map_or_else(|| tree.place(id), |all| all.places[id.0 as usize]);
        write_varint(out, offset - std::mem::replace(&mut self.offset, offset));
        let name = self.dictionary.name(tree, slot.name);
        let scope = self.dictionary.scope(tree, slot.scope);
        let [name, scope, size, length, advance] =
            [name, scope, size, length, advance].map(u64::from);
        let kind = slot.kind as u64;
        write_varints(out, [kind, tie, name, scope, size, length, advance]);
        if let Some(location) = self.located.map(|all| all.get(id.0)) {
            write_varint(out, offset.wrapping_sub(location.extent.start));
            write_varint(out, location.extent.end.wrapping_sub(location.extent.start));
            self.has_lines.then(|| write_varint(out, location.line));
        }
    }
}

#[derive(Debug, Default)]
struct Dictionary {
    bytes: Vec<u8>,
    /// For each entry, its name if it is one.
    entries: Vec<Option<NameId>>,
    /// By id. One that is out of date does not agree with the entries.
    name_numbers: Vec<u32>,
    scopes: Vec<(Scope, u32)>,
    spelling: Vec<u8>,
}

impl Dictionary {
    fn clear(&mut self) {
        self.bytes.clear();
        self.entries.clear();
        self.scopes.clear();
    }

    #[inline(always)]
    fn name(&mut self, tree: &Tree, name: NameId) -> u32 {
        match self.name_numbers.get(name.0 as usize) {
            Some(&number) if self.entries.get(number as usize) == Some(&Some(name)) => number,
            _ => self.add_name(tree, name),
        }
    }

    #[inline(never)]
    fn add_name(&mut self, tree: &Tree, id: NameId) -> u32 {
        let index = id.0 as usize;
        if self.name_numbers.len() <= index {
            self.name_numbers.resize(index + 1, 0);
        }
        let name = tree.name_of(id);
        self.name_numbers[index] = self.add(Some(id), [&*name.prefix, &name.local, &name.uri]);
        self.name_numbers[index]
    }

    #[inline(always)]
    fn scope(&mut self, tree: &Tree, scope: Scope) -> u32 {
        match self.scopes.last() {
            Some(&(known, number)) if known == scope => number,
            _ => self.other_scope(tree, scope),
        }
    }

    #[inline(never)]
    fn other_scope(&mut self, tree: &Tree, scope: Scope) -> u32 {
        // Scopes seldom change, so only the last few are looked through.
        let mut latest = self.scopes.iter().rev().take(8);
        if let Some(&(_, number)) = latest.find(|(known, _)| *known == scope) {
            return number;
        }
        let bindings = tree.bindings(scope);
        let number = self.add(None, bindings.flat_map(|(prefix, uri)| [&**prefix, uri]));
        self.scopes.push((scope, number));
        number
    }

    /// Several strings as one, by which the reader can look up what it has made of them before.
    fn add<'a>(&mut self, name: Option<NameId>, parts: impl IntoIterator<Item = &'a str>) -> u32 {
        self.spelling.clear();
        parts
            .into_iter()
            .for_each(|part| write_bytes(&mut self.spelling, part.as_bytes()));
        write_bytes(&mut self.bytes, &self.spelling);
        self.entries.push(name);
        self.entries.len() as u32 - 1
    }
}
