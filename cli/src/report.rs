//! Errors as the user reads them.

use std::io;
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use twigrep::{Error, ErrorKind};

/// A text with a part of it underlined.
#[derive(Clone, Debug)]
struct Quote {
    text: String,
    first_line: usize,
    span: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Failure {
    headline: String,
    quotes: Vec<Quote>,
    help: Option<String>,
}

impl Failure {
    pub fn new(headline: impl Into<String>) -> Failure {
        Failure { headline: headline.into(), ..Failure::default() }
    }

    pub fn of_file(path: &Path, error: &io::Error) -> Failure {
        Failure::new(format!("{}: {error}", name(path)))
    }

    /// An error of the library's, after the name of what it lies in.
    pub fn of(error: &Error, origin: Option<&str>) -> Failure {
        let origin = if error.kind() == ErrorKind::Output { Some("cannot write the output") } else { origin };
        let place = error.position().map_or(String::new(), |position| format!(":{position}"));
        let mut headline = origin.map_or(String::new(), |origin| format!("{origin}{place}: ")) + error.message();
        headline.extend(error.code().map(|code| format!(" [{code}]")));
        let first_line = error.position().map_or(1, |position| position.line as usize);
        let quotes = error.excerpt().map(|(line, at)| Quote { text: line.into(), first_line, span: at..at });
        Failure { headline, quotes: quotes.into_iter().collect(), help: error.help().map(Into::into) }
    }

    pub fn help(self, help: &str) -> Failure {
        Failure { help: Some(help.into()), ..self }
    }

    pub fn quoting(mut self, text: &str, span: Range<usize>) -> Failure {
        let (start, end) = (text.floor_char_boundary(span.start), text.ceil_char_boundary(span.end));
        self.quotes.push(Quote { text: text.into(), first_line: 1, span: start..end });
        self
    }

    pub fn render(&self, is_colored: bool) -> String {
        let renderer = if is_colored { Renderer::styled() } else { Renderer::plain() };
        let mut text = format!("twigrep: {}\n", self.headline);
        for Quote { text: quoted, first_line, span } in &self.quotes {
            let snippet =
                Snippet::source(quoted).line_start(*first_line).annotation(AnnotationKind::Primary.span(span.clone()));
            text += &renderer.render(&[Group::with_level(Level::ERROR).element(snippet)]);
            text.push('\n');
        }
        text.extend(self.help.iter().map(|help| format!("  help: {help}\n")));
        text
    }
}

pub fn name(path: &Path) -> String {
    if path == Path::new("-") { "(standard input)".into() } else { path.display().to_string() }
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
        let origin = match input.filter(|_| error.kind() != ErrorKind::Query) {
            Some(input) => Some(name(input)),
            None => part.as_ref().map(|(name, ..)| name.to_string()),
        };
        part.into_iter()
            .fold(Failure::of(error, origin.as_deref()), |failure, (_, text, span)| failure.quoting(text, span))
    }

    fn part(&self, span: Range<usize>) -> Option<(&str, &str, Range<usize>)> {
        let mut from = 0;
        self.0.iter().find_map(|(name, text)| {
            let start = span.start.checked_sub(from).filter(|&start| start <= text.len());
            let found = start.map(|start| (&**name, &**text, start..span.end - from));
            from += text.len() + 1;
            found
        })
    }
}
