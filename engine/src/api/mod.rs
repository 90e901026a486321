//! The public face of the engine.

#[cfg(feature = "arrow")]
mod batches;
mod cut_finder;
mod index;
mod inference;
mod match_builder;
mod match_queue;
mod matches;
pub(crate) mod modules;
mod options;
mod outline;
mod printer;
mod purpose;
mod query;
mod range;
mod result;
mod resume_state;
mod runner;
mod stats;
mod stored_query;
#[cfg(test)]
pub(crate) mod tests;
mod variable;
mod view_sink;

#[cfg(feature = "arrow")]
pub use batches::BatchBuilder;
pub use cut_finder::CutFinder;
pub use index::{Index, IndexBuilder};
pub use inference::Inference;
pub use match_builder::MatchBuilder;
pub use matches::{Feeder, LocalMatches, Matches};
pub use options::{Join, Options, Parser};
pub use outline::{Outline, OutlineEntry};
pub use printer::{Format, Printer};
pub use query::Query;
pub use result::Match;
pub use resume_state::{RangeSummary, ResumeState};
pub use runner::{Form, Runner, Summary};
pub use stats::Stats;
pub(crate) use stored_query::StoredQuery;
pub use variable::Variable;
