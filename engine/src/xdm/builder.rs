//! Builds the tree of a constructor, by XQuery's rules for content.

use std::sync::Arc;

use smallvec::SmallVec;

use super::name::same_text;
use super::{
    Atomic, Item, NameId, Namespace, Node, NodeId, NodeKind, QName, Scope, Sequence, Tree,
    TreeLength, TreeOrigin, flatten, uri,
};
use crate::error::{Code, Error, Result};
use crate::mode::Mode;

/// `declare copy-namespaces`
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CopyMode {
    pub preserve: bool,
    pub inherit: bool,
}

impl CopyMode {
    pub(crate) const ALL: CopyMode = CopyMode {
        preserve: true,
        inherit: true,
    };
}

/// Takes the parts of constructed elements in document order.
pub(crate) trait ElementSink {
    /// Of two bindings of a prefix the later holds, and the name's own holds over both. An element
    /// that `is_nested` has what its parent inherited or declared, and not what that only uses.
    fn start_element(&mut self, name: &QName, namespaces: &[Namespace], is_nested: bool);

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()>;

    /// Adds a copy of a node; of a document, copies of its children.
    fn copy(&mut self, source: &Tree, root: NodeId) -> Result<()>;

    fn atomic(&mut self, value: &Atomic);

    fn item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Node(node) => return self.copy(&node.tree, node.id),
            Item::Atomic(value) => self.atomic(value),
            Item::Function(_) => {
                let members = flatten(Sequence::one(item.clone()), Some(Code::XQTY0105))?;
                return members.iter().try_for_each(|it| self.item(it));
            }
        }
        Ok(())
    }

    /// Ends one enclosed expression, so that no space comes before an atomic value of the next.
    fn end_part(&mut self);

    /// Ends the innermost element, which has this name.
    fn end_element(&mut self, name: &QName);

    /// The bytes that it holds, once it has spilled what it can.
    fn memory_used(&mut self) -> Result<usize>;

    fn as_builder(&mut self) -> Option<&mut Builder>;

    /// Comes just before an element. Says where that starts, if it is written as XML that would be
    /// the same in any other such place.
    fn begin_xml(&mut self) -> Option<u64> {
        None
    }

    /// What has been written since [`ElementSink::begin_xml`], unless some of it has spilled.
    fn xml_since(&self, _start: u64) -> Option<&[u8]> {
        None
    }

    /// After [`ElementSink::begin_xml`] has given a start: adds an element that was written before.
    fn add_xml(&mut self, _xml: &[u8]) {}
}

/// One root at a time: start it, add its content, end it, and [`Builder::finish`].
pub(crate) struct Builder {
    tree: Tree,
    mode: Mode,
    copying: CopyMode,
    /// The open nodes, each with its scope before any binding was added for its own names.
    open: SmallVec<[(NodeId, Scope); 8]>,
    /// Whether the innermost open node has children, after which it takes no attribute.
    has_children: bool,
    after_atomic: bool,
    /// Names lately added, by the address of their text: most come again and again from the same
    /// few places.
    recent: [NameId; 64],
}

