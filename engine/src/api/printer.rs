//! Runs a query from readers to a writer, as the command line does.

use std::fmt;
use std::io::{Read, Write};
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::printing::Printing;
use super::{Observer, Query, Stats};
use crate::error::{Error, ErrorKind, Result};
use crate::output::{
    Envelope, Filter, Latency, Layout, Lines, Out, RowStyle, Rows, Silent, Splitter, Style, Tally, json_node,
    write_lineage,
};
use crate::plan::physical::{Plan, Reading};
use crate::plan::{Logical, explain};
use crate::run::{Custom, Flow, Limits, Run, Setup, Sharing, Sightings, Sink};
use crate::sax::ParserKind;

/// What a [`Printer`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A line for each item: elements as XML that stands alone, all else as plain text. With fields, a `<row>` each.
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
    /// The input without the nodes that the path would select if it had no predicates, except the matches and what
    /// holds or lies in one.
    Keep,
}

/// What one run found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of results.
    pub matches: u64,
    /// Whether there was a result other than the single value `false`.
    pub found: bool,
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
    query: Query,
    format: Format,
    plan: Arc<Plan>,
    terminator: u8,
    separator: String,
    header: bool,
    raw_cells: bool,
    label: Option<Vec<u8>>,
    input_uris: Arc<[Arc<str>]>,
    max_count: u64,
    pub(super) sharing: Sharing,
    pub(super) limits: Limits,
    style: Style,
    rows: Option<Rows>,
    splitter: Option<Splitter>,
    /// Of the runs that found nothing.
    sightings: Sightings,
    stats: Stats,
}

impl Printer {
    /// Plans the query for a format. That fails for [`Format::Keep`] if the query is no path.
    pub fn new(query: &Query, format: Format) -> Result<Printer> {
        Printer::with_plan(query, format, plan_for(query, query.logical(), format, false)?)
    }

    /// A printer that writes nothing to its output, but files of `per_file` matches each, wrapped in their ancestors.
    ///
    /// They are `part-000001.xml` and so on in `folder`, which is made if need be. Each appears whole or not at all, and
    /// a name that is taken is an error. A file with several top-level elements has `<records>` around them.
    pub fn splitting(query: &Query, per_file: NonZeroU64, folder: impl Into<PathBuf>) -> Result<Printer> {
        let mut printer =
            Printer::with_plan(query, Format::Count, plan_for(query, query.logical(), Format::Count, true)?)?;
        printer.splitter = Some(Splitter::new(folder.into(), per_file, printer.limits.spool * 4));
        Ok(printer)
    }

