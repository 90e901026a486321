//! One item to a line.

use super::buffer::OutputBuffer;
use super::style::{LABEL, LINE, Style, indent_json};
use crate::error::Result;
use crate::serialize::markup::Mark;
use crate::serialize::{ItemKind, ResultItem};

/// Styling needs the whole item in memory, so a larger one goes out plain.
const LARGEST_STYLED: u64 = 64 << 20;

/// What stands before the first item, and if not the terminator, between two.
#[derive(Clone, Default)]
pub(crate) struct Punctuation {
    pub preamble: String,
    pub separator: Option<String>,
}

pub(crate) struct Lines {
    pub punctuation: Punctuation,
    has_items: bool,
    prefix: Vec<u8>,
    /// Whether a node of the input comes after its line, and if so in what style.
    pub line_style: Option<Style>,
    terminator: u8,
    /// For markup, which unless this is the default comes with its marks.
    style: Style,
    /// With colour, no escape but the printer's own may be in the output.
    hides_escapes: bool,
    whole: Vec<u8>,
}

impl Lines {
    /// `style` is for the label, and for items too if they are `markup`.
    pub(crate) fn new(label: Option<&[u8]>, terminator: u8, style: Style, markup: bool) -> Lines {
        let mut prefix = Vec::new();
        if let Some(label) = label {
            style.paint(&mut prefix, LABEL, label);
            prefix.push(b':');
        }
        let hides_escapes = style.color;
        Lines {
            punctuation: Punctuation::default(),
            has_items: false,
            prefix,
            line_style: None,
            terminator,
            style: if markup { style } else { Style::default() },
            hides_escapes,
            whole: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn item(
        &mut self,
        item: &mut ResultItem<'_>,
        out: &mut OutputBuffer<'_>,
    ) -> Result<()> {
        match (
            std::mem::replace(&mut self.has_items, true),
            &self.punctuation.separator,
        ) {
            (false, _) => out.buffer().extend(self.punctuation.preamble.bytes()),
            (true, Some(separator)) => out.buffer().extend(separator.bytes()),
            (true, None) => {}
        }
        out.buffer().extend_from_slice(&self.prefix);
        if let Some(style) = self.line_style
            && let Some(line) = item.line()
        {
            style.paint(out.buffer(), LINE, line.to_string().as_bytes());
            out.buffer().push(b':');
        }
        let is_marked = self.style != Style::default()
            && item.kind.is_markup()
            // An element starts with a mark, unless it is indented already.
            && item.first_byte()? != Some(b'<');
        let indents_json =
            self.style.pretty && matches!(item.kind, ItemKind::Map | ItemKind::Array);
        if (is_marked || indents_json) && item.body_len() <= LARGEST_STYLED {
            self.whole.clear();
            item.read(|piece| {
                match self.hides_escapes {
                    true => without_escapes(piece, true)
                        .for_each(|part| self.whole.extend_from_slice(part)),
                    false => self.whole.extend_from_slice(piece),
                }
                Ok(())
            })?;
            match indents_json {
                true => indent_json(out.buffer(), &self.whole),
                false => self.style.write(out.buffer(), &self.whole),
            }
        } else if is_marked {
            item.read(|piece| {
                let unmarked = piece.split(|&byte| Mark::from_byte(byte).is_some());
                unmarked
                    .flat_map(|part| without_escapes(part, self.hides_escapes))
                    .try_for_each(|part| out.put(part))
            })?;
        } else if self.hides_escapes {
            item.read(|piece| without_escapes(piece, true).try_for_each(|part| out.put(part)))?;
        } else {
            item.read(|piece| out.put(piece))?;
        }
        if self.punctuation.separator.is_none() {
            out.buffer().push(self.terminator);
        }
        out.end_item()
    }

    pub(super) fn close(&self, out: &mut OutputBuffer<'_>) -> Result<()> {
        let is_unended = self.has_items && self.punctuation.separator.is_some();
        out.buffer().extend(is_unended.then_some(self.terminator));
        out.end_item()
    }
}

/// The bytes in parts, with each escape character spelled out if `hides` says so.
fn without_escapes(bytes: &[u8], hides: bool) -> impl Iterator<Item = &[u8]> {
    let parts = bytes.split(move |&byte| hides && byte == 0x1B);
    parts.flat_map(|part| [&b"\\u001b"[..], part]).skip(1)
}
