//! What one thread does with each document: print its results, make batches of them, or infer.

use std::io::{self, Read, Write};
use std::path::Path;

use twigrep::{
    BatchBuilder, Column, Error, Flow, Index, Inference, Observer, Printer, Progress, RecordBatch,
    ResultItem, Runner, Sink, Stats, Summary,
};
use twigrep_files::Document;

use crate::escape::{Allowed, escaped};
use crate::flags::Flags;
use crate::index;
use crate::report::{self, Failure, QueryText};
use crate::settings::{Output, Report, Settings};

/// Why the inputs are being read.
#[derive(Clone, Copy)]
pub enum Goal<'a> {
    Inference,
    /// With typed columns, or as the query gives them.
    Results(Option<&'a [Column]>),
}

/// All that the threads of one pass over the inputs share.
pub struct Job<'a> {
    pub flags: &'a Flags,
    pub settings: &'a Settings,
    pub goal: Goal<'a>,
    pub text: QueryText,
    pub arguments: usize,
    pub is_terminal: bool,
}

/// What a task gives besides bytes.
pub enum Product {
    Batch(RecordBatch),
    Inference(Box<Inference>),
}

pub struct Outputs<'a> {
    pub bytes: &'a mut dyn Write,
    pub observer: &'a mut dyn Observer,
    pub products: &'a mut dyn FnMut(Product) -> io::Result<()>,
}

pub struct Task<'a> {
    job: &'a Job<'a>,
    reads_uris: bool,
    pub kind: TaskKind,
}

pub enum TaskKind {
    Print(Box<Printer>),
    Batch(Box<Runner>, Box<BatchBuilder>),
    Infer(Box<Runner>, Box<Inference>),
}

impl<'a> Job<'a> {
    pub fn task(&'a self) -> Result<Task<'a>, Failure> {
        let kind = self.task_kind();
        Ok(Task {
            job: self,
            reads_uris: self.settings.query.reads_uris(),
            kind: kind.map_err(|error| self.text.failure(&error, None))?,
        })
    }

    fn task_kind(&self) -> Result<TaskKind, Error> {
        let Job {
            flags, settings, ..
        } = self;
        let query = &settings.query;
        let max_count = flags.max_count.unwrap_or(u64::MAX);
        let configured = |mut runner: Runner| {
            runner.max_count(max_count).thread_count(flags.threads());
            runner.measure_latency(flags.stats.is_some());
            Box::new(runner)
        };
        let parts = flags.split.zip(flags.output_dir.as_ref());
        let mut printer = match (self.goal, settings.output, parts) {
            (Goal::Inference, ..) => {
                let inference = Inference::new(query);
                return Ok(TaskKind::Infer(
                    configured(inference.runner()),
                    inference.into(),
                ));
            }
            (Goal::Results(columns), Output::Table(_), _) => {
                let (runner, mut builder) =
                    BatchBuilder::with_runner(query, columns.unwrap_or(&[]))?;
                builder.separator(&flags.separator);
                if flags.with_filename {
                    builder.label("");
                }
                if flags.line_number {
                    builder.line_column();
                }
                return Ok(TaskKind::Batch(configured(runner), builder.into()));
            }
            (.., Some((per_file, folder))) => Printer::splitting(query, per_file, folder)?,
            (Goal::Results(Some(columns)), Output::Printed(format), _) => {
                Printer::with_columns(query, columns, format)?
            }
            (Goal::Results(None), Output::Printed(format), _) => Printer::new(query, format)?,
        };
        if flags.split_header {
            printer.split_header()?;
        }
        if let Some(expression) = &flags.split_name {
            printer.split_name(expression)?;
        }
        printer
            .terminator(flags.terminator())
            .pretty(flags.pretty)
            .color(settings.is_colored)
            .separator(&flags.separator)
            .header(!flags.no_header)
            .raw_cells(flags.raw_cells)
            .line_numbers(flags.line_number)
            .max_count(max_count)
            .thread_count(flags.threads())
            .measure_latency(flags.stats.is_some());
        Ok(TaskKind::Print(printer.into()))
    }

    /// The name of an input as the output gets it.
    fn label(&self, path: &Path) -> Vec<u8> {
        let name = report::name(path);
        if self.is_terminal {
            escaped(&name, Allowed::Nothing)
        } else {
            name
        }
    }

    pub fn report(&self) -> Report {
        match self.goal {
            Goal::Inference => Report::Results,
            Goal::Results(_) => self.settings.report,
        }
    }

    /// What `-c` or `-l` prints for an input.
    pub fn report_line(
        &self,
        name: &Path,
        is_one_of_several: bool,
        summary: Summary,
    ) -> Option<Vec<u8>> {
        let mut line = match self.report() {
            Report::Count if self.flags.with_filename || is_one_of_several => {
                [self.label(name), format!(":{}", summary.matches).into()].concat()
            }
            Report::Count => summary.matches.to_string().into(),
            Report::Name if summary.found => self.label(name),
            _ => return None,
        };
        line.push(self.flags.terminator());
        Some(line)
    }
}

impl Task<'_> {
    /// For a thread that takes whole documents, and never the first.
    pub fn make_worker(&mut self) {
        match &mut self.kind {
            TaskKind::Print(printer) => _ = printer.threads(1).header(false),
            TaskKind::Batch(runner, _) | TaskKind::Infer(runner, _) => _ = runner.threads(1),
        }
    }

