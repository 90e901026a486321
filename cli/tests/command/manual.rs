//! Runs the `console` blocks of the README and the docs: a line that starts with `$ ` must print the lines after it.

use std::path::Path;

use crate::{checkout, run, shell};

/// Each command with its output. A command goes on while its line ends in a backslash or a quote is open.
fn examples(page: &str) -> Vec<(String, String)> {
    let mut examples: Vec<(String, String)> = Vec::new();
    for line in page.split("```console\n").skip(1).flat_map(|block| block.split("```").next().unwrap().lines()) {
        let is_open = |command: &str| command.ends_with("\\\n") || command.matches('\'').count() % 2 == 1;
        match (line.strip_prefix("$ "), examples.last_mut()) {
            (Some(command), _) => examples.push((format!("{command}\n"), String::new())),
            (None, Some((command, _))) if is_open(command) => *command += &format!("{line}\n"),
            (None, last) => last.expect("a block starts with a command").1 += &format!("{line}\n"),
        }
    }
    examples
}

fn check(page: &Path) -> usize {
    let (folder, examples) = (tempfile::tempdir().unwrap(), examples(&std::fs::read_to_string(page).unwrap()));
    std::os::unix::fs::symlink(checkout().join("fixtures"), folder.path().join("fixtures")).unwrap();
    for (command, expected) in &examples {
        let command = command.replace("cargo run --release -q --", "twigrep");
        let outcome = run(&mut shell(&format!("exec 2>&1\n{command}"), folder.path()), b"");
        let trimmed = |text: &str| text.lines().map(|line| format!("{}\n", line.trim_end())).collect::<String>();
        assert_eq!(trimmed(&outcome.stdout), *expected, "{}: {command}", page.display());
    }
    examples.len()
}

#[test]
fn the_examples_in_the_manual_print_what_it_says() {
    assert!(check(&checkout().join("README.md")) >= 3);
    let pages = std::fs::read_dir(checkout().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    assert!(pages.filter(|page| page.extension() == Some("md".as_ref())).map(|page| check(&page)).sum::<usize>() >= 20);
}
