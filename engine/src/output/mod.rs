//! The sink behind a printer: results as lines, as rows, as files, or as the input with parts
//! removed.

mod buffer;
mod envelope;
mod lines;
mod map_cells;
mod new_file;
mod printing;
mod relabel;
mod rows;
mod split;
mod split_header;
mod style;
mod typed_cells;

pub(crate) use buffer::OutputBuffer;
pub(crate) use envelope::{Envelope, EnvelopeMode};
pub(crate) use lines::{Lines, Punctuation};
pub use printing::Observer;
pub(crate) use printing::{Layout, PrintSink};
pub(crate) use rows::{Heading, RowStyle, Rows};
pub(crate) use split::Splitter;
pub(crate) use split_header::Headers;
pub(crate) use style::Style;
pub(crate) use typed_cells::TypedCells;
