//! The one error type, and the notes that do not end a run.

mod code;
mod locator;
mod note;
mod position;

use std::any::Any;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::{fmt, io};

pub(crate) use code::Code;
pub(crate) use locator::{Locator, Piece};
pub use note::{Note, NoteKind};
pub use position::Position;
pub(crate) use position::count_lines;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in the terms that a caller acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The query, or an option, is not valid. No input was read.
    Query,
    /// The input is not well-formed XML, or is not in the encoding in force.
    Input,
    /// The query raised a dynamic error on this input.
    Evaluation,
    /// A limit on memory, depth or size was passed.
    Limit,
    /// Reading the input, or a temporary file, failed.
    Io,
    /// Writing the results failed.
    Output,
    /// The input cannot be cut into ranges, or a [range](crate::Runner::run_range) did not end in
    /// the state in which the next was taken to begin.
    Cut,
}

/// Any failure of compiling or running a query.
#[derive(Clone)]
#[non_exhaustive]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    code: Option<Cow<'static, str>>,
    position: Option<Position>,
    span: Option<Range<usize>>,
    help: Option<String>,
    excerpt: Option<(String, usize)>,
    io: Option<Arc<io::Error>>,
    /// Where the record starts for which the query failed, until its line is known.
    record: Option<u64>,
    /// If its line was not found: that offset, and the length of the message before it is named.
    unplaced: Option<(u64, usize)>,
    partial_output: u64,
    /// What the query's own `error()` was given.
    raised: Option<Arc<dyn Any + Send + Sync>>,
    /// It arose in a variable of the prolog, so no `try` that reads the variable catches it.
    is_global: bool,
    /// If it arose in a library module: where, and how much of the message says so.
    module: Option<(Range<usize>, usize)>,
}

impl Error {
    #[cold]
    pub(crate) fn beyond_memory(bytes: usize) -> Error {
        let message = format!("this part of the query needs more than {bytes} bytes of memory");
        Error::new(ErrorKind::Limit, message)
            .with_code(Code::XPDY0130.as_str())
            .with_help("raise --max-memory")
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone, without position, code or help.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The W3C code, such as `XPST0003`, where the recommendations name one.
    pub fn code(&self) -> Option<&str> {
        self.0.code.as_deref()
    }

    /// Where the fault lies: in the query for [`ErrorKind::Query`], else in the input.
    pub fn position(&self) -> Option<Position> {
        self.0.position
    }

    /// The bytes of the query text that are responsible.
    pub fn query_span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }

    /// What would help, usually a flag.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The input line around the fault, cut to a readable width, and the byte in it where the fault
    /// lies.
    pub fn excerpt(&self) -> Option<(&str, usize)> {
        self.0
            .excerpt
            .as_ref()
            .map(|(line, at)| (line.as_str(), *at))
    }

