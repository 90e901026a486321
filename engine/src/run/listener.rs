//! A second reader of the records that a run selects.

use std::sync::Arc;

use crate::error::Result;
use crate::sax::Handler;
use crate::serialize::Body;

/// Reads one record after another, each as a document. The names in its symbols are those of one
/// projector.
pub(crate) trait RecordHandler: Handler {
    fn begin_record(&mut self);
    /// The children of the innermost element that need no event if they hold nothing but text: a
    /// bit for each of the first names.
    fn ignored_leaves(&self) -> u128;
    /// Appends what is to go with the record, if anything.
    fn end_record(&mut self, out: &mut Vec<u8>) -> Body;
    /// Whether it can go on with the record that was open at the end of the last piece.
    fn can_resume(&self) -> bool;
}

/// One thread's source of a [`RecordHandler`].
pub(crate) trait RecordListener: Send {
    /// Lends the handler for one piece of input.
    fn lend(&mut self, scan: &mut dyn FnMut(&mut dyn RecordHandler) -> Result<()>) -> Result<()>;
}

/// Makes one for each thread.
pub(crate) type NewListener = Arc<dyn Fn() -> Box<dyn RecordListener> + Send + Sync>;