impl Builder {
    pub(crate) fn new(mode: Mode, copying: CopyMode) -> Self {
        let mut tree = Tree::default();
        tree.origin = TreeOrigin::Constructed;
        let recent = [NameId::NONE; 64];
        Self {
            tree,
            mode,
            copying,
            open: SmallVec::new(),
            has_children: false,
            after_atomic: false,
            recent,
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.tree.bytes()
    }

    pub(crate) fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Adds a splice to the innermost element, if it can take no more attributes. What is added
    /// after that can be written out and [taken back](Builder::truncate).
    pub(crate) fn splice(&mut self, stream: impl FnOnce() -> usize) -> Option<(usize, TreeLength)> {
        let stream = self.has_children.then(stream)?;
        self.tree.add_splice(stream);
        Some((stream, self.tree.length()))
    }

    /// Ends the innermost element or document.
    pub(crate) fn end(&mut self) {
        self.tree.close();
        self.open.pop();
        self.has_children = true;
        self.after_atomic = false;
    }

    pub(crate) fn truncate(&mut self, length: TreeLength) {
        self.tree.truncate(length);
        self.recent.fill(NameId::NONE);
    }

    /// The first node that was added.
    pub(crate) fn finish(&mut self, base_uri: Option<Arc<str>>) -> Node {
        self.tree.set_uri(base_uri);
        let tree = std::mem::replace(&mut self.tree, Tree::vacant());
        self.tree.rank = tree.rank;
        Node {
            tree: Arc::new(tree),
            id: NodeId(0),
        }
    }

    /// Takes back the tree that it has just finished, to build the next root in its room and with
    /// its names. Says whether it could.
    pub(crate) fn reuse(&mut self, finished: Node) -> bool {
        const LARGEST: usize = 64 << 10;
        let is_own = finished.tree.rank == self.tree.rank && finished.tree.bytes() <= LARGEST;
        let Some(tree) = Arc::into_inner(finished.tree).filter(|_| is_own) else {
            return false;
        };
        self.tree = tree;
        self.tree.renew();
        self.has_children = false;
        self.after_atomic = false;
        true
    }

    pub(crate) fn start_document(&mut self) {
        self.open.push((
            self.tree
                .open(NodeKind::Document, NameId::NONE, Scope::EMPTY),
            Scope::EMPTY,
        ));
    }

    pub(crate) fn parent_scope(&self) -> Scope {
        self.open
            .last()
            .map_or(Scope::EMPTY, |parent| self.tree.scope(parent.0))
    }

    fn inherited(&self) -> Scope {
        if self.copying.inherit {
            self.parent_scope()
        } else {
            Scope::EMPTY
        }
    }

    fn start(&mut self, name: &QName, declared: Scope) {
        // A prefix that the input never declared stays undeclared.
        let undeclared = name.uri.is_empty() && !name.prefix.is_empty();
        let scope = if undeclared {
            declared
        } else {
            self.bound(declared, &name.prefix, &name.uri)
        };
        let name = self.intern(name);
        self.open
            .push((self.tree.open(NodeKind::Element, name, scope), declared));
        self.has_children = false;
        self.after_atomic = false;
    }

    pub(crate) fn text(&mut self, text: &str) {
        self.tree.text(text);
        self.has_children |= !text.is_empty();
    }

    /// Adds a node that has no children, as it is.
    pub(crate) fn leaf(&mut self, kind: NodeKind, name: Option<&QName>, value: &str) {
        let name = name.map_or(NameId::NONE, |name| self.intern(name));
        self.tree.leaf(kind, name, value);
        self.has_children |= kind != NodeKind::Attribute;
    }

    /// Binds an attribute's prefix on its element, or another where that one means something else
    /// there.
    fn declare_for(&mut self, owner: NodeId, name: &QName) -> QName {
        let scope = self.tree.scope(owner);
        let free = |prefix: &str| {
            !prefix.is_empty() && ["", &*name.uri].contains(&self.tree.lookup(scope, prefix))
        };
        let mut name = name.clone();
        if !free(&name.prefix) {
            name.prefix = (1..)
                .map(|n| format!("ns{n}"))
                .find(|prefix| free(prefix))
                .unwrap_or_default()
                .into();
        }
        let scope = self.bound(scope, &name.prefix, &name.uri);
        self.tree.set_scope(owner, scope);
        name
    }

    /// Adds a namespace node to an element.
    fn declare(&mut self, owner: NodeId, prefix: &Arc<str>, namespace: &str) -> Result<()> {
        let scope = self.tree.scope(owner);
        let outer = self
            .tree
            .parent(owner)
            .map_or(Scope::EMPTY, |it| self.tree.scope(it));
        let bound = self.tree.lookup(scope, prefix);
        let is_used =
            |node| self.tree.name(node).prefix == *prefix && (node == owner || !prefix.is_empty());
        let is_own = bound != self.tree.lookup(outer, prefix)
            || self.tree.attributes(owner).chain([owner]).any(is_used);
        if is_own && bound != namespace && &**prefix != "xml" {
            let message = format!("the prefix `{prefix}` is bound to two namespaces");
            return Err(Error::dynamic(Code::XQDY0102, message));
        }
        let scope = self.bound(scope, prefix, &namespace.into());
        self.tree.set_scope(owner, scope);
        Ok(())
    }

    /// `parent` is the original's, if that has been copied too. `base` is what the whole copy
    /// inherits.
    fn copied_scope(
        &mut self,
        source: &Tree,
        node: NodeId,
        parent: Option<NodeId>,
        base: Scope,
    ) -> Scope {
        if !self.copying.preserve {
            return if parent.is_some() {
                self.inherited()
            } else {
                base
            };
        }
        let own = source.scope(node);
        let (known, scope) = match parent.map(|parent| source.scope(parent)) {
            Some(outer) if outer == own => return self.parent_scope(),
            Some(outer) if source.extends(own, outer) => (outer, self.parent_scope()),
            _ => (Scope::EMPTY, base),
        };
        let added: SmallVec<[_; 8]> = source.bindings_since(own, known).collect();
        added
            .into_iter()
            .rfold(scope, |scope, (prefix, uri)| self.bound(scope, prefix, uri))
    }

    /// The scope, extended if it does not bind the prefix so already.
    fn bound(&mut self, scope: Scope, prefix: &Arc<str>, uri: &Arc<str>) -> Scope {
        if same_text(self.tree.lookup(scope, prefix), uri) || &**prefix == "xml" {
            return scope;
        }
        self.tree.bind(scope, prefix.clone(), uri.clone())
    }

    fn intern(&mut self, name: &QName) -> NameId {
        let slot = (name.local.as_ptr().addr() >> 4).wrapping_mul(0x9E37_79B9) >> 16 & 63;
        let known = self.tree.name_of(self.recent[slot]);
        if !Arc::ptr_eq(&known.local, &name.local)
            || !same_text(&known.prefix, &name.prefix)
            || !same_text(&known.uri, &name.uri)
        {
            self.recent[slot] = self.tree.add_name(name.clone());
        }
        self.recent[slot]
    }
}

impl ElementSink for Builder {
    fn start_element(&mut self, name: &QName, namespaces: &[Namespace], is_nested: bool) {
        let inherited = self
            .open
            .last()
            .filter(|_| is_nested)
            .map_or_else(|| self.inherited(), |parent| parent.1);
        let scope = namespaces.iter().fold(inherited, |scope, (prefix, uri)| {
            self.bound(scope, prefix, uri)
        });
        self.start(name, scope);
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        match self.open.last().map(|open| open.0) {
            Some(owner) if self.tree.kind(owner) == NodeKind::Document => {
                Err(misplaced(name, Code::XPTY0004, "in a document node"))
            }
            Some(_) if self.has_children => Err(attribute_after_content(name)),
            Some(owner) if *name.uri == *uri::XMLNS => self.declare(owner, &name.local, value),
            Some(owner)
                if self
                    .tree
                    .attributes(owner)
                    .any(|other| self.tree.name(other).expands_like(name)) =>
            {
                Err(misplaced(name, Code::XQDY0025, "twice"))
            }
            owner => {
                let renamed = owner
                    .filter(|_| !name.uri.is_empty())
                    .map(|owner| self.declare_for(owner, name));
                self.leaf(
                    NodeKind::Attribute,
                    Some(renamed.as_ref().unwrap_or(name)),
                    value,
                );
                Ok(())
            }
        }
    }

