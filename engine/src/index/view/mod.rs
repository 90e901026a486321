//! Stored views: the part of a file that a query's pattern needs, kept in its index.
//!
//! A view is the file's own text with stretches left out, so the ordinary run reads it, and a map
//! gives each position in it the one that it had in the file. What is left out is said by path
//! classes: those that the pattern does not read, and the elements that fail a `filter`. Since that
//! description is stored, and not the query, containment is decided under the synopsis and does not
//! depend on how the query was planned.

mod contents;
mod cutter;
mod filter;
mod filter_run;
mod implication;
mod origins;
mod selection;
mod writer;

pub(crate) use contents::{OpenView, View};
pub(crate) use origins::Origins;
pub(super) use selection::Selection;
pub(super) use writer::write_views;
