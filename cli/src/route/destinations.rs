//! Where routed records go: files, child processes and standard output, each behind a buffer.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::io::{self, Write};
use std::process::{Child, Command, Stdio};

use super::rules::Target;
use crate::console::Console;
use crate::report::Failure;

/// So many files stay open, or fewer if the system allows no more.
const OPEN_FILES: usize = 512;
/// All buffers together are written out at this size.
const BUFFERED: usize = 8 << 20;

#[derive(Clone, Copy, Debug)]
pub struct DestinationId(usize);

struct Destination {
    target: Target,
    file: Option<File>,
    child: Option<Child>,
    buffer: Vec<u8>,
    /// The records in the buffer, each with where it ends; and the last one that has been written.
    waiting: Vec<(u64, usize)>,
    delivered: Option<u64>,
}

/// Why routing cannot go on.
pub enum Stop {
    /// Standard output's reader has had all it wanted.
    Closed,
    Failed(Failure),
}

pub struct Destinations<'a> {
    console: &'a Console,
    all: Vec<Destination>,
    ids: HashMap<Target, DestinationId>,
    /// Those with something in their buffers, and those with an open file, oldest first.
    dirty: Vec<usize>,
    open: VecDeque<usize>,
    buffered: usize,
}

impl<'a> Destinations<'a> {
    pub fn new(console: &'a Console) -> Self {
        // A child's pipe cannot be closed and opened again as a file can.
        #[cfg(unix)]
        {
            use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
            let most = getrlimit(Resource::Nofile).maximum;
            _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });
        }
        Destinations {
            console,
            all: Vec::new(),
            ids: HashMap::new(),
            dirty: Vec::new(),
            open: VecDeque::new(),
            buffered: 0,
        }
    }

    /// Equal targets are one destination. A command is started at once; a file is made when it first gets a record.
    pub fn add(&mut self, target: &Target) -> Result<DestinationId, Failure> {
        if let Some(&id) = self.ids.get(target) {
            return Ok(id);
        }
        let mut destination = Destination {
            target: target.clone(),
            file: None,
            child: None,
            buffer: Vec::new(),
            waiting: Vec::new(),
            delivered: None,
        };
        if let Target::Command(words) = target {
            let child = Command::new(&words[0]).args(&words[1..]).stdin(Stdio::piped()).spawn();
            destination.child = Some(child.map_err(|error| destination.failure(&error))?);
        }
        self.ids.insert(target.clone(), DestinationId(self.all.len()));
        self.all.push(destination);
        Ok(DestinationId(self.all.len() - 1))
    }

    pub fn deliver(&mut self, DestinationId(index): DestinationId, number: u64, record: &[u8]) -> Result<(), Stop> {
        let destination = &mut self.all[index];
        if destination.waiting.is_empty() {
            self.dirty.push(index);
        }
        destination.buffer.extend_from_slice(record);
        destination.buffer.push(b'\n');
        destination.waiting.push((number, destination.buffer.len()));
        self.buffered += record.len();
        if self.buffered > BUFFERED { self.flush() } else { Ok(()) }
    }

    /// Writes every buffer, also after one has failed, so that the others have all that was routed.
    pub fn flush(&mut self) -> Result<(), Stop> {
        self.buffered = 0;
        let outcomes: Vec<_> =
            std::mem::take(&mut self.dirty).into_iter().filter_map(|index| self.write(index).err()).collect();
        self.first_of(outcomes)
    }

    /// Reports all failures but the one that it gives.
    fn first_of(&self, mut stops: Vec<Stop>) -> Result<(), Stop> {
        stops.sort_by_key(|stop| matches!(stop, Stop::Failed(_)));
        let last = stops.pop();
        for stop in stops {
            if let Stop::Failed(failure) = stop {
                self.console.fail(&failure);
            }
        }
        last.map_or(Ok(()), Err)
    }

    fn write(&mut self, index: usize) -> Result<(), Stop> {
        let opened = self.open_file(index);
        let (destination, mut console, mut written) = (&mut self.all[index], self.console, 0);
        let outcome = opened.and_then(|()| {
            let pipe = destination.child.as_mut().and_then(|child| child.stdin.as_mut());
            let to: &mut dyn Write = match (&mut destination.file, pipe) {
                (Some(file), _) => file,
                (_, Some(pipe)) => pipe,
                _ => &mut console,
            };
            while written < destination.buffer.len() {
                match to.write(&destination.buffer[written..]) {
                    Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                    Ok(more) => written += more,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => return Err(error),
                }
            }
            Ok(())
        });
        let whole = destination.waiting.drain(..).take_while(|&(_, end)| end <= written).last();
        destination.delivered = whole.map(|(number, _)| number).or(destination.delivered);
        destination.buffer = Vec::new();
        outcome.map_err(|error| match (error.kind(), &destination.target) {
            (io::ErrorKind::BrokenPipe, Target::StandardOutput) => Stop::Closed,
            _ => Stop::Failed(destination.failure(&error)),
        })
    }

    fn open_file(&mut self, index: usize) -> io::Result<()> {
        let (Target::File(path), None) = (self.all[index].target.clone(), &self.all[index].file) else { return Ok(()) };
        loop {
            let opened = (self.open.len() < OPEN_FILES).then(|| File::options().append(true).create(true).open(&path));
            match opened {
                Some(Ok(file)) => {
                    self.all[index].file = Some(file);
                    self.open.push_back(index);
                    return Ok(());
                }
                Some(Err(error)) if self.open.is_empty() => return Err(error),
                // If too many are open, this helps; any other error comes again once none is.
                _ => self.open.pop_front().into_iter().for_each(|oldest| self.all[oldest].file = None),
            }
        }
    }

    /// Closes the files, which frees their descriptors for the next input.
    pub fn close_files(&mut self) {
        self.open.drain(..).for_each(|index| self.all[index].file = None);
    }

    /// Ends the children's input, and waits for them.
    pub fn finish(mut self) -> Result<(), Stop> {
        let mut stops: Vec<_> = self.flush().err().into_iter().collect();
        self.all.iter_mut().flat_map(|destination| &mut destination.child).for_each(|child| child.stdin = None);
        for destination in &mut self.all {
            let ended = destination.child.as_mut().map(Child::wait).map(|status| {
                status.and_then(|status| {
                    if status.success() { Ok(()) } else { Err(io::Error::other(format!("it ended with {status}"))) }
                })
            });
            stops.extend(ended.and_then(Result::err).map(|error| Stop::Failed(destination.failure(&error))));
        }
        self.first_of(stops)
    }
}

impl Destination {
    fn failure(&self, error: &io::Error) -> Failure {
        let name = match &self.target {
            Target::StandardOutput => "standard output".into(),
            Target::File(path) => path.display().to_string(),
            Target::Command(words) => format!("the command `{}`", words.join(" ")),
        };
        let last = self.delivered.map_or("no record was delivered to it".into(), |number| {
            format!("the last record delivered to it was number {number}")
        });
        Failure::new(format!("cannot deliver to {name}: {error}; {last}"))
    }
}
