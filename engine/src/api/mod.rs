//! The public face of the engine.

mod matches;
mod options;
mod outline;
mod printer;
mod printing;
mod query;
mod result;
mod stats;
#[cfg(test)]
pub(crate) mod tests;

pub use matches::{Feeder, Matches};
pub use options::{Join, Options, Parser, Resolver};
pub use outline::{Outline, OutlineEntry};
pub use printer::{Format, Printer, Summary};
pub use printing::Observer;
pub use query::Query;
pub use result::{Match, MatchKind};
pub use stats::Stats;
