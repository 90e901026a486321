//! One pass over the inputs, as the main thread sees it.

use std::collections::HashSet;
use std::io::{self, Write};
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::{Path, PathBuf};

use twigrep::{Error, ErrorKind, Summary};
use twigrep_files::{Entries, Entry, Opened, Thread};

use crate::batch::{self, Event};
use crate::console::Console;
use crate::report::Failure;
use crate::settings::Report;
use crate::status::Status;
use crate::table::TableWriter;
use crate::task::{Goal, Inputs, Job, Outputs, Product, Task, TaskKind};

const MAX_HELD_LINES: usize = 8 << 10;

/// A break ends the whole command.
type Step = ControlFlow<Result<Status, Failure>>;

pub struct Pass<'a> {
    job: &'a Job<'a>,
    console: &'a Console,
    pub task: Task<'a>,
    pub writer: Option<TableWriter>,
    /// The first run writes the header, so it is not one of a batch.
    has_run: bool,
    /// Whether some inputs went to other tasks, of which this one knows nothing.
    pub is_batched: bool,
    /// What has been written for a worker's input that has not ended.
    unfinished: u64,
    /// Lines of `-c` or `-l` for the files of a folder or an archive. A write for each would take a
    /// twentieth of the time that a small one does.
    held_lines: Vec<u8>,
    pub found: bool,
    pub matches: u64,
}

fn write_product(writer: &mut Option<TableWriter>, product: Product) -> io::Result<()> {
    match (writer, product) {
        (Some(writer), Product::Batch(batch)) => writer.write(&batch),
        _ => Ok(()),
    }
}

fn unless_failed(written: io::Result<()>) -> Step {
    match written {
        Ok(()) => Continue(()),
        failed => Break(Status::after_writing(failed)),
    }
}

