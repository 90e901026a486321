//! `--route`

use std::fs;

use tempfile::TempDir;

use crate::pipes::converse;
use crate::{Outcome, records, run, shell};

fn route(rules: &str, script: &str, input: &str) -> (Outcome, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("rules.toml"), rules).unwrap();
    (
        run(&mut shell(script, folder.path()), input.as_bytes()),
        folder,
    )
}

fn rule(name: &str, query: &str, rest: &str) -> String {
    format!("[[rule]]\nname = \"{name}\"\nmatch = \"{query}\"\n{rest}\n")
}

const ROUTE: &str = "twigrep --route rules.toml";

/// Every key of the first format of the file, which later releases must go on reading.
#[test]
fn records_go_to_files_standard_output_and_a_child() {
    let rules = "version = 1\nrecord = '/log/e'\nunmatched = 'rest.xml'\n".to_owned()
        + &rule("one", "/e[@n = 1]", "to = 'odd.xml'")
        + &rule("three", "/e/@n = 3", "to = './odd.xml'")
        + &rule("big", "/e[@n > 2]", "")
        + &rule(
            "two",
            "/e[@n = 2]",
            "command = ['sh', '-c', 'cat > child.xml']",
        );
    let log = "<log xmlns:x='urn:x'><e n='0'/><e n='1'/><e n='2'/><e n='3'/></log>";
    let (outcome, folder) = route(&rules, &format!("echo old > odd.xml; {ROUTE}"), log);
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let record = |n| format!("<e xmlns:x=\"urn:x\" n=\"{n}\"/>\n");
    assert_eq!(
        outcome,
        Outcome {
            exit: 0,
            stdout: record(3),
            stderr: String::new()
        }
    );
    assert_eq!(
        [read("odd.xml"), read("child.xml"), read("rest.xml")],
        [
            format!("old\n{}{}", record(1), record(3)),
            record(2),
            record(0)
        ]
    );
}

#[test]
fn every_fault_in_the_rules_is_given_at_its_line_before_anything_is_done() {
    let rules = rule("a", "/e", "to = 'out.xml'")
        + &rule("a", "/e[", "to = 'no/such.xml'")
        + &rule("c", "/e", "command = ['no-such-program']");
    let (outcome, folder) = route(&rules, ROUTE, "<e/>");
    assert!(outcome.exit == 2 && !folder.path().join("out.xml").exists());
    assert!(
        [6, 7, 8, 12]
            .iter()
            .all(|line| outcome.stderr.contains(&format!("rules.toml:{line}:"))),
        "{}",
        outcome.stderr
    );
    for (rules, place) in [
        (rule("a", "/e", "too = 'x'"), "rules.toml:4:1"),
        (
            "version = 2\n".to_owned() + &rule("a", "/e", ""),
            "rules.toml:1:11",
        ),
    ] {
        assert!(route(&rules, ROUTE, "").0.stderr.contains(place), "{rules}");
    }
}

#[test]
fn there_may_be_more_destinations_than_open_files() {
    let rules: String = (0..300)
        .map(|n| {
            rule(
                &n.to_string(),
                &format!("/i[@n mod 300 = {n}]"),
                &format!("to = '{n}.xml'"),
            )
        })
        .collect();
    let (outcome, folder) = route(
        &format!("record = '/r/i'\n{rules}"),
        &format!("ulimit -n 20; {ROUTE}"),
        &records(900),
    );
    assert_eq!((outcome.exit, &*outcome.stderr), (0, ""));
    assert!((0..300).all(|n| {
        fs::read_to_string(folder.path().join(format!("{n}.xml")))
            .unwrap()
            .lines()
            .count()
            == 3
    }));
}

#[test]
fn a_failed_destination_says_what_it_last_got() {
    let (outcome, _) = route(
        &rule(
            "all",
            "/*",
            "command = ['sh', '-c', 'cat > /dev/null; exit 3']",
        ),
        ROUTE,
        "<a/><b/>",
    );
    assert!(
        outcome.exit == 2 && outcome.stderr.contains("was number 2"),
        "{outcome:?}"
    );
    #[cfg(target_os = "linux")]
    {
        let (outcome, _) = route(
            &(rule("full", "/*", "to = '/dev/full'") + &rule("out", "/b", "")),
            ROUTE,
            "<a/><b/>",
        );
        assert!(
            outcome.exit == 2
                && outcome.stdout == "<b/>\n"
                && outcome.stderr.contains("no record was delivered"),
            "{outcome:?}"
        );
    }
}

#[test]
fn one_rule_that_fails_on_a_record_touches_no_other() {
    let rules = rule("typed", "/e[xs:integer(@n) = 2]", "") + &rule("any", "/e", "");
    let (outcome, _) = route(&rules, &format!("{ROUTE} -c"), "<e n='x'/><e n='2'/>");
    assert!(
        outcome.exit == 2
            && outcome.stdout == "typed\t1\nany\t2\n"
            && outcome.stderr.contains("record 1, rule typed"),
        "{outcome:?}"
    );
}

#[test]
fn a_live_pipe_is_routed_as_it_comes() {
    let (_, folder) = route(&rule("a", "/a", ""), "true", "");
    converse(
        &[
            "--route",
            folder.path().join("rules.toml").to_str().unwrap(),
        ],
        &[("<b/><a/>", "<a/>"), ("<a>2</a>", "<a>2</a>")],
    );
}
