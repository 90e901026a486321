//! Runs the query over the inputs.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use twigrep::{Error, ErrorKind, Printer, Summary};

use crate::console::Console;
use crate::flags::{Explain, Flags};
use crate::report::{self, Failure};
use crate::settings::{Report, Settings};
use crate::status::Status;
use crate::{batch, input, stats};

pub fn run(flags: &Flags, console: &mut Console) -> Result<Status, Failure> {
    let settings = Settings::resolve(flags, console.is_colored())?;
    let mut printer = settings.printer(flags)?;
    if let Some(form) = flags.explain {
        let plan = if form == Explain::Dot { printer.explain_dot() } else { printer.explain() };
        return Status::after_writing((&*console).write_all(plan.as_bytes()));
    }
    let needs_input = !settings.files.is_empty() || settings.query.reads_input() || flags.keep || flags.drop;
    let inputs = if needs_input { console.inputs(&settings.files, flags)? } else { Vec::new() };
    let mut search = Search {
        flags,
        settings: &settings,
        console,
        inputs: inputs.len(),
        found: false,
        failed: false,
        batched: false,
    };
    let status = search.all(&inputs, &mut printer).unwrap_or_else(|| Ok(Status::of(search.found, search.failed)));
    if matches!(status, Ok(Status::NotFound)) && settings.report != Report::Nothing && io::stderr().is_terminal() {
        let scope = if search.batched { "in the first file, " } else { "" };
        printer.why_nothing().iter().for_each(|why| console.remark(&format!("{scope}{why}")));
    }
    flags.stats.into_iter().for_each(|form| console.tell(&stats::show(printer.stats(), form)));
    status
}

/// What a step gives if the whole command is to end with it.
pub type Ending = Option<Result<Status, Failure>>;

pub struct Search<'a> {
    pub flags: &'a Flags,
    pub settings: &'a Settings,
    pub console: &'a Console,
    inputs: usize,
    found: bool,
    failed: bool,
    /// Whether some inputs went to other printers, of which the first knows nothing.
    batched: bool,
}

impl Search<'_> {
    fn all(&mut self, mut inputs: &[PathBuf], printer: &mut Printer) -> Ending {
        let (mut out, mut observer) = (self.console, self.console);
        if inputs.is_empty() {
            let ran = printer.print(&b"<none/>"[..], &mut out, &mut observer);
            return self.conclude("(no input)", ran);
        }
        if self.settings.query.reads_collection() {
            self.inputs = 1;
            let readers =
                inputs.iter().inspect(|path| self.console.enter(path)).map(|path| input::Lazy::Closed(path.clone()));
            let ran = printer.print_collection(readers, &mut out, &mut observer);
            return self.conclude("(collection)", ran);
        }
        // The first run writes the header, so it is not one of a batch.
        let mut has_run = false;
        while let [path, rest @ ..] = inputs {
            let small = if has_run { batch::leading(inputs, self.flags) } else { 0 };
            if small > 1 {
                self.batched = true;
                let batch;
                (batch, inputs) = inputs.split_at(small);
                match batch::run(self, batch) {
                    None => continue,
                    ending => return ending,
                }
            }
            let name = report::name(path);
            printer.label(self.flags.with_filename.then_some(&name));
            let ran = self.console.open(path).map_err(Error::from).and_then(|reader| {
                has_run = true;
                printer.print(reader, &mut out, &mut observer)
            });
            if let Some(ending) = self.conclude(&name, ran) {
                return Some(ending);
            }
            inputs = rest;
        }
        None
    }

    /// Reports on one input.
    pub fn conclude(&mut self, name: &str, ran: Result<Summary, Error>) -> Ending {
        let written = match ran {
            Ok(summary) => {
                self.found |= summary.found;
                self.summarise(name, summary)
            }
            Err(error) => match error.io_error().filter(|_| error.kind() == ErrorKind::Output) {
                Some(cause) => Err(io::Error::new(cause.kind(), cause.to_string())),
                None => {
                    let path = self.console.path();
                    self.console.fail(&self.settings.text.failure(&error, Some(&*path).filter(|_| self.inputs > 0)));
                    self.failed = true;
                    Ok(())
                }
            },
        };
        (written.is_err() || self.found && self.settings.report == Report::Nothing)
            .then(|| Status::after_writing(written))
    }

    fn summarise(&mut self, name: &str, summary: Summary) -> io::Result<()> {
        let line = match self.settings.report {
            Report::Count if self.flags.with_filename || self.inputs > 1 => format!("{name}:{}", summary.matches),
            Report::Count => summary.matches.to_string(),
            Report::Name if summary.found => name.into(),
            _ => return Ok(()),
        };
        self.console.write_all(&[line.as_bytes(), &[self.flags.terminator()]].concat())
    }
}
