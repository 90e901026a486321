//! The body of the `query` fuzz target.

use super::normalize::{StaticOptions, compile};
use super::print::print;
use super::rewrite::{simplify, unnest};
use crate::mode::Mode;

/// Compiles, rewrites and prints a query in both modes, and checks that an error points into the text.
pub fn fuzz_query(text: &str) {
    for mode in [Mode::Lenient, Mode::Strict] {
        match compile(text, &StaticOptions { mode, ..StaticOptions::default() }) {
            Ok(mut program) => {
                simplify(&mut program);
                unnest(&mut program);
                assert!(!print(&program.body, &program).is_empty());
            }
            Err(error) => assert!(error.query_span().and_then(|span| text.get(span)).and(error.position()).is_some()),
        }
    }
}
