//! The `twigrep` command: flags, files, decompression and the terminal. The rest is the library's.

mod flags;
mod input;
mod report;
mod search;
mod settings;
mod stats;

use std::fs::File;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use flags::{Explain, Flags};
use report::Failure;
use settings::Settings;

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Found = 0,
    NotFound = 1,
    Failed = 2,
}

fn main() -> ExitCode {
    let status = run(&Flags::parse()).unwrap_or_else(|failure| {
        failure.print();
        Status::Failed
    });
    ExitCode::from(status as u8)
}

fn run(flags: &Flags) -> Result<Status, Failure> {
    let settings = Settings::resolve(flags)?;
    let mut printer = settings.printer(flags)?;
    let mut out = standard_output().map_err(|error| Failure::new(format!("cannot write the output: {error}")))?;
    if let Some(form) = flags.explain {
        let plan = if form == Explain::Dot { printer.explain_dot() } else { printer.explain() };
        return after_writing(out.write_all(plan.as_bytes()));
    }
    let status = search::search(flags, &settings, &mut printer, &mut out);
    if let Some(form) = flags.stats {
        _ = io::stderr().write_all(stats::show(printer.stats(), form).as_bytes());
    }
    status
}

/// A reader that has closed the pipe has had all it wanted.
fn after_writing(written: io::Result<()>) -> Result<Status, Failure> {
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write the output: {error}")))
        }
        _ => Ok(Status::Found),
    }
}

/// Standard output without its line buffer; the printer has a better one.
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let own = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let own = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    own.map(File::from)
}
