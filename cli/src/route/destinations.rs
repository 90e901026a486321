//! Where routed records go: files, child processes and standard output, each behind a buffer.
//!
//! A destination that fails is reported at once and gets nothing more. The others go on.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use twigrep::{Error, ResultItem};
use twigrep_files::FileId;

use super::rules::Target;
use crate::console::Console;
use crate::descriptor::{self, Partial};
use crate::report::Failure;

/// So many regular files stay open, or fewer if the system allows no more.
const OPEN_FILES: usize = 512;
/// All buffers together are written out at this size.
const BUFFERED: usize = 2 << 20;
/// They are as soon as they hold this much on average.
const BUFFERED_EACH: usize = 64 << 10;

#[derive(Clone, Copy, Debug)]
pub struct DestinationId(usize);

/// What makes two targets one destination.
#[derive(PartialEq, Eq, Hash)]
enum TargetIdentity {
    File(FileId),
    Other(Target),
}

struct Destination {
    target: Target,
    /// The file, or the pipe to the child.
    file: Option<File>,
    child: Option<Child>,
    buffer: Vec<u8>,
    /// The records in the buffer, each with where it ends; and the last one that has been written.
    waiting: Vec<(u64, usize)>,
    delivered: Option<u64>,
    has_ended: bool,
}

pub struct Destinations<'a> {
    console: &'a Console,
    all: Vec<Destination>,
    ids: HashMap<TargetIdentity, DestinationId>,
    /// Those with something in their buffers, and those with an open regular file, oldest first.
    dirty: Vec<usize>,
    open: VecDeque<usize>,
    buffered: usize,
    /// An empty buffer that has grown already.
    spare: Vec<u8>,
    ended: usize,
}

impl<'a> Destinations<'a> {
    pub fn new(console: &'a Console) -> Self {
        // A pipe cannot be closed and opened again as a file can.
        #[cfg(unix)]
        {
            use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
            let most = getrlimit(Resource::Nofile).maximum;
            _ = setrlimit(
                Resource::Nofile,
                Rlimit {
                    current: most,
                    maximum: most,
                },
            );
        }
        Destinations {
            console,
            all: Vec::new(),
            ids: HashMap::new(),
            dirty: Vec::new(),
            open: VecDeque::new(),
            buffered: 0,
            spare: Vec::new(),
            ended: 0,
        }
    }

    /// All names of one file are one destination. A command is started at once; a file is made with
    /// its first record.
    pub fn add(&mut self, target: &Target) -> Result<DestinationId, Failure> {
        let file = if let Target::File(path) = target {
            FileId::of_path(path)
        } else {
            None
        };
        if file.is_some() && file == self.console.output_id() {
            return self.add(&Target::StandardOutput);
        }
        self.console.expander.opener.forbid(file.clone());
        let key = file.map_or_else(
            || TargetIdentity::Other(target.clone()),
            TargetIdentity::File,
        );
        if let Some(&id) = self.ids.get(&key) {
            return Ok(id);
        }
        let mut destination = Destination {
            target: target.clone(),
            file: None,
            child: None,
            buffer: Vec::new(),
            waiting: Vec::new(),
            delivered: None,
            has_ended: false,
        };
        if let Target::Command(words) = target {
            destination
                .start(words)
                .map_err(|error| destination.failure(&error))?;
        }
        self.ids.insert(key, DestinationId(self.all.len()));
        self.all.push(destination);
        Ok(DestinationId(self.all.len() - 1))
    }

    /// Whether there were destinations, and none of them takes anything more.
    pub fn have_ended(&self) -> bool {
        self.ended > 0 && self.ended == self.all.len() && !self.console.has_rejects()
    }

    /// The error is for a record that cannot be read back from a temporary file.
    pub fn deliver(
        &mut self,
        DestinationId(index): DestinationId,
        number: u64,
        record: &mut ResultItem<'_>,
    ) -> Result<(), Error> {
        let destination = &mut self.all[index];
        if destination.has_ended {
            return Ok(());
        }
        if destination.waiting.is_empty() {
            destination.buffer = std::mem::take(&mut self.spare);
        }
        let buffer = &mut destination.buffer;
        let start = buffer.len();
        record
            .append_to(buffer)
            .inspect_err(|_| buffer.truncate(start))?;
        buffer.push(b'\n');
        if destination.waiting.is_empty() {
            self.dirty.push(index);
        }
        destination.waiting.push((number, buffer.len()));
        self.buffered += buffer.len() - start;
        if self.buffered > BUFFERED.min(self.dirty.len() * BUFFERED_EACH) {
            self.flush();
        }
        Ok(())
    }

