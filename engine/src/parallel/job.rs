//! The two sides of a scan that is shared out, and what passes between them.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use super::guess::Marker;
use crate::error::Result;
use crate::input::{Chunk, Reader};
use crate::sax::{Advance, Children, ParserOptions, Source, SourceState};
use crate::serialize::Flow;

/// The part of a piece from the first place where a record seems to start to the last.
#[derive(Clone, Copy)]
pub(crate) struct Middle<'a> {
    pub bytes: &'a [u8],
    pub marker: &'a Marker,
}

/// What the workers do with a middle.
pub(crate) trait Job: Send + Sync + 'static {
    /// That of the handler at the start of a record.
    type State: Send + Sync;
    type Worker;
    /// What a middle gives. It is used again for later ones.
    type Output: Send;

    fn parser_options(&self) -> &ParserOptions;

    /// Whether the source must know the line of each node.
    fn counts_lines(&self) -> bool;

    /// Whether one thread would be quicker for speculating on the next piece.
    fn gains_alone(&self) -> bool {
        false
    }

    /// For pieces of this size.
    fn new_output(&self, piece: usize) -> Self::Output;

    fn new_worker(&self, state: &Self::State) -> Option<Self::Worker>;

    /// Scans a middle from this state. `None` unless that ends in it again, with nothing to report.
    fn scan(
        &self,
        worker: &mut Self::Worker,
        state: &Self::State,
        source: &mut Source,
        middle: Middle<'_>,
        output: &mut Self::Output,
    ) -> Option<()>;
}

/// What takes the input, or the workers' output for it, in order.
pub(crate) trait Committer {
    type Job: Job;

    fn source(&self) -> &Source;

    /// The input that comes next was read at this time.
    fn arrived(&mut self, _at: Instant) {}

    /// Reads once, and takes that. Gives a flow if nothing more is to be read.
    fn read(&mut self, reader: &mut Reader<impl Read>) -> Result<Option<Flow>>;

    fn take(&mut self, chunk: Chunk<'_>) -> Result<Flow>;

    /// Takes bytes that end where a record seems to start.
    fn take_head(&mut self, bytes: &[u8]) -> Result<Flow>;

    /// `None` unless a worker can start from here.
    fn state(&self) -> Option<<Self::Job as Job>::State>;

    /// `rest` starts with the middle, and the source is in the anchor's state. What has been dealt
    /// with is taken off `rest`.
    fn commit(
        &mut self,
        rest: &mut &[u8],
        speculation: &Speculation<Self::Job>,
        output: &mut <Self::Job as Job>::Output,
    ) -> Result<Commit>;
}

/// What became of a worker's output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Commit {
    Done(Flow),
    Refused,
}

/// The state in which a record is assumed to start.
pub(crate) struct Anchor<J: Job> {
    pub(super) marker: Marker,
    pub(super) source: SourceState,
    /// How far the stream was ahead of the offset that had been reckoned for it from the input.
    pub(super) shift: i64,
    pub state: J::State,
}

impl<J: Job> Anchor<J> {
    /// Whether a source is in its state.
    pub(crate) fn describes(&self, source: &Source) -> bool {
        source.may_advance() && source.state().as_ref() == Some(&self.source)
    }
}

/// A middle that ended in the state in which it was assumed to start.
pub(crate) struct Speculation<J: Job> {
    pub anchor: Arc<Anchor<J>>,
    /// In its piece.
    pub middle: Range<usize>,
    /// Where it starts in the stream that the scanner is given.
    pub offset: u64,
    pub advance: Advance,
    /// Whether that stream has the middle's own bytes.
    pub is_verbatim: bool,
    /// Only under recovery.
    pub(super) children: Option<Children>,
}
