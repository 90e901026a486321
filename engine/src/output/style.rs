//! Indents and colours XML for a reader, and indents JSON.

use crate::sax::find;
use crate::serialize::indent::{begin_line, is_blank};
use crate::serialize::markup::Mark;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Style {
    pub pretty: bool,
    pub color: bool,
}

pub(super) const LABEL: &str = "\x1b[35m";
pub(super) const LINE: &str = "\x1b[32m";
const TAG: &str = "\x1b[1;34m";
const ATTRIBUTE: &str = "\x1b[36m";
const VALUE: &str = "\x1b[32m";
const MISC: &str = "\x1b[2m";
const RESET: &str = "\x1b[0m";

impl Style {
    pub(super) fn paint(self, out: &mut Vec<u8>, color: &str, text: &[u8]) {
        self.paint_all(out, color, &[text]);
    }

    fn paint_all(self, out: &mut Vec<u8>, color: &str, parts: &[&[u8]]) {
        if self.color {
            out.extend_from_slice(color.as_bytes());
        }
        parts.iter().for_each(|part| out.extend_from_slice(part));
        if self.color {
            out.extend_from_slice(RESET.as_bytes());
        }
    }

    /// White space is only ever changed between the children of an element that has no other text.
    pub(super) fn write(self, out: &mut Vec<u8>, marked: &[u8]) {
        let mut may_lay_out = if self.pretty {
            elements_with_layout(marked)
        } else {
            Vec::new()
        }
        .into_iter();
        // For each open element, whether its children get lines of their own.
        let mut open = Vec::<bool>::new();
        let start = out.len();
        let mut parts = parts(marked).peekable();
        while let Some((mark, bytes)) = parts.next() {
            let is_laid_out = open.last().copied().unwrap_or(self.pretty);
            if mark == Mark::EndTag {
                open.pop();
            }
            if is_laid_out
                && matches!(mark, Mark::StartTag | Mark::EndTag | Mark::Misc)
                && out.len() > start
            {
                begin_line(out, open.len());
            }
            let mut closer = None;
            match mark {
                Mark::Text if is_laid_out && is_blank(bytes) => {}
                Mark::Text => out.extend_from_slice(bytes),
                Mark::Misc => self.paint(out, MISC, bytes),
                Mark::AttributeName => self.paint(out, ATTRIBUTE, bytes),
                Mark::AttributeValue => self.paint(out, VALUE, bytes),
                Mark::StartTag => {
                    // A tag without attributes is painted in one go.
                    closer = parts.next_if(|(next, _)| *next != Mark::AttributeName);
                    self.paint_all(out, TAG, &[bytes, closer.map_or(&[], |(_, bytes)| bytes)]);
                }
                Mark::TagClose | Mark::EmptyTagClose | Mark::EndTag => self.paint(out, TAG, bytes),
            }
            if closer.map_or(mark, |(mark, _)| mark) == Mark::TagClose {
                open.push(may_lay_out.next().unwrap_or(false) && is_laid_out);
            }
        }
    }
}

/// The bytes between the marks, each run with the mark before it.
#[inline(always)]
fn parts(mut marked: &[u8]) -> impl Iterator<Item = (Mark, &[u8])> {
    std::iter::from_fn(move || {
        loop {
            let mark = Mark::from_byte(*marked.first()?);
            let rest = &marked[usize::from(mark.is_some())..];
            let length = find(rest, |it| it.is_any_of_eight(Mark::StartTag as u8));
            let (bytes, after) = rest.split_at(length.unwrap_or(rest.len()));
            marked = after;
            if !bytes.is_empty() {
                return Some((mark.unwrap_or(Mark::Text), bytes));
            }
        }
    })
}

/// For each element that is not empty, whether it has children, and no text or `xml:space` that
/// forbids laying them out.
fn elements_with_layout(marked: &[u8]) -> Vec<bool> {
    struct Content {
        has_children: bool,
        is_fixed: bool,
    }
    let mut elements = Vec::<Content>::new();
    let mut open = Vec::<usize>::new();
    let mut attribute: &[u8] = b"";
    let mut preserves_space = false;
    for (mark, bytes) in parts(marked) {
        match (mark, open.last().map(|&parent| &mut elements[parent])) {
            (Mark::EndTag, _) => _ = open.pop(),
            (Mark::Text, Some(parent)) => parent.is_fixed |= !is_blank(bytes),
            (Mark::StartTag | Mark::Misc, Some(parent)) => parent.has_children = true,
            (Mark::AttributeName, _) => attribute = bytes,
            (Mark::AttributeValue, _) => {
                preserves_space |= attribute == b" xml:space=" && bytes == b"\"preserve\""
            }
            (Mark::EmptyTagClose, _) => preserves_space = false,
            (Mark::TagClose, _) => {
                open.push(elements.len());
                elements.push(Content {
                    has_children: false,
                    is_fixed: std::mem::take(&mut preserves_space),
                });
            }
            (_, None) => {}
        }
    }
    elements
        .into_iter()
        .map(|element| element.has_children && !element.is_fixed)
        .collect()
}

/// Puts each member on a line of its own. The JSON has no white space outside its strings.
pub(super) fn indent_json(out: &mut Vec<u8>, json: &[u8]) {
    let (mut depth, mut in_string) = (0, false);
    let mut bytes = json.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        if !in_string && matches!(byte, b'}' | b']') {
            depth -= 1;
            begin_line(out, depth);
        }
        out.push(byte);
        match byte {
            b'"' => in_string = !in_string,
            b'\\' => out.extend(bytes.next()),
            _ if in_string => {}
            b'{' | b'[' => match bytes.next_if(|it| matches!(it, b'}' | b']')) {
                Some(closer) => out.push(closer),
                None => {
                    depth += 1;
                    begin_line(out, depth);
                }
            },
            b',' => begin_line(out, depth),
            b':' => out.push(b' '),
            _ => {}
        }
    }
}
