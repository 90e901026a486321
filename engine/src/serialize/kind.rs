//! The kinds of results and the types of values.

use crate::xdm::{Atomic, AtomicType, Item, NodeKind};

/// What a result is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatchKind {
    /// A document node.
    Document,
    /// An element.
    Element,
    /// An attribute.
    Attribute,
    /// A text node.
    Text,
    /// A comment.
    Comment,
    /// A processing instruction.
    Instruction,
    /// A number of any type.
    Number,
    /// `true` or `false`.
    Boolean,
    /// Any other atomic value.
    String,
    /// A map. Its text is JSON.
    Map,
    /// An array. Its text is JSON.
    Array,
}

/// The type of a [`Value`](crate::Value).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueType {
    /// The string value of a node, or an `xs:untypedAtomic`.
    Untyped,
    /// `xs:string`, and every type that has no variant of its own.
    String,
    /// `xs:boolean`.
    Boolean,
    /// `xs:integer`, and the types below it.
    Integer,
    /// `xs:decimal`.
    Decimal,
    /// `xs:double` or `xs:float`.
    Double,
    /// `xs:date`.
    Date,
    /// `xs:dateTime`.
    DateTime,
    /// A map or an array, whose text is JSON.
    Json,
}

/// A node's kind or a value's type, as the one byte that a frame or a cell stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ItemKind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    Instruction,
    Untyped,
    String,
    Integer,
    Decimal,
    Double,
    Date,
    DateTime,
    True,
    False,
    Map,
    /// Also any other function, which fails when it is written.
    Array,
}

impl ItemKind {
    const ALL: [ItemKind; 17] = {
        use ItemKind::*;
        [
            Document,
            Element,
            Attribute,
            Text,
            Comment,
            Instruction,
            Untyped,
            String,
            Integer,
            Decimal,
            Double,
            Date,
            DateTime,
            True,
            False,
            Map,
            Array,
        ]
    };

    #[inline]
    pub(crate) fn from_byte(byte: u8) -> ItemKind {
        ItemKind::ALL[usize::from(byte)]
    }

    #[inline]
    pub(crate) fn of_node(kind: NodeKind) -> ItemKind {
        match kind {
            NodeKind::Document | NodeKind::Splice => ItemKind::Document,
            NodeKind::Element => ItemKind::Element,
            NodeKind::Attribute => ItemKind::Attribute,
            NodeKind::Text => ItemKind::Text,
            NodeKind::Comment => ItemKind::Comment,
            NodeKind::Instruction => ItemKind::Instruction,
        }
    }

    pub(crate) fn of(item: &Item) -> ItemKind {
        let value = match item {
            Item::Node(node) => return ItemKind::of_node(node.kind()),
            Item::Atomic(value) => value,
            Item::Function(function) if function.as_map().is_some() => return ItemKind::Map,
            Item::Function(_) => return ItemKind::Array,
        };
        match value {
            Atomic::Untyped(_) => ItemKind::Untyped,
            Atomic::Boolean(true) => ItemKind::True,
            Atomic::Boolean(false) => ItemKind::False,
            Atomic::Integer(_) | Atomic::DerivedInteger(..) => ItemKind::Integer,
            Atomic::Decimal(_) => ItemKind::Decimal,
            Atomic::Double(_) | Atomic::Float(_) => ItemKind::Double,
            Atomic::DateTime(AtomicType::Date, _) => ItemKind::Date,
            Atomic::DateTime(AtomicType::DateTime, _) => ItemKind::DateTime,
            _ => ItemKind::String,
        }
    }

    pub(crate) fn is_atomic(self) -> bool {
        (ItemKind::Untyped as u8..=ItemKind::False as u8).contains(&(self as u8))
    }

    pub(crate) fn is_number(self) -> bool {
        matches!(
            self,
            ItemKind::Integer | ItemKind::Decimal | ItemKind::Double
        )
    }

    /// Whether its rendering as XML is markup rather than plain text.
    pub(crate) fn is_markup(self) -> bool {
        matches!(
            self,
            ItemKind::Document | ItemKind::Element | ItemKind::Comment | ItemKind::Instruction
        )
    }

    pub(crate) fn match_kind(self) -> MatchKind {
        match self {
            ItemKind::Document => MatchKind::Document,
            ItemKind::Element => MatchKind::Element,
            ItemKind::Attribute => MatchKind::Attribute,
            ItemKind::Text => MatchKind::Text,
            ItemKind::Comment => MatchKind::Comment,
            ItemKind::Instruction => MatchKind::Instruction,
            ItemKind::Untyped | ItemKind::String | ItemKind::Date | ItemKind::DateTime => {
                MatchKind::String
            }
            ItemKind::Integer | ItemKind::Decimal | ItemKind::Double => MatchKind::Number,
            ItemKind::True | ItemKind::False => MatchKind::Boolean,
            ItemKind::Map => MatchKind::Map,
            ItemKind::Array => MatchKind::Array,
        }
    }

    pub(crate) fn value_type(self) -> ValueType {
        match self {
            ItemKind::String => ValueType::String,
            ItemKind::Integer => ValueType::Integer,
            ItemKind::Decimal => ValueType::Decimal,
            ItemKind::Double => ValueType::Double,
            ItemKind::Date => ValueType::Date,
            ItemKind::DateTime => ValueType::DateTime,
            ItemKind::True | ItemKind::False => ValueType::Boolean,
            ItemKind::Map | ItemKind::Array => ValueType::Json,
            _ => ValueType::Untyped,
        }
    }
}
