//! The public face of the engine.

mod matches;
mod options;
mod printer;
mod query;
mod result;
mod stats;
#[cfg(test)]
mod tests;

pub use matches::{Feeder, Matches};
pub use options::{Join, Options, Parser, Resolver};
pub use printer::{Format, Observer, Printer, Summary};
pub use query::Query;
pub use result::{Match, MatchKind};
pub use stats::Stats;
