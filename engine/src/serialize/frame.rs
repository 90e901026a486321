//! A rendered result as a *frame*: bytes that can wait in a [`Spool`] and pass from thread to
//! thread.
//!
//! A frame is a header, the cells, the body, and in [`Dialect::WithText`](super::Dialect) the
//! string value of markup.

use std::fmt;
use std::ops::Range;

use super::cells::{self, Values};
use super::form::Channel;
use super::kind::{ItemKind, MatchKind};
use super::value::Value;
use crate::error::{Error, Result};
use crate::memory::Spool;
use crate::xdm::{Extent, Location};

/// Whether more results are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Flow {
    /// The run goes on.
    Continue,
    /// The run ends without an error, and reads no further.
    Stop,
}

/// Like `?`, for a `Result<Flow>`: also returns if the flow is to stop.
macro_rules! proceed {
    ($flow:expr) => {
        if $flow? == $crate::serialize::Flow::Stop {
            return Ok($crate::serialize::Flow::Stop);
        }
    };
}
pub(crate) use proceed;

/// The kind; the start, end and line; and where the body, the text and the next frame begin,
/// counted from the header.
const HEADER: usize = 1 + 6 * 8;

/// Where the last two of those lie.
const ENDS: usize = HEADER - 2 * 8;

/// A frame that is being written, by its start.
pub(super) struct FrameWriter(u64);

impl FrameWriter {
    #[inline(always)]
    pub(super) fn begin(
        out: &mut Spool,
        kind: ItemKind,
        location: Location,
        cells: &[u8],
    ) -> FrameWriter {
        let frame = FrameWriter(out.end());
        let Location { extent, line } = location;
        let out = out.tail();
        let mut header = [0; HEADER];
        header[0] = kind as u8;
        let words = [
            extent.start,
            extent.end,
            line,
            (HEADER + cells.len()) as u64,
        ];
        header[1..ENDS].copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        out.extend_from_slice(&header);
        if !cells.is_empty() {
            out.extend_from_slice(cells);
        }
        frame
    }

    #[inline(always)]
    pub(super) fn end(self, out: &mut Spool) -> Result<()> {
        self.end_with_text(out, |_| Ok(()))
    }

    #[inline(always)]
    pub(super) fn end_with_text(
        self,
        out: &mut Spool,
        text: impl FnOnce(&mut Spool) -> Result<()>,
    ) -> Result<()> {
        let body_end = out.end() - self.0;
        text(out)?;
        let ends = [body_end, out.end() - self.0].map(u64::to_le_bytes);
        out.overwrite(self.0 + ENDS as u64, ends.as_flattened())?;
        out.spill()
    }
}

/// Where a frame lies.
enum Frames<'a> {
    /// The bytes from this offset on.
    Memory(&'a [u8], u64),
    Spool(&'a mut Spool),
}

impl Frames<'_> {
    #[inline(always)]
    fn read(&mut self, range: Range<u64>, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        match self {
            _ if range.is_empty() => Ok(()),
            Frames::Memory(bytes, from) => {
                each(&bytes[(range.start - *from) as usize..(range.end - *from) as usize])
            }
            Frames::Spool(spool) => spool.read(range, each),
        }
    }
}

/// One result, lent to a [`Sink`](crate::Sink).
///
/// Its *body* is the item in the [`Form`](crate::Form) of the run. An atomic value's body is its
/// text in every form but `Count`.
pub struct ResultItem<'a> {
    pub(crate) kind: ItemKind,
    pub(crate) location: Location,
    pub(crate) channel: Channel,
    pub(crate) cells: &'a [u8],
    frames: Frames<'a>,
    body: Range<u64>,
    text: Range<u64>,
}

