//! Errors and notes as the user reads them.

use std::fmt::Write as _;
use std::io::{self, Write as _};
use std::ops::Range;
use std::path::Path;

use twigrep::{Error, ErrorKind, Note};

/// A message for standard error, ready to print.
#[derive(Debug)]
pub struct Failure(String);

impl Failure {
    pub fn new(message: impl Into<String>) -> Failure {
        Failure(message.into())
    }

    pub fn of_file(path: &Path, error: &io::Error) -> Failure {
        Failure(format!("{}: {error}", name(path)))
    }

    pub fn print(&self) {
        say(&self.0);
    }
}

fn say(message: &str) {
    // With standard error closed there is nobody to tell.
    _ = io::stderr().write_all(format!("twigrep: {message}\n").as_bytes());
}

pub fn name(path: &Path) -> String {
    if path == Path::new("-") { "(standard input)".into() } else { path.display().to_string() }
}

pub fn note(path: &Path, note: &Note) {
    let place = note.position.map_or(String::new(), |position| format!(":{position}"));
    say(&format!("{}{place}: note: {}", name(path), note.message));
}

/// The query and its fields, each with its name, in the order in which an error's span counts them.
pub struct QueryText(Vec<(String, String)>);

impl QueryText {
    pub fn new(name: String, query: &str) -> QueryText {
        QueryText(vec![(name, query.into())])
    }

    pub fn add(&mut self, name: String, text: &str) {
        self.0.push((name, text.into()));
    }

    pub fn query(&self) -> &str {
        &self.0[0].1
    }

    /// `input` is the file that was being read.
    pub fn failure(&self, error: &Error, input: Option<&Path>) -> Failure {
        let part = error.query_span().and_then(|span| self.part(span));
        let origin = match (error.kind(), input) {
            (ErrorKind::Output, _) => Some("cannot write the output".into()),
            (ErrorKind::Query, _) | (_, None) => part.as_ref().map(|(name, ..)| name.to_string()),
            (_, Some(input)) => Some(name(input)),
        };
        let place = error.position().map_or(String::new(), |position| format!(":{position}"));
        let mut text = origin.map_or(String::new(), |origin| format!("{origin}{place}: ")) + error.message();
        text.extend(error.code().map(|code| format!(" [{code}]")));
        if let Some((line, at)) = error.excerpt() {
            underline(&mut text, line, at..at);
        }
        if let Some((_, query, span)) = part {
            underline(&mut text, query, span);
        }
        text.extend(error.help().map(|help| format!("\n  help: {help}")));
        Failure(text)
    }

    fn part(&self, span: Range<usize>) -> Option<(&str, &str, Range<usize>)> {
        let mut from = 0;
        self.0.iter().find_map(|(name, text)| {
            let start = span.start.checked_sub(from).filter(|&start| text.is_char_boundary(start));
            let found = start.map(|start| (&**name, &**text, start..(span.end - from).min(text.len())));
            from += text.len() + 1;
            found
        })
    }
}

/// Shows the line in which a span starts, with carets below the span.
fn underline(out: &mut String, text: &str, span: Range<usize>) {
    let start = text[..span.start].rfind('\n').map_or(0, |at| at + 1);
    let end = text[span.start..].find('\n').map_or(text.len(), |at| span.start + at);
    let width = |range: Range<usize>| text.get(range).map_or(0, |part| part.chars().count());
    let (indent, carets) =
        (" ".repeat(width(start..span.start)), "^".repeat(width(span.start..span.end.min(end)).max(1)));
    _ = write!(out, "\n  {}\n  {indent}{carets}", text[start..end].replace(char::is_control, " "));
}
