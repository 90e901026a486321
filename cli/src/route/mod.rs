//! `--route`: cuts the input into records, and sends each to the rules that it matches.

mod destinations;
mod rules;

use std::io;
use std::path::Path;

use twigrep::{Bytes, Error, Lane, Match, MatchKind, Observer, Router};

use crate::console::Console;
use crate::flags::Flags;
use crate::report::{self, Failure};
use crate::resolver::LocalFiles;
use crate::settings;
use crate::status::Status;
use destinations::{DestinationId, Destinations};
use rules::{Rules, Target};

const READ: usize = 128 << 10;

pub fn run(path: &Path, flags: &Flags, console: &Console) -> Result<Status, Failure> {
    let options = settings::options(flags)?.resolver(LocalFiles::new(&console.opener, &[]));
    Router::new(&options).map_err(|error| settings::failure_of_options(&error, flags))?;
    let files = flags.all_as_files();
    let mut reads = settings::reads(flags, &settings::or_standard_input(&files));
    let rules = match rules::read(path, &options, &mut reads, flags) {
        Ok(rules) => rules,
        Err(faults) => {
            faults.iter().for_each(|fault| console.fail(fault));
            return Ok(Status::Failed);
        }
    };
    // A record has been checked, and its DTD applied, by the time that it is routed.
    let plain = twigrep::Query::builder().max_depth(flags.max_depth).max_memory(flags.max_memory);
    let router = Router::new(&plain).map_err(|error| Failure::of(&error, None))?;
    for rule in &rules.rules {
        router.subscribe(&rule.query);
        rule.query.notes().iter().for_each(|note| console.remark(format!("rule {}: note: {note}", rule.name)));
    }

    let inputs = settings::inputs(&files)?;
    let targets = || rules.rules.iter().map(|rule| &rule.target).chain(&rules.unmatched);
    // A command writes to our standard output too.
    if targets().any(|target| !matches!(target, Target::File(_))) {
        console.claim_output(&reads)?;
    }
    console.claim_rejects(flags, &reads)?;
    let mut destinations = Destinations::new(console);
    let targets =
        targets().filter(|_| !flags.count).map(|target| destinations.add(target)).collect::<Result<_, _>>()?;
    let mut routing = Routing {
        rules: &rules,
        console,
        lane: router.lane(),
        destinations,
        targets,
        counts: vec![0; rules.rules.len()],
        records: 0,
        recovers: flags.recover,
    };
    let routed = inputs.iter().try_for_each(|input| routing.read(input));
    let Routing { destinations, counts, .. } = routing;
    let is_closed = destinations.have_ended();
    destinations.finish();
    routed?;
    if flags.count {
        let lines: String =
            rules.rules.iter().zip(&counts).map(|(rule, count)| format!("{}\t{count}\n", rule.name)).collect();
        Status::after_writing(console.print_lines(lines.as_bytes(), b'\n'))?;
    }
    Ok(Status::of(is_closed || counts.iter().any(|&count| count > 0)))
}

struct Routing<'a> {
    rules: &'a Rules,
    console: &'a Console,
    lane: Lane,
    destinations: Destinations<'a>,
    /// For each rule, and then for the unmatched records if they go anywhere; none when only counting.
    targets: Vec<DestinationId>,
    counts: Vec<u64>,
    /// How many there have been, over all inputs.
    records: u64,
    recovers: bool,
}

impl Routing<'_> {
    /// One bad input does not stop the next.
    fn read(&mut self, path: &Path) -> Result<(), Failure> {
        if self.destinations.have_ended() {
            return Ok(());
        }
        let read = self.route_records(path)?;
        self.destinations.flush();
        self.destinations.close_files();
        if let Err(error) = read {
            self.console.fail(&Failure::of(&error, Some(&report::name(path))));
        }
        Ok(())
    }

    /// The inner error is the input's.
    fn route_records(&mut self, path: &Path) -> Result<Result<(), Error>, Failure> {
        let mut reader = match self.console.open(path) {
            Ok(reader) => reader,
            Err(error) => return Ok(Err(error.into())),
        };
        let (mut feeder, mut buffer, mut bytes) = (self.rules.record.feeder(), vec![0; READ], 0);
        while !self.destinations.have_ended() {
            let read = reader.read(&mut buffer);
            let is_pause = matches!(&read, Err(error) if error.kind() == io::ErrorKind::Interrupted);
            let records: Box<dyn Iterator<Item = _>> = match read {
                Ok(length @ 1..) => Box::new(feeder.feed(Bytes::copy_from_slice(&buffer[..length]))),
                // Recovery holds good records back until it knows that the input has ended.
                Err(_) if is_pause || !self.recovers => Box::new(feeder.flush()),
                _ => Box::new(feeder.finish()),
            };
            let mut fault = None;
            for record in records {
                match record {
                    Ok(record) => self.route(&record)?,
                    Err(error) => fault = Some(error),
                }
            }
            feeder.take_notes().iter().for_each(|note| self.console.note(note));
            // The console reports its own failure.
            _ = self.console.rejected(feeder.rejected());
            let length = match (read, fault) {
                (Err(error), _) if !is_pause => return Ok(Err(error.into())),
                (_, Some(fault)) => return Ok(Err(fault)),
                (Ok(0), None) => break,
                (read, None) => read.unwrap_or(0),
            };
            if length < READ {
                self.destinations.flush();
            }
            bytes += length as u64;
            self.console.progress(bytes, self.records);
        }
        Ok(Ok(()))
    }

    fn route(&mut self, record: &Match) -> Result<(), Failure> {
        if !matches!(record.kind(), MatchKind::Element | MatchKind::Document) {
            return Err(Failure::new("`record` selects something that is no element"));
        }
        self.records += 1;
        let (number, xml) = (self.records, record.xml());
        let fail = |error: &Error, what: &str| {
            let place = [report::name(&self.console.path()), format!(": record {number}{what}").into()].concat();
            self.console.fail(&Failure::of(error, Some(&place)));
        };
        let mut is_matched = false;
        match self.lane.route_match(record) {
            Err(error) => fail(&error, ""),
            Ok(routed) => {
                // The rules were subscribed in order, so a subscription's number is its rule's.
                for rule in routed.matched().iter().map(|&id| u64::from(id) as usize) {
                    self.counts[rule] += 1;
                    is_matched = true;
                    self.targets.get(rule).into_iter().for_each(|&to| self.destinations.deliver(to, number, xml));
                }
                for (id, error) in routed.failed() {
                    fail(error, &format!(", rule {}", self.rules.rules[u64::from(*id) as usize].name));
                }
            }
        }
        if let Some(&to) = self.targets.get(self.counts.len()).filter(|_| !is_matched) {
            self.destinations.deliver(to, number, xml);
        }
        Ok(())
    }
}
