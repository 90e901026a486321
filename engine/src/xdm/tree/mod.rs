//! Nodes in one vector, in document order.
//!
//! One type serves a loaded document, a constructed element and the projection of a stream. A
//! node's attributes follow it directly, then its descendants, so a subtree is a range of ids.
//! Character data lies in one buffer in document order, so an element's string value is a slice of
//! it, whether or not its text nodes were kept. A tree may hold several roots, and may be read
//! while its last nodes are still open.

mod compact;
mod fragment_reader;
mod fragment_writer;
mod node;
mod reshape;
mod stored_copy;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use smallvec::SmallVec;

use super::{Locations, Place, QName};
use crate::preload::preload;
use crate::sax::AttributeType;
pub(crate) use compact::{Keep, Kept};
pub(super) use fragment_reader::FragmentReader;
pub(crate) use fragment_writer::{FragmentContent, FragmentWriter};
pub(crate) use node::Node;
pub(crate) use reshape::TreeLength;
pub(crate) use twigrep_operators::NodeKind;

/// A node's place in its tree, and so in document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(pub u32);

/// An index into a tree's names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NameId(pub u32);

impl NameId {
    /// The empty name, which documents, text and comments have.
    pub(crate) const NONE: NameId = NameId(0);
}

/// The namespaces in scope at an element: the innermost of a chain of bindings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scope(u32);

impl Scope {
    pub(crate) const EMPTY: Scope = Scope(NONE);
}

/// Where a tree came from, which decides whether a run may hold its nodes from one record to the
/// next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TreeOrigin {
    Input,
    Loaded,
    Constructed,
    /// Read back from fragments. Other trees of the same rank may have copies of its nodes.
    Stored,
}

/// Orders the nodes of different trees: first the input, then loaded documents, then constructed
/// nodes. A document may have been loaded by another thread or for an earlier input, so the time of
/// making alone would not do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(u64);

impl Rank {
    pub(crate) const INPUT: Rank = Rank(0);

    pub(crate) fn number(self) -> u64 {
        self.0
    }

