//! What passes from a source's outlet to its consumer, and from there to the output.

use std::ops::Range;
use std::time::Instant;

use smallvec::SmallVec;

use super::frames::{Flow, Rendered};
use crate::memory::Spool;
use crate::error::{Error, Note, Result};
use crate::plan::physical::Channel;
use crate::sax::Encoding;
use crate::xdm::{Item, Sequence};

/// One tuple of a FLWOR that sorts or groups.
#[derive(Clone, Debug)]
pub(super) struct Tuple {
    pub columns: SmallVec<[Sequence; 2]>,
    pub frames: Vec<u8>,
}

/// What a record gave, in a form that lives in memory and holds no node of the input.
#[derive(Clone, Debug)]
pub(super) enum Held {
    Items(Sequence),
    Tuples(Vec<Tuple>),
    /// The record's own error, which counts only if the record is taken.
    Failed(Error),
    /// A predicate's error.
    Fault(Error),
}

impl Held {
    pub(super) fn bytes(&self) -> usize {
        let items = |items: &Sequence| items.iter().map(Item::bytes).sum::<usize>();
        let tuple =
            |tuple: &Tuple| size_of::<Tuple>() + tuple.frames.len() + tuple.columns.iter().map(items).sum::<usize>();
        size_of::<Held>()
            + match self {
                Held::Items(all) => items(all),
                Held::Tuples(tuples) => tuples.iter().map(tuple).sum(),
                Held::Failed(error) | Held::Fault(error) => 200 + error.message().len(),
            }
    }
}

/// What one record gave; where every record is taken, frames and counts may be those of several.
pub(super) enum Delivery<'a> {
    Frames(&'a mut Spool, Range<u64>),
    Count(u64),
    Number(f64),
    Held(Held),
}

/// Deliveries that are kept to be made later.
#[derive(Debug)]
pub(super) struct Journal {
    frames: Spool,
    entries: Vec<(usize, Recorded)>,
}

#[derive(Debug)]
enum Recorded {
    Frames(Range<u64>),
    Count(u64),
    Number(f64),
    Held(Held),
}

impl Journal {
    pub(super) fn new(memory: usize) -> Journal {
        Journal { frames: Spool::new(memory), entries: Vec::new() }
    }

    pub(super) fn has_errors(&self) -> bool {
        self.entries.iter().any(|(_, entry)| matches!(entry, Recorded::Held(Held::Failed(_) | Held::Fault(_))))
    }

    pub(super) fn clear(&mut self) {
        self.frames.clear();
        self.entries.clear();
    }

    pub(super) fn replay(&mut self, mut deliver: impl FnMut(usize, Delivery<'_>) -> Result<Flow>) -> Result<Flow> {
        for (source, entry) in self.entries.drain(..) {
            let delivery = match entry {
                Recorded::Frames(frames) => Delivery::Frames(&mut self.frames, frames),
                Recorded::Count(count) => Delivery::Count(count),
                Recorded::Number(number) => Delivery::Number(number),
                Recorded::Held(held) => Delivery::Held(held),
            };
            if deliver(source, delivery)? == Flow::Stop {
                return Ok(Flow::Stop);
            }
        }
        Ok(Flow::Continue)
    }
}

impl Deliver for Journal {
    fn deliver(&mut self, source: usize, delivery: Delivery<'_>) -> Result<Flow> {
        let entry = match delivery {
            Delivery::Frames(spool, frames) => {
                let from = self.frames.end();
                spool.copy_to(frames, &mut self.frames)?;
                Recorded::Frames(from..self.frames.end())
            }
            Delivery::Count(count) => Recorded::Count(count),
            Delivery::Number(number) => Recorded::Number(number),
            Delivery::Held(held) => Recorded::Held(held),
        };
        self.entries.push((source, entry));
        Ok(Flow::Continue)
    }
}

pub(super) trait Deliver {
    fn deliver(&mut self, source: usize, delivery: Delivery<'_>) -> Result<Flow>;
}

/// Where a run's results go.
pub(crate) trait Sink {
    fn item(&mut self, channel: Channel, item: &mut Rendered<'_>) -> Result<Flow>;

    /// So many nodes, of which nothing was to be read.
    fn count(&mut self, nodes: u64) -> Result<Flow>;

    fn note(&mut self, note: Note);

    /// Bytes that recovery passed over.
    fn rejected(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }

    /// The input as UTF-8, ahead of the items that lie in it, if items are places.
    fn input(&mut self, _utf8: &[u8]) -> Result<()> {
        Ok(())
    }

    /// The input that is fed next was read at this time.
    fn arrived(&mut self, _at: Instant) {}

    /// A piece of input has been dealt with.
    fn settled(&mut self, _progress: &Settled) -> Result<()> {
        Ok(())
    }

    /// The input may be about to block.
    fn idle(&mut self) -> Result<()> {
        Ok(())
    }
}

/// How far a run has come.
pub(crate) struct Settled {
    /// The bytes that it has been fed.
    pub bytes: u64,
    /// No result that is still to come starts before this offset, apart from one in a token that is half read.
    pub frontier: u64,
    pub between_tokens: bool,
    pub transcoded_from: Option<Encoding>,
}
