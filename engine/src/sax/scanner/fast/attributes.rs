//! Attributes, in the fast loop.
//!
//! An attribute mostly follows the same ones as it did last time. It then costs one compare and one
//! search for the closing quote, and cannot be a duplicate. Any other is looked up in the name
//! table. Values are checked by the marks in them.

use memchr::memchr;

use super::shapes::{MOST_ATTRIBUTES, Shape, Shapes};
use crate::sax::chars::skip_space;
use crate::sax::marks::{Bits, Word};
use crate::sax::names::{LONGEST, NameScope, NameTable};
use crate::sax::simd::{Block, Blocks, Kernel, find, rarely};
use crate::sax::tag::SlotUse;

pub(super) struct AttributeReader<'a, N> {
    pub narrow: N,
    pub text: &'a str,
    pub blocks: Blocks<'a>,
    pub quotes: Bits<'a>,
    pub names: &'a NameTable,
    pub scope: NameScope,
}

/// A start tag after its name.
pub(super) struct TagRest {
    pub attributes: usize,
    pub end: usize,
    pub is_empty: bool,
    /// Whether its punctuation is as it would be printed.
    pub is_regular: bool,
}

impl TagRest {
    #[inline(always)]
    pub fn bare(end: usize) -> TagRest {
        TagRest {
            attributes: 0,
            end,
            is_empty: false,
            is_regular: true,
        }
    }
}

impl<'a, N: Kernel> AttributeReader<'a, N> {
    /// Reads from the end of the element's name, which has this shape, and fills the slots.
    #[inline(always)]
    pub fn read(self, at: usize, id: u16, shapes: &mut Shapes) -> Option<TagRest> {
        let mut cursor = Cursor {
            at,
            id,
            attributes: 0,
            quotes: self.quotes.word(at),
        };
        loop {
            let (block, shape) = self.read_likely(&mut cursor, &shapes.shapes, &mut shapes.uses)?;
            let Cursor {
                at, id, attributes, ..
            } = cursor;
            let is_regular = shape.is_regular;
            let (length, is_empty, is_regular) = match block {
                [b'>', ..] => (1, false, is_regular),
                [b'/', b'>', ..] => (2, true, is_regular),
                [b' ', b'/', b'>', ..] => (3, true, false),
                _ => {
                    let found = shapes.retry(self.narrow, id, block);
                    if let Some(found) =
                        found.or_else(|| unlikely(self.names, self.scope, block, id, shapes))
                    {
                        let next = shapes.shapes.get(usize::from(found))?;
                        self.take(&mut cursor, found, next, &mut shapes.uses)?;
                        continue;
                    }
                    let (length, is_empty) = spaced_tag_end(self.text, at)?;
                    (length, is_empty, false)
                }
            };
            return Some(TagRest {
                attributes,
                end: at + length,
                is_empty,
                is_regular,
            });
        }
    }

    /// Takes attributes while they are those that came last time. Gives what follows them, and
    /// their shape.
    #[inline(always)]
    fn read_likely<'s>(
        &self,
        cursor: &mut Cursor,
        shapes: &'s [Shape],
        uses: &mut [SlotUse; MOST_ATTRIBUTES],
    ) -> Option<(&'a Block, &'s Shape)> {
        let mut shape = shapes.get(usize::from(cursor.id))?;
        loop {
            let block = self.blocks.at(cursor.at)?;
            let next = shapes.get(usize::from(shape.likely))?;
            if !next.starts(self.narrow, block) {
                return Some((block, shape));
            }
            self.take(cursor, shape.likely, next, uses)?;
            shape = next;
        }
    }

    /// The next attribute is the last of this shape.
    #[inline(always)]
    fn take(
        &self,
        cursor: &mut Cursor,
        id: u16,
        shape: &Shape,
        uses: &mut [SlotUse; MOST_ATTRIBUTES],
    ) -> Option<()> {
        let value = cursor.at + usize::from(shape.len);
        let close = if shape.quote == b'"' {
            // The lexeme ends with the first quote.
            let mut quotes = cursor.quotes.without_first();
            if quotes.is_empty() {
                quotes = self.quotes.word_with_next(value);
            }
            cursor.quotes = quotes.without_first();
            quotes.first()
        } else {
            rarely();
            cursor.quotes = Word::default();
            value + memchr(b'\'', self.text.as_bytes().get(value..)?)?
        };
        uses[cursor.attributes % MOST_ATTRIBUTES] = SlotUse {
            slot: id.into(),
            whole: [cursor.at as u32, close as u32 + 1],
        };
        cursor.attributes += 1;
        (cursor.at, cursor.id) = (close + 1, id);
        Some(())
    }
}

/// How far a tag has been read.
struct Cursor {
    at: usize,
    /// The shape so far.
    id: u16,
    attributes: usize,
    /// Those from `at` on, as far as they are at hand.
    quotes: Word,
}

/// The shape with the attribute that the block starts with.
#[inline(never)]
fn unlikely(
    names: &NameTable,
    scope: NameScope,
    block: &Block,
    shape: u16,
    shapes: &mut Shapes,
) -> Option<u16> {
    let len = 1 + find(&block[..LONGEST], |it| it.is(b'"') | it.is(b'\''))?;
    shapes.extend(shape, &block[..len], names.probe(block, len, scope)?)
}

/// The length of `S? '/'? '>'`, and whether it has the `/`.
#[cold]
fn spaced_tag_end(text: &str, at: usize) -> Option<(usize, bool)> {
    let space = skip_space(text, at) - at;
    match text.as_bytes()[at + space..] {
        [b'>', ..] => Some((space + 1, false)),
        [b'/', b'>', ..] => Some((space + 2, true)),
        _ => None,
    }
}