impl ResultItem<'_> {
    /// What it is.
    pub fn kind(&self) -> MatchKind {
        self.kind.match_kind()
    }

    /// The length of the body in bytes.
    pub fn body_len(&self) -> u64 {
        self.body.end - self.body.start
    }

    /// Passes the UTF-8 body to `each`. It comes in one piece unless it has spilled, and then a
    /// piece may end anywhere.
    #[inline]
    pub fn read(&mut self, each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.frames.read(self.body.clone(), each)
    }

    /// Appends the whole body.
    pub fn append_to(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.read(|piece| {
            out.extend_from_slice(piece);
            Ok(())
        })
    }

    /// The body with the item's type, which for a node is untyped. The body is read into `buffer`.
    pub fn value<'b>(&mut self, buffer: &'b mut Vec<u8>) -> Result<Value<'b>> {
        buffer.clear();
        self.append_to(buffer)?;
        Ok(Value {
            kind: self.kind,
            utf8: buffer,
        })
    }

    /// The row: the values of each [field](crate::Options::field), in the order in which they were
    /// added.
    pub fn fields(&self) -> impl Iterator<Item = Values<'_>> {
        cells::read(self.cells)
    }

    /// The bytes of a node in the input, as [`Match::offset`](crate::Match::offset) and
    /// [`Match::end_offset`](crate::Match::end_offset) give them.
    pub fn range(&self) -> Option<Range<u64>> {
        self.location.extent.known_range()
    }

    /// The line on which a node of the input starts, if [line
    /// numbers](crate::Options::line_numbers) are on.
    pub fn line(&self) -> Option<u64> {
        self.location.known_line()
    }

    #[inline]
    pub(crate) fn first_byte(&mut self) -> Result<Option<u8>> {
        let mut first = None;
        let Range { start, end } = self.body;
        self.frames.read(start..end.min(start + 1), |bytes| {
            first = bytes.first().copied();
            Ok(())
        })?;
        Ok(first)
    }

    pub(crate) fn text_len(&self) -> u64 {
        self.text.end - self.text.start
    }

    /// Passes the string value that lies beside the body to `each`.
    pub(crate) fn read_text(&mut self, each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.frames.read(self.text.clone(), each)
    }

    /// The error, with the position of this result if the run can find that.
    pub(crate) fn blamed(&self, error: Error) -> Error {
        match self.location.extent.known_start() {
            Some(offset) => error.in_record(offset),
            None => error,
        }
    }

    /// The same result with other fields.
    pub(crate) fn with_cells<'b>(&'b mut self, cells: &'b [u8]) -> ResultItem<'b> {
        ResultItem {
            cells,
            frames: match &mut self.frames {
                Frames::Memory(bytes, from) => Frames::Memory(bytes, *from),
                Frames::Spool(spool) => Frames::Spool(spool),
            },
            body: self.body.clone(),
            text: self.text.clone(),
            ..*self
        }
    }

    /// Appends its frame to another spool.
    pub(crate) fn copy_to(&mut self, out: &mut Spool) -> Result<()> {
        let frame = FrameWriter::begin(out, self.kind, self.location, self.cells);
        self.read(|piece| out.append(piece))?;
        frame.end_with_text(out, |out| self.read_text(|piece| out.append(piece)))
    }

    /// Where the next frame begins.
    pub(crate) fn frame_end(&self) -> u64 {
        self.text.end
    }
}

impl fmt::Debug for ResultItem<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResultItem")
            .field("kind", &self.kind)
            .field("range", &self.range())
            .finish_non_exhaustive()
    }
}

/// Visits the frames in a range.
#[inline]
pub(crate) fn for_each_frame(
    spool: &mut Spool,
    frames: Range<u64>,
    mut each: impl FnMut(&mut ResultItem<'_>) -> Result<Flow>,
) -> Result<Flow> {
    let mut at = frames.start;
    if let Some(bytes) = spool.in_memory(frames.clone()) {
        while let Some((header, rest)) = bytes[(at - frames.start) as usize..].split_first_chunk() {
            let cells = &rest[..cells_length(header)];
            let mut item = item_at(at, header, cells, Frames::Memory(bytes, frames.start));
            proceed!(each(&mut item));
            at = item.frame_end();
        }
        return Ok(Flow::Continue);
    }
    let mut cells = Vec::new();
    while at < frames.end {
        let header = spool.read_array::<HEADER>(at)?;
        let after = at + HEADER as u64;
        cells.clear();
        spool.read(after..after + cells_length(&header) as u64, |piece| {
            cells.extend_from_slice(piece);
            Ok(())
        })?;
        let mut item = item_at(at, &header, &cells, Frames::Spool(spool));
        proceed!(each(&mut item));
        at = item.frame_end();
    }
    Ok(Flow::Continue)
}

#[inline(always)]
fn words(header: &[u8; HEADER]) -> [u64; 6] {
    let words = header[1..].as_chunks().0;
    std::array::from_fn(|index| u64::from_le_bytes(words[index]))
}

#[inline(always)]
fn cells_length(header: &[u8; HEADER]) -> usize {
    words(header)[3] as usize - HEADER
}

#[inline(always)]
fn item_at<'a>(
    at: u64,
    header: &[u8; HEADER],
    cells: &'a [u8],
    frames: Frames<'a>,
) -> ResultItem<'a> {
    let [start, end, line, body, text, next] = words(header);
    ResultItem {
        kind: ItemKind::from_byte(header[0]),
        location: Location {
            extent: Extent { start, end },
            line,
        },
        channel: Channel::Matches,
        cells,
        frames,
        body: at + body..at + text,
        text: at + text..at + next,
    }
}
