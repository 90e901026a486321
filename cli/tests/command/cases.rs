//! `fixtures/cases.toml`, under every join and SIMD level.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::{checkout, run, twigrep};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Case {
    args: Vec<String>,
    stdin: String,
    /// Any of them stands for one byte to a character.
    encoding: Option<String>,
    files: BTreeMap<String, String>,
    stdout: Option<String>,
    stderr: String,
    exit: i32,
}

#[test]
fn every_case_gives_its_result_in_every_way_of_running() {
    let cases: BTreeMap<String, Case> =
        toml::from_str(&std::fs::read_to_string(checkout().join("fixtures/cases.toml")).unwrap()).unwrap();
    assert!(cases.len() > 60);
    let ways = [
        ("auto", "", "1"),
        ("pipelined", "portable", "3"),
        ("twig", "sse2", "2"),
        ("nested-loop", "avx2", "1"),
        ("navigate", "", "1"),
    ];
    for (name, case) in &cases {
        let folder = tempfile::tempdir().unwrap();
        case.files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        let stdin: Vec<u8> = if case.encoding.is_some() {
            case.stdin.chars().map(|it| it as u8).collect()
        } else {
            case.stdin.clone().into()
        };
        // The plain walk loads the whole document first, so it gives nothing before a fault.
        let meets_fault = case.exit == 2 || name.ends_with("later-fault");
        for (join, simd, threads) in ways.into_iter().filter(|(join, ..)| *join != "navigate" || !meets_fault) {
            let mut command = twigrep(&["--join", join, "-j", threads]);
            let outcome = run(command.args(&case.args).current_dir(&folder).env("TWIGREP_SIMD", simd), &stdin);
            let is_right = outcome.exit == case.exit
                && case.stdout.as_ref().is_none_or(|stdout| *stdout == outcome.stdout)
                && outcome.stderr.contains(&case.stderr);
            assert!(is_right, "{name}, --join {join}: {outcome:#?}");
        }
    }
}

#[test]
fn statistics_for_programs_are_json() {
    let outcome = run(&mut twigrep(&["--stats=json", "//a[.//b]//c"]), b"<a><b/><c/></a>");
    let stats: serde_json::Value = serde_json::from_str(&outcome.stderr).unwrap();
    assert_eq!(
        (&stats["bytes"], &stats["matches"], &stats["windows"]["pipelined"]),
        (&15.into(), &1.into(), &0.into())
    );
    assert!(stats["windows"]["twig"].as_u64().unwrap() > 0 && stats["latency_us"]["p99"].as_f64().unwrap() > 0.0);
}

#[test]
fn help_the_man_page_and_the_completions_know_the_flags() {
    for arguments in [
        &["--help"][..],
        &["--generate", "man"],
        &["--generate", "bash"],
        &["--generate", "zsh"],
        &["--generate", "fish"],
    ] {
        let outcome = run(&mut twigrep(arguments), b"");
        assert!(outcome.exit == 0 && outcome.stdout.replace('\\', "").contains("max-memory"), "{arguments:?}");
    }
    assert!(run(&mut twigrep(&["--help"]), b"").stdout.contains("Examples:"));
}
