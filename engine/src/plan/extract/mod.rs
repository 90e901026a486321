//! Pattern extraction: takes the largest tree pattern out of a program, and leaves the residual.
//!
//! The planner first tries to make every read of the input a *record stream*, whose records are
//! consumed one at a time. Reads that remain are stored in `tables`. If that fails too, the pattern
//! only projects, and the program runs on the projection when the input has ended.

mod builder;
mod constants;
mod fields;
mod flwor;
mod goal;
mod incremental;
mod named_ancestor;
mod outside;
mod predicate;
mod projection;
mod reach;
mod record;
mod record_split;
mod split;
mod steps;
mod streams;
mod tables;
mod targets;
mod tuples;
mod value_use;

pub(super) use goal::extract;
pub(super) use targets::Goal;
pub(crate) use targets::Strategy;