    fn copy(&mut self, source: &Tree, root: NodeId) -> Result<()> {
        let mut ends = SmallVec::<[NodeId; 16]>::new();
        let base = self.inherited();
        for node in (root.0..source.end(root).0).map(NodeId) {
            match source.kind(node) {
                NodeKind::Document => {}
                NodeKind::Element => {
                    let scope = self.copied_scope(
                        source,
                        node,
                        source.parent(node).filter(|_| !ends.is_empty()),
                        base,
                    );
                    self.start(source.name(node), scope);
                    ends.push(source.end(node));
                }
                NodeKind::Text => self.text(source.value(node)),
                NodeKind::Splice => {
                    self.tree.add_splice(source.spliced_stream(node));
                    self.has_children = true;
                }
                // The attributes of a copied element are known to be distinct.
                NodeKind::Attribute
                    if node == root
                        || !source.name(node).uri.is_empty() && !self.copying.preserve =>
                {
                    self.attribute(source.name(node), source.value(node))?;
                }
                kind => self.leaf(kind, Some(source.name(node)), source.value(node)),
            }
            while ends.last().is_some_and(|end| end.0 == node.0 + 1) {
                ends.pop();
                self.end();
            }
        }
        self.after_atomic = false;
        Ok(())
    }

    fn atomic(&mut self, value: &Atomic) {
        if self.after_atomic {
            self.text(" ");
        }
        self.text(&value.to_text(self.mode));
        self.after_atomic = true;
    }

    fn end_part(&mut self) {
        self.after_atomic = false;
    }

    fn end_element(&mut self, _: &QName) {
        self.end();
    }

    fn memory_used(&mut self) -> Result<usize> {
        Ok(self.bytes())
    }

    fn as_builder(&mut self) -> Option<&mut Builder> {
        Some(self)
    }
}

pub(crate) fn attribute_after_content(name: &QName) -> Error {
    misplaced(name, Code::XQTY0024, "after other content")
}

fn misplaced(name: &QName, code: Code, place: &str) -> Error {
    Error::dynamic(code, format!("the attribute `{name}` comes {place}"))
}
