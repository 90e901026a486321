//! Runs a query from readers to a writer, as the command line does.

use std::fmt;
use std::io::{Read, Write};
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::Arc;

use super::index::Index;
use super::purpose::Purpose;
use super::query::Query;
use super::runner::{Runner, Summary};
use super::stats::Stats;
use crate::columns::{
    Column, FILE_COLUMN, LINE_COLUMN, Schema, refuse_repeated_names, unused_name,
};
use crate::error::{Error, ErrorKind, Result};
use crate::memory::ThreadCount;
use crate::output::{
    Envelope, EnvelopeMode, Headers, Layout, Lines, Observer, OutputBuffer, PrintSink, Punctuation,
    RowStyle, Rows, Splitter, Style, TypedCells,
};
use crate::sax::ParserKind;
use crate::serialize::method::Method;
use crate::serialize::{Dialect, Form};

/// What a [`Printer`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A line for each item: elements as XML that stands alone, all else as plain text. With
    /// fields, a `<row>` each. Without, the serialization options of the prolog apply to each item.
    Xml,
    /// A line for each item's string value. With fields, their values with tabs between.
    Text,
    /// A row of fields for each item, or without fields its string value, quoted as RFC 4180 says.
    Csv,
    /// Likewise with tabs; a tab, line end or backslash in a cell is escaped with a backslash.
    Tsv,
    /// JSON Lines: an object of the fields, or without fields the item itself.
    Jsonl,
    /// Nothing: the results are only counted.
    Count,
    /// Nothing, and reading stops as soon as something has been found.
    Quiet,
    /// The input without the matches.
    Drop,
    /// The input without the nodes that the path would select if it had no predicates, except the
    /// matches and what holds or lies in one.
    Keep,
}

/// Writes a query's results in one [`Format`], in bounded memory however large a result is.
///
/// ```
/// use twigrep::{Format, Printer, Query};
///
/// let query = Query::builder().field("id", "@id").field("name", "name").build("//item")?;
/// let (mut csv, feed) = (Vec::new(), "<feed><item id='7'><name>Bolt, M4</name></item></feed>");
/// Printer::new(&query, Format::Csv)?.print(feed.as_bytes(), &mut csv, &mut ())?;
/// assert_eq!(csv, b"id,name\n7,\"Bolt, M4\"\n");
/// # Ok::<(), twigrep::Error>(())
/// ```
pub struct Printer {
    pub(super) runner: Runner,
    format: Format,
    terminator: u8,
    separator: String,
    header: bool,
    raw_cells: bool,
    label: Option<Vec<u8>>,
    style: Style,
    line_numbers: bool,
    schema: Option<Arc<Schema>>,
    rows: Option<(Rows, Option<TypedCells>)>,
    splitter: Option<Splitter>,
    /// What the prolog's options say.
    punctuation: Punctuation,
    indents: bool,
}

impl Format {
    fn purpose(self, has_fields: bool) -> Purpose {
        let without_fields = |form| Purpose::Results {
            form,
            with_fields: false,
        };
        match self {
            Format::Count | Format::Quiet => without_fields(Form::Nothing),
            Format::Drop => Purpose::Drop,
            Format::Keep => Purpose::Keep,
            _ if has_fields => Purpose::Results {
                form: Form::Nothing,
                with_fields: true,
            },
            Format::Xml => without_fields(Form::Markup),
            Format::Text | Format::Csv | Format::Tsv => without_fields(Form::Text),
            Format::Jsonl => without_fields(Form::Json),
        }
    }

    fn filter(self) -> Option<EnvelopeMode> {
        match self {
            Format::Drop => Some(EnvelopeMode::Drop),
            Format::Keep => Some(EnvelopeMode::Keep),
            _ => None,
        }
    }
}

impl Printer {
    /// Plans the query for a format. That fails for [`Format::Keep`] if the query is no path.
    pub fn new(query: &Query, format: Format) -> Result<Printer> {
        let has_fields = !query.headings().is_empty();
        let output = query.logical().program().output.as_deref();
        let Some(output) = output.filter(|_| format == Format::Xml && !has_fields) else {
            return Printer::for_purpose(query, format, format.purpose(has_fields));
        };
        let mut printer = match output.method {
            _ if !output.are_plain() => {
                Printer::for_purpose(query, Format::Text, Purpose::Serialized)
            }
            Method::Text => Printer::new(query, Format::Text),
            _ => Printer::for_purpose(query, format, format.purpose(false)),
        }?;
        printer.punctuation = Punctuation {
            preamble: output.preamble_in_utf_8()?,
            separator: output.item_separator.clone(),
        };
        printer.style.pretty = output.indents;
        printer.indents = output.indents;
        Ok(printer)
    }

