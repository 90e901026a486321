//! What is written of each result.

/// What the output needs of each result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// That it is there.
    Nothing,
    /// Where it lies in the input.
    Extent,
    Text,
    Markup,
    Json,
    /// What a [`PartsWriter`](super::PartsWriter) makes of an element or a document. A map is a
    /// [row](super::row), and all else its text.
    Parts,
    /// Its subtree, and its ancestors with their attributes.
    Lineage,
}

impl Form {
    /// Whether an element of the input can be written from its bytes.
    pub(crate) fn is_copied(self) -> bool {
        matches!(self, Form::Text | Form::Markup) || self.needs_whole_element()
    }

    /// Whether it is made from a finished element, which a splice is no part of.
    pub(crate) fn needs_whole_element(self) -> bool {
        matches!(self, Form::Json | Form::Parts)
    }
}

/// Which of a run's two results an item belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Channel {
    Matches,
    /// What the path would select without its predicates.
    Candidates,
}

/// What is kept of each spliced item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spliced {
    Item,
    /// Its children: it stands in for the enclosing constructor, whose namespaces they are written
    /// under.
    Children,
}

/// A variant of [`Form::Markup`] or [`Form::Text`]. The plan is the same for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Plain,
    /// With the string value beside the markup.
    WithText,
    /// With a [`Mark`](super::markup::Mark) before each part, for indenting and colouring.
    Marked,
    /// Likewise, for indenting alone. A result that is indented already has no marks.
    Indented,
    /// Text, with one byte beside it if the element has attributes or child elements. A map is a
    /// [row](super::row).
    Flattened,
}
