//! The W3C XML Conformance Test Suite.

use std::fs;
use std::path::Path;

use super::*;

const IN_SCOPE: usize = 1420;

/// The suite's canonical form, without a DOCTYPE.
fn canonical(transcript: &Transcript) -> String {
    let escape = |text: &str| {
        let escapes = [
            ("&", "&amp;"),
            ("<", "&lt;"),
            (">", "&gt;"),
            ("\"", "&quot;"),
            ("\t", "&#9;"),
            ("\n", "&#10;"),
            ("\r", "&#13;"),
        ];
        escapes
            .iter()
            .fold(text.to_owned(), |text, (from, to)| text.replace(from, to))
    };
    let written = |name: &str| name.split('{').next().unwrap().to_owned();
    let mut out = String::new();
    let mut open = Vec::new();
    for event in &transcript.events {
        out += &match event {
            Event::Start {
                name,
                declarations,
                attributes,
            } => {
                let declared = declarations
                    .iter()
                    .map(|(prefix, uri)| match prefix.as_str() {
                        "" => ("xmlns".to_owned(), uri),
                        _ => (format!("xmlns:{prefix}"), uri),
                    });
                let mut all: Vec<_> = attributes
                    .iter()
                    .map(|(name, value)| (written(name), value))
                    .collect();
                all.extend(declared);
                all.sort();
                open.push(written(name));
                let all: String = all
                    .iter()
                    .map(|(name, value)| format!(" {name}=\"{}\"", escape(value)))
                    .collect();
                format!("<{}{all}>", written(name))
            }
            Event::End => format!("</{}>", open.pop().unwrap()),
            Event::Text(text) => escape(text),
            Event::Comment(_) => continue,
            Event::Instruction(target, data) => format!("<?{target} {data}?>"),
        };
    }
    out
}

/// The expected output may start with the DTD's instructions and notations, which are no part of
/// the data model.
fn matches_canonical(actual: &str, expected: &str) -> bool {
    let body = expected
        .split_once("\n]>\n")
        .map_or(expected, |(_, body)| body);
    body == actual
}

#[test]
#[ignore = "needs the W3C suites, in the folder that TWIGREP_SUITES names"]
fn w3c_xmlconf() {
    let suites = std::env::var("TWIGREP_SUITES").expect("TWIGREP_SUITES is not set");
    let folder = Path::new(&suites).join("xmlconf");
    let catalogue = fs::read_to_string(folder.join("cases.tsv")).expect("the catalogue is missing");
    let mut run = 0;
    let mut failures = Vec::new();
    for line in catalogue.lines().skip(1) {
        let fields: Vec<_> = line.split('\t').collect();
        let [
            id,
            kind,
            entities,
            namespace,
            recommendation,
            version,
            edition,
            file,
            expected,
        ] = fields[..]
        else {
            panic!("a malformed line in the catalogue: {line}");
        };
        let is_1_0 = !recommendation.ends_with("1.1") && version != "1.1";
        if kind == "error"
            || entities != "none"
            || namespace != "yes"
            || !is_1_0
            || !(edition.is_empty() || edition.contains('5'))
        {
            continue;
        }
        run += 1;
        let transcript = cross_check(&fs::read(folder.join(file)).unwrap(), &strict(), &[1, 100]);
        match (&transcript.error, kind) {
            (None, "not-wf") => failures.push(format!("{id} ({file}) was accepted")),
            (Some(error), "valid" | "invalid") => {
                failures.push(format!("{id} ({file}) was refused: {error}"))
            }
            (None, _) if !expected.is_empty() => {
                let actual = canonical(&transcript);
                let expected = fs::read_to_string(folder.join(expected)).unwrap();
                if !matches_canonical(&actual, &expected) {
                    failures.push(format!("{id} ({file}) gave {actual:?}, not {expected:?}"));
                }
            }
            _ => {}
        }
    }
    assert!(
        failures.is_empty(),
        "{} of {run} cases failed:\n{}",
        failures.len(),
        failures.join("\n")
    );
    assert_eq!(run, IN_SCOPE);
}
