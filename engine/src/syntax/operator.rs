//! The operators and axes, which every later layer shares with the grammar.

pub(crate) use twigrep_operators::CompareOp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Axis {
    Child,
    Descendant,
    DescendantOrSelf,
    Attribute,
    /// `self`
    Itself,
    FollowingSibling,
    Following,
    Parent,
    Ancestor,
    AncestorOrSelf,
    PrecedingSibling,
    Preceding,
}

impl Axis {
    const NAMES: [(Axis, &str); 12] = [
        (Axis::Child, "child"),
        (Axis::Descendant, "descendant"),
        (Axis::DescendantOrSelf, "descendant-or-self"),
        (Axis::Attribute, "attribute"),
        (Axis::Itself, "self"),
        (Axis::FollowingSibling, "following-sibling"),
        (Axis::Following, "following"),
        (Axis::Parent, "parent"),
        (Axis::Ancestor, "ancestor"),
        (Axis::AncestorOrSelf, "ancestor-or-self"),
        (Axis::PrecedingSibling, "preceding-sibling"),
        (Axis::Preceding, "preceding"),
    ];

    pub(crate) fn named(name: &str) -> Option<Axis> {
        Self::NAMES
            .iter()
            .find(|entry| entry.1 == name)
            .map(|entry| entry.0)
    }

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    /// Whether positions count against document order.
    pub(crate) fn is_reverse(self) -> bool {
        matches!(
            self,
            Axis::Parent
                | Axis::Ancestor
                | Axis::AncestorOrSelf
                | Axis::PrecedingSibling
                | Axis::Preceding
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NodeOrder {
    Is,
    Precedes,
    Follows,
}

impl NodeOrder {
    pub(crate) fn symbol(self) -> &'static str {
        ["is", "<<", ">>"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ArithOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

impl ArithOp {
    pub(crate) fn symbol(self) -> &'static str {
        ["+", "-", "*", "div", "idiv", "mod"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    Plus,
    Minus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Some,
    Every,
}

/// How many items a sequence type admits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Occurrence {
    Zero,
    One,
    Optional,
    Any,
    OneOrMore,
}

impl Occurrence {
    pub(crate) fn admits(self, count: usize) -> bool {
        match self {
            Occurrence::Zero => count == 0,
            Occurrence::One => count == 1,
            Occurrence::Optional => count <= 1,
            Occurrence::Any => true,
            Occurrence::OneOrMore => count >= 1,
        }
    }
}
