//! Tests of whole runs that need to reach inside: tiny pieces, spools and caches.

mod answers;
mod compare;
mod constructors;
mod copies;
mod differential;
mod expressions;
mod forms;
pub(crate) mod generate;
mod indexes;
mod joins;
mod language;
mod literals;
mod ranges;
mod reuse;
#[cfg(feature = "arrow")]
mod tables;
mod threads;
mod views;

use std::io::{self, Read, Write};

use super::{Format, Options, Printer, Runner, Stats};
use crate::memory::ThreadCount;
use crate::parallel::Parallelism;
use crate::{Index, IndexBuilder};

/// Gives its bytes a few at a time, so that rounds fall everywhere.
pub(crate) struct Trickle {
    bytes: io::Cursor<Vec<u8>>,
    most: usize,
    random: fastrand::Rng,
}

impl Trickle {
    fn new(xml: impl AsRef<[u8]>, most: usize) -> Trickle {
        let xml = xml.as_ref();
        Trickle {
            bytes: io::Cursor::new(xml.into()),
            most,
            random: fastrand::Rng::with_seed(xml.len() as u64),
        }
    }
}

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.random.usize(1..=self.most).min(buffer.len());
        self.bytes.read(&mut buffer[..length])
    }
}

/// How a run is strained.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Strain {
    None,
    /// Reads of at most this size, every spool on disk, and an automaton cache that is always full.
    Tiny(usize),
    /// Reads of at most this size, every spool on disk, and so many bytes for what only saves time.
    Room(usize, usize),
    /// Threads, with pieces of this size.
    Threads(usize),
    /// An index with blocks of this size, and every attribute and `b` as keys.
    Index(u64),
    /// An index with the query as its view.
    View,
}

impl Strain {
    /// Sets the runner up, and gives the input.
    pub(crate) fn apply(self, runner: &mut Runner, xml: &str) -> Trickle {
        let mut input = Trickle::new(xml, usize::MAX);
        match self {
            Strain::None | Strain::Index(_) | Strain::View => {}
            Strain::Tiny(most) => {
                input.most = most;
                runner.budget.spool.bytes = 100;
                runner.budget.sorting.bytes = 300;
                runner.budget.automaton = 0;
            }
            Strain::Room(most, room) => {
                input.most = most;
                runner.budget.spool.bytes = 100;
                runner.budget.sorting.bytes = 2 * room;
            }
            Strain::Threads(piece) => {
                runner.parallelism = Parallelism {
                    threads: ThreadCount::Given(3),
                    piece,
                    warm_up: 0,
                }
            }
        }
        input
    }

    fn index(self, options: &Options, query: &str, xml: &str) -> Option<Index> {
        let new = || IndexBuilder::new(options).unwrap();
        let mut builder;
        match self {
            Strain::None | Strain::Tiny(_) | Strain::Room(..) | Strain::Threads(_) => return None,
            Strain::Index(block_bytes) => {
                builder = new();
                builder.key("//@*").unwrap().key("//b").unwrap();
                builder.build.block_bytes = block_bytes;
            }
            Strain::View => {
                builder = new();
                // A pattern that relates siblings can have none.
                builder.view("own", query).ok()?;
            }
        }
        builder.build.waits_for_clock = false;
        let [mut file, mut stored] = [(); 2].map(|()| tempfile::tempfile().unwrap());
        file.write_all(xml.as_bytes()).unwrap();
        builder
            .build(file.try_clone().unwrap(), &mut stored, &mut ())
            .expect(xml);
        Some(Index::open(file, stored).unwrap())
    }
}

/// The output, and after it the error if there is one.
fn run_with_stats(
    options: &Options,
    query: &str,
    format: Format,
    xml: &str,
    strain: Strain,
) -> (String, Option<crate::Error>, Stats) {
    let mut printer = match options
        .build(query)
        .and_then(|query| Printer::new(&query, format))
    {
        Ok(printer) => printer,
        Err(error) => return (String::new(), Some(error), Stats::default()),
    };
    let input = strain.apply(&mut printer.runner, xml);
    if let Some(index) = strain.index(options, query, xml) {
        printer.index(&index);
    }
    let mut out = Vec::new();
    let summary = printer.print(input, &mut out, &mut ());
    if let (Format::Count, Ok(summary)) = (format, &summary) {
        out = summary.matches.to_string().into();
    }
    (
        String::from_utf8(out).expect("output is UTF-8"),
        summary.err(),
        printer.stats().clone(),
    )
}

/// The output; or for a run that fails, the kind of its error.
fn run(
    options: &Options,
    query: &str,
    format: Format,
    xml: &str,
    strain: Strain,
) -> Result<String, crate::ErrorKind> {
    let (out, error, _) = run_with_stats(options, query, format, xml, strain);
    error.map_or(Ok(out), |error| Err(error.kind()))
}

fn format(seed: u64) -> Format {
    [
        Format::Xml,
        Format::Xml,
        Format::Text,
        Format::Count,
        Format::Jsonl,
    ][seed as usize % 5]
}

/// The number of random cases: few by default, and as many as `TWIGREP_CASES` says for a long run.
pub(crate) fn seeds(quick: u64) -> std::ops::Range<u64> {
    let number = |name| {
        std::env::var(name)
            .ok()
            .and_then(|number| number.parse::<u64>().ok())
    };
    let first = number("TWIGREP_SEED").unwrap_or(0);
    first..first + number("TWIGREP_CASES").unwrap_or(quick)
}
