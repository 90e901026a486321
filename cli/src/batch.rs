//! What a thread does with its share of many small inputs, and how it reports that.

use std::cell::RefCell;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use crossbeam_channel::Sender;
use twigrep::{Error, Note, Observer};
use twigrep_files::{AHEAD, Entries, Entry, Expander, Thread};

use crate::report::Failure;
use crate::task::{Job, Outputs, Product, Task};

const MESSAGE_BYTES: usize = 64 << 10;

pub enum Event {
    /// With where the output of each input that is complete ends in it.
    Output(Vec<u8>, Vec<usize>),
    Note(PathBuf, Note),
    Rejected(Vec<u8>),
    Product(Product),
    /// Of some inputs that have ended well.
    Results {
        matches: u64,
        found: bool,
    },
    Failed(PathBuf, Error),
    /// The main thread is to read this itself.
    Deferred(Entry),
}

type Message = Vec<Event>;

struct Outbox {
    sender: Sender<Message>,
    events: Message,
    bytes: usize,
    input: PathBuf,
    matches: u64,
    found: bool,
}

impl Outbox {
    fn add(&mut self, event: Event, bytes: usize) -> io::Result<()> {
        self.events.push(event);
        self.count(bytes + size_of::<Event>())
    }

    fn count(&mut self, bytes: usize) -> io::Result<()> {
        self.bytes += bytes;
        if self.bytes < MESSAGE_BYTES {
            Ok(())
        } else {
            self.send()
        }
    }

    fn send(&mut self) -> io::Result<()> {
        self.bytes = 0;
        self.events.push(Event::Results {
            matches: std::mem::take(&mut self.matches),
            found: std::mem::take(&mut self.found),
        });
        let sent = self.sender.send(std::mem::take(&mut self.events));
        sent.map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn output(&mut self, more: &[u8], ends_input: bool) -> io::Result<()> {
        if !matches!(self.events.last(), Some(Event::Output(..))) {
            self.events.push(Event::Output(Vec::new(), Vec::new()));
        }
        if let Some(Event::Output(bytes, ends)) = self.events.last_mut() {
            bytes.extend_from_slice(more);
            ends.extend(ends_input.then_some(bytes.len()));
        }
        self.count(more.len())
    }

    fn product(&mut self, product: Product) -> io::Result<()> {
        // A batch counts as several messages, so that few of them wait.
        let messages = match &product {
            Product::Batch(batch) => batch.get_array_memory_size() / (4 * MESSAGE_BYTES),
            Product::Inference(_) => 0,
        };
        self.add(Event::Product(product), 0)?;
        (0..messages.min(AHEAD)).try_for_each(|_| self.send())
    }
}

#[derive(Clone, Copy)]
struct Relay<'a>(&'a RefCell<Outbox>);

impl Write for Relay<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .borrow_mut()
            .output(bytes, false)
            .map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Observer for Relay<'_> {
    fn note(&mut self, note: &Note) {
        let outbox = &mut *self.0.borrow_mut();
        _ = outbox.add(
            Event::Note(outbox.input.clone(), note.clone()),
            note.message.len(),
        );
    }

    fn rejected(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0
            .borrow_mut()
            .add(Event::Rejected(bytes.into()), bytes.len())
    }
}

/// Fails only when nobody listens any more.
fn work(
    task: &mut Task<'_>,
    entries: Entries,
    sender: Sender<Message>,
    expander: &Expander,
) -> io::Result<()> {
    let outbox = RefCell::new(Outbox {
        sender,
        events: Vec::new(),
        bytes: 0,
        input: PathBuf::new(),
        matches: 0,
        found: false,
    });
    let product = |product| outbox.borrow_mut().product(product);
    for document in expander.documents(entries, Thread::Worker) {
        let document = match document {
            Ok(document) => document,
            Err(entry) => {
                task.hand_over()?.map_or(Ok(()), product)?;
                outbox
                    .borrow_mut()
                    .add(Event::Deferred(entry), MESSAGE_BYTES)?;
                continue;
            }
        };
        outbox.borrow_mut().input.clone_from(&document.name);
        let out = Outputs {
            bytes: &mut Relay(&outbox),
            observer: &mut Relay(&outbox),
            products: &mut { product },
        };
        let ran = task.run(document, out);
        let outbox = &mut *outbox.borrow_mut();
        match ran {
            Ok((summary, line)) => {
                outbox.matches += summary.matches;
                outbox.found |= summary.found;
                outbox.output(&line.unwrap_or_default(), true)?;
            }
            Err(error) => {
                outbox.output(&[], true)?;
                outbox.add(Event::Failed(outbox.input.clone(), error), 0)?;
            }
        }
    }
    task.hand_over()?.map_or(Ok(()), product)?;
    outbox.borrow_mut().send()
}

/// Gives each event to `take`, until that breaks.
pub fn run<B>(
    entries: Entries,
    job: &Job<'_>,
    expander: &Expander,
    mut take: impl FnMut(Event) -> ControlFlow<B>,
) -> Result<ControlFlow<B>, Failure> {
    let mut workers = Vec::new();
    for _ in 0..job.flags.threads().get() {
        let mut task = job.task()?;
        task.make_worker();
        workers.push(move |entries, sender| work(&mut task, entries, sender, expander));
    }
    let take_all = |message: Message| message.into_iter().try_for_each(&mut take);
    twigrep_files::share_out(entries, workers, take_all)
        .map_err(|error| Failure::new(format!("cannot start a thread: {error}")))
}
