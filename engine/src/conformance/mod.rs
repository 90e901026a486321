//! Runs the W3C QT3 suite, in strict mode.
//!
//! `TWIGREP_SUITES` names the folder that holds `qt3`. With `QT3_ONLY` set, only the cases whose
//! names contain it run, and each of their failures is shown.

mod assertion;
mod catalog;
mod run;
mod streamed;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use catalog::TestCase;
use run::Rewrites;
use streamed::Agreement;

use crate::error::Result;
use crate::xdm::Sequence;

const LEAST_PASSING: f64 = 0.99;
const LEAST_STREAMED: f64 = 0.9;
const LEAST_CASES: usize = 28_000;

/// The cases that fail in the plain evaluator and not when they are streamed. A run always has a
/// context, which the two on `last()` and `position()` lack and the two on its declaration test; the others fail in a value that is not
/// needed.
const AVOIDED_ERRORS: [&str; 11] = [
    "cbcl-error-001",
    "cbcl-error-016",
    "last-2",
    "position-2",
    "contextDecl-018",
    "contextDecl-019",
    "K-FunctionProlog-59",
    "K2-FunctionProlog-13",
    "K2-LetExprWithout-17",
    "K2-LetExprWithout-19",
    "K2-LetExprWithout-24",
];

/// Why the case fails, if it does, with and without rewrites.
fn failure(case: &TestCase, plain: &Result<Sequence>, faults: &mut Vec<String>) -> Option<String> {
    let verdict = |result| assertion::check(&case.expected, result, case);
    match (verdict(plain), verdict(&run::evaluate(case, Rewrites::On))) {
        (Ok(()), Ok(())) => None,
        (Err(why), Err(_)) => Some(why),
        (off, on) => {
            faults.push(format!(
                "{}: the verdict depends on rewrites: off {off:?}, on {on:?}",
                case.name
            ));
            None
        }
    }
}

/// Case names, each under the reason that is written above it.
fn known_failures() -> BTreeMap<String, String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/qt3-known-failures.txt");
    let list = std::fs::read_to_string(&path)
        .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let mut known = BTreeMap::new();
    for paragraph in list.split("\n\n") {
        let (reason, names): (Vec<_>, Vec<_>) =
            paragraph.lines().partition(|line| line.starts_with('#'));
        assert!(!reason.is_empty(), "no reason is given for {names:?}");
        known.extend(
            names
                .into_iter()
                .map(|name| (name.into(), reason.join(" "))),
        );
    }
    known
}

#[test]
#[ignore = "needs the W3C suites"]
fn w3c_qt3() {
    let suites = PathBuf::from(
        std::env::var_os("TWIGREP_SUITES").expect("TWIGREP_SUITES names the suites' folder"),
    );
    let only = std::env::var("QT3_ONLY").ok();
    let mut known = known_failures();
    let mut total = 0;
    let mut failed = 0;
    let mut absent = 0;
    let mut faults = Vec::new();
    let mut same = 0;
    let mut avoided = Vec::new();
    catalog::for_each_case(&suites.join("qt3/catalog.xml"), |case| {
        if only.as_ref().is_some_and(|part| !case.name.contains(part)) {
            return;
        }
        if case.lacks_file() {
            absent += 1;
            return;
        }
        let required = case.set == "app-XMark"
            || case.set.starts_with("app-UseCase") && case.given("collection").next().is_none();
        let plain = run::evaluate(case, Rewrites::Off);
        let comparison = streamed::compare(case, &plain);
        let failure = failure(case, &plain, &mut faults);
        let listed = known.remove(&case.name).is_some();
        match comparison {
            Agreement::Same => same += 1,
            Agreement::AvoidedError => avoided.push(case.name.clone()),
            Agreement::Impossible => {}
            Agreement::Different(how) => faults.push(format!("{}: {how}", case.name)),
        }
        total += 1;
        failed += usize::from(failure.is_some());
        match failure {
            Some(why) if !listed || required || only.is_some() => {
                faults.push(format!("{} fails: {why}", case.name))
            }
            None if listed => faults.push(format!("{} passes, so take it off the list", case.name)),
            _ => {}
        }
    });
    println!(
        "QT3: {} of {total} cases pass; {same} give the same streamed; {absent} more lack a file",
        total - failed
    );
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    if only.is_none() {
        assert!(
            known.is_empty(),
            "listed, but not in scope: {:?}",
            known.keys()
        );
        assert!(same as f64 >= LEAST_STREAMED * total as f64);
        assert_eq!(avoided, AVOIDED_ERRORS);
        assert!(total >= LEAST_CASES && (total - failed) as f64 >= LEAST_PASSING * total as f64);
    }
}
