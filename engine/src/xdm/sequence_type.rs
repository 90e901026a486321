//! Node tests and sequence types.

use std::fmt;
use std::sync::{Arc, LazyLock};

use super::{AtomicType, NameTest, NodeId, NodeKind, QName, Tree};
use crate::syntax::Occurrence;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum NodeTest {
    /// `node()`
    Any,
    /// A kind and a name; the name is [`NameTest::Any`] for kinds that have none.
    Kind(NodeKind, NameTest),
    /// `document-node(element(name))`, which looks at the children of the document.
    DocumentOf(NameTest),
    /// A test for a schema type that no untyped node has.
    Never,
}

impl NodeTest {
    #[inline(always)]
    pub(crate) fn accepts(&self, tree: &Tree, node: NodeId) -> bool {
        match self {
            NodeTest::Kind(kind, _) if tree.kind(node) != *kind => false,
            NodeTest::Any | NodeTest::Kind(_, NameTest::Any) => true,
            NodeTest::Kind(_, name) => tree.name(node).passes(name),
            NodeTest::DocumentOf(name) => is_document_of(tree, node, name),
            NodeTest::Never => false,
        }
    }
}

fn is_document_of(tree: &Tree, node: NodeId, name: &NameTest) -> bool {
    let mut content = tree
        .children(node)
        .filter(|&child| matches!(tree.kind(child), NodeKind::Element | NodeKind::Text));
    tree.kind(node) == NodeKind::Document
        && content.next().is_some_and(|only| {
            tree.kind(only) == NodeKind::Element && tree.name(only).passes(name)
        })
        && content.next().is_none()
}

impl fmt::Display for NodeTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NodeTest::Any => f.write_str("node()"),
            NodeTest::Kind(kind, name) => {
                let keyword = match kind {
                    NodeKind::Document | NodeKind::Splice => "document-node",
                    NodeKind::Element => "element",
                    NodeKind::Attribute => "attribute",
                    NodeKind::Text => "text",
                    NodeKind::Comment => "comment",
                    NodeKind::Instruction => "processing-instruction",
                };
                if *name == NameTest::Any {
                    write!(f, "{keyword}()")
                } else {
                    write!(f, "{keyword}({name})")
                }
            }
            NodeTest::DocumentOf(name) => write!(f, "document-node(element({name}))"),
            NodeTest::Never => f.write_str("element(*, xs:anySimpleType)"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ItemType {
    Any,
    Atomic(AtomicType),
    Node(NodeTest),
    /// `namespace-node()`
    Namespace,
    /// Without their details, these three take any function, map or array.
    Function(Option<Arc<Signature>>),
    Map(Option<Arc<(AtomicType, SequenceType)>>),
    Array(Option<Arc<SequenceType>>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Signature {
    pub name: Option<QName>,
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

impl Signature {
    pub(crate) fn anonymous(parameters: Vec<SequenceType>, result: SequenceType) -> Signature {
        Signature {
            name: None,
            parameters,
            result,
        }
    }

    fn keyed_by(key: AtomicType) -> Signature {
        Signature::anonymous(
            vec![SequenceType::one(ItemType::Atomic(key))],
            SequenceType::ANY,
        )
    }

    pub(super) fn of_maps() -> &'static Signature {
        static OF_MAPS: LazyLock<Signature> =
            LazyLock::new(|| Signature::keyed_by(AtomicType::Any));
        &OF_MAPS
    }

    pub(super) fn of_arrays() -> &'static Signature {
        static OF_ARRAYS: LazyLock<Signature> =
            LazyLock::new(|| Signature::keyed_by(AtomicType::Integer));
        &OF_ARRAYS
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SequenceType {
    pub item: ItemType,
    pub occurrence: Occurrence,
}

impl SequenceType {
    /// `item()*`
    pub(crate) const ANY: SequenceType = SequenceType {
        item: ItemType::Any,
        occurrence: Occurrence::Any,
    };

    pub(crate) const fn one(item: ItemType) -> SequenceType {
        SequenceType {
            item,
            occurrence: Occurrence::One,
        }
    }
}

impl fmt::Display for SequenceType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indicator = match self.occurrence {
            Occurrence::Zero => return f.write_str("empty-sequence()"),
            Occurrence::One => "",
            Occurrence::Optional => "?",
            Occurrence::Any => "*",
            Occurrence::OneOrMore => "+",
        };
        match &self.item {
            ItemType::Any => write!(f, "item(){indicator}"),
            ItemType::Atomic(kind) => write!(f, "{kind}{indicator}"),
            ItemType::Node(test) => write!(f, "{test}{indicator}"),
            ItemType::Namespace => write!(f, "namespace-node(){indicator}"),
            ItemType::Function(None) => write!(f, "function(*){indicator}"),
            ItemType::Function(Some(it)) => {
                let parameters: Vec<_> = it.parameters.iter().map(ToString::to_string).collect();
                write!(
                    f,
                    "(function({}) as {}){indicator}",
                    parameters.join(", "),
                    it.result
                )
            }
            ItemType::Map(None) => write!(f, "map(*){indicator}"),
            ItemType::Map(Some(it)) => write!(f, "map({}, {}){indicator}", it.0, it.1),
            ItemType::Array(None) => write!(f, "array(*){indicator}"),
            ItemType::Array(Some(member)) => write!(f, "array({member}){indicator}"),
        }
    }
}
