//! Drives events through the operators and evaluates the rest of the plan.
//!
//! The `driver` feeds the scanner a piece at a time, and the `window` keeps what the pattern asks for. After each piece
//! `matching` runs a round: the joins settle the labels, each `outlet` evaluates its finished records and lets their
//! results out in order, and the window is compacted. `consume` folds or keeps what does not go straight to the sink.

pub(crate) mod cells;
mod consume;
mod delivery;
mod driver;
mod frames;
mod limits;
mod locator;
pub(crate) mod markup;
mod matching;
mod outlet;
mod parallel;
mod queue;
mod reader;
mod record;
mod render;
mod scene;
mod shelf;
mod sightings;
pub(crate) mod synopsis;
mod tickets;
mod window;

use std::sync::Arc;

pub(crate) use delivery::{Settled, Sink};
pub(crate) use driver::{Run, Totals};
pub(crate) use frames::{Extent, Flow, Kind, Rendered, word};
pub(crate) use limits::Limits;
pub(crate) use parallel::Sharing;
pub(crate) use reader::{Input, Pulled};
pub(crate) use render::Custom;
pub(crate) use shelf::Shelf;
pub(crate) use sightings::Sightings;
pub(crate) use crate::memory::Spool;

/// All that a run is made from.
#[derive(Clone)]
pub(crate) struct Setup {
    pub plan: Arc<crate::plan::physical::Plan>,
    pub reading: crate::sax::Options,
    pub environment: crate::eval::Environment,
    pub limits: Limits,
    pub custom: Option<Custom>,
    /// Of the inputs in turn, as far as they are known.
    pub input_uris: Arc<[Arc<str>]>,
    /// Whether `doc()` may name an input, which the plan then holds whole.
    pub opens_input: bool,
}
