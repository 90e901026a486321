//! Rendered results, framed so that they can wait in a [`Spool`] and be handed from thread to thread.

use std::ops::Range;

use crate::memory::Spool;
use crate::error::Result;
use crate::xdm::{Atomic, Item, NodeKind};

/// What a result is, as far as the output cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    Instruction,
    String,
    Number,
    True,
    False,
}

impl Kind {
    const ALL: [Kind; 10] = {
        use Kind::*;
        [Document, Element, Attribute, Text, Comment, Instruction, String, Number, True, False]
    };

    #[inline]
    pub(crate) fn from_byte(byte: u8) -> Kind {
        Kind::ALL[usize::from(byte)]
    }

    #[inline]
    pub(crate) fn of_node(kind: NodeKind) -> Kind {
        Kind::ALL[kind as usize]
    }

    pub(crate) fn of(item: &Item) -> Kind {
        match item {
            Item::Node(node) => Kind::of_node(node.kind()),
            Item::Atomic(Atomic::Boolean(true)) => Kind::True,
            Item::Atomic(Atomic::Boolean(false)) => Kind::False,
            Item::Atomic(value) if value.is_numeric() => Kind::Number,
            Item::Atomic(_) => Kind::String,
        }
    }

    pub(crate) fn is_atomic(self) -> bool {
        self as u8 >= Kind::String as u8
    }

    /// Whether its rendering as XML is markup rather than plain text.
    pub(crate) fn is_markup(self) -> bool {
        matches!(self, Kind::Document | Kind::Element | Kind::Comment | Kind::Instruction)
    }
}

/// Where a node lies in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    pub start: u64,
    pub end: u64,
}

impl Extent {
    /// Of a value, or a node that is not from the input.
    pub(crate) const NONE: Extent = Extent { start: u64::MAX, end: u64::MAX };
    /// The end of a node that has no bytes of its own: a defaulted attribute, or a part of an entity.
    pub(crate) const SHARED: u64 = u64::MAX - 1;
}

const HEADER: usize = 33;

/// A frame that is being written: a header, then the cells, then the body.
pub(super) struct Writer {
    at: u64,
    header: [u8; HEADER],
}

impl Writer {
    #[inline]
    pub(super) fn begin(out: &mut Spool, kind: Kind, extent: Extent, cells: &[u8]) -> Writer {
        let mut header = [kind as u8; HEADER];
        header[1..9].copy_from_slice(&extent.start.to_le_bytes());
        header[9..17].copy_from_slice(&extent.end.to_le_bytes());
        header[17..25].copy_from_slice(&(cells.len() as u64).to_le_bytes());
        let at = out.end();
        out.tail().extend_from_slice(&header);
        out.tail().extend_from_slice(cells);
        Writer { at, header }
    }

    #[inline]
    pub(super) fn end(mut self, out: &mut Spool) -> Result<()> {
        self.header[25..].copy_from_slice(&(out.end() - self.at).to_le_bytes());
        out.overwrite(self.at, &self.header)?;
        out.spill()
    }
}

/// One result.
pub(crate) struct Rendered<'a> {
    pub kind: Kind,
    pub extent: Extent,
    /// Its fields; see [`super::cells`].
    pub cells: &'a [u8],
    spool: &'a mut Spool,
    body: Range<u64>,
}

impl Rendered<'_> {
    /// Passes the body to `each`, in one piece unless it was too large to hold.
    #[inline]
    pub(crate) fn read(&mut self, each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.spool.read(self.body.clone(), each)
    }

    /// The same result with other fields.
    pub(super) fn with_cells<'b>(&'b mut self, cells: &'b [u8]) -> Rendered<'b> {
        Rendered { kind: self.kind, extent: self.extent, cells, spool: self.spool, body: self.body.clone() }
    }

    pub(crate) fn len(&self) -> u64 {
        self.body.end - self.body.start
    }

    /// Where the next frame begins.
    pub(super) fn end(&self) -> u64 {
        self.body.end
    }

    pub(crate) fn append_to(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.read(|piece| {
            out.extend_from_slice(piece);
            Ok(())
        })
    }
}

/// Whether more results are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum Flow {
    Continue,
    Stop,
}

/// Visits the frames in a range.
#[inline]
pub(crate) fn for_each(
    spool: &mut Spool,
    frames: Range<u64>,
    mut each: impl FnMut(&mut Rendered<'_>) -> Result<Flow>,
) -> Result<Flow> {
    let (mut at, mut cells) = (frames.start, Vec::new());
    while at < frames.end {
        let header = spool.read_array::<HEADER>(at)?;
        let [start, end, cell_bytes, length] = [1, 9, 17, 25].map(|from| word(&header[from..]));
        let body = at + HEADER as u64 + cell_bytes..at + length;
        cells.clear();
        spool.read(at + HEADER as u64..body.start, |piece| {
            cells.extend_from_slice(piece);
            Ok(())
        })?;
        at = body.end;
        let (kind, extent) = (Kind::from_byte(header[0]), Extent { start, end });
        if each(&mut Rendered { kind, extent, cells: &cells, spool, body })? == Flow::Stop {
            return Ok(Flow::Stop);
        }
    }
    Ok(Flow::Continue)
}

/// The number in the first eight bytes.
#[inline]
pub(crate) fn word(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(*bytes.first_chunk().expect("a word was written here"))
}
