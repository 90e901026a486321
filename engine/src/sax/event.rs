//! What a source tells its consumer.

/// An element or attribute name. An absent part is empty; so is the URI of an undeclared prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Name<'a> {
    pub prefix: &'a str,
    pub local: &'a str,
    pub uri: &'a str,
}

/// What a name means to the handler. The source only stores it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub(crate) struct Symbol {
    pub class: u32,
    pub name: u32,
}

/// Which events are wanted from an element's content.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub(crate) enum Interest {
    /// None, not even the element's own end. The content is still checked.
    Skip,
    /// Starts and ends.
    Elements,
    /// Text, comments and instructions too.
    Everything,
}

/// What a DTD declares an attribute to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum AttributeType {
    /// `CDATA`, or not declared.
    #[default]
    Text,
    Id,
    /// `IDREF` or `IDREFS`.
    References,
    Tokens,
}

impl AttributeType {
    /// Whether spaces are trimmed and collapsed.
    pub(super) fn is_tokens(self) -> bool {
        self != AttributeType::Text
    }
}