    /// A printer of typed columns, which replace the query's fields.
    ///
    /// [`Format::Jsonl`] has their types, lists and structs. The other formats print values as they
    /// were written, flatten a struct to `a.b`, and join a list with the separator. A value that
    /// does not fit its column ends the run; under [recovery](crate::Options::recover) it is null,
    /// with a note. Spans count as if the columns were the fields.
    pub fn with_columns(query: &Query, columns: &[Column], format: Format) -> Result<Printer> {
        if matches!(format, Format::Count | Format::Quiet) || format.filter().is_some() {
            return Printer::new(query, format);
        }
        if format == Format::Jsonl {
            refuse_repeated_names(columns)?;
        }
        if format == Format::Xml {
            query.refuse_forbidden_characters()?;
        }
        let (runner, schema) = Runner::for_columns(query, columns)?;
        Ok(Printer {
            schema: Some(schema),
            ..Printer::with_runner(runner, format)
        })
    }

    /// A printer that writes nothing to its output, but files of `per_file` matches each, wrapped
    /// in their ancestors.
    ///
    /// They are `part-000001.xml` and so on in `folder`, which is made if need be. Each appears
    /// whole or not at all, and a name that is taken is an error. A file with several top-level
    /// elements has `<records>` around them.
    pub fn splitting(
        query: &Query,
        per_file: NonZeroU64,
        folder: impl Into<PathBuf>,
    ) -> Result<Printer> {
        let purpose = Purpose::Results {
            form: Form::Lineage,
            with_fields: false,
        };
        let mut printer = Printer::for_purpose(query, Format::Count, purpose)?;
        printer.splitter = Some(Splitter::new(
            folder.into(),
            per_file,
            printer.runner.budget.spool.times(4),
        ));
        Ok(printer)
    }

    fn for_purpose(query: &Query, format: Format, purpose: Purpose) -> Result<Printer> {
        let mut runner = Runner::for_purpose(query, purpose)?;
        runner.stops_when_found = format == Format::Quiet;
        if format == Format::Xml && !query.headings().is_empty() {
            query.refuse_forbidden_characters()?;
        }
        if format.filter().is_some() {
            refuse_without_offsets(query, "keeping and dropping")?;
        }
        Ok(Printer::with_runner(runner, format))
    }

    fn with_runner(runner: Runner, format: Format) -> Printer {
        Printer {
            runner,
            format,
            terminator: b'\n',
            separator: "|".into(),
            header: true,
            raw_cells: false,
            label: None,
            style: Style::default(),
            line_numbers: false,
            schema: None,
            rows: None,
            splitter: None,
            punctuation: Punctuation::default(),
            indents: false,
        }
    }

    /// For a printer that [splits](Printer::splitting): each file repeats what its ancestors hold
    /// before their first match, but for the records that did not match.
    pub fn split_header(&mut self) -> Result<&mut Self> {
        self.require_splitting()?;
        refuse_without_offsets(self.runner.query(), "parts with a header")?;
        self.runner.passes_input = true;
        Ok(self)
    }

    /// For a printer that [splits](Printer::splitting): a file is named by this expression's value
    /// for its first match, and `.xml`. A name that would leave the folder is an error. Spans count
    /// as if the expression were the only field.
    pub fn split_name(&mut self, expression: &str) -> Result<&mut Self> {
        self.require_splitting()?;
        let query = self.runner.query().with_fields(vec![expression.into()])?;
        let purpose = Purpose::Results {
            form: Form::Lineage,
            with_fields: true,
        };
        self.runner.replan(query, purpose)?;
        Ok(self)
    }

    fn require_splitting(&self) -> Result<()> {
        let refusal = || Error::new(ErrorKind::Query, "this printer does not split");
        self.splitter.as_ref().map(drop).ok_or_else(refusal)
    }

    /// Gives each node of the input its line: before it with a colon, or as a column `line` after
    /// any label. Off by default, and fixed by the first run.
    pub fn line_numbers(&mut self, line_numbers: bool) -> &mut Self {
        self.line_numbers = line_numbers;
        self.runner.counts_lines |= line_numbers;
        self
    }

