//! Queries and their answers.

mod axes;
mod functions;
mod language;
mod lenient;
mod limits;
mod state;
mod static_types;

use super::testing::{document, outcome, program};
use crate::mode::Mode;

fn check(mode: Mode, xml: &str, cases: &[(&str, &str)]) {
    let context = document(xml, mode);
    let wrong = |&(query, expected): &(&str, &str)| {
        let found = outcome(program(query, mode), &context);
        (found != expected).then(|| format!("{query}\n  expected {expected}\n     found {found}\n"))
    };
    let report: String = cases.iter().filter_map(wrong).collect();
    assert!(report.is_empty(), "{mode:?}\n{report}");
}
