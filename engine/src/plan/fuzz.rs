//! The body of the `query` fuzz target.

use super::normalize::StaticOptions;
use super::{Logical, Strategy, explain};
use crate::mode::Mode;
use crate::serialize::Form;

/// Compiles, plans and explains a query in both modes, and checks that an error points into the
/// text.
pub fn fuzz_query(text: &str) {
    for mode in [Mode::Lenient, Mode::Strict] {
        match Logical::compile(
            text,
            &[],
            &StaticOptions {
                mode,
                ..StaticOptions::default()
            },
            Strategy::Auto,
        ) {
            Ok(logical) => assert!(
                explain::as_text(&logical.plan(Form::Markup, false), text).contains("memory: ")
            ),
            Err(error) => assert!(
                error
                    .query_span()
                    .and_then(|span| text.get(span))
                    .and(error.position())
                    .is_some()
            ),
        }
    }
}