    /// The byte that ends each item or row; a line feed by default.
    pub fn terminator(&mut self, byte: u8) -> &mut Self {
        self.terminator = byte;
        self
    }

    /// What joins the values of a field that has several; `|` by default.
    pub fn separator(&mut self, separator: impl Into<String>) -> &mut Self {
        self.separator = separator.into();
        self
    }

    /// Whether the first run writes a line of column names in CSV and TSV; on by default.
    pub fn header(&mut self, header: bool) -> &mut Self {
        self.header = header;
        self
    }

    /// Leaves a CSV or TSV cell that a spreadsheet would run without its leading `'`; off by
    /// default.
    pub fn raw_cells(&mut self, raw: bool) -> &mut Self {
        self.raw_cells = raw;
        self
    }

    /// Indents the elements of [`Format::Xml`] that have no text of their own; off by default.
    pub fn pretty(&mut self, pretty: bool) -> &mut Self {
        self.style.pretty = pretty || self.indents;
        self
    }

    /// Colours [`Format::Xml`], and labels, with ANSI escapes; off by default.
    pub fn color(&mut self, color: bool) -> &mut Self {
        self.style.color = color;
        self
    }

    /// Names the next inputs: before each line with a colon, or as a first column `file`.
    pub fn label(&mut self, label: Option<&str>) -> &mut Self {
        self.label_bytes(label.map(str::as_bytes))
    }

    /// Like [`Printer::label`], for a file name that may not be UTF-8. JSON and XML get U+FFFD for
    /// what they cannot hold.
    pub fn label_bytes(&mut self, label: Option<&[u8]>) -> &mut Self {
        self.label = label.map(Into::into);
        self
    }

    /// The [canonical](crate::Resolver::canonical) URIs of the next run's inputs, in order.
    ///
    /// `document-uri()` gives them, and `doc()` of one gives the input's own nodes, for which that
    /// is held whole.
    pub fn input_uris<S: AsRef<str>>(&mut self, uris: impl IntoIterator<Item = S>) -> &mut Self {
        self.runner.input_uris(uris);
        self
    }

    /// See [`Runner::index`].
    pub fn index(&mut self, index: &Index) -> &mut Self {
        self.runner.index(index);
        self
    }

    /// See [`Runner::explain_index`].
    pub fn explain_index(&mut self, index: &Index) -> String {
        self.runner.explain_index(index)
    }

    /// Stops reading an input after so many results. [`Format::Keep`] and [`Format::Drop`] always
    /// read all of it.
    pub fn max_count(&mut self, count: u64) -> &mut Self {
        if self.format.filter().is_none() {
            self.runner.max_count(count);
        }
        self
    }

    /// The threads that share the records of one input; 1 by default. Results never differ.
    pub fn threads(&mut self, threads: usize) -> &mut Self {
        self.runner.threads(threads);
        self
    }

    /// See [`Runner::thread_count`].
    pub fn thread_count(&mut self, threads: ThreadCount) -> &mut Self {
        self.runner.thread_count(threads);
        self
    }

    /// Records each result's latency for [`Stats::latency`]; off by default, as it reads the clock.
    pub fn measure_latency(&mut self, measure: bool) -> &mut Self {
        self.runner.measure_latency(measure);
        self
    }

    /// The plan as a tree, with its memory class. It is for people to read, and its wording may
    /// change.
    pub fn explain(&self) -> String {
        self.runner.explain()
    }

    /// The same tree for Graphviz.
    pub fn explain_dot(&self) -> String {
        self.runner.explain_dot()
    }

    /// After runs that found nothing: which step never matched, and what similar names the input
    /// had.
    pub fn why_nothing(&self) -> Option<String> {
        self.runner.why_nothing()
    }

    /// The figures of all runs so far, failed ones too.
    pub fn stats(&self) -> &Stats {
        self.runner.stats()
    }

    /// Runs the query on one input. On an error, the results before it have been written.
    ///
    /// Output is flushed after each read that comes short. A reader can also fail once with
    /// [`Interrupted`](std::io::ErrorKind::Interrupted) to say that it is about to block. The
    /// reader is `'static` because a run that stops early leaves a thread that is blocked in it
    /// behind.
    pub fn print(
        &mut self,
        input: impl Read + Send + 'static,
        output: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        self.run([input], output, observer)
    }

