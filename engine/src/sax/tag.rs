//! A start tag as the handler sees it: offsets into the input, decoded on request.

use std::borrow::Cow;
use std::ops::Range;

use super::names::Meaning;
use super::namespaces::Namespaces;
use super::simd::{Hits, Lanes, any_in, find};
use super::{AttributeType, Name, Symbol, reference};

/// Where an attribute's name and value are, and what the value still needs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum ValueForm {
    /// Both in the tag. The value may have built-in references, or white space to normalise.
    #[default]
    Written,
    /// The name in the tag, the final value in the spare text.
    Expanded,
    /// Both in the spare text.
    Supplied,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    pub meaning: Meaning,
    /// From the leading white space to just after the closing quote; zeros if the attribute is
    /// supplied.
    pub whole: [u32; 2],
    /// Counted from the start of `whole`, so that the slot can serve again for the same lexeme.
    pub name: [u32; 2],
    /// In the spare text, its bounds. In the tag, only its start, counted like the name.
    pub value: [u32; 2],
    pub form: ValueForm,
    pub attribute_type: AttributeType,
}

/// An attribute of the current tag. Its slot may be shared with other tags, and lack its place.
#[derive(Clone, Copy, Default)]
pub(super) struct SlotUse {
    pub slot: u32,
    /// As [`Slot::whole`].
    pub whole: [u32; 2],
}

/// The attributes of the current tag.
#[derive(Default)]
pub(super) struct Attributes {
    pub slots: Vec<Slot>,
    /// As [`Attributes::list_uses`] has left them.
    pub uses: Vec<SlotUse>,
    /// Names and values that are not in the input as they stand.
    pub spare: String,
}

impl Attributes {
    pub fn clear(&mut self) {
        self.slots.clear();
        self.spare.clear();
    }

    pub fn bytes(&self) -> usize {
        self.slots.len() * (size_of::<Slot>() + size_of::<SlotUse>()) + self.spare.len()
    }

    pub fn list_uses(&mut self) {
        let slots = self.slots.iter().zip(0..);
        self.uses.clear();
        self.uses
            .extend(slots.map(|(&Slot { whole, .. }, slot)| SlotUse { slot, whole }));
    }

    /// Adds an attribute that is not written in the tag.
    pub fn supply(&mut self, name: &str, value: &str, meaning: Meaning) -> &mut Slot {
        let [name, value] = [name, value].map(|part| {
            self.spare.push_str(part);
            [
                (self.spare.len() - part.len()) as u32,
                self.spare.len() as u32,
            ]
        });
        self.slots.push_mut(Slot {
            meaning,
            name,
            value,
            whole: [0, 0],
            form: ValueForm::Supplied,
            attribute_type: AttributeType::Text,
        })
    }
}

impl Slot {
    #[inline]
    pub fn written_name<'a>(&self, text: &'a str, spare: &'a str) -> &'a str {
        cut(
            if self.form == ValueForm::Supplied {
                spare
            } else {
                text
            },
            self.name.map(|at| self.whole[0] + at),
        )
    }

    /// The value as it is stored.
    #[inline(always)]
    fn raw<'a>(&self, text: &'a str, spare: &'a str) -> &'a str {
        match self.form {
            ValueForm::Written => cut(text, [self.whole[0] + self.value[0], self.whole[1] - 1]),
            ValueForm::Expanded | ValueForm::Supplied => cut(spare, self.value),
        }
    }

    /// Whether the value is still to be normalised.
    #[inline(always)]
    fn has_escapes(&self, text: &str) -> bool {
        let range = (self.whole[0] + self.value[0]) as usize..self.whole[1] as usize;
        self.form == ValueForm::Written && any_in(text.as_bytes(), range, is_escape)
    }

    /// Appends a short value that stands as it is, with one copy of a fixed length. Says whether
    /// this is one.
    #[inline(always)]
    fn append_short(&self, text: &str, out: &mut String) -> bool {
        const SHORT: usize = 16;
        if self.form != ValueForm::Written {
            return false;
        }
        let start = (self.whole[0] + self.value[0]) as usize;
        let len = self.whole[1] as usize - 1 - start;
        let Some(wide) = text.get(start..start + SHORT).filter(|_| len <= SHORT) else {
            return false;
        };
        if any_in(wide.as_bytes(), 0..len, is_escape) {
            return false;
        }
        let end = out.len() + len;
        out.push_str(wide);
        out.truncate(end);
        true
    }

    #[inline(always)]
    pub fn value<'a>(&self, text: &'a str, spare: &'a str) -> Cow<'a, str> {
        let raw = self.raw(text, spare);
        if !self.has_escapes(text) {
            return Cow::Borrowed(raw);
        }
        let mut value = String::with_capacity(raw.len());
        unescape(raw, &mut value);
        Cow::Owned(value)
    }
}

#[inline]
fn cut(text: &str, [start, end]: [u32; 2]) -> &str {
    &text[start as usize..end as usize]
}

#[inline(always)]
fn is_escape(bytes: Lanes) -> Hits {
    bytes.is(b'&') | bytes.at_most(b'\r')
}

/// Normalises a checked value whose references are all built in.
fn unescape(raw: &str, out: &mut String) {
    let bytes = raw.as_bytes();
    let mut from = 0;
    while let Some(found) = find(&bytes[from..], is_escape) {
        let at = from + found;
        let (c, len) = match bytes[at..] {
            [b'&', ..] => reference::built_in(&bytes[at..]).unwrap_or(('&', 1)),
            [b'\r', b'\n', ..] => (' ', 2),
            _ => (' ', 1),
        };
        out.push_str(&raw[from..at]);
        out.push(c);
        from = at + len;
    }
    out.push_str(&raw[from..]);
}

