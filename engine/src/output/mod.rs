//! Writes results out: as lines, as rows, or as the input with parts removed.

mod envelope;
mod json;
mod lines;
mod new_file;
mod relabel;
mod rows;
mod split;
mod style;
mod tally;
mod tokens;
mod writer;

pub(crate) use envelope::{Envelope, Filter};
pub(crate) use json::write_node as json_node;
pub(crate) use lines::Lines;
pub(crate) use rows::{Column, RowStyle, Rows};
pub(crate) use split::{Splitter, write_lineage};
pub(crate) use style::Style;
pub(crate) use tally::{Latency, Tally};
pub(crate) use tokens::text_of;
pub(crate) use writer::Out;

use crate::error::{Note, Result};
use crate::plan::physical::Channel;
use crate::run::{Rendered, Settled};

/// One way of writing results.
pub(crate) trait Layout {
    fn item(&mut self, channel: Channel, item: &mut Rendered<'_>, out: &mut Out<'_>) -> Result<()>;

    /// The input as UTF-8, for a layout whose items are places in it.
    fn input(&mut self, _utf8: &[u8]) -> Result<()> {
        Ok(())
    }

    fn settled(&mut self, _progress: &Settled, _out: &mut Out<'_>) -> Result<()> {
        Ok(())
    }

    /// The run has ended without an error.
    fn finish(&mut self, _out: &mut Out<'_>) -> Result<()> {
        Ok(())
    }

    /// The run has ended, in whatever way.
    fn close(&mut self) -> Result<()> {
        Ok(())
    }

    fn take_note(&mut self) -> Option<Note> {
        None
    }
}

/// Writes nothing.
pub(crate) struct Silent;

impl Layout for Silent {
    fn item(&mut self, _: Channel, _: &mut Rendered<'_>, _: &mut Out<'_>) -> Result<()> {
        Ok(())
    }
}
