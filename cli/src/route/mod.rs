//! `--route`: cuts the input into records, and sends each to the rules that it matches.

mod destinations;
mod rules;

use std::io::{self, Write};
use std::path::Path;

use twigrep::{Bytes, Error, Lane, Match, MatchKind, Observer, Router};

use crate::console::Console;
use crate::flags::Flags;
use crate::report::{self, Failure};
use crate::settings;
use crate::status::Status;
use destinations::{DestinationId, Destinations, Stop};
use rules::Rules;

const READ: usize = 128 << 10;

pub fn run(path: &Path, flags: &Flags, console: &mut Console) -> Result<Status, Failure> {
    let (options, files) = (settings::options(flags)?, flags.all_as_files());
    Router::new(&options).map_err(|error| settings::failure_of_options(&error, flags))?;
    let rules = match rules::read(path, &options, &files, !flags.count) {
        Ok(rules) => rules,
        Err(faults) => {
            faults.iter().for_each(|fault| console.fail(fault));
            return Ok(Status::Failed);
        }
    };
    // A record has been decoded and checked by the time that it is routed.
    let plain = twigrep::Query::builder().max_depth(flags.max_depth).max_memory(flags.max_memory);
    let router = Router::new(&plain).map_err(|error| Failure::of(&error, None))?;
    rules.rules.iter().for_each(|rule| _ = router.subscribe(&rule.query));

    let (inputs, mut console) = (console.inputs(&files, flags)?, &*console);
    let mut destinations = Destinations::new(console);
    let targets = rules.rules.iter().map(|rule| &rule.target).chain(&rules.unmatched).filter(|_| !flags.count);
    let targets = targets.map(|target| destinations.add(target)).collect::<Result<_, _>>()?;
    let counts = vec![0; rules.rules.len()];
    let mut routing = Routing {
        rules: &rules,
        console,
        lane: router.lane(),
        destinations,
        targets,
        counts,
        records: 0,
        failed: false,
    };
    let routed = inputs.iter().try_for_each(|input| routing.read(input));
    let Routing { destinations, counts, failed, .. } = routing;
    match routed.and(destinations.finish()) {
        Err(Stop::Closed) => return Ok(Status::Found),
        Err(Stop::Failed(failure)) => return Err(failure),
        Ok(()) => {}
    }
    if flags.count {
        let lines: String =
            rules.rules.iter().zip(&counts).map(|(rule, count)| format!("{}\t{count}\n", rule.name)).collect();
        Status::after_writing(console.write_all(lines.as_bytes()))?;
    }
    Ok(Status::of(counts.iter().any(|&count| count > 0), failed))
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
    failed: bool,
}

impl Routing<'_> {
    /// One bad input does not stop the next.
    fn read(&mut self, path: &Path) -> Result<(), Stop> {
        if let Err(error) = self.route_records(path)? {
            self.fail(&Failure::of(&error, Some(&report::name(path))));
        }
        let flushed = self.destinations.flush();
        self.destinations.close_files();
        flushed
    }

    fn fail(&mut self, failure: &Failure) {
        self.console.fail(failure);
        self.failed = true;
    }

    /// The inner error is the input's.
    fn route_records(&mut self, path: &Path) -> Result<Result<(), Error>, Stop> {
        let mut reader = match self.console.open(path) {
            Ok(reader) => reader,
            Err(error) => return Ok(Err(error.into())),
        };
        let (mut feeder, mut buffer, mut bytes) = (self.rules.record.feeder(), vec![0; READ], 0);
        loop {
            let read = reader.read(&mut buffer);
            let records: Box<dyn Iterator<Item = _>> = match read {
                Ok(0) => Box::new(feeder.finish()),
                Ok(length) => Box::new(feeder.feed(Bytes::copy_from_slice(&buffer[..length]))),
                Err(ref error) if error.kind() == io::ErrorKind::Interrupted => Box::new(feeder.flush()),
                Err(error) => return Ok(Err(error.into())),
            };
            let mut fault = None;
            for record in records {
                match record {
                    Ok(record) => self.route(&record)?,
                    Err(error) => fault = Some(error),
                }
            }
            feeder.take_notes().iter().for_each(|note| self.console.note(note));
            self.console
                .rejected(feeder.rejected())
                .map_err(|error| Stop::Failed(Failure::new(format!("cannot write the rejects: {error}"))))?;
            let length = *read.as_ref().unwrap_or(&0);
            if fault.is_some() || matches!(read, Ok(0)) {
                return Ok(fault.map_or(Ok(()), Err));
            }
            if length < READ {
                self.destinations.flush()?;
            }
            bytes += length as u64;
            self.console.progress(bytes, self.records);
        }
    }

    fn route(&mut self, record: &Match) -> Result<(), Stop> {
        if !matches!(record.kind(), MatchKind::Element | MatchKind::Document) {
            return Err(Stop::Failed(Failure::new("`record` selects something that is no element")));
        }
        self.records += 1;
        let (number, xml) = (self.records, record.xml());
        let place = |what: &str| format!("{}: record {number}{what}", report::name(&self.console.path()));
        let (mut faults, mut is_matched) = (Vec::new(), false);
        match self.lane.route(xml) {
            Err(error) => faults.push(Failure::of(&error, Some(&place("")))),
            Ok(routed) => {
                // The rules were subscribed in order, so a subscription's number is its rule's.
                for rule in routed.matched().iter().map(|&id| u64::from(id) as usize) {
                    (self.counts[rule], is_matched) = (self.counts[rule] + 1, true);
                    self.targets.get(rule).map_or(Ok(()), |&to| self.destinations.deliver(to, number, xml))?;
                }
                let rule = |id| format!(", rule {}", self.rules.rules[u64::from(id) as usize].name);
                faults.extend(routed.failed().iter().map(|(id, error)| Failure::of(error, Some(&place(&rule(*id))))));
            }
        }
        faults.iter().for_each(|fault| self.fail(fault));
        let unmatched = self.targets.get(self.counts.len()).filter(|_| !is_matched);
        unmatched.map_or(Ok(()), |&to| self.destinations.deliver(to, number, xml))
    }
}
