//! Attributes, in the fast loop.
//!
//! An element mostly has the same attributes, written the same way, as the last one of its name. So the lexemes of
//! that one are kept as a *shape*, with slots that lack only their place in the input. While a tag follows its shape,
//! an attribute costs one compare and one search for the closing quote, and cannot be a duplicate. From where it
//! departs, lexemes are looked up in the name table and become the new shape.

use super::first;
use super::text::{common_references, is};
use crate::sax::chars::skip_space;
use crate::sax::names::{NameTable, Scope};
use crate::sax::reference::built_in;
use crate::sax::simd::{Kernel, NARROW, Window, Windows, rarely};
use crate::sax::tag::{Form, Slot};

/// A tag with more attributes is left to the general reader.
pub(in crate::sax::scanner) const MOST_ATTRIBUTES: usize = 64;

const SHAPES: usize = 64;

#[derive(Default)]
pub(in crate::sax::scanner) struct Shapes {
    shapes: Vec<Shape>,
    latest: u8,
}

/// Distinct attributes that are valid in a scope, whatever the element.
#[derive(Default)]
pub(super) struct Shape {
    scope: Scope,
    lexemes: Vec<Lexeme>,
    /// One for each lexeme.
    slots: Vec<Slot>,
}

struct Lexeme {
    /// A longer one is never recognised here.
    head: [u8; NARROW],
    len: u8,
    quote: u8,
    print: u32,
    /// A bit for each print up to this one, so that most prints need not be compared with any.
    prints: u64,
}

impl Shapes {
    /// A shape for a new element name. Names that come to share one only lose time.
    pub fn assign(&mut self) -> u8 {
        self.latest = (self.latest + 1) % SHAPES as u8;
        self.latest
    }

    #[inline(always)]
    pub(super) fn get(&mut self, index: u8, scope: Scope) -> &mut Shape {
        let index = usize::from(index);
        if self.shapes.get(index).is_none_or(|shape| shape.scope != scope) {
            self.renew(index, scope);
        }
        &mut self.shapes[index]
    }

    #[cold]
    fn renew(&mut self, index: usize, scope: Scope) {
        self.shapes.resize_with(self.shapes.len().max(index + 1), Shape::default);
        self.shapes[index].truncate(0);
        self.shapes[index].scope = scope;
    }
}

impl Shape {
    #[inline(always)]
    fn truncate(&mut self, len: usize) {
        self.lexemes.truncate(len);
        self.slots.truncate(len);
    }
}

pub(super) struct Reader<'a, N, W> {
    pub narrow: N,
    pub wide: W,
    pub text: &'a str,
    pub windows: Windows<'a>,
    pub names: &'a NameTable,
    pub scope: Scope,
}

