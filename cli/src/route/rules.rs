//! The rules file, checked whole before any input is read.

use std::collections::HashSet;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;
use twigrep::{Options, Query};

use crate::input;
use crate::report::Failure;

/// The newest format that this program reads. A file without `version` is in format 1.
const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    version: Option<Spanned<u32>>,
    record: Option<Spanned<String>>,
    unmatched: Option<Spanned<String>>,
    #[serde(default)]
    rule: Vec<WrittenRule>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenRule {
    name: Spanned<String>,
    #[serde(rename = "match")]
    query: Spanned<String>,
    to: Option<Spanned<String>>,
    command: Option<Spanned<Vec<String>>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    StandardOutput,
    /// With its folder resolved, so that two spellings of one file are equal.
    File(PathBuf),
    Command(Vec<String>),
}

pub struct Rule {
    pub name: String,
    pub query: Query,
    pub target: Target,
}

pub struct Rules {
    pub record: Query,
    pub rules: Vec<Rule>,
    pub unmatched: Option<Target>,
}

struct Checker<'a> {
    path: &'a Path,
    text: &'a str,
    options: &'a Options,
    inputs: &'a [PathBuf],
    /// Whether the destinations will be written to.
    delivers: bool,
    faults: Vec<Failure>,
}

/// Gives every fault of the file, not only the first.
pub fn read(path: &Path, options: &Options, inputs: &[PathBuf], delivers: bool) -> Result<Rules, Vec<Failure>> {
    let text = std::fs::read_to_string(path).map_err(|error| vec![Failure::of_file(path, &error)])?;
    let mut checker =
        Checker { path, text: text.trim_start_matches('\u{feff}'), options, inputs, delivers, faults: Vec::new() };
    let written =
        toml::from_str(checker.text).inspect_err(|error| checker.fault(error.span().unwrap_or(0..0), error.message()));
    written.ok().and_then(|written| checker.check(written)).filter(|_| checker.faults.is_empty()).ok_or(checker.faults)
}

impl Checker<'_> {
    fn fault(&mut self, span: Range<usize>, message: &str) {
        let before = &self.text[..self.text.floor_char_boundary(span.start)];
        let (line, column) =
            (before.matches('\n').count() + 1, before.chars().rev().take_while(|&it| it != '\n').count() + 1);
        self.faults
            .push(Failure::new(format!("{}:{line}:{column}: {message}", self.path.display())).quoting(self.text, span));
    }

    fn check(&mut self, written: Written) -> Option<Rules> {
        if let Some(version) = written.version.filter(|version| !(1..=VERSION).contains(version.get_ref())) {
            self.fault(version.span(), &format!("this twigrep reads rules of version {VERSION} only"));
        }
        if written.rule.is_empty() {
            self.fault(0..0, "there is no [[rule]]");
        }
        let record = self.query(&written.record.unwrap_or(Spanned::new(0..0, "/*".into())));
        let unmatched = written.unmatched.and_then(|name| self.file(&name));
        let mut names = HashSet::new();
        let mut rule = |rule: WrittenRule| {
            if !names.insert(rule.name.get_ref().clone()) {
                self.fault(rule.name.span(), "an earlier rule has this name");
            }
            let (query, target) = (self.query(&rule.query), self.target(&rule));
            Some(Rule { name: rule.name.into_inner(), query: query?, target: target? })
        };
        let rules = written.rule.into_iter().filter_map(&mut rule).collect();
        Some(Rules { record: record?, rules, unmatched })
    }

    fn query(&mut self, written: &Spanned<String>) -> Option<Query> {
        let error = match self.options.build(written.get_ref()) {
            Ok(query) => return Some(query),
            Err(error) => error,
        };
        // The fault can be pointed at unless the string has escapes.
        let start = self.text[written.span()].find(&**written.get_ref()).map(|at| written.span().start + at);
        let span =
            start.zip(error.query_span()).map_or(written.span(), |(start, span)| start + span.start..start + span.end);
        self.fault(
            span,
            &(error.message().to_owned() + &error.code().map_or(String::new(), |code| format!(" [{code}]"))),
        );
        None
    }

    fn target(&mut self, rule: &WrittenRule) -> Option<Target> {
        let (command, fault) = match (&rule.to, &rule.command) {
            (None, None) => return Some(Target::StandardOutput),
            (Some(name), None) => return self.file(name),
            (Some(_), Some(command)) => (command, "a rule has `to` or `command`, not both"),
            (None, Some(command)) => match command.get_ref().first() {
                None => (command, "the command is empty"),
                Some(program) if self.delivers && !is_program(program) => (command, "there is no such program"),
                Some(_) => return Some(Target::Command(command.get_ref().clone())),
            },
        };
        self.fault(command.span(), fault);
        None
    }

    fn file(&mut self, name: &Spanned<String>) -> Option<Target> {
        let path = Path::new(name.get_ref());
        if path == Path::new("-") || !self.delivers {
            return Some(Target::StandardOutput);
        }
        let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let fault = match folder.canonicalize().ok().zip(path.file_name()) {
            _ if path.is_dir() => "this is a folder",
            _ if input::is_among(path, self.inputs) => "this is one of the inputs",
            Some((folder, file)) => return Some(Target::File(folder.join(file))),
            None => "there is no such folder",
        };
        self.fault(name.span(), fault);
        None
    }
}

fn is_program(name: &str) -> bool {
    let on_path = |folders| std::env::split_paths(&folders).any(|folder| folder.join(name).is_file());
    cfg!(not(unix))
        || if name.contains('/') { Path::new(name).is_file() } else { std::env::var_os("PATH").is_some_and(on_path) }
}
