//! Standard output and standard error, and the progress bar that has to keep out of their way.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use twigrep::{Note, Observer};

use crate::flags::{Color, Flags};
use crate::input::{self, Reader};
use crate::progress::Progress;
use crate::report::{self, Failure};

pub struct Console {
    out: File,
    pub is_terminal: bool,
    color: Color,
    progress: RefCell<Progress>,
    rejects: Option<File>,
    /// The input that is being read.
    path: RefCell<PathBuf>,
    /// The notes without a place that have been given, each with the first input that had it.
    told: RefCell<HashMap<String, PathBuf>>,
}

impl Color {
    fn is_on(self, is_terminal: bool) -> bool {
        let is_refused = || {
            std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
                || std::env::var_os("TERM").is_some_and(|term| term == "dumb")
        };
        self == Color::Always || self == Color::Auto && is_terminal && !is_refused()
    }
}

impl Console {
    pub fn new(flags: &Flags) -> io::Result<Console> {
        // Standard output without its line buffer; the printer has a better one.
        #[cfg(unix)]
        let out = File::from(std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?);
        #[cfg(windows)]
        let out = File::from(std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?);
        let progress = RefCell::new(Progress::new(io::stderr().is_terminal() && !flags.quiet && !flags.no_progress));
        let (is_terminal, color) = (out.is_terminal(), flags.color);
        Ok(Console {
            out,
            is_terminal,
            color,
            progress,
            rejects: None,
            path: RefCell::default(),
            told: RefCell::default(),
        })
    }

    /// Whether standard output gets colours.
    pub fn is_colored(&self) -> bool {
        self.color.is_on(self.is_terminal)
    }

    /// The inputs that the arguments mean. It also starts the file of rejects, now that they are known.
    pub fn inputs(&mut self, named: &[PathBuf], flags: &Flags) -> Result<Vec<PathBuf>, Failure> {
        if named.is_empty() && io::stdin().is_terminal() {
            return Err(Failure::new("no FILE was given, and standard input is a terminal")
                .help("name a file, pipe XML in, or give - to type it"));
        }
        let inputs = if named.is_empty() { vec!["-".into()] } else { named.to_vec() };
        if let Some(path) = &flags.rejects {
            if input::is_among(path, &inputs) {
                return Err(Failure::new(format!("--rejects {} would overwrite an input", path.display())));
            }
            self.rejects = Some(File::create(path).map_err(|error| Failure::of_file(path, &error))?);
        }
        Ok(inputs)
    }

    /// Notes and errors are about this input from now on.
    pub fn enter(&self, path: &Path) {
        *self.path.borrow_mut() = path.into();
        self.progress.borrow_mut().begin(None);
    }

    pub fn open(&self, path: &Path) -> io::Result<Reader> {
        self.enter(path);
        let file = input::file(path)?;
        self.progress.borrow_mut().begin(Some(&file));
        input::of_file(file)
    }

    pub fn path(&self) -> PathBuf {
        self.path.borrow().clone()
    }

    /// Writes to standard error. With that closed there is nobody to tell.
    pub fn tell(&self, text: &str) {
        self.progress.borrow_mut().give_way(b"\n");
        _ = io::stderr().write_all(text.as_bytes());
    }

    pub fn fail(&self, failure: &Failure) {
        self.tell(&failure.render(self.color.is_on(io::stderr().is_terminal())));
    }

    /// What has been said of one input is not said again of the next.
    fn is_news(&self, note: &Note) -> bool {
        const REMEMBERED: usize = 1000;
        let (mut told, path) = (self.told.borrow_mut(), self.path());
        if note.position.is_none() && told.len() < REMEMBERED {
            told.entry(note.message.clone()).or_insert_with(|| path.clone());
        }
        note.position.is_some() || told.get(&note.message).is_none_or(|first| *first == path)
    }

    /// A word on the run as a whole.
    pub fn remark(&self, text: &str) {
        self.tell(&format!("twigrep: {text}\n"));
    }
}

impl Write for &Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_terminal {
            self.progress.borrow_mut().give_way(bytes);
        }
        (&self.out).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Observer for &Console {
    fn note(&mut self, note: &Note) {
        if self.is_news(note) {
            let place = note.position.map_or(String::new(), |position| format!(":{position}"));
            self.remark(&format!("{}{place}: note: {}", report::name(&self.path()), note.message));
        }
    }

    fn rejected(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.rejects.as_ref().map_or(Ok(()), |mut file| file.write_all(bytes))
    }

    fn progress(&mut self, bytes: u64, matches: u64) {
        self.progress.borrow_mut().update(bytes, matches);
    }
}
