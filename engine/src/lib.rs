//! XPath and XQuery over XML of any size, in one pass and bounded memory.
//!
//! ```
//! use twigrep::Query;
//!
//! let feed = "<shop><item id='a'><price>12</price></item><item id='b'><price>7</price></item></shop>";
//! let query = Query::new("//item[price > 10]")?;
//! for item in query.matches(feed.as_bytes()) {
//!     assert_eq!(item?.xml(), r#"<item id="a"><price>12</price></item>"#);
//! }
//! # Ok::<(), twigrep::Error>(())
//! ```
//!
//! A [`Query`] is compiled once and run in one of five ways:
//!
//! - [`Query::matches`] pulls from any reader.
//! - [`Query::feeder`] takes bytes as they come and never blocks, so it fits an async task.
//! - [`Query::matches_in_events`] takes the events of an xml-rs reader.
//! - A [`Runner`] gives typed values, byte ranges and rows to your [`Sink`], on any number of
//!   threads.
//! - A [`Printer`] is a runner whose sink writes XML, CSV or JSON, or filters the input.
//!
//! An [`Inference`] works out typed [`Column`]s from the matches, for a printer or, with the cargo
//! feature `arrow`, for record batches.
//!
//! An [`Index`] lets later queries on a file read only the parts that matter.
//!
//! A [`CutFinder`] cuts one file into ranges, which runners on different machines can take.
//!
//! A [`Router`] matches each message against thousands of queries in one scan, and a [`Pool`] does
//! so on worker threads. An [`Outline`] lists the paths of an unknown file.
//!
//! Every failure is an [`Error`]. No input or query makes the crate panic.

// In the order of docs/architecture.md: each imports only from those above it.
mod error;

mod mode;

mod preload;

mod saved;

mod sax;

mod syntax;

mod xdm;

mod memory;

mod functions;

mod input;

mod serialize;

mod columns;

mod parallel;

mod plan;

mod eval;

mod run;

mod diagnostics;

mod outline;

mod index;

mod output;

mod api;

mod router;

#[cfg(test)]
mod conformance;

#[cfg(feature = "arrow")]
pub use api::BatchBuilder;
pub use api::{
    CutFinder, Feeder, Form, Format, Index, IndexBuilder, Inference, Join, LocalMatches, Match,
    MatchBuilder, Matches, Options, Outline, OutlineEntry, Parser, Printer, Query, RangeSummary,
    ResumeState, Runner, Stats, Summary, Variable,
};
#[cfg(feature = "arrow")]
pub use arrow_array::RecordBatch;
pub use bytes::Bytes;
pub use columns::{Column, ColumnType};
pub use error::{Error, ErrorKind, Note, NoteKind, Position};
pub use eval::Resolver;
#[cfg(feature = "decompress")]
pub use input::Decompressor;
pub use memory::ThreadCount;
pub use output::Observer;
pub use router::{
    DeadLetter, Lane, Metrics, Overflow, Pool, Routed, Router, Subscriber, SubscriptionId,
    Unmatched,
};
pub use run::{Progress, Sink};
pub use serialize::{Flow, MatchKind, ResultItem, Value, ValueType, Values};

#[cfg(fuzzing)]
pub use plan::fuzz::fuzz_query;
#[cfg(fuzzing)]
pub use sax::fuzz::fuzz_scanner;
