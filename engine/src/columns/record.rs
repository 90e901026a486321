//! One match, taken apart.

use std::ops::Range;

use crate::error::Result;
use crate::memory::Budget;
use crate::sax::{CheckedReader, Token, value_parts};
use crate::serialize::{self, WrittenNode, is_declaration};

/// A smaller record fits any budget that lets a run start.
const SMALL: usize = 4 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PartKind {
    Element,
    Attribute,
    /// Of a map.
    Entry,
    Declaration,
}

#[derive(Clone, Debug)]
pub(super) struct Part {
    pub kind: PartKind,
    pub has_elements: bool,
    /// Of its own, and other than white space.
    pub has_text: bool,
    /// In the markup.
    name: Range<usize>,
    /// In the text of the elements, or in that of the attributes.
    value: Range<usize>,
    parent: usize,
    /// The part after all that lies in it.
    end: usize,
}

/// What a [`Record`] is read into.
#[derive(Clone, Debug, Default)]
pub(super) struct RecordBuffers {
    /// In document order.
    parts: Vec<Part>,
    text: Vec<u8>,
    attributes: Vec<u8>,
}

/// Its parts are known by their numbers, and the match itself is 0.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    node: WrittenNode<'a>,
    buffers: &'a RecordBuffers,
}

impl RecordBuffers {
    #[inline]
    pub(super) fn read<'a>(
        &'a mut self,
        node: WrittenNode<'a>,
        budget: &Budget,
    ) -> Result<Record<'a>> {
        let markup = node.markup;
        if markup.len() > SMALL {
            let parts = bytecount::count(markup, b'<') + bytecount::count(markup, b'=');
            budget.check(3 * markup.len() + parts * size_of::<Part>())?;
        }
        self.clear();
        let within = |name: &[u8]| {
            let start = name.as_ptr().addr() - markup.as_ptr().addr();
            start..start + name.len()
        };
        let mut open = 0;
        if node.is_document {
            self.push(PartKind::Element, 0..0, 0);
        }
        CheckedReader::default().read(markup, |token| match token {
            Token::Start(name) => {
                if let Some(parent) = self.parts.get_mut(open) {
                    parent.has_elements = true;
                }
                open = self.push(PartKind::Element, within(name), open);
            }
            Token::Attribute(name, value) => {
                let kind = match is_declaration(name) {
                    true => PartKind::Declaration,
                    false => PartKind::Attribute,
                };
                let part = self.push(kind, within(name), open);
                let start = self.attributes.len();
                value_parts(value, |plain, c| {
                    self.attributes.extend_from_slice(plain);
                    if let Some(c) = c {
                        let encoded = &mut [0; 4];
                        self.attributes.extend(c.encode_utf8(encoded).bytes());
                    }
                });
                self.parts[part].value = start..self.attributes.len();
            }
            Token::End(_) => open = self.close(open),
            Token::Text(text) | Token::Data(text) => self.add_text(open, text),
            Token::Char(c) => self.add_text(open, c.encode_utf8(&mut [0; 4]).as_bytes()),
            Token::Misc(..) => {}
        });
        self.close(0);
        Ok(Record {
            node,
            buffers: self,
        })
    }

    /// A match that has a value and no parts.
    pub(super) fn of_value(&mut self, text: &[u8]) -> Record<'_> {
        self.clear();
        self.push(PartKind::Attribute, 0..0, 0);
        self.attributes.extend_from_slice(text);
        self.parts[0].value = 0..text.len();
        Record {
            node: WrittenNode::default(),
            buffers: self,
        }
    }

    fn clear(&mut self) {
        self.parts.clear();
        self.text.clear();
        self.attributes.clear();
    }

    #[inline(always)]
    fn push(&mut self, kind: PartKind, name: Range<usize>, parent: usize) -> usize {
        let part = self.parts.len();
        self.parts.push(Part {
            kind,
            has_elements: false,
            has_text: false,
            name,
            value: self.text.len()..0,
            parent,
            end: part + 1,
        });
        part
    }

    /// Gives the parent.
    #[inline(always)]
    fn close(&mut self, element: usize) -> usize {
        let end = self.parts.len();
        let part = &mut self.parts[element];
        part.end = end;
        part.value.end = self.text.len();
        part.parent
    }

    #[inline(always)]
    fn add_text(&mut self, element: usize, text: &[u8]) {
        self.parts[element].has_text |= !text.iter().all(u8::is_ascii_whitespace);
        self.text.extend_from_slice(text);
    }
}

impl<'a> Record<'a> {
    #[inline(always)]
    pub(super) fn part(&self, part: usize) -> &'a Part {
        &self.buffers.parts[part]
    }

    /// As it is written.
    #[inline(always)]
    pub(super) fn name(&self, part: usize) -> &'a [u8] {
        &self.node.markup[self.part(part).name.clone()]
    }

    /// The string value.
    #[inline(always)]
    pub(super) fn value(&self, part: usize) -> &'a [u8] {
        let Part { kind, value, .. } = self.part(part);
        match kind {
            PartKind::Element => &self.buffers.text[value.clone()],
            _ => &self.buffers.attributes[value.clone()],
        }
    }

    #[inline(always)]
    pub(super) fn children(&self, parent: usize) -> impl Iterator<Item = (usize, PartKind)> {
        let end = self.part(parent).end;
        let mut next = parent + 1;
        std::iter::from_fn(move || {
            let child = Some(next).filter(|&child| child < end)?;
            next = self.part(child).end;
            Some((child, self.part(child).kind))
        })
    }

    #[inline]
    pub(super) fn contains_namesake(&self, element: usize) -> bool {
        let name = self.name(element);
        (element + 1..self.part(element).end).any(|inner| {
            let part = self.part(inner);
            part.name.len() == name.len()
                && part.kind == PartKind::Element
                && self.name(inner) == name
        })
    }

    /// Appends a part as the printer would write it.
    pub(super) fn write_xml(&self, part: usize, out: &mut Vec<u8>) {
        let Part {
            kind, name, end, ..
        } = self.part(part);
        let markup = self.node.markup;
        if *kind != PartKind::Element {
            return out.extend_from_slice(self.value(part));
        }
        if name.is_empty() {
            return serialize::reprint_content(markup, out);
        }
        let outwards = |&inner: &usize| (inner > 0).then(|| self.part(inner).parent);
        let lineage: Vec<_> = std::iter::successors(Some(part), outwards).collect();
        let declarations = lineage.iter().rev().flat_map(|&element| {
            let in_tag = self.children(element);
            in_tag
                .take_while(|&(_, kind)| kind != PartKind::Element)
                .filter(|&(_, kind)| kind == PartKind::Declaration)
                .map(|(declaration, _)| (self.name(declaration), self.value(declaration)))
        });
        let next = self.buffers.parts.get(*end);
        let markup = &markup[name.start - 1..next.map_or(markup.len(), |next| next.name.start - 1)];
        serialize::reprint_element(markup, self.node.declarations, declarations, out);
    }
}
