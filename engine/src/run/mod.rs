//! Drives events through the operators and evaluates the rest of the plan.
//!
//! The `driver` feeds the scanner a piece at a time. From there, in the order in which data flows:
//!
//! 1. `project` keeps the nodes that the pattern asks for.
//! 2. `round` runs after each piece: the joins decide the labels, and each finished record is
//!    evaluated.
//! 3. `results` lets what the records gave out in document order.
//! 4. `aggregate` passes that to the sink, or folds, sorts and groups it for the final expressions.
//!
//! `parallel` runs the first three on several threads, and `range` on a part of a file; both enter at
//! a `cut`. `documents` makes a run of its own for each other document that has patterns in it.

mod aggregate;
mod cut;
mod documents;
mod driver;
mod listener;
mod parallel;
mod project;
mod range;
mod results;
mod round;
mod setup;
mod skipping;
mod spare;

pub(crate) use documents::DocumentTables;
pub(crate) use driver::{Run, RunStatus, Totals};
pub(crate) use listener::{NewListener, RecordHandler, RecordListener};
pub(crate) use project::Seen;
pub(crate) use range::StateAtCut;
pub(crate) use results::{Latency, ReadyResults, Tally};
pub use results::{Progress, Sink};
pub(crate) use setup::Setup;
pub(crate) use skipping::Skip;
pub(crate) use spare::Spare;
