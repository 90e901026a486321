//! Streaming XPath and XQuery.

mod error;
mod mode;

mod sax;

mod syntax;

mod xdm;

mod functions;

mod plan;

mod run;

#[cfg(test)]
mod conformance;

pub use error::{Error, ErrorKind, Note, Position};

#[cfg(fuzzing)]
pub use plan::fuzz::fuzz_query;
#[cfg(fuzzing)]
pub use sax::fuzz::fuzz_scanner;
