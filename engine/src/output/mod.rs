//! The sink behind a printer: results as lines, as rows, as files, or as the input with parts
//! removed.

mod buffer;
mod envelope;
mod lines;
mod new_file;
mod printing;
mod relabel;
mod rows;
mod split;
mod style;

pub(crate) use buffer::OutputBuffer;
pub(crate) use envelope::{Envelope, EnvelopeMode};
pub(crate) use lines::Lines;
pub use printing::Observer;
pub(crate) use printing::{Layout, PrintSink};
pub(crate) use rows::{Column, RowStyle, Rows};
pub(crate) use split::Splitter;
pub(crate) use style::Style;