/// Where some text came from, which decides the spans of what is found in it.
#[derive(Clone, Copy)]
pub(super) enum TextOrigin {
    /// The stream, from this offset on.
    Stream(u64),
    /// The replacement text of the reference with this span.
    Entity(u64, u64),
    /// Another parser.
    Foreign,
}

impl TextOrigin {
    #[inline(always)]
    pub fn span(self, start: usize, end: usize) -> Range<u64> {
        match self {
            TextOrigin::Stream(base) => base + start as u64..base + end as u64,
            TextOrigin::Entity(start, end) => start..end,
            TextOrigin::Foreign => 0..0,
        }
    }
}

pub(crate) struct StartTag<'a> {
    pub(super) text: &'a str,
    pub(super) origin: TextOrigin,
    /// In `text`: the `<`, the end of the name, and just after the `>`.
    pub(super) bounds: [usize; 3],
    /// If the fast loop has found only text in the element: the bounds of its end tag.
    pub(super) leaf: Option<[usize; 2]>,
    pub(super) meaning: Meaning,
    pub(super) slots: &'a [Slot],
    pub(super) uses: &'a [SlotUse],
    pub(super) spare: &'a str,
    pub(super) namespaces: &'a Namespaces,
    /// How many bindings were in force before this tag.
    pub(super) inherited: usize,
}

impl StartTag<'_> {
    #[inline]
    pub(crate) fn symbol(&self) -> Symbol {
        self.meaning.symbol
    }

    #[inline]
    pub(crate) fn name(&self) -> Name<'_> {
        self.namespaces
            .name(&self.text[self.bounds[0] + 1..self.bounds[1]], self.meaning)
    }

    #[inline]
    pub(crate) fn span(&self) -> Range<u64> {
        self.origin.span(self.bounds[0], self.bounds[2])
    }

    /// If the element is known to hold nothing but text: the span of its end tag. Events for both
    /// follow as usual.
    #[inline(always)]
    pub(crate) fn leaf_end(&self) -> Option<Range<u64>> {
        self.leaf.map(|[start, end]| self.origin.span(start, end))
    }

    /// The text of such an element, if it needs no decoding.
    #[inline(always)]
    pub(crate) fn leaf_text(&self) -> Option<&str> {
        let range = self.bounds[2]..self.leaf?[0];
        let text = self.text.get(range.clone())?;
        let is_encoded = any_in(self.text.as_bytes(), range, |it| it.is(b'&') | it.is(b'\r'));
        (!is_encoded).then_some(text)
    }

    /// Whether the tag came from an entity's replacement text. Its span is then the reference's.
    #[inline]
    pub(crate) fn in_entity(&self) -> bool {
        matches!(self.origin, TextOrigin::Entity(..))
    }

    /// This tag's own prefixes and URIs, in order. The default namespace has the empty prefix.
    #[inline]
    pub(crate) fn declarations(&self) -> impl Iterator<Item = (&str, &str)> {
        (self.inherited..self.namespaces.len()).map(|index| self.namespaces.get(index))
    }

    /// Those of its declarations that change what a prefix means.
    pub(crate) fn changing_declarations(&self) -> impl Iterator<Item = (&str, &str)> + Clone {
        (self.inherited..self.namespaces.len())
            .filter(|&index| self.namespaces.makes_change(index))
            .map(|index| self.namespaces.get(index))
    }

    /// In order, the DTD's defaults last, without namespace declarations.
    #[inline]
    pub(crate) fn attributes(&self) -> impl ExactSizeIterator<Item = Attribute<'_>> {
        self.uses.iter().map(|used| Attribute {
            tag: self,
            shared: &self.slots[used.slot as usize],
            whole: used.whole,
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Attribute<'a> {
    tag: &'a StartTag<'a>,
    shared: &'a Slot,
    whole: [u32; 2],
}

impl<'a> Attribute<'a> {
    #[inline(always)]
    fn slot(&self) -> Slot {
        let whole = self.whole;
        Slot {
            whole,
            ..*self.shared
        }
    }

    #[inline]
    pub(crate) fn symbol(&self) -> Symbol {
        self.shared.meaning.symbol
    }

    #[inline]
    pub(crate) fn name(&self) -> Name<'a> {
        self.tag.namespaces.name(
            self.slot().written_name(self.tag.text, self.tag.spare),
            self.shared.meaning,
        )
    }

    #[inline]
    pub(crate) fn declared_type(&self) -> AttributeType {
        self.shared.attribute_type
    }

    /// The normalised value; borrowed unless it has to be decoded.
    #[inline(always)]
    pub(crate) fn value(&self) -> Cow<'a, str> {
        self.slot().value(self.tag.text, self.tag.spare)
    }

    #[inline(always)]
    pub(crate) fn append_value(&self, out: &mut String) {
        if self.slot().append_short(self.tag.text, out) {
            return;
        }
        let raw = self.slot().raw(self.tag.text, self.tag.spare);
        if self.slot().has_escapes(self.tag.text) {
            unescape(raw, out)
        } else {
            out.push_str(raw)
        }
    }

    /// From the leading white space to the closing quote. `None` for a default, or in an entity.
    #[inline]
    pub(crate) fn span(&self) -> Option<Range<u64>> {
        let written = matches!(self.tag.origin, TextOrigin::Stream(_))
            && self.shared.form != ValueForm::Supplied;
        written.then(|| {
            self.tag
                .origin
                .span(self.whole[0] as usize, self.whole[1] as usize)
        })
    }

    /// How much white space its span begins with.
    pub(crate) fn leading_space(&self) -> u64 {
        self.shared.name[0].into()
    }
}