    pub(crate) fn next_loaded() -> Rank {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Rank(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    fn next_constructed() -> Rank {
        static NEXT: AtomicU64 = AtomicU64::new(1 << 63);
        Rank(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

const NONE: u32 = u32::MAX;
/// About what the strings behind a name or a binding take.
const SHARED_STRINGS: usize = 64;

#[derive(Clone, Copy, Debug)]
struct NodeRecord {
    kind: NodeKind,
    attribute_type: AttributeType,
    name: NameId,
    scope: Scope,
    parent: u32,
    /// One past the last descendant; `NONE` while open.
    end: u32,
    from: u32,
    to: u32,
}

#[derive(Clone, Debug)]
struct ScopeLink {
    prefix: Arc<str>,
    /// Empty where the binding undeclares the prefix.
    uri: Arc<str>,
    outer: Scope,
}

#[derive(Clone, Debug)]
pub(crate) struct Tree {
    slots: Vec<NodeRecord>,
    text: String,
    /// The values of attributes, comments and instructions, which are no part of an ancestor's
    /// value.
    own_values: String,
    /// How much of those two the last compaction left.
    retained: [usize; 2],
    names: Vec<QName>,
    bindings: Vec<ScopeLink>,
    /// The innermost open node.
    current: u32,
    pub rank: Rank,
    /// From each of these nodes on, the URI of their document, or the base URI of a constructed
    /// root.
    uris: Vec<(NodeId, Option<Arc<str>>)>,
    /// For each [`NodeKind::Splice`], the number of the record stream whose results it stands for.
    splices: Vec<(NodeId, usize)>,
    pub origin: TreeOrigin,
    /// For [`TreeOrigin::Stored`].
    stored: Option<Box<StoredNodes>>,
}

#[derive(Clone, Debug, Default)]
struct StoredNodes {
    locations: Locations,
    /// The roots of the fragments, in order. Their ancestors have only names and attributes.
    roots: Vec<NodeId>,
}

impl Default for Tree {
    fn default() -> Self {
        Self {
            names: vec![QName::default()],
            rank: Rank::next_constructed(),
            ..Tree::vacant()
        }
    }
}

impl Tree {
    /// A stand-in that costs nothing to make, and can hold no node.
    pub(super) fn vacant() -> Self {
        Self {
            slots: Vec::new(),
            text: String::new(),
            own_values: String::new(),
            retained: [0; 2],
            names: Vec::new(),
            bindings: Vec::new(),
            current: NONE,
            rank: Rank::INPUT,
            uris: Vec::new(),
            splices: Vec::new(),
            origin: TreeOrigin::Input,
            stored: None,
        }
    }

    /// Offsets are 32 bits wide, so whoever fills a tree keeps [`Tree::bytes`] below this.
    pub(crate) const MAX_BYTES: usize = 0xF000_0000;

    /// About what one name takes.
    pub(crate) const NAME_BYTES: usize = size_of::<QName>() + SHARED_STRINGS;

    /// Gives all nodes one URI.
    pub(crate) fn set_uri(&mut self, uri: Option<Arc<str>>) {
        self.uris.clear();
        self.uris.extend(uri.map(|uri| (NodeId(0), Some(uri))));
    }

    /// Gives a URI to the nodes that are added from now on. The tree must not be compacted
    /// afterwards.
    pub(crate) fn add_uri(&mut self, uri: Option<Arc<str>>) {
        self.uris.push((NodeId(self.len()), uri));
    }

    pub(crate) fn uri(&self, node: NodeId) -> Option<&Arc<str>> {
        self.uris[..self.uris.partition_point(|(first, _)| *first <= node)]
            .last()?
            .1
            .as_ref()
    }

    pub(crate) fn add_name(&mut self, name: QName) -> NameId {
        self.names.push(name);
        NameId(self.names.len() as u32 - 1)
    }

    /// `outer` with one more binding.
    pub(crate) fn bind(&mut self, outer: Scope, prefix: Arc<str>, uri: Arc<str>) -> Scope {
        self.bindings.push(ScopeLink { prefix, uri, outer });
        Scope(self.bindings.len() as u32 - 1)
    }

    /// Starts a node inside the innermost open one. Until [`Tree::close`], what is added lies
    /// inside it.
    #[inline(always)]
    pub(crate) fn open(&mut self, kind: NodeKind, name: NameId, scope: Scope) -> NodeId {
        let id = self.slots.len() as u32;
        let from = if has_own_value(kind) {
            self.own_values.len()
        } else {
            self.text.len()
        } as u32;
        let parent = self.current;
        // Unlike `push`, this builds the slot in its place.
        self.slots.extend(std::iter::once_with(|| NodeRecord {
            kind,
            attribute_type: AttributeType::Text,
            name,
            scope,
            parent,
            end: NONE,
            from,
            to: NONE,
        }));
        self.current = id;
        NodeId(id)
    }

    #[inline(always)]
    pub(crate) fn close(&mut self) {
        let end = self.slots.len() as u32;
        let slot = &mut self.slots[self.current as usize];
        slot.end = end;
        slot.to = if has_own_value(slot.kind) {
            self.own_values.len()
        } else {
            self.text.len()
        } as u32;
        self.current = slot.parent;
    }

    /// Adds to the value of every open document, element and text node, without making a node.
    #[inline]
    pub(crate) fn append_text(&mut self, piece: &str) {
        // Much text is the line feed between two tags, which is not worth a call of `memcpy`.
        match piece {
            "\n" => self.text.push('\n'),
            _ => self.text.push_str(piece),
        }
    }

    /// Where the value of the open comment or instruction is appended.
    #[inline]
    pub(crate) fn own_value_mut(&mut self) -> &mut String {
        &mut self.own_values
    }

    /// Adds a whole attribute, text, comment or instruction node. Attributes come before their
    /// element's children.
    pub(crate) fn leaf(&mut self, kind: NodeKind, name: NameId, value: &str) -> NodeId {
        let id = self.open(kind, name, Scope::EMPTY);
        if has_own_value(kind) {
            &mut self.own_values
        } else {
            &mut self.text
        }
        .push_str(value);
        self.close();
        id
    }

    /// Adds an attribute, whose value `write` appends.
    #[inline(always)]
    pub(crate) fn add_attribute(
        &mut self,
        name: NameId,
        scope: Scope,
        attribute_type: AttributeType,
        write: impl FnOnce(&mut String),
    ) -> NodeId {
        let id = self.len();
        let from = self.own_values.len() as u32;
        write(&mut self.own_values);
        self.slots.extend(std::iter::once_with(|| NodeRecord {
            kind: NodeKind::Attribute,
            attribute_type,
            name,
            scope,
            parent: self.current,
            end: id + 1,
            from,
            to: self.own_values.len() as u32,
        }));
        NodeId(id)
    }

    pub(crate) fn add_splice(&mut self, stream: usize) {
        let id = self.leaf(NodeKind::Splice, NameId::NONE, "");
        self.splices.push((id, stream));
    }

    /// The stream that a [`NodeKind::Splice`] stands for.
    pub(crate) fn spliced_stream(&self, node: NodeId) -> usize {
        self.splices[self.splices.partition_point(|(id, _)| *id < node)].1
    }

    /// Adds character data to the open node, joined to a text node just before it.
    pub(crate) fn text(&mut self, piece: &str) {
        match self.slots.last_mut() {
            _ if piece.is_empty() => {}
            Some(last) if last.kind == NodeKind::Text && last.parent == self.current => {
                self.text.push_str(piece);
                last.to = self.text.len() as u32;
            }
            _ => drop(self.leaf(NodeKind::Text, NameId::NONE, piece)),
        }
    }

    /// The number of nodes, which is also the next node's id.
    #[inline]
    pub(crate) fn len(&self) -> u32 {
        self.slots.len() as u32
    }

    /// The memory in use, for the budget.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.slots)
            + self.text.len()
            + self.own_values.len()
            + self.names.len() * Tree::NAME_BYTES
            + self.bindings.len() * (size_of::<ScopeLink>() + SHARED_STRINGS)
            + self.locations().map_or(0, Locations::bytes)
    }

    /// Where the nodes of a stored tree lay.
    #[inline]
    pub(crate) fn locations(&self) -> Option<&Locations> {
        self.stored.as_ref().map(|stored| &stored.locations)
    }

    /// With the rank, what makes a node the same as another.
    #[inline]
    pub(crate) fn place(&self, node: NodeId) -> Place {
        match self.locations() {
            Some(locations) => locations.places[node.0 as usize],
            None => Place {
                offset: node.0.into(),
                tie: 0,
            },
        }
    }

    #[inline]
    fn slot(&self, node: NodeId) -> &NodeRecord {
        &self.slots[node.0 as usize]
    }

    #[inline]
    pub(crate) fn kind(&self, node: NodeId) -> NodeKind {
        self.slot(node).kind
    }

    #[inline]
    pub(crate) fn name(&self, node: NodeId) -> &QName {
        &self.names[self.slot(node).name.0 as usize]
    }

    /// A copy or a stored node has lost it.
    pub(crate) fn attribute_type(&self, node: NodeId) -> AttributeType {
        self.slot(node).attribute_type
    }

    /// The string value; of an open node, as much of it as has come.
    #[inline]
    pub(crate) fn value(&self, node: NodeId) -> &str {
        let (buffer, range) = self.place_of_value(node);
        &buffer[range]
    }

    /// The same, which spares the checks for the boundaries of characters.
    #[inline(always)]
    pub(crate) fn value_bytes(&self, node: NodeId) -> &[u8] {
        let (buffer, range) = self.place_of_value(node);
        &buffer.as_bytes()[range]
    }

    #[inline(always)]
    fn place_of_value(&self, node: NodeId) -> (&str, Range<usize>) {
        let slot = self.slot(node);
        let buffer = if has_own_value(slot.kind) {
            &self.own_values
        } else {
            &self.text
        };
        (
            buffer,
            slot.from as usize..buffer.len().min(slot.to as usize),
        )
    }

    /// Of a subtree that will soon be read.
    #[inline]
    pub(crate) fn preload(&self, node: NodeId) {
        preload(&self.slots[node.0 as usize..self.end(node).0 as usize]);
        preload(self.value_bytes(node));
    }

    /// What these nodes take of the text, and of the own values.
    #[inline]
    fn value_ranges(&self, nodes: Range<u32>) -> [Range<usize>; 2] {
        let (mut text, mut own_values) = ([u32::MAX, 0], [u32::MAX, 0]);
        for slot in &self.slots[nodes.start as usize..nodes.end as usize] {
            let widened = |[start, end]: [u32; 2]| [start.min(slot.from), end.max(slot.to)];
            match has_own_value(slot.kind) {
                _ if slot.from >= slot.to => {}
                true => own_values = widened(own_values),
                false => text = widened(text),
            }
        }
        // The value of an open node goes on to the end.
        [(text, &self.text), (own_values, &self.own_values)].map(|([start, end], buffer)| {
            let end = buffer.len().min(end as usize);
            end.min(start as usize)..end
        })
    }

    #[inline]
    pub(crate) fn parent(&self, node: NodeId) -> Option<NodeId> {
        Some(NodeId(self.slot(node).parent)).filter(|parent| parent.0 != NONE)
    }

    #[inline]
    pub(crate) fn is_open(&self, node: NodeId) -> bool {
        self.slot(node).end == NONE
    }

    /// One past the last node of the subtree.
    #[inline]
    pub(crate) fn end(&self, node: NodeId) -> NodeId {
        NodeId(self.slot(node).end.min(self.len()))
    }

    #[inline(always)]
    pub(crate) fn attributes(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        let mut next = node.0;
        std::iter::from_fn(move || {
            let slot = self.slots.get(next as usize + 1)?;
            (slot.kind == NodeKind::Attribute && slot.parent == node.0).then(|| {
                next += 1;
                NodeId(next)
            })
        })
    }

    #[inline(always)]
    pub(crate) fn children(&self, node: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        let end = self.end(node).0;
        let mut next = self.attributes(node).last().unwrap_or(node).0 + 1;
        std::iter::from_fn(move || {
            let child = (next < end).then_some(NodeId(next))?;
            next = self.slot(child).end;
            Some(child)
        })
    }

    /// The attributes, and then the children, each with its kind and its name.
    #[inline(always)]
    pub(crate) fn attributes_and_children(
        &self,
        node: NodeId,
    ) -> impl Iterator<Item = (NodeId, NodeKind, NameId)> + '_ {
        let slots = &self.slots[..self.end(node).0 as usize];
        let mut next = node.0 + 1;
        std::iter::from_fn(move || {
            let slot = slots.get(next as usize)?;
            let id = std::mem::replace(&mut next, slot.end);
            Some((NodeId(id), slot.kind, slot.name))
        })
    }

    #[inline]
    pub(crate) fn scope(&self, node: NodeId) -> Scope {
        self.slot(node).scope
    }

    /// The bindings of a scope as (prefix, URI), innermost first, shadowed and undeclaring ones
    /// too.
    pub(crate) fn bindings(&self, scope: Scope) -> impl Iterator<Item = (&Arc<str>, &Arc<str>)> {
        let get = |scope: Scope| self.bindings.get(scope.0 as usize);
        std::iter::successors(get(scope), move |binding| get(binding.outer))
            .map(|b| (&b.prefix, &b.uri))
    }

    /// The URI that a scope gives a prefix; empty if it gives none. `xml` is the caller's business.
    pub(crate) fn lookup(&self, scope: Scope, prefix: &str) -> &str {
        self.bindings(scope)
            .find(|(bound, _)| ***bound == *prefix)
            .map_or("", |(_, uri)| uri)
    }

    /// The namespaces in scope as (prefix, URI), in the order of their declarations.
    pub(crate) fn namespaces(&self, scope: Scope) -> SmallVec<[(&Arc<str>, &Arc<str>); 8]> {
        let mut found: SmallVec<[_; 8]> = self.bindings(scope).collect();
        if found.len() > 1 {
            let mut seen = rustc_hash::FxHashSet::default();
            found.retain(|(prefix, _)| seen.insert(*prefix));
        }
        found.retain(|(_, uri)| !uri.is_empty());
        found.reverse();
        found
    }
}

#[inline]
fn has_own_value(kind: NodeKind) -> bool {
    matches!(
        kind,
        NodeKind::Attribute | NodeKind::Comment | NodeKind::Instruction
    )
}
