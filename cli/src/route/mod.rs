//! `--route`: cuts the input into records, and sends each to the rules that it matches.

mod destinations;
mod rules;

use std::path::Path;

use twigrep::{
    Error, Flow, Lane, MatchKind, Note, Observer, Progress, ResultItem, Router, Runner, Sink,
    Unmatched,
};
use twigrep_files::{Document, LocalFiles};

use crate::console::Console;
use crate::flags::Flags;
use crate::report::{self, Failure};
use crate::settings;
use crate::status::Status;
use destinations::{DestinationId, Destinations};
use rules::{RuleFile, Target};

pub fn run(path: &Path, flags: &Flags, console: &Console) -> Result<Status, Failure> {
    let options = settings::options(flags)?.resolver(LocalFiles::new(&console.expander, &[]));
    Router::new(&options).map_err(|error| settings::failure_of_options(&error, flags))?;
    let files = flags.all_as_files();
    let mut reads = settings::reads(
        flags,
        &settings::or_standard_input(&files),
        &console.expander,
    );
    let rules = match rules::read(path, &options, &mut reads, flags) {
        Ok(rules) => rules,
        Err(faults) => {
            faults.iter().for_each(|fault| console.fail(fault));
            return Ok(Status::Failed);
        }
    };
    // A record has been checked, and its DTD applied, by the time that it is routed.
    let plain = twigrep::Query::builder()
        .max_depth(flags.max_depth)
        .max_memory(flags.max_memory);
    let router = Router::new(&plain).map_err(|error| Failure::of(&error, None))?;
    for rule in &rules.rules {
        router.subscribe(&rule.query);
        rule.query
            .notes()
            .iter()
            .for_each(|note| console.remark(format!("rule {}: note: {note}", rule.name)));
    }

    let inputs = settings::inputs(&files)?;
    let targets = || {
        rules
            .rules
            .iter()
            .map(|rule| &rule.target)
            .chain(&rules.unmatched)
    };
    // A command writes to our standard output too.
    if flags.output.is_some() || targets().any(|target| !matches!(target, Target::File(_))) {
        console.claim_output(&reads)?;
    }
    console.claim_rejects(flags, &reads)?;
    let entries = console.expander.present_entries(&inputs);
    let mut destinations = Destinations::new(console);
    let targets = targets()
        .filter(|_| !flags.count)
        .map(|target| destinations.add(target))
        .collect::<Result<_, _>>()?;
    let mut routing = Routing {
        rules: &rules,
        console,
        lane: router.lane(),
        destinations,
        targets,
        counts: vec![0; rules.rules.len()],
        records: 0,
        chosen: Vec::new(),
        max_memory: flags.max_memory,
        failure: None,
    };
    let unmatched = match rules.unmatched {
        Some(_) => Unmatched::Whole,
        None => Unmatched::Empty,
    };
    let mut runner = router.runner(&rules.record, unmatched);
    runner.threads(flags.threads().get());
    let ended = console.each_document(entries, |document| routing.read(&mut runner, document));
    let Routing {
        destinations,
        counts,
        ..
    } = routing;
    let is_closed = destinations.have_ended();
    destinations.finish();
    ended.or_else(|failure| failure.map_or(Ok(()), Err))?;
    if flags.count {
        let lines: String = rules
            .rules
            .iter()
            .zip(&counts)
            .map(|(rule, count)| format!("{}\t{count}\n", rule.name))
            .collect();
        Status::after_writing(console.print_lines(lines.as_bytes(), b'\n'))?;
    }
    Ok(Status::of(
        is_closed || counts.iter().any(|&count| count > 0),
    ))
}

struct Routing<'a> {
    rules: &'a RuleFile,
    console: &'a Console,
    lane: Lane,
    destinations: Destinations<'a>,
    /// For each rule, and then for the unmatched records if they go anywhere; none when only
    /// counting.
    targets: Vec<DestinationId>,
    counts: Vec<u64>,
    /// How many there have been, over all inputs.
    records: u64,
    /// Where the record in hand goes.
    chosen: Vec<DestinationId>,
    max_memory: usize,
    /// What ends the routing of all inputs.
    failure: Option<Failure>,
}

impl Routing<'_> {
    /// One bad input does not stop the next. An `Err` ends the routing, with a failure or because
    /// all destinations have ended.
    fn read(&mut self, runner: &mut Runner, document: Document) -> Result<(), Option<Failure>> {
        let read = document.reader.map_err(Error::from);
        let read = read.and_then(|reader| runner.run_parallel(reader, self));
        if self.failure.is_some() {
            return Err(self.failure.take());
        }
        self.destinations.flush();
        self.destinations.close_files();
        if let Err(error) = read {
            self.console
                .fail(&Failure::of(&error, Some(&report::name(&document.name))));
        }
        match self.flow() {
            Flow::Continue => Ok(()),
            Flow::Stop => Err(None),
        }
    }

    fn route(&mut self, record: &mut ResultItem<'_>) -> Result<(), Error> {
        self.records += 1;
        let number = self.records;
        let fail = |error: &Error, what: &str| {
            let place = [
                report::name(&self.console.path()),
                format!(": record {number}{what}").into(),
            ]
            .concat();
            self.console.fail(&Failure::of(error, Some(&place)));
        };
        let mut is_matched = false;
        self.chosen.clear();
        match self.lane.route_item(record) {
            Err(error) => fail(&error, ""),
            Ok(routed) => {
                // The rules were subscribed in order, so a subscription's number is its rule's.
                for rule in routed.matched().iter().map(|&id| u64::from(id) as usize) {
                    self.counts[rule] += 1;
                    is_matched = true;
                    self.chosen.extend(self.targets.get(rule));
                }
                for (id, error) in routed.failed() {
                    fail(
                        error,
                        &format!(", rule {}", self.rules.rules[u64::from(*id) as usize].name),
                    );
                }
            }
        }
        self.chosen
            .extend(self.targets.get(self.counts.len()).filter(|_| !is_matched));
        self.chosen
            .iter()
            .try_for_each(|&to| self.destinations.deliver(to, number, record))
    }

    fn flow(&self) -> Flow {
        if self.destinations.have_ended() {
            Flow::Stop
        } else {
            Flow::Continue
        }
    }
}

impl Sink for Routing<'_> {
    fn item(&mut self, record: &mut ResultItem<'_>) -> Result<Flow, Error> {
        if !matches!(record.kind(), MatchKind::Element | MatchKind::Document) {
            self.failure = Some(Failure::new(
                "`record` selects something that is no element",
            ));
            return Ok(Flow::Stop);
        }
        if record.body_len() > self.max_memory as u64 {
            let message = format!(": one record takes {} bytes", record.body_len());
            let failure =
                Failure::new([report::name(&self.console.path()), message.into()].concat());
            self.console.fail(&failure.help("raise --max-memory"));
            return Ok(Flow::Stop);
        }
        self.route(record).map(|()| Flow::Continue)
    }

    fn note(&mut self, note: Note) {
        self.console.note(&note);
    }

    fn rejected(&mut self, bytes: &[u8]) -> Result<(), Error> {
        // The console reports its own failure.
        _ = self.console.rejected(bytes);
        Ok(())
    }

    fn progress(&mut self, progress: &Progress) -> Result<Flow, Error> {
        self.console.progress(progress.bytes, self.records);
        Ok(self.flow())
    }

    fn idle(&mut self) -> Result<(), Error> {
        self.destinations.flush();
        Ok(())
    }
}
