//! One pass over whole sources. Threads share the records of a large input, or take a small one each.

use std::cell::RefCell;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use twigrep::{Error, ThreadCount};
use twigrep_files::{
    BoxedRead, Document, Entries, Expander, Opened, Thread, open_index, share_out,
};

use crate::event::{Event, Message};
use crate::goal::Goal;
use crate::outbox::{Listener, Outbox};
use crate::scan::{Failure, Scan};
use crate::source::Source;
use crate::task::Task;

const MAIN: Thread<'static> = Thread::Main(&|_| ());

#[pyfunction]
pub fn scan_all(goal: &Goal, inputs: Vec<Bound<'_, PyAny>>, threads: usize) -> PyResult<Scan> {
    let sources = inputs
        .iter()
        .map(Source::of)
        .collect::<PyResult<Vec<_>>>()?;
    let goal = goal.clone();
    Scan::start(move |outbox| {
        let expander = Expander::new(goal.query.is_strict, ThreadCount::Given(threads));
        let python = outbox.listener.clone();
        let lister = expander.clone();
        let entries = sources
            .into_iter()
            .enumerate()
            .flat_map(move |(index, source)| source.entries(index, &python, &lister));
        let mut task = Task::new(&goal)?;
        task.runner.threads(threads);
        let mut pass = Pass {
            goal: &goal,
            expander: &expander,
            task,
            outbox,
            threads,
        };
        let read = match goal.query.inner.reads_collection() {
            true => pass.read_collection(Box::new(entries)),
            false => pass.read_entries(Box::new(entries)),
        };
        // The rows before a fault come before it.
        pass.task.hand_over(pass.outbox)?;
        read
    })
}

struct Pass<'a> {
    goal: &'a Goal,
    expander: &'a Expander,
    task: Task,
    outbox: &'a mut Outbox,
    threads: usize,
}

impl Pass<'_> {
    fn read_entries(&mut self, entries: Entries) -> Result<(), Failure> {
        let mut entries = entries.peekable();
        while let Some(entry) = entries.next() {
            if self.threads > 1 && entries.peek().is_some() {
                return self.share(Box::new([entry].into_iter().chain(entries)));
            }
            match self.expander.open(entry, MAIN) {
                Opened::Document(document) => {
                    read(self.goal, &mut self.task, document, self.outbox)?
                }
                Opened::Members(members) => self.read_entries(members)?,
                Opened::Skipped | Opened::Deferred(_) => {}
            }
        }
        Ok(())
    }

    fn share(&mut self, entries: Entries) -> Result<(), Failure> {
        self.task.hand_over(self.outbox)?;
        let Pass { goal, expander, .. } = *self;
        let mut workers = Vec::new();
        for _ in 0..self.threads {
            let mut task = Task::new(goal)?;
            task.is_worker = true;
            let alive = self.outbox.listener.alive.clone();
            workers.push(move |entries, sender| {
                let outbox = &mut Outbox::new(Listener {
                    sender,
                    alive: alive.clone(),
                });
                work(goal, expander, &mut task, entries, outbox).map_err(io::Error::other)
            });
        }
        let take = |message| match self.take(message) {
            Ok(()) => ControlFlow::Continue(()),
            Err(failure) => ControlFlow::Break(failure),
        };
        let shared = share_out(entries, workers, take).map_err(Error::from)?;
        shared.break_value().map_or(Ok(()), Err)
    }

    /// What a worker has sent.
    fn take(&mut self, message: Message) -> Result<(), Failure> {
        for event in message {
            match event {
                Event::Failed(error, file) => return Err(Failure(error, file)),
                Event::Deferred(entry) => {
                    self.outbox.send()?;
                    self.read_entries(Box::new([entry].into_iter()))?;
                    self.task.hand_over(self.outbox)?;
                }
                event => self.outbox.add(event, 0)?,
            }
        }
        Ok(self.outbox.send()?)
    }

    fn read_collection(&mut self, entries: Entries) -> Result<(), Failure> {
        let current = RefCell::new(PathBuf::new());
        let readers = self
            .expander
            .documents(entries, MAIN)
            .flatten()
            .map(|document| {
                current.replace(document.name);
                document
                    .reader
                    .unwrap_or_else(|error| Box::new(Unreadable(Some(error))) as BoxedRead)
            });
        let ran = self.task.run(Path::new(""), self.outbox, |runner, sink| {
            runner.run_collection(readers, sink)
        });
        self.task.matches += ran.map_err(|error| Failure(error, current.take()))?.matches;
        Ok(())
    }
}

fn read(
    goal: &Goal,
    task: &mut Task,
    document: Document,
    outbox: &mut Outbox,
) -> Result<(), Failure> {
    let index = goal
        .query
        .uses_index
        .then(|| open_index(&document))
        .flatten();
    let Document { name, reader, .. } = document;
    if let Some(files) = &goal.query.documents
        && name.exists()
    {
        task.runner.input_uris([files.uri_of_input(&name)]);
    }
    let ran = task.run(&name, outbox, |runner, sink| {
        match &index {
            Some(Ok(index)) => _ = runner.index(index),
            Some(Err(why)) => sink.note(why.into()),
            None => {}
        }
        runner.run_parallel(reader?, sink)
    });
    task.matches += ran.map_err(|error| Failure(error, name))?.matches;
    Ok(())
}

/// Fails only when nobody listens any more.
fn work(
    goal: &Goal,
    expander: &Expander,
    task: &mut Task,
    entries: Entries,
    outbox: &mut Outbox,
) -> Result<(), Error> {
    for document in expander.documents(entries, Thread::Worker) {
        let event = match document.map(|document| read(goal, task, document, outbox)) {
            Ok(Ok(())) => continue,
            Ok(Err(Failure(error, file))) => Event::Failed(error, file),
            Err(entry) => Event::Deferred(entry),
        };
        task.hand_over(outbox)?;
        outbox.add(event, 0)?;
        outbox.send()?;
    }
    task.hand_over(outbox)
}

/// An input that could not be opened.
struct Unreadable(Option<io::Error>);

impl Read for Unreadable {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0.take().unwrap_or_else(|| io::ErrorKind::Other.into()))
    }
}