    /// Runs a query that [starts from `collection()`](Query::reads_collection) once over several
    /// inputs.
    pub fn print_collection<R: Read + Send + 'static>(
        &mut self,
        inputs: impl IntoIterator<Item = R>,
        output: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        self.runner.query().require_collection()?;
        self.run(inputs, output, observer)
    }

    fn run<R: Read + Send + 'static>(
        &mut self,
        inputs: impl IntoIterator<Item = R>,
        output: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        let mut out = OutputBuffer::new(output);
        self.prepare_rows(&mut out)?;
        let is_markup = self.format == Format::Xml && self.rows.is_none();
        self.runner.dialect = match (is_markup, self.style) {
            (true, Style { color: true, .. }) => Dialect::Marked,
            (true, Style { pretty: true, .. }) => Dialect::Indented,
            _ if matches!(self.format, Format::Csv | Format::Tsv) && !self.has_columns() => {
                Dialect::Flattened
            }
            _ => Dialect::Plain,
        };
        let new_headers = || {
            Box::new(Headers::new(
                self.runner.query().parser_options(),
                self.runner.budget,
            ))
        };
        let layout = match (&mut self.splitter, &mut self.rows, self.format.filter()) {
            (Some(splitter), ..) => {
                Layout::Files(splitter, self.runner.passes_input.then(new_headers))
            }
            (_, Some((rows, typed)), _) => Layout::Rows(rows, typed.as_mut()),
            (.., Some(filter)) => {
                Layout::Envelope(Box::new(Envelope::new(filter, &self.runner.budget)))
            }
            _ if matches!(self.format, Format::Count | Format::Quiet) => Layout::Silent,
            _ => {
                let mut lines = Lines::new(
                    self.label.as_deref(),
                    self.terminator,
                    self.style,
                    is_markup,
                );
                lines.line_style = self.line_numbers.then_some(self.style);
                lines.punctuation = self.punctuation.clone();
                Layout::Lines(lines)
            }
        };
        self.runner.gives_ranges = matches!(layout, Layout::Files(..) | Layout::Envelope(_));
        let mut sink = PrintSink {
            layout,
            out,
            observer,
        };
        let outcome = self.runner.run_each_in_parallel(inputs, &mut sink);
        sink.close(outcome.is_ok()).and(outcome)
    }

    fn has_columns(&self) -> bool {
        self.schema.is_some() || !self.runner.query().headings().is_empty()
    }

    fn new_rows(&self, style: RowStyle) -> (Rows, Option<TypedCells>) {
        let query = self.runner.query();
        let recovers = query.parser_options().recover;
        let typed = self.schema.clone();
        let typed = typed.map(|it| TypedCells::new(it, style, self.separator.clone(), recovers));
        let headings = typed
            .as_ref()
            .map_or_else(|| query.headings().to_vec(), TypedCells::headings);
        let mut rows = Rows::new(
            style,
            headings,
            self.separator.clone(),
            self.terminator,
            self.raw_cells,
        );
        let columns = self.schema.as_ref().map_or(&[][..], |it| &it.columns);
        rows.label_name = unused_name(FILE_COLUMN, columns);
        rows.line_name = self.line_numbers.then(|| unused_name(LINE_COLUMN, columns));
        (rows, typed)
    }

    /// Rows last from run to run, so that the header and the notes come once.
    fn prepare_rows(&mut self, out: &mut OutputBuffer<'_>) -> Result<()> {
        let style = match self.format {
            Format::Csv => RowStyle::Csv,
            Format::Tsv => RowStyle::Tsv,
            Format::Jsonl => RowStyle::Jsonl,
            Format::Text if self.has_columns() => RowStyle::Text,
            Format::Xml if self.has_columns() => RowStyle::Xml,
            _ => return Ok(()),
        };
        let is_first = self.rows.is_none();
        let (rows, _) = match &mut self.rows {
            Some(rows) => rows,
            None => self.rows.insert(self.new_rows(style)),
        };
        rows.set_label(self.label.as_deref());
        rows.check()?;
        rows.has_header = self.header;
        if is_first && self.header {
            rows.header(out)
        } else {
            Ok(())
        }
    }
}

fn refuse_without_offsets(query: &Query, what: &str) -> Result<()> {
    if query.reads_collection() || query.parser_options().parser != ParserKind::Native {
        let message = format!("{what} take one input at a time, from the native parser");
        return Err(Error::new(ErrorKind::Query, message));
    }
    Ok(())
}

impl fmt::Debug for Printer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Printer")
            .field("query", self.runner.query())
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}