impl<N: Kernel, W: Kernel> Reader<'_, N, W> {
    /// Reads from the end of the element's name. Returns where the tag ends, whether the element is empty, and its
    /// attributes.
    #[inline(always)]
    pub fn read(self, mut at: usize, shape: &mut Shape) -> Option<(usize, bool, &[Slot])> {
        let mut count = 0;
        let mut window = self.windows.at(at)?;
        for (lexeme, slot) in shape.lexemes.iter().zip(&mut shape.slots) {
            let len = usize::from(lexeme.len);
            if len > NARROW || self.narrow.common_prefix(window, 0, &lexeme.head, 0) < len {
                break;
            }
            let (end, form) = self.short_value(window, at, len, lexeme.quote)?;
            (slot.whole, slot.form) = ([at as u32, end as u32], form);
            (at, count) = (end, count + 1);
            window = self.windows.at(at)?;
        }
        while window[0] <= b' ' && window[1] != b'/' {
            let Some(end) = self.learn(window, at, shape, count) else { break };
            (at, count) = (end, count + 1);
            window = self.windows.at(at)?;
        }
        let (end, is_empty) = self.tag_end(window, at)?;
        Some((end, is_empty, shape.slots.get(..count)?))
    }

    /// Reads an attribute, and makes it the last of the shape, after `count` others. Returns where it ends.
    #[inline(always)]
    fn learn(&self, window: &Window, at: usize, shape: &mut Shape, count: usize) -> Option<usize> {
        let k = self.narrow;
        let len = 1 + match first(k.mask(k.either(k.load(window, 0), b'"', b'\''))) {
            Some(lane) => lane,
            None => {
                rarely();
                NARROW + first(k.mask(k.either(k.load(window, NARROW), b'"', b'\'')))?
            }
        };
        let label = self.names.find(k, window, len, self.scope)?;
        shape.truncate(count);
        let (print, quote) = (label.print, window[len - 1]);
        let (bit, earlier) = (1u64.wrapping_shl(print), shape.lexemes.last().map_or(0, |last| last.prints));
        if count >= MOST_ATTRIBUTES || (earlier & bit != 0 && is_among(print, &shape.lexemes)) {
            return None;
        }
        let (end, form) = self.short_value(window, at, len, quote)?;
        let (whole, name, value) = ([at as u32, end as u32], label.name.map(u32::from), [len as u32, 0]);
        shape.slots.push(Slot { meaning: label.meaning, whole, name, value, form });
        shape.lexemes.push(Lexeme {
            head: *window.first_chunk()?,
            len: len as u8,
            quote,
            print,
            prints: earlier | bit,
        });
        Some(end)
    }

    /// Reads the value that starts `offset` into the window at `at`. Returns where the attribute ends.
    #[inline(always)]
    fn short_value(&self, window: &Window, at: usize, offset: usize, quote: u8) -> Option<(usize, Form)> {
        let (k, vector) = (self.narrow, self.narrow.load(window, offset));
        let stops = k.or(k.either(vector, b'"', b'&'), k.or(k.equal(vector, b'<'), k.at_most(vector, b'\r')));
        match first(k.mask(stops)) {
            Some(lane) if window[offset + lane] == quote => Some((at + offset + lane + 1, Form::Plain)),
            _ => {
                rarely();
                self.value(at + offset, quote)
            }
        }
    }

    /// Reads any value that starts at `at`.
    #[inline(always)]
    fn value(&self, mut at: usize, quote: u8) -> Option<(usize, Form)> {
        let k = self.wide;
        loop {
            let window = self.windows.at(at)?;
            let vector = k.load(window, 0);
            let special = k.or(k.or(k.equal(vector, b'<'), k.equal(vector, b'&')), k.at_most(vector, b'\r'));
            if let Some(lane) = first(k.mask(k.or(k.equal(vector, quote), special))) {
                at += lane;
                if window[lane] == quote {
                    return Some((at + 1, Form::Plain));
                }
                break;
            }
            at += W::WIDTH;
        }
        loop {
            let window = self.windows.at(at)?;
            let references = k.unless(is(k, window, 0, b'&'), k.or(common_references(k, window), line_ends(k, window)));
            let stops = k.or(references, k.or(is(k, window, 0, quote), is(k, window, 0, b'<')));
            let Some(lane) = first(k.mask(stops)) else {
                at += W::WIDTH;
                continue;
            };
            at += lane;
            match window[lane] {
                b'<' => return None,
                b'&' => at += built_in(&window[lane..])?.1,
                _ => return Some((at + 1, Form::Escaped)),
            }
        }
    }

    /// `S? '/'? '>'`
    #[inline(always)]
    fn tag_end(&self, window: &Window, at: usize) -> Option<(usize, bool)> {
        match window {
            [b'>', ..] => Some((at + 1, false)),
            [b'/', b'>', ..] => Some((at + 2, true)),
            [b' ', b'/', b'>', ..] => Some((at + 3, true)),
            _ => spaced_tag_end(self.text, at),
        }
    }
}

/// Like [`common_references`], for `&#xA;` and `&#xD;`, without which a value cannot hold line ends.
#[inline(always)]
fn line_ends<K: Kernel>(k: K, w: &Window) -> K::Flags {
    let digit = k.or(is(k, w, 3, b'A'), is(k, w, 3, b'D'));
    k.and(k.and(is(k, w, 1, b'#'), is(k, w, 2, b'x')), k.and(digit, is(k, w, 4, b';')))
}

#[cold]
fn spaced_tag_end(text: &str, at: usize) -> Option<(usize, bool)> {
    let at = skip_space(text, at);
    match text.as_bytes()[at..] {
        [b'>', ..] => Some((at + 1, false)),
        [b'/', b'>', ..] => Some((at + 2, true)),
        _ => None,
    }
}

#[cold]
#[inline(never)]
fn is_among(print: u32, lexemes: &[Lexeme]) -> bool {
    lexemes.iter().any(|lexeme| lexeme.print == print)
}
