//! Where every result ends.

use crate::error::{Note, Result};
use crate::sax::Encoding;
use crate::serialize::{Flow, ResultItem};

/// Takes the results of a [`Runner`](crate::Runner), in order and on the caller's thread.
///
/// An error from any method ends the run, and is its result.
/// [`Error::output`](crate::Error::output) makes one.
pub trait Sink {
    /// One result.
    fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow>;

    /// In [`Form::Count`](crate::Form::Count), so many nodes have been found that do not come as
    /// items.
    fn count(&mut self, _nodes: u64) -> Result<Flow> {
        Ok(Flow::Continue)
    }

    /// Something was tolerated.
    fn note(&mut self, _note: Note) {}

    /// [Recovery](crate::Options::recover) passed over these bytes.
    fn rejected(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }

    /// In [`Form::Range`](crate::Form::Range), the next of the UTF-8 bytes that ranges count. They
    /// come before the items that lie in them.
    fn input(&mut self, _utf8: &[u8]) -> Result<()> {
        Ok(())
    }

    /// A piece of input has been dealt with. This comes whether or not anything is found.
    fn progress(&mut self, _progress: &Progress) -> Result<Flow> {
        Ok(Flow::Continue)
    }

    /// The next read may block, so this is the time to flush.
    fn idle(&mut self) -> Result<()> {
        Ok(())
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The bytes of XML read.
    pub bytes: u64,
    /// The results delivered.
    pub matches: u64,
    /// No result that is still to come starts before this offset, apart from one in a token that is
    /// half read.
    pub(crate) frontier: u64,
    pub(crate) between_tokens: bool,
    pub(crate) transcoded_from: Option<Encoding>,
}