    /// The operating system's error behind an [`ErrorKind::Io`] or an [`ErrorKind::Output`].
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.io.as_deref()
    }

    /// For an [`ErrorKind::Output`]: how many of the last bytes that the writer took are part of an
    /// unfinished item.
    pub fn partial_output(&self) -> u64 {
        self.0.partial_output
    }

    pub(crate) fn with_partial_output(mut self, bytes: u64) -> Self {
        self.0.partial_output = bytes;
        self
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            kind,
            message,
            code: None,
            position: None,
            span: None,
            help: None,
            excerpt: None,
            io: None,
            record: None,
            unplaced: None,
            partial_output: 0,
            raised: None,
            is_global: false,
            module: None,
        }))
    }

    /// An [`ErrorKind::Output`], with which a [`Sink`](crate::Sink) ends a run that it cannot
    /// follow.
    pub fn output(error: io::Error) -> Self {
        let mut wrapped = Self::from(error);
        wrapped.0.kind = ErrorKind::Output;
        wrapped
    }

    /// A static error.
    pub(crate) fn query(code: Code, message: impl Into<String>, span: Range<usize>) -> Self {
        Self::new(ErrorKind::Query, message)
            .with_code(code.as_str())
            .in_query(span)
    }

    /// A dynamic or type error.
    pub(crate) fn dynamic(code: Code, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Evaluation, message).with_code(code.as_str())
    }

    /// For a dynamic error that is found before any input is read.
    pub(crate) fn into_static(mut self) -> Self {
        self.0.kind = ErrorKind::Query;
        self
    }

    pub(crate) fn with_code(mut self, code: impl Into<Cow<'static, str>>) -> Self {
        self.0.code = Some(code.into());
        self
    }

    pub(crate) fn at(mut self, position: Position) -> Self {
        self.0.position = Some(position);
        self
    }

    /// Blames a part of the query, unless a smaller part has been blamed already.
    pub(crate) fn in_query(mut self, span: Range<usize>) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    /// Moves the blame for a part of a library module into the message, as `place`.
    pub(crate) fn in_module(mut self, place: &str) -> Self {
        let span = self.0.span.take();
        if self.0.module.is_none() {
            self.0.message.insert_str(0, &format!("{place}: "));
            self.0.module = span.map(|span| (span, place.len() + 2));
        }
        self
    }

    /// The message and the span as they were first given.
    pub(crate) fn origin(&self) -> (&str, Option<Range<usize>>) {
        match &self.0.module {
            Some((span, said)) => (&self.message()[*said..], Some(span.clone())),
            None => (self.message(), self.query_span()),
        }
    }

    pub(crate) fn with_raised(mut self, raised: impl Any + Send + Sync) -> Self {
        self.0.raised = Some(Arc::new(raised));
        self
    }

    pub(crate) fn raised<T: Any>(&self) -> Option<&T> {
        self.0.raised.as_ref()?.downcast_ref()
    }

    pub(crate) fn in_global(mut self) -> Self {
        self.0.is_global = true;
        self
    }

    /// Whether `try` may catch it. A fault in the input and a limit are no errors of the query.
    pub(crate) fn is_catchable(&self) -> bool {
        self.0.kind == ErrorKind::Evaluation && self.0.code.is_some() && !self.0.is_global
    }

    pub(crate) fn in_record(mut self, offset: u64) -> Self {
        self.0.record = Some(offset);
        self
    }

    /// Gives the error its record's position; where `locate` does not know that, the message gets
    /// the offset.
    pub(crate) fn placed(mut self, locate: impl FnOnce(u64) -> Option<Position>) -> Self {
        if let Some(offset) = self.0.record.take() {
            self.0.position = locate(offset);
            if self.0.position.is_none() {
                self.0.unplaced = Some((offset, self.0.message.len()));
                self.0.message += &format!(", for the node at byte {offset}");
            }
        }
        self
    }

    pub(crate) fn blames_record(&self) -> bool {
        self.0.record.is_some()
    }

    /// For an input that was read with stretches left out. `in_file` gives the true positions.
    pub(crate) fn relocated(
        mut self,
        mut in_file: impl FnMut(Position) -> Option<Position>,
    ) -> Self {
        if self.0.kind != ErrorKind::Query {
            self.0.position = self.0.position.and_then(&mut in_file);
            self.0.excerpt = None;
        }
        if let Some((offset, length)) = self.0.unplaced.take() {
            self.0.message.truncate(length);
            self.0.record = in_file(Position {
                offset,
                ..Position::START
            })
            .map(|it| it.offset);
        }
        self.placed(|_| None)
    }

    /// For a range whose first line is not known.
    pub(crate) fn without_line(mut self) -> Self {
        if let Some(position) = self.0.position.take() {
            self.0.message += &format!(", at byte {}", position.offset);
        }
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn with_excerpt(mut self, line: String, at: usize) -> Self {
        self.0.excerpt = Some((line, at));
        self
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let mut wrapped = Self::new(ErrorKind::Io, error.to_string());
        wrapped.0.io = Some(Arc::new(error));
        wrapped
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(position) = self.position() {
            write!(f, "{position}: ")?;
        }
        f.write_str(self.message())?;
        if let Some(code) = self.code() {
            write!(f, " [{code}]")?;
        }
        self.help().map_or(Ok(()), |help| write!(f, " ({help})"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} error: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

impl From<&Error> for Note {
    /// For a failure that a run can do without, such as that of opening an index.
    fn from(error: &Error) -> Note {
        Note::new(error.to_string())
    }
}