impl<'a> Pass<'a> {
    pub fn new(job: &'a Job<'a>, console: &'a Console) -> Result<Pass<'a>, Failure> {
        Ok(Pass {
            job,
            console,
            task: job.task()?,
            writer: None,
            has_run: false,
            is_batched: false,
            unfinished: 0,
            held_lines: Vec::new(),
            found: false,
            matches: 0,
        })
    }

    pub fn read(&mut self, arguments: &[PathBuf]) -> Step {
        let expander = &self.console.expander;
        if arguments.is_empty() {
            let ran = self.with_outputs(|task, out| {
                task.read(Inputs::<std::iter::Empty<_>>::One(&b"<none/>"[..]), out)
            });
            self.conclude_whole("(no input)", ran)?;
        } else if self.job.settings.query.reads_collection() {
            self.read_collection(arguments)?;
        } else if self.job.flags.split.is_some() {
            self.read_entries(expander.present_entries(arguments))?;
        } else {
            self.read_entries(expander.entries(arguments))?;
        }
        self.write_held_rows()
    }

    fn read_collection(&mut self, arguments: &[PathBuf]) -> Step {
        let console = self.console;
        // A file that is named twice is still one document.
        let mut seen = HashSet::new();
        let (inputs, uris): (Vec<_>, Vec<_>) = (console.expander.list(arguments).into_iter())
            .filter_map(|input| {
                let uri = self.job.settings.resolver.uri_of_input(&input.name);
                seen.insert(uri.clone()).then_some((input, uri))
            })
            .unzip();
        self.task.set_uris(uris);
        let inputs = inputs
            .into_iter()
            .inspect(|input| console.enter(&input.name));
        let ran = self.with_outputs(|task, out| task.read(Inputs::Collection(inputs), out));
        self.conclude_whole("(collection)", ran)
    }

    fn read_entries(&mut self, entries: Entries) -> Step {
        let flags = self.job.flags;
        // Figures and parts come from one printer.
        let may_share =
            || flags.stats.is_none() && flags.split.is_none() && flags.threads().get() > 1;
        let mut entries = entries.peekable();
        while let Some(entry) = entries.next() {
            if self.has_run && may_share() && entries.peek().is_some() {
                self.is_batched = true;
                self.write_held_rows()?;
                let rest = Box::new([entry].into_iter().chain(entries));
                let shared = batch::run(rest, self.job, &self.console.expander, |event| {
                    self.take(event)
                });
                return shared.unwrap_or_else(|failure| Break(Err(failure)));
            }
            self.read_entry(entry)?;
        }
        Continue(())
    }

    fn read_entry(&mut self, entry: Entry) -> Step {
        let console = self.console;
        if entry.is_named() {
            self.write_held_lines()?;
        }
        console.follow(None);
        match console
            .expander
            .open(entry, Thread::Main(&|file| console.follow(Some(file))))
        {
            Opened::Document(document) => {
                console.enter(&document.name);
                self.has_run |= document.reader.is_ok();
                let ran = self.with_outputs(|task, out| task.run(document, out));
                self.conclude(ran)
            }
            Opened::Members(members) => self.read_entries(members),
            Opened::Skipped | Opened::Deferred(_) => Continue(()),
        }
    }

    fn with_outputs<T>(&mut self, run: impl FnOnce(&mut Task<'a>, Outputs<'_>) -> T) -> T {
        let out = Outputs {
            bytes: &mut { self.console },
            observer: &mut { self.console },
            products: &mut |product| write_product(&mut self.writer, product),
        };
        run(&mut self.task, out)
    }

    fn write_held_lines(&mut self) -> Step {
        let lines = std::mem::take(&mut self.held_lines);
        unless_failed(match lines.is_empty() {
            true => Ok(()),
            false => self
                .console
                .print_lines(&lines, self.job.flags.terminator()),
        })
    }

    fn write_held_rows(&mut self) -> Step {
        self.write_held_lines()?;
        let held = self.task.take_batch();
        unless_failed(
            held.and_then(|held| held.map_or(Ok(()), |it| write_product(&mut self.writer, it))),
        )
    }

    /// What a worker has sent.
    fn take(&mut self, event: Event) -> Step {
        let mut console = self.console;
        match event {
            Event::Output(bytes, ends) => unless_failed(self.write(&bytes, &ends))?,
            Event::Note(input, note) => {
                console.enter(&input);
                twigrep::Observer::note(&mut console, &note);
            }
            Event::Rejected(bytes) => {
                unless_failed(twigrep::Observer::rejected(&mut console, &bytes))?
            }
            Event::Product(Product::Inference(later)) => {
                if let TaskKind::Infer(_, inference) = &mut self.task.kind {
                    inference.merge(&later);
                }
            }
            Event::Product(batch) => unless_failed(write_product(&mut self.writer, batch))?,
            Event::Results { matches, found } => self.count(matches, found)?,
            Event::Failed(input, error) => {
                console.enter(&input);
                self.fail(&error)?;
            }
            Event::Deferred(entry) => {
                self.read_entry(entry)?;
                self.write_held_rows()?;
            }
        }
        Continue(())
    }

    /// Only a printer knows where items end, so a failed write takes back all of one input's.
    fn write(&mut self, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        let mut written = 0;
        let mut outcome = Ok(());
        while written < bytes.len() && outcome.is_ok() {
            outcome = { self.console }
                .write(&bytes[written..])
                .map(|more| written += more);
        }
        self.unfinished = match ends.iter().rfind(|&&end| end <= written) {
            Some(end) => (written - end) as u64,
            None => self.unfinished + written as u64,
        };
        outcome.inspect_err(|_| self.console.take_back(self.unfinished))
    }

    /// Reports on a run that is not on one input.
    fn conclude_whole(&mut self, name: &str, ran: Result<Summary, Error>) -> Step {
        let line = |summary| {
            (
                summary,
                self.job.report_line(Path::new(name), false, summary),
            )
        };
        self.conclude(ran.map(line))
    }

    fn conclude(&mut self, ran: Result<(Summary, Option<Vec<u8>>), Error>) -> Step {
        match ran {
            Ok((summary, line)) => {
                self.held_lines.extend(line.unwrap_or_default());
                if self.job.is_terminal || self.held_lines.len() >= MAX_HELD_LINES {
                    self.write_held_lines()?;
                }
                self.count(summary.matches, summary.found)
            }
            Err(error) => self.fail(&error),
        }
    }

    fn count(&mut self, matches: u64, found: bool) -> Step {
        self.matches += matches;
        self.found |= found;
        match self.found && self.job.report() == Report::Nothing {
            true => Break(Ok(Status::Found)),
            false => Continue(()),
        }
    }

    /// A bad input does not stop the next.
    fn fail(&mut self, error: &Error) -> Step {
        self.write_held_lines()?;
        let path = self.console.path();
        let input = Some(&*path).filter(|_| self.job.arguments > 0);
        let failure = || self.job.text.failure(error, input);
        match (error.kind(), error.io_error(), self.job.goal) {
            (ErrorKind::Output, Some(cause), _) => {
                self.console.take_back(error.partial_output());
                unless_failed(Err(io::Error::new(cause.kind(), cause.to_string())))
            }
            // The second pass might get further, and would lack the columns of the rest.
            (ErrorKind::Query, ..) | (ErrorKind::Limit, _, Goal::Inference) => {
                Break(Err(failure()))
            }
            _ => {
                self.console.fail(&failure());
                Continue(())
            }
        }
    }
}
