//! `--outline`

use std::fmt::Write as _;

use indicatif::HumanCount;
use twigrep::{Error, Outline, OutlineEntry};

use crate::console::Console;
use crate::escape::Allowed;
use crate::flags::Flags;
use crate::index;
use crate::report::{self, Failure};
use crate::settings;
use crate::status::Status;

pub fn run(flags: &Flags, console: &mut Console) -> Result<Status, Failure> {
    let mut outline = Outline::new(&settings::options(flags)?)
        .map_err(|error| settings::failure_of_options(&error, flags))?;
    outline.threads(flags.threads().get());
    let inputs = settings::inputs(&flags.all_as_files())?;
    let reads = settings::reads(flags, &inputs, &console.expander);
    console.claim_output(&reads)?;
    console.claim_rejects(flags, &reads)?;
    // Names hold no control characters, and samples lose theirs.
    console.allowed = Allowed::Color;
    let console = &*console;
    console.each_document(console.expander.entries(&inputs), |document| {
        let index = index::of(&document, flags, &mut { console });
        if index.is_some_and(|index| outline.read_index(&index, &mut { console })) {
            return Ok(());
        }
        let read = document.reader.map_err(Error::from);
        if let Err(error) = read.and_then(|it| outline.read_parallel(it, &mut { console })) {
            console.fail(&Failure::of(&error, Some(&report::name(&document.name))));
        }
        Ok::<_, Failure>(())
    })?;
    let entries: Vec<_> = outline.entries().collect();
    let text = match console.is_terminal {
        true => tree(&entries, console.is_colored()),
        false => entries
            .iter()
            .map(|entry| format!("{}\t{}\n", entry.count, entry.path))
            .collect(),
    };
    Status::after_writing(console.print_lines(text.as_bytes(), b'\n'))?;
    if entries.iter().any(|entry| entry.path.starts_with("//")) {
        console.remark(
            "note: there are too many paths to list; a line that starts with // counts the nodes that are not listed",
        );
    }
    Ok(Status::of(!entries.is_empty()))
}

/// Each path under its parent, with its count and a sample of its values.
fn tree(entries: &[OutlineEntry], is_colored: bool) -> String {
    let mut children = vec![Vec::new(); entries.len() + 1];
    entries
        .iter()
        .enumerate()
        .for_each(|(index, entry)| children[entry.parent.unwrap_or(entries.len())].push(index));
    let mut rows = Vec::new();
    let mut todo: Vec<_> = children[entries.len()]
        .iter()
        .rev()
        .map(|&root| (root, String::new(), ""))
        .collect();
    while let Some((index, rails, branch)) = todo.pop() {
        let entry = &entries[index];
        let name = &entry.path[entry
            .parent
            .map_or(0, |parent| entries[parent].path.len() + 1)..];
        rows.push((format!("{rails}{branch}{name}"), entry));
        let rails = rails
            + if branch == "├─ " {
                "│  "
            } else {
                &"   "[..branch.len().min(3)]
            };
        let below = children[index].iter().rev().enumerate();
        todo.extend(below.map(|(from_last, &child)| {
            (
                child,
                rails.clone(),
                if from_last == 0 { "└─ " } else { "├─ " },
            )
        }));
    }
    let width = rows
        .iter()
        .map(|(name, _)| name.chars().count())
        .max()
        .unwrap_or(0)
        .min(44);
    let digits = entries
        .iter()
        .map(|entry| HumanCount(entry.count).to_string().len())
        .max()
        .unwrap_or(0);
    let (dim, reset) = if is_colored {
        ("\x1b[2m", "\x1b[0m")
    } else {
        ("", "")
    };
    rows.iter().fold(String::new(), |mut text, (name, entry)| {
        let sample: String = entry
            .sample
            .chars()
            .map(|it| if it.is_control() { ' ' } else { it })
            .take(30)
            .collect();
        let cut = if entry.sample.chars().count() > 30 {
            "…"
        } else {
            ""
        };
        _ = write!(
            text,
            "{name:<width$}  {:>digits$}",
            HumanCount(entry.count).to_string()
        );
        text + &if sample.is_empty() {
            "\n".into()
        } else {
            format!("  {dim}{sample}{cut}{reset}\n")
        }
    })
}