    /// Also gives what `-c` or `-l` prints for it.
    pub fn run(
        &mut self,
        document: Document,
        out: Outputs<'_>,
    ) -> Result<(Summary, Option<Vec<u8>>), Error> {
        let job = self.job;
        // The second pass gives the note.
        let observer = if matches!(job.goal, Goal::Inference) {
            &mut ()
        } else {
            &mut *out.observer
        };
        let index = index::of(&document, job.flags, observer);
        let Document {
            name,
            is_found,
            reader,
            ..
        } = document;
        let reader = reader?;
        match (&mut self.kind, &index) {
            (TaskKind::Print(printer), Some(index)) => _ = printer.index(index),
            (TaskKind::Batch(runner, _) | TaskKind::Infer(runner, _), Some(index)) => {
                _ = runner.index(index)
            }
            (_, None) => {}
        }
        let label = job.flags.with_filename.then(|| job.label(&name));
        match (&mut self.kind, label) {
            (TaskKind::Print(printer), label) => _ = printer.label_bytes(label.as_deref()),
            (TaskKind::Batch(_, builder), Some(label)) => {
                _ = builder.label(&String::from_utf8_lossy(&label))
            }
            _ => {}
        }
        if self.reads_uris {
            self.set_uris(vec![job.settings.resolver.uri_of_input(&name)]);
        }
        let summary = self.read(Inputs::<std::iter::Empty<_>>::One(reader), out)?;
        Ok((
            summary,
            job.report_line(&name, is_found || job.arguments > 1, summary),
        ))
    }

    pub fn set_uris(&mut self, uris: Vec<String>) {
        match &mut self.kind {
            TaskKind::Print(printer) => _ = printer.input_uris(uris),
            TaskKind::Batch(runner, _) | TaskKind::Infer(runner, _) => _ = runner.input_uris(uris),
        }
    }

    pub fn read<I>(&mut self, inputs: Inputs<I>, out: Outputs<'_>) -> Result<Summary, Error>
    where
        I: Iterator<Item: Read + Send + 'static>,
    {
        let Outputs {
            bytes,
            observer,
            products,
        } = out;
        match &mut self.kind {
            TaskKind::Print(printer) => match inputs {
                Inputs::One(reader) => printer.print(reader, bytes, observer),
                Inputs::Collection(all) => printer.print_collection(all, bytes, observer),
            },
            TaskKind::Batch(runner, builder) => {
                let mut each = |batch| {
                    products(Product::Batch(batch)).map_err(Error::output)?;
                    Ok(Flow::Continue)
                };
                inputs.run(runner, &mut builder.sink(&mut each, observer))
            }
            TaskKind::Infer(runner, inference) => {
                inputs.run(runner, &mut Inferring(inference, observer))
            }
        }
    }

    /// The rows that it has held back.
    pub fn take_batch(&mut self) -> io::Result<Option<Product>> {
        match &mut self.kind {
            TaskKind::Batch(_, builder) => Ok(builder
                .take()
                .map_err(io::Error::other)?
                .map(Product::Batch)),
            _ => Ok(None),
        }
    }

    /// All that the main thread must have of a worker before it goes on.
    pub fn hand_over(&mut self) -> io::Result<Option<Product>> {
        let TaskKind::Infer(_, inference) = &self.kind else {
            return self.take_batch();
        };
        let mut copy = Inference::new(&self.job.settings.query);
        copy.merge(inference);
        Ok(Some(Product::Inference(copy.into())))
    }

    pub fn explain(&self, as_dot: bool) -> String {
        match (&self.kind, as_dot) {
            (TaskKind::Print(printer), false) => printer.explain(),
            (TaskKind::Print(printer), true) => printer.explain_dot(),
            (TaskKind::Batch(runner, _) | TaskKind::Infer(runner, _), false) => runner.explain(),
            (TaskKind::Batch(runner, _) | TaskKind::Infer(runner, _), true) => runner.explain_dot(),
        }
    }

    pub fn explain_index(&mut self, index: &Index) -> String {
        match &mut self.kind {
            TaskKind::Print(printer) => printer.explain_index(index),
            TaskKind::Batch(runner, _) | TaskKind::Infer(runner, _) => runner.explain_index(index),
        }
    }

    pub fn why_nothing(&self) -> Option<String> {
        match &self.kind {
            TaskKind::Print(printer) => printer.why_nothing(),
            TaskKind::Batch(runner, _) | TaskKind::Infer(runner, _) => runner.why_nothing(),
        }
    }

    pub fn stats(&self) -> &Stats {
        match &self.kind {
            TaskKind::Print(printer) => printer.stats(),
            TaskKind::Batch(runner, _) | TaskKind::Infer(runner, _) => runner.stats(),
        }
    }
}

/// What one run reads.
pub enum Inputs<I: Iterator> {
    One(I::Item),
    Collection(I),
}

impl<I: Iterator<Item: Read + Send + 'static>> Inputs<I> {
    fn run(self, runner: &mut Runner, sink: &mut dyn Sink) -> Result<Summary, Error> {
        match self {
            Inputs::One(reader) => runner.run_parallel(reader, sink),
            Inputs::Collection(all) => runner.run_collection(all, sink),
        }
    }
}

/// Passes on only the progress. Notes and rejects come again in the second pass.
struct Inferring<'a>(&'a mut Inference, &'a mut dyn Observer);

impl Sink for Inferring<'_> {
    fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow, Error> {
        self.0.item(item)
    }

    fn progress(&mut self, progress: &Progress) -> Result<Flow, Error> {
        self.1.progress(progress.bytes, progress.matches);
        self.0.progress(progress)
    }
}
