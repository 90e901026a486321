//! Takes the scanner's events through the automaton, and keeps the projection that the pattern asks
//! for.
//!
//! Most elements match nothing: they cost one table look-up, and are skipped or only pushed on a
//! stack. An element that matches gets a node and its labels. While its value, its content or a
//! copy of it is wanted, everything inside it is taken in that form. [`Projector::compact`] then
//! frees all that the last round has decided.

mod attributes;
mod childless;
mod compact;
mod gap_state;
mod gaps;
mod gates;
mod leaves;
mod listening;
mod names;
mod passing_cells;
mod projection;
mod projector;
mod seen;
mod state;
mod tags;

pub(super) use gates::AssumedPosition;
pub(super) use listening::Listening;
pub(super) use passing_cells::{PassingCell, PassingCells};
pub(super) use projection::Projection;
pub(super) use projector::Projector;
pub(crate) use seen::Seen;
pub(super) use state::{ProjectorState, Sameness};
