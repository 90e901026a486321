//! Attributes, in the fast loop.
//!
//! An attribute mostly follows the same ones as it did last time. It then costs one compare and one
//! search for the closing quote, and cannot be a duplicate. Any other is looked up in the name
//! table. Values are checked by the marks in them.

use memchr::memchr;

use super::shapes::{MOST_ATTRIBUTES, Shapes};
use crate::sax::chars::skip_space;
use crate::sax::marks::{Bits, Word};
use crate::sax::names::{LONGEST, NameScope, NameTable};
use crate::sax::simd::{Block, Blocks, Kernel, find, rarely};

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

impl<N: Kernel> AttributeReader<'_, N> {
    /// Reads from the end of the element's name, which has this shape, and fills the slots.
    #[inline(always)]
    pub fn read(self, mut at: usize, mut id: u16, shapes: &mut Shapes) -> Option<TagRest> {
        let k = self.narrow;
        let mut attributes = 0;
        let mut block = self.blocks.at(at)?;
        let mut shape = shapes.shapes.get(usize::from(id))?;
        let mut quotes = self.quotes.word(at);
        loop {
            let mut likely = shape.likely;
            let mut next = shapes.shapes.get(usize::from(likely))?;
            if !next.starts(k, block) {
                let mut is_regular = shape.is_regular;
                let (length, is_empty) = match block {
                    [b'>', ..] => (1, false),
                    [b'/', b'>', ..] => (2, true),
                    [b' ', b'/', b'>', ..] => {
                        is_regular = false;
                        (3, true)
                    }
                    _ if let Some(found) = shapes.retry(k, id, block) => {
                        likely = found;
                        (0, false)
                    }
                    _ => match unlikely(self.names, self.scope, block, id, shapes) {
                        Some(found) => {
                            likely = found;
                            (0, false)
                        }
                        None => {
                            is_regular = false;
                            spaced_tag_end(self.text, at)?
                        }
                    },
                };
                if length > 0 {
                    return Some(TagRest {
                        attributes,
                        end: at + length,
                        is_empty,
                        is_regular,
                    });
                }
                next = shapes.shapes.get(usize::from(likely))?;
            }
            let value = at + usize::from(next.len);
            let close = if next.quote == b'"' {
                // The lexeme ends with the first quote.
                quotes = quotes.without_first();
                if quotes.is_empty() {
                    quotes = self.quotes.word_with_next(value);
                }
                let close = quotes.first();
                quotes = quotes.without_first();
                close
            } else {
                rarely();
                quotes = Word::default();
                value + memchr(b'\'', self.text.as_bytes().get(value..)?)?
            };
            let slot = &mut shapes.slots[attributes % MOST_ATTRIBUTES];
            *slot = next.slot;
            slot.whole = [at as u32, close as u32 + 1];
            attributes += 1;
            at = close + 1;
            block = self.blocks.at(at)?;
            (id, shape) = (likely, next);
        }
    }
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