    pub fn flush(&mut self) {
        self.buffered = 0;
        std::mem::take(&mut self.dirty)
            .into_iter()
            .for_each(|index| self.write(index));
    }

    fn write(&mut self, index: usize) {
        let opened = self
            .open_file(index)
            .map_err(|error| Partial { written: 0, error });
        let destination = &mut self.all[index];
        let mut buffer = std::mem::take(&mut destination.buffer);
        let outcome = opened.and_then(|()| match &destination.file {
            Some(file) => descriptor::write_shown(file, &buffer),
            None => self.console.print(&buffer),
        });
        let written = outcome
            .as_ref()
            .map_or_else(|partial| partial.written, |()| buffer.len());
        if buffer.capacity() <= 2 * BUFFERED_EACH {
            buffer.clear();
            self.spare = buffer;
        }
        let whole = destination
            .waiting
            .drain(..)
            .take_while(|&(_, end)| end <= written)
            .last();
        destination.delivered = whole.map(|(number, _)| number).or(destination.delivered);
        let Err(Partial { error, .. }) = outcome else {
            return;
        };
        let unfinished = (written - whole.map_or(0, |(_, end)| end)) as u64;
        match &destination.file {
            Some(file) => descriptor::take_back(file, unfinished),
            None => self.console.take_back(unfinished),
        }
        destination.has_ended = true;
        self.ended += 1;
        if (error.kind(), &destination.target)
            != (io::ErrorKind::BrokenPipe, &Target::StandardOutput)
        {
            self.console.fail(&destination.failure(&error));
        } else if !self.have_ended() {
            self.console.note_closed_output();
        }
    }

    fn open_file(&mut self, index: usize) -> io::Result<()> {
        let (Target::File(path), None) = (self.all[index].target.clone(), &self.all[index].file)
        else {
            return Ok(());
        };
        loop {
            let opened = (self.open.len() < OPEN_FILES)
                .then(|| File::options().append(true).create(true).open(&path));
            match opened {
                Some(Ok(file)) => {
                    self.console.expander.opener.forbid(FileId::of_file(&file));
                    // The reader of a FIFO would take its closing for the end.
                    if file.metadata()?.is_file() {
                        self.open.push_back(index);
                    }
                    self.all[index].file = Some(file);
                    return Ok(());
                }
                Some(Err(error)) if self.open.is_empty() => return Err(error),
                // If too many are open, this helps; any other error comes again once none is.
                _ => self
                    .open
                    .pop_front()
                    .into_iter()
                    .for_each(|oldest| self.all[oldest].file = None),
            }
        }
    }

    /// Closes the regular files, which frees their descriptors for the next input.
    pub fn close_files(&mut self) {
        self.open
            .drain(..)
            .for_each(|index| self.all[index].file = None);
    }

    /// Ends the input of the children and of the readers of FIFOs, and waits for the children.
    pub fn finish(mut self) {
        self.flush();
        for destination in &mut self.all {
            if let (Target::File(path), None) = (&destination.target, destination.file.take()) {
                release_reader(path);
            }
        }
        for destination in &mut self.all {
            let error = match destination.child.as_mut().map(Child::wait) {
                Some(Ok(status)) if !status.success() => {
                    io::Error::other(format!("it ended with {status}"))
                }
                Some(Err(error)) => error,
                _ => continue,
            };
            self.console.fail(&destination.failure(&error));
        }
    }
}

/// A reader that waits on a FIFO to which no record went would wait for ever.
#[cfg(unix)]
fn release_reader(path: &Path) {
    use rustix::fs::{Mode, OFlags, open};
    if path
        .metadata()
        .is_ok_and(|it| std::os::unix::fs::FileTypeExt::is_fifo(&it.file_type()))
    {
        _ = open(path, OFlags::WRONLY | OFlags::NONBLOCK, Mode::empty());
    }
}

#[cfg(not(unix))]
fn release_reader(_: &Path) {}

impl Destination {
    fn start(&mut self, words: &[String]) -> io::Result<()> {
        let mut child = Command::new(&words[0])
            .args(&words[1..])
            .stdin(Stdio::piped())
            .spawn()?;
        self.file = child.stdin.take().map(descriptor::duplicate).transpose()?;
        self.child = Some(child);
        Ok(())
    }

    fn failure(&self, error: &io::Error) -> Failure {
        let name = match &self.target {
            Target::StandardOutput => "standard output".into(),
            Target::File(path) => path.display().to_string(),
            Target::Command(words) => format!("the command `{}`", words.join(" ")),
        };
        let last = self
            .delivered
            .map_or("no record was delivered to it".into(), |number| {
                format!("the last record delivered to it was number {number}")
            });
        Failure::new(format!("cannot deliver to {name}: {error}; {last}"))
    }
}
