//! Runs the `console` blocks of the README and the docs: a line that starts with `$ ` must print
//! the lines after it.

use std::path::Path;

use crate::{checkout, run, shell};

/// Each command with its output. A command goes on while its line ends in a backslash or a quote is
/// open.
fn examples(page: &str) -> Vec<(String, String)> {
    let mut examples: Vec<(String, String)> = Vec::new();
    for line in page
        .split("```console\n")
        .skip(1)
        .flat_map(|block| block.split("```").next().unwrap().lines())
    {
        let is_open =
            |command: &str| command.ends_with("\\\n") || command.matches('\'').count() % 2 == 1;
        match (line.strip_prefix("$ "), examples.last_mut()) {
            (Some(command), _) => examples.push((format!("{command}\n"), String::new())),
            (None, Some((command, _))) if is_open(command) => *command += &format!("{line}\n"),
            (None, last) => last.expect("a block starts with a command").1 += &format!("{line}\n"),
        }
    }
    examples
}

fn check(page: &Path) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let examples = examples(&std::fs::read_to_string(page).unwrap());
    std::os::unix::fs::symlink(checkout().join("fixtures"), folder.path().join("fixtures"))
        .unwrap();
    for (command, expected) in &examples {
        let command = command.replace("cargo run -q --", "twigrep");
        let outcome = run(
            &mut shell(&format!("exec 2>&1\n{command}"), folder.path()),
            b"",
        );
        let trimmed = |text: &str| {
            text.lines()
                .map(|line| format!("{}\n", line.trim_end()))
                .collect::<String>()
        };
        assert_eq!(
            trimmed(&outcome.stdout),
            *expected,
            "{}: {command}",
            page.display()
        );
    }
    examples.len()
}

#[test]
fn the_examples_in_the_manual_print_what_it_says() {
    assert!(check(&checkout().join("README.md")) >= 3);
    let pages = std::fs::read_dir(checkout().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    assert!(
        pages
            .filter(|page| page.extension() == Some("md".as_ref()))
            .map(|page| check(&page))
            .sum::<usize>()
            >= 20
    );
}

/// Whether a word in backticks is meant as a path in the checkout.
fn is_path(word: &str) -> bool {
    let is_plain = word
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c))
        && !word.starts_with(['/', '-']);
    let folders = [
        ".ci/",
        "cli/",
        "docs/",
        "engine/",
        "fixtures/",
        "operators/",
        "perf/",
    ];
    is_plain
        && (word.ends_with(".rs")
            || word.ends_with('/')
            || folders.iter().any(|it| word.starts_with(it)))
}

#[test]
fn the_paths_and_links_in_the_manual_exist() {
    let pages = std::fs::read_dir(checkout().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut checked = 0;
    for page in pages
        .chain([checkout().join("README.md")])
        .filter(|page| page.extension() == Some("md".as_ref()))
    {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        for word in prose
            .split('`')
            .skip(1)
            .step_by(2)
            .filter_map(|code| code.split(' ').next())
            .filter(|it| is_path(it))
        {
            let exists = ["", "engine/src"]
                .iter()
                .any(|base| checkout().join(base).join(word).exists());
            assert!(exists, "{} names {word}", page.display());
            checked += 1;
        }
        for link in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
        {
            let is_local = !link.is_empty() && !link.contains("://");
            assert!(
                !is_local || page.with_file_name(link).exists(),
                "{} links to {link}",
                page.display()
            );
        }
    }
    assert!(checked > 40, "only {checked} paths were found");
}
