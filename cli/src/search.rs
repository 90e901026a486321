//! Runs the query over the inputs.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use twigrep::{Error, ErrorKind, Note, Observer, Printer, Summary};

use crate::flags::Flags;
use crate::report::{self, Failure};
use crate::settings::{self, Report, Settings};
use crate::{Status, input};

/// Passes on what happens beside the results.
struct Watcher<'a> {
    /// The input that is being read.
    path: &'a Cell<&'a Path>,
    rejects: Option<&'a File>,
}

impl Observer for Watcher<'_> {
    fn note(&mut self, note: &Note) {
        report::note(self.path.get(), note);
    }

    fn rejected(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.rejects.map_or(Ok(()), |mut file| file.write_all(bytes))
    }
}

pub fn search(
    flags: &Flags,
    settings: &Settings,
    printer: &mut Printer,
    out: &mut dyn Write,
) -> Result<Status, Failure> {
    let standard_input = [PathBuf::from("-")];
    let files = if settings.files.is_empty() { &standard_input } else { &settings.files[..] };
    let rejects = flags.rejects.as_deref().map(|path| create_rejects(path, files)).transpose()?;
    let path = Cell::new(&*files[0]);
    let mut watcher = Watcher { path: &path, rejects: rejects.as_ref() };
    let (mut found, mut failed) = (false, false);
    for inputs in files.chunks(if settings.query.reads_collection() { files.len() } else { 1 }) {
        path.set(&inputs[0]);
        let name = if let [only] = inputs { report::name(only) } else { "(collection)".into() };
        printer.label(flags.with_filename.then_some(&name));
        let ran = if settings.query.reads_collection() {
            let readers = inputs.iter().inspect(|file| path.set(file)).map(|file| input::Lazy::Closed(file.clone()));
            printer.print_collection(readers, out, &mut watcher)
        } else if settings.files.is_empty() && !settings.query.reads_input() && !flags.keep && !flags.drop {
            printer.print(if flags.strict { &b"<none/>"[..] } else { b"" }, out, &mut watcher)
        } else {
            input::open(&inputs[0]).map_err(Error::from).and_then(|reader| printer.print(reader, out, &mut watcher))
        };
        let is_named = flags.with_filename || inputs.len() < files.len();
        let written = match ran {
            Ok(summary) => {
                found |= summary.found;
                summarise(summary, settings.report, (&name, is_named), settings::terminator(flags), out)
            }
            Err(error) => match error.io_error().filter(|_| error.kind() == ErrorKind::Output) {
                Some(cause) => Err(io::Error::new(cause.kind(), cause.to_string())),
                None => {
                    settings.text.failure(&error, Some(path.get())).print();
                    failed = true;
                    Ok(())
                }
            },
        };
        if written.is_err() || found && settings.report == Report::Nothing {
            return crate::after_writing(written);
        }
    }
    Ok(match (failed, found) {
        (true, _) => Status::Failed,
        (_, true) => Status::Found,
        _ => Status::NotFound,
    })
}

fn summarise(
    summary: Summary,
    report: Report,
    (name, is_named): (&str, bool),
    end: u8,
    out: &mut dyn Write,
) -> io::Result<()> {
    let line = match report {
        Report::Count if is_named => format!("{name}:{}", summary.matches),
        Report::Count => summary.matches.to_string(),
        Report::Name if summary.found => name.into(),
        _ => return Ok(()),
    };
    out.write_all(&[line.as_bytes(), &[end]].concat())
}

fn create_rejects(path: &Path, inputs: &[PathBuf]) -> Result<File, Failure> {
    if let Ok(real) = path.canonicalize()
        && inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real))
    {
        return Err(Failure::new(format!("--rejects {} would overwrite an input", path.display())));
    }
    File::create(path).map_err(|error| Failure::of_file(path, &error))
}
