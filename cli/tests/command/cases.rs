//! `fixtures/cases.toml`, under every join and SIMD level.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::{checkout, run, shell, twigrep};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Case {
    args: Vec<String>,
    /// Instead of `args`: a bash script.
    shell: Option<String>,
    stdin: String,
    /// How standard input is saved.
    encoding: Option<String>,
    files: BTreeMap<String, String>,
    stdout: Option<String>,
    stderr: String,
    exit: i32,
}

fn encoded(text: &str, encoding: Option<&str>) -> Vec<u8> {
    match encoding {
        None => text.into(),
        Some("cp932") => encoding_rs::SHIFT_JIS.encode(text).0.into(),
        Some("cp437") => {
            oem_cp::encode_string_checked(text, &oem_cp::code_table::ENCODING_TABLE_CP437).unwrap()
        }
        Some(label) => {
            assert!(matches!(label, "latin-1" | "cp1252"), "{label}");
            encoding_rs::WINDOWS_1252.encode(text).0.into()
        }
    }
}

#[test]
fn every_case_gives_its_result_in_every_way_of_running() {
    let cases: BTreeMap<String, Case> =
        toml::from_str(&std::fs::read_to_string(checkout().join("fixtures/cases.toml")).unwrap())
            .unwrap();
    assert!(cases.len() > 60);
    let ways = [
        ("auto", "", "1"),
        ("pipelined", "portable", "3"),
        ("twig", "sse2", "2"),
        ("nested-loop", "avx2", "1"),
        ("navigate", "", "1"),
    ];
    for (name, case) in &cases {
        let stdin = encoded(&case.stdin, case.encoding.as_deref());
        // The plain walk loads the whole document first, so it gives nothing before a fault.
        let meets_fault = case.exit == 2 || name.ends_with("later-fault");
        // Scripts are about files and pipes, and some are slow.
        let ways = &ways[..if case.shell.is_some() { 2 } else { ways.len() }];
        for (join, simd, threads) in ways
            .iter()
            .copied()
            .filter(|(join, ..)| *join != "navigate" || !meets_fault)
        {
            let folder = tempfile::tempdir().unwrap();
            case.files
                .iter()
                .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
            let mut command = match &case.shell {
                Some(script) => {
                    let with_flags = format!(
                        "twigrep() {{ command twigrep --join {join} -j {threads} \"$@\"; }}"
                    );
                    shell(&format!("{with_flags}\n{script}"), folder.path())
                }
                None => twigrep(&["--join", join, "-j", threads]),
            };
            let outcome = run(
                command
                    .args(&case.args)
                    .current_dir(&folder)
                    .env("TWIGREP_SIMD", simd),
                &stdin,
            );
            let is_right = outcome.exit == case.exit
                && case
                    .stdout
                    .as_ref()
                    .is_none_or(|stdout| *stdout == outcome.stdout)
                && outcome.stderr.contains(&case.stderr);
            assert!(is_right, "{name}, --join {join}: {outcome:#?}");
        }
    }
}

#[test]
fn statistics_for_programs_are_json() {
    let outcome = run(
        &mut twigrep(&["--stats=json", "//a[.//b]//c"]),
        b"<a><b/><c/></a>",
    );
    let stats: serde_json::Value = serde_json::from_str(&outcome.stderr).unwrap();
    assert_eq!(
        (
            &stats["bytes"],
            &stats["matches"],
            &stats["windows"]["pipelined"]
        ),
        (&15.into(), &1.into(), &0.into())
    );
    assert!(
        stats["windows"]["twig"].as_u64().unwrap() > 0
            && stats["latency_us"]["p99"].as_f64().unwrap() > 0.0
    );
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
        assert!(
            outcome.exit == 0 && outcome.stdout.replace('\\', "").contains("max-memory"),
            "{arguments:?}"
        );
    }
    assert!(
        run(&mut twigrep(&["--help"]), b"")
            .stdout
            .contains("Examples:")
    );
}