    fn with_plan(query: &Query, format: Format, plan: Plan) -> Result<Printer> {
        if format == Format::Xml && !query.columns().is_empty() {
            query.refuse_forbidden_characters()?;
        }
        let plan = Arc::new(plan);
        let setup = query.setup(plan.clone(), None);
        if plan.reading == Reading::Extent && (query.reads_collection() || setup.reading.parser != ParserKind::Native) {
            return Err(Error::new(
                ErrorKind::Query,
                "keeping and dropping take one input at a time, from the native parser",
            ));
        }
        Ok(Printer {
            query: query.clone(),
            format,
            plan,
            terminator: b'\n',
            separator: "|".into(),
            header: true,
            raw_cells: false,
            label: None,
            input_uris: Arc::default(),
            max_count: u64::MAX,
            sharing: Sharing::new(1),
            limits: setup.limits,
            style: Style::default(),
            rows: None,
            splitter: None,
            sightings: Sightings::default(),
            stats: Stats::default(),
        })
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

    /// Leaves a CSV or TSV cell that a spreadsheet would run without its leading `'`; off by default.
    pub fn raw_cells(&mut self, raw: bool) -> &mut Self {
        self.raw_cells = raw;
        self
    }

    /// Indents the elements of [`Format::Xml`] that have no text of their own; off by default.
    pub fn pretty(&mut self, pretty: bool) -> &mut Self {
        self.style.pretty = pretty;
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

    /// Like [`Printer::label`], for a file name that may not be UTF-8. JSON and XML get U+FFFD for what they cannot hold.
    pub fn label_bytes(&mut self, label: Option<&[u8]>) -> &mut Self {
        self.label = label.map(Into::into);
        self
    }

    /// The [canonical](crate::Resolver::canonical) URIs of the next run's inputs, in order.
    ///
    /// `document-uri()` gives them, and `doc()` of one gives the input's own nodes, for which that is held whole.
    pub fn input_uris<S: AsRef<str>>(&mut self, uris: impl IntoIterator<Item = S>) -> &mut Self {
        self.input_uris = uris.into_iter().map(|uri| uri.as_ref().into()).collect();
        self
    }

    /// Stops reading an input after so many results. [`Format::Keep`] and [`Format::Drop`] always read all of it.
    pub fn max_count(&mut self, count: u64) -> &mut Self {
        self.max_count = count;
        self
    }

    /// The threads that share the records of one input; 1 by default. Results never differ.
    pub fn threads(&mut self, threads: usize) -> &mut Self {
        self.sharing = Sharing::new(threads);
        self
    }

    /// Records each result's latency for [`Stats::latency`]; off by default, as it reads the clock.
    pub fn measure_latency(&mut self, measure: bool) -> &mut Self {
        self.stats.latency = measure.then(Latency::new);
        self
    }

    /// The plan as a tree, with its memory class. It is for people to read, and its wording may change.
    pub fn explain(&self) -> String {
        explain::as_text(&self.plan, self.query.text())
    }

    /// The same tree for Graphviz.
    pub fn explain_dot(&self) -> String {
        explain::as_dot(&self.plan, self.query.text())
    }

    /// After runs that found nothing: which step never matched, and what similar names the input had.
    pub fn why_nothing(&self) -> Option<String> {
        self.sightings.why_nothing(&self.plan).filter(|_| self.stats.matches == 0)
    }

    /// The figures of all runs so far, failed ones too.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// Runs the query on one input. On an error, the results before it have been written.
    ///
    /// Output is flushed after each read that comes short. A reader can also fail once with
    /// [`Interrupted`](std::io::ErrorKind::Interrupted) to say that it is about to block. The reader is `'static` because a
    /// run that stops early leaves a thread that is blocked in it behind.
    pub fn print(
        &mut self,
        input: impl Read + Send + 'static,
        output: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        self.run(&mut std::iter::once(Box::new(input) as _), output, observer)
    }

    /// Runs a query that [starts from `collection()`](Query::reads_collection) once over several inputs.
    pub fn print_collection<R: Read + Send + 'static>(
        &mut self,
        inputs: impl IntoIterator<Item = R>,
        output: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        if !self.query.reads_collection() {
            return Err(Error::new(ErrorKind::Query, "the query does not start from collection()"));
        }
        self.run(&mut inputs.into_iter().map(|input| Box::new(input) as _), output, observer)
    }

    fn run(
        &mut self,
        inputs: &mut dyn Iterator<Item = Box<dyn Read + Send>>,
        output: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary> {
        let (setup, mut out, started) = (self.next_setup()?, Out::new(output), Instant::now());
        let is_planned = !setup.opens_input;
        self.prepare_rows(&mut out)?;
        let (mut lines, mut envelope);
        let layout: &mut dyn Layout = match (self.format, &mut self.rows, &mut self.splitter) {
            (_, _, Some(splitter)) => splitter,
            (_, Some(rows), _) => rows,
            (Format::Count | Format::Quiet, ..) => &mut Silent,
            (Format::Drop | Format::Keep, ..) => {
                envelope =
                    Envelope::new(if self.format == Format::Drop { Filter::Drop } else { Filter::Keep }, &setup.limits);
                &mut envelope
            }
            _ => {
                lines = Lines::new(self.label.as_deref(), self.terminator, self.style, self.format == Format::Xml);
                &mut lines
            }
        };
        let most = if self.plan.reading == Reading::Extent { u64::MAX } else { self.max_count };
        let (is_quiet, latency) = (self.format == Format::Quiet, self.stats.latency.as_mut());
        let mut sink = Printing { layout, out, observer, tally: Tally::default(), most, is_quiet, latency };
        let mut run = Run::new(setup);
        let ran = (|| {
            for input in inputs.take_while(|_| most > 0) {
                if run.read_shared(input, self.sharing, &mut sink)? == Flow::Stop {
                    return Ok(());
                }
            }
            if most > 0 && run.finish(&mut sink)? == Flow::Continue {
                sink.layout.finish(&mut sink.out)
            } else {
                Ok(())
            }
        })();
        let (flushed, tally) = (sink.layout.close().and_then(|()| sink.idle()), sink.tally);
        self.stats.add(run.totals());
        self.stats.matches += tally.items;
        self.stats.elapsed += started.elapsed();
        if self.stats.matches == 0 && is_planned {
            self.sightings.merge(run.into_sightings());
        }
        flushed.and(ran).map(|()| Summary { matches: tally.items, found: tally.found() })
    }

    fn next_setup(&mut self) -> Result<Setup> {
        let custom = match self.plan.reading {
            Reading::Tree => Some(json_node as Custom),
            Reading::Lineage => Some(write_lineage as Custom),
            _ => None,
        };
        let mut setup = self.query.setup(self.plan.clone(), custom);
        setup.limits = self.limits;
        setup.input_uris = std::mem::take(&mut self.input_uris);
        setup.opens_input = self.query.may_open(&setup.input_uris, &setup.environment);
        if setup.opens_input {
            let whole = self.query.logical().on_whole_input();
            setup.plan = Arc::new(plan_for(&self.query, &whole, self.format, self.splitter.is_some())?);
        }
        Ok(setup)
    }

    /// Rows last from run to run, so that the header and the note on formulas come once.
    fn prepare_rows(&mut self, out: &mut Out<'_>) -> Result<()> {
        let columns = self.query.columns();
        let style = match self.format {
            Format::Csv => RowStyle::Csv,
            Format::Tsv => RowStyle::Tsv,
            Format::Jsonl => RowStyle::Jsonl,
            Format::Text if !columns.is_empty() => RowStyle::Text,
            Format::Xml if !columns.is_empty() => RowStyle::Xml,
            _ => return Ok(()),
        };
        let is_first = self.rows.is_none();
        let new = || Rows::new(style, columns.to_vec(), (self.separator.clone(), self.terminator), self.raw_cells);
        let rows = self.rows.get_or_insert_with(new);
        rows.set_label(self.label.as_deref());
        rows.check()?;
        if is_first && self.header { rows.header(out) } else { Ok(()) }
    }
}

fn plan_for(query: &Query, logical: &Logical, format: Format, splits: bool) -> Result<Plan> {
    Ok(match format {
        _ if splits => logical.plan(Reading::Lineage, false),
        Format::Count | Format::Quiet => logical.plan(Reading::Nothing, false),
        Format::Drop => logical.plan(Reading::Extent, false),
        Format::Keep => logical.plan_with_candidates(&query.as_written()?)?,
        _ if !query.columns().is_empty() => logical.plan(Reading::Nothing, true),
        Format::Xml => logical.plan(Reading::Markup, false),
        Format::Text | Format::Csv | Format::Tsv => logical.plan(Reading::Text, false),
        Format::Jsonl => logical.plan(Reading::Tree, false),
    })
}

impl fmt::Debug for Printer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Printer").field("query", &self.query).field("format", &self.format).finish_non_exhaustive()
    }
}
