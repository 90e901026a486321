//! Several small files at once, a thread to a file, with all that they give reported in their order.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crossbeam_channel::{Receiver, Sender, bounded};
use twigrep::{Error, Note, Observer, Printer, Summary};

use crate::flags::Flags;
use crate::search::{Ending, Search};
use crate::status::Status;
use crate::{input, report};

/// A larger file is better shared out by its records.
const SMALL: u64 = 8 << 20;
/// How many blocks of output a file may be ahead.
const AHEAD: usize = 16;

enum Event {
    Output(Vec<u8>),
    Note(Note),
    Rejected(Vec<u8>),
    Done(Result<Summary, Error>),
}

/// How many of the first inputs make a batch. Figures, hints and numbered parts come from one printer, so not those.
pub fn leading(inputs: &[PathBuf], flags: &Flags) -> usize {
    let is_small =
        |path: &&PathBuf| *path != Path::new("-") && path.metadata().is_ok_and(|it| it.is_file() && it.len() < SMALL);
    let is_allowed = flags.threads() > 1 && flags.stats.is_none() && flags.split.is_none();
    inputs.iter().take_while(|path| is_allowed && is_small(path)).count()
}

struct Relay<'a>(&'a Sender<Event>);

impl Relay<'_> {
    fn send(&self, event: Event) -> io::Result<()> {
        self.0.send(event).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for Relay<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send(Event::Output(bytes.into())).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Observer for Relay<'_> {
    fn note(&mut self, note: &Note) {
        _ = self.send(Event::Note(note.clone()));
    }

    fn rejected(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.send(Event::Rejected(bytes.into()))
    }
}

/// The files that are left, and where the events of each are announced as it is begun.
type Queue<'a> = Mutex<(std::slice::Iter<'a, PathBuf>, Sender<Receiver<Event>>)>;

fn work(mut printer: Printer, queue: &Queue<'_>, is_labelled: bool) {
    let next = || {
        let (paths, order) = &mut *queue.lock().ok()?;
        let (path, (events, arriving)) = (paths.next()?, bounded(AHEAD));
        order.send(arriving).ok().map(|()| (path, events))
    };
    while let Some((path, events)) = next() {
        printer.threads(1).header(false).label(is_labelled.then(|| report::name(path)).as_deref());
        let ran = input::open(path).map_err(Error::from);
        _ = events
            .send(Event::Done(ran.and_then(|reader| printer.print(reader, &mut Relay(&events), &mut Relay(&events)))));
    }
}

pub fn run(search: &mut Search<'_>, paths: &[PathBuf]) -> Ending {
    let (flags, settings, mut console) = (search.flags, search.settings, search.console);
    let (order, announced) = bounded(flags.threads() * 4);
    let queue = Mutex::new((paths.iter(), order));
    std::thread::scope(|scope| {
        // Dropped on any return, which ends the workers.
        let announced = announced;
        for _ in 0..flags.threads().min(paths.len()) {
            let (printer, queue) = (settings.printer(flags), &queue);
            let spawned = printer.and_then(|printer| {
                let thread = std::thread::Builder::new().stack_size(8 << 20);
                let spawned = thread.spawn_scoped(scope, move || work(printer, queue, flags.with_filename));
                spawned.map_err(|error| report::Failure::new(format!("cannot start a thread: {error}")))
            });
            if let Err(failure) = spawned {
                return Some(Err(failure));
            }
        }
        paths.iter().zip(&announced).find_map(|(path, events)| {
            console.enter(path);
            events.iter().find_map(|event| {
                let written = match event {
                    Event::Output(bytes) => console.write_all(&bytes),
                    Event::Rejected(bytes) => console.rejected(&bytes),
                    Event::Note(note) => {
                        console.note(&note);
                        Ok(())
                    }
                    Event::Done(ran) => return search.conclude(&report::name(path), ran),
                };
                written.is_err().then(|| Status::after_writing(written))
            })
        })
    })
}
