//! What a vertex asks of a node's kind and name.

use std::fmt;
use std::sync::Arc;

/// The kinds of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum NodeKind {
    /// The root of an input.
    Document,
    /// An element.
    Element,
    /// An attribute. Namespace declarations are not attributes.
    Attribute,
    /// A run of character data.
    Text,
    /// A comment.
    Comment,
    /// A processing instruction, named by its target.
    Instruction,
    /// Stands in a constructed tree for results that have been rendered already. No node test
    /// accepts it.
    Splice,
}

/// A set of node kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kinds(u8);

impl Kinds {
    /// Every kind that input has.
    pub const ANY: Kinds = Kinds(0x3f);
    /// The kinds that can have children.
    pub const PARENTS: Kinds = Kinds::only(NodeKind::Document).or(Kinds::only(NodeKind::Element));
    /// Text, comments and instructions.
    pub const LEAVES: Kinds = Kinds::only(NodeKind::Text)
        .or(Kinds::only(NodeKind::Comment))
        .or(Kinds::only(NodeKind::Instruction));
    /// The kinds that can be a child.
    pub const CHILDREN: Kinds = Kinds::LEAVES.or(Kinds::only(NodeKind::Element));

    /// The set of one kind.
    pub const fn only(kind: NodeKind) -> Kinds {
        Kinds(1 << kind as u8)
    }

    /// The union.
    pub const fn or(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }

    /// The intersection.
    pub const fn and(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }

    /// Whether the two sets share a kind.
    pub const fn meets(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether `kind` is in the set.
    pub const fn has(self, kind: NodeKind) -> bool {
        self.meets(Kinds::only(kind))
    }
}

/// A test on a name. An empty prefix or URI means that there is none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NameTest {
    /// `*`
    Any,
    /// A namespace URI and a local name.
    Expanded(Arc<str>, Arc<str>),
    /// `*:local`
    Local(Arc<str>),
    /// `p:*`, with `p` bound to this URI.
    Namespace(Arc<str>),
    /// A prefix and a local name as the document writes them, under any namespace.
    Written(Arc<str>, Arc<str>),
    /// `p:*`, with `p` as the document writes it.
    WrittenPrefix(Arc<str>),
}

impl NameTest {
    /// Whether the name with these parts passes.
    #[inline]
    pub fn accepts(&self, prefix: &str, local: &str, uri: &str) -> bool {
        match self {
            NameTest::Any => true,
            NameTest::Expanded(u, l) => **l == *local && **u == *uri,
            NameTest::Local(l) => **l == *local,
            NameTest::Namespace(u) => **u == *uri,
            NameTest::Written(p, l) => **l == *local && **p == *prefix,
            NameTest::WrittenPrefix(p) => **p == *prefix,
        }
    }

    /// Whether it is a whole name, so that at most one attribute of a tag passes.
    pub fn is_single(&self) -> bool {
        matches!(self, NameTest::Expanded(..) | NameTest::Written(..))
    }

    /// The one local name that passes, if the test fixes it.
    pub fn local(&self) -> Option<&Arc<str>> {
        match self {
            NameTest::Expanded(_, local) | NameTest::Local(local) | NameTest::Written(_, local) => {
                Some(local)
            }
            NameTest::Any | NameTest::Namespace(_) | NameTest::WrittenPrefix(_) => None,
        }
    }
}

impl fmt::Display for NameTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NameTest::Any => f.write_str("*"),
            NameTest::Expanded(none, local) | NameTest::Written(none, local) if none.is_empty() => {
                f.write_str(local)
            }
            NameTest::Expanded(uri, local) => write!(f, "Q{{{uri}}}{local}"),
            NameTest::Local(local) => write!(f, "*:{local}"),
            NameTest::Namespace(uri) => write!(f, "Q{{{uri}}}*"),
            NameTest::Written(prefix, local) => write!(f, "{prefix}:{local}"),
            NameTest::WrittenPrefix(prefix) => write!(f, "{prefix}:*"),
        }
    }
}
