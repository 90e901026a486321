//! What takes the events.

use std::ops::Range;

use super::StartTag;
use super::event::{Interest, Name, Symbol};
use crate::error::Note;

/// The next part of the document, whatever the interest in it.
#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    /// Tokens as they are written, which need no DTD and declare no namespace. It may be empty, and
    /// may end inside text. It comes after their events.
    Written(&'a str),
    /// It comes after its event. All others come before theirs.
    Start(&'a StartTag<'a>),
    /// With the name as it is written.
    End(&'a str),
    Text(&'a str),
    /// A piece of an instruction with this target or of a comment, and whether it is the last.
    Misc(Option<&'a str>, &'a str, bool),
}

/// Receives events in document order.
///
/// Spans are offsets in the stream given to [`Handler::input`]. Whatever comes from an entity's
/// replacement text has the span of the reference.
pub(crate) trait Handler {
    /// A pure function of the name. The source caches the answer, and may ask again at any time.
    fn symbol(&mut self, name: Name<'_>) -> Symbol;

    /// What is wanted among the document node's own children; never `Skip`. White space there is
    /// never reported.
    fn top_level(&self) -> Interest;

    /// Whether an element of this name needs no event if it holds nothing but text.
    #[inline(always)]
    fn ignores_leaf(&self, _element: Symbol) -> bool {
        false
    }

    /// The answer holds for this element's content; the parent's interest is restored at its end.
    fn start(&mut self, tag: &StartTag<'_>) -> Interest;

    /// `span` is the end tag or, for `<a/>`, the empty range just after the tag.
    fn end(&mut self, span: Range<u64>);

    /// A non-empty piece of character data, with references resolved, line ends normalised and
    /// CDATA unwrapped. Adjacent pieces belong to one text node, and their spans adjoin, CDATA
    /// delimiters aside.
    fn text(&mut self, piece: &str, span: Range<u64>);

    /// A piece of a comment, possibly empty. The final one carries the span of the whole comment.
    fn comment(&mut self, piece: &str, last: Option<Range<u64>>);

    /// A piece of an instruction's data, possibly empty. The final one carries the span of the
    /// whole instruction.
    fn instruction(&mut self, target: &str, piece: &str, last: Option<Range<u64>>);

    /// The UTF-8 stream itself, every byte once and in order, each stretch before any event whose
    /// span lies in it. That is the input byte for byte, unless it was transcoded or repaired.
    fn input(&mut self, _utf8: &[u8]) {}

    /// Whether [`Handler::content`] is needed just now. It may come anyway.
    fn is_copying(&self) -> bool {
        false
    }

    /// The content up to the offset `end`.
    #[inline(always)]
    fn content(&mut self, _content: Content<'_>, _end: u64) {}

    /// The token at this offset may be printed otherwise than it is written. This comes before the
    /// end of any element that the token lies in. What [`is_as_printed`](super::is_as_printed)
    /// finds is not reported.
    #[inline(always)]
    fn irregular(&mut self, _offset: u64) {}

    /// In the place of [`Handler::irregular`], for a CDATA section that is not empty and is given as
    /// [`Content::Written`].
    #[inline(always)]
    fn cdata(&mut self, _offset: u64) {}

    /// Something was tolerated.
    fn note(&mut self, _note: Note) {}

    /// Bytes that recovery passed over.
    fn rejected(&mut self, _bytes: &[u8]) {}
}
