//! One run of a plan: feeds the scanner piece by piece, calls the rounds, and keeps the budget.

use twigrep_operators::JoinCounts;
use xml::reader::XmlEvent;

use super::Setup;
use super::consume::{Consumers, Consuming};
use super::delivery::{Settled, Sink};
use super::frames::Flow;
use super::locator::Locator;
use super::matching::Matching;
use super::outlet::proceed;
use super::sightings::Sightings;
use super::window::Window;
use crate::error::{Error, ErrorKind, Position, Result};
use crate::plan::physical::{Holding, Reading};
use crate::sax::{EventAdapter, Source};

/// A round walks all that the window has carried over. While that is less than this, there is one after every piece;
/// beyond, only once as many bytes again have been read, or the input pauses, which keeps the total linear.
const LIGHT_WINDOW: usize = 256 << 10;

/// What a run has done.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub bytes: u64,
    pub peak_buffered: usize,
    pub spilled: u64,
    pub joins: JoinCounts,
    /// Pieces that other threads ran, and that were taken; and those that had to be run again.
    pub committed: u64,
    pub redone: u64,
}

pub(crate) struct Run {
    pub(super) setup: Setup,
    pub(super) source: Source,
    events: Option<EventAdapter>,
    pub(super) matching: Matching,
    pub(super) consumers: Consumers,
    locator: Locator,
    in_document: bool,
    /// How many inputs have been begun.
    inputs: usize,
    /// The window's bytes after the last round, and the input since.
    carried: usize,
    unsettled: usize,
    pub(super) totals: Totals,
    /// What other threads have seen.
    pub(super) sighted: Sightings,
}

impl Run {
    pub(crate) fn new(setup: Setup) -> Run {
        Run {
            source: Source::new(&setup.reading),
            events: None,
            matching: Matching::new(&setup, Window::new(setup.plan.clone(), &setup.limits)),
            consumers: Consumers::new(&setup),
            locator: Locator::default(),
            in_document: false,
            inputs: 0,
            carried: 0,
            unsettled: 0,
            totals: Totals::default(),
            sighted: Sightings::default(),
            setup,
        }
    }

    pub(crate) fn reading(&self) -> &crate::sax::Options {
        &self.setup.reading
    }

    pub(crate) fn totals(&self) -> Totals {
        let mut totals = self.totals;
        totals.joins += self.matching.counts;
        totals.spilled += self.matching.outlets.iter().map(|outlet| outlet.queue.waiting().1).sum::<u64>();
        totals.spilled += self.matching.window.arena.copier.spool.spilled() + self.consumers.spilled();
        totals
    }

    pub(crate) fn into_sightings(mut self) -> Sightings {
        self.sighted.merge(self.matching.window.sightings());
        self.sighted
    }

    /// Whether a round has seen all that has been fed.
    pub(super) fn is_settled(&self) -> bool {
        self.unsettled == 0
    }

    fn enter_document(&mut self) {
        if !std::mem::replace(&mut self.in_document, true) {
            let uri = self.setup.input_uris.get(self.inputs).cloned();
            self.inputs += 1;
            let tree = &mut self.matching.window.arena.tree;
            if let Some(uri) = uri.as_ref().filter(|_| self.setup.opens_input && self.setup.input_uris.len() == 1) {
                let environment = &self.setup.environment;
                tree.rank = environment.documents.rank(uri, &environment.reading);
            }
            match self.setup.plan.holding {
                Holding::Records => tree.set_uri(uri),
                Holding::Document => tree.add_uri(uri),
            }
            self.matching.window.begin_document();
        }
    }

    /// Scans more of the input. If it is at fault, the results before the fault are delivered first.
    pub(crate) fn feed(&mut self, bytes: &[u8], sink: &mut dyn Sink) -> Result<Flow> {
        self.enter_document();
        for piece in bytes.chunks(self.setup.limits.piece()) {
            let start = self.setup.plan.navigates.then(|| self.source.position());
            let scanned = self.source.feed(piece, &mut self.matching.window);
            self.totals.bytes += piece.len() as u64;
            self.unsettled += piece.len();
            let is_due = scanned.is_err() || self.carried <= LIGHT_WINDOW.max(self.unsettled);
            proceed!(self.step(is_due, start.map(|start| (start, piece)), sink));
            scanned?;
        }
        Ok(Flow::Continue)
    }

    /// Takes one event of xml-rs. Results wait for [`Run::flush`], or for more events.
    pub(crate) fn event(&mut self, event: &XmlEvent, sink: &mut dyn Sink) -> Result<Flow> {
        const TYPICAL_EVENT: usize = 64;
        self.enter_document();
        let adapter = self.events.get_or_insert_with(|| EventAdapter::new(&self.setup.reading));
        let taken = adapter.event(event, &mut self.matching.window);
        self.unsettled +=
            if let XmlEvent::Characters(text) | XmlEvent::CData(text) = event { text.len() } else { TYPICAL_EVENT };
        if taken.is_err() || self.unsettled >= self.setup.limits.piece().max(self.carried) {
            proceed!(self.step(true, None, sink));
        }
        taken.map(|()| Flow::Continue)
    }

    /// Delivers every result that the input so far settles.
    pub(crate) fn flush(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        if self.unsettled == 0 { Ok(Flow::Continue) } else { self.step(true, None, sink) }
    }

    /// Like [`Run::flush`], unless so much is held that a round after each small step would take too long.
    pub(crate) fn flush_if_light(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        if self.carried <= LIGHT_WINDOW { self.flush(sink) } else { Ok(Flow::Continue) }
    }

    /// The input has ended; for a collection, another may follow.
    pub(crate) fn end_input(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        self.enter_document();
        let ended = if self.events.take().is_some() { Ok(()) } else { self.source.finish(&mut self.matching.window) };
        if ended.is_ok() {
            self.matching.window.end_document(self.source.position().offset);
        }
        proceed!(self.step(true, None, sink));
        ended?;
        if !self.matching.is_drained() {
            return Err(Error::new(
                ErrorKind::Evaluation,
                "results are still undecided at the end of the input, which is a fault in twigrep",
            )
            .with_help("--join navigate takes another way"));
        }
        self.source.reset();
        self.in_document = false;
        Ok(Flow::Continue)
    }

    /// Every input has ended.
    pub(crate) fn finish(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        let mut to = Consuming { consumers: &mut self.consumers, sink };
        let flow = self.matching.round(&mut to, |round, to| to.finish(round, &self.setup));
        self.pass_on_notes(sink);
        flow
    }

    /// What follows the scan of a piece.
    fn step(&mut self, is_due: bool, piece: Option<(Position, &[u8])>, sink: &mut dyn Sink) -> Result<Flow> {
        let asides = &mut self.matching.window.asides;
        asides.notes.drain(..).for_each(|note| sink.note(note));
        if !asides.rejected.is_empty() {
            sink.rejected(&std::mem::take(&mut asides.rejected))?;
        }
        sink.input(&asides.input)?;
        asides.input.clear();
        // Offsets are those of the piece only where it is the scanner's own text.
        let piece = piece.filter(|_| !self.setup.reading.recover && self.source.transcoded_from().is_none());
        let window = self.matching.window.bytes();
        let held = window + self.held_besides_window();
        let is_forced = held > self.setup.limits.memory || window > self.setup.limits.tree();
        self.totals.peak_buffered = self.totals.peak_buffered.max(held);
        if self.setup.plan.holding == Holding::Records && (is_due || is_forced) {
            let flow = self.matching.settle(&mut Consuming { consumers: &mut self.consumers, sink });
            self.pass_on_notes(sink);
            let nowhere = (Position { line: 0, column: 0, offset: u64::MAX }, &[][..]);
            proceed!(
                flow.map_err(|error| error.placed(|offset| self.locator.locate(offset, piece.unwrap_or(nowhere))))
            );
            (self.carried, self.unsettled) = (self.matching.window.bytes(), 0);
        }
        if let Some(piece) = piece {
            self.locator.remember(self.matching.window.open_offsets(), piece);
        }
        self.check_budget(is_forced)?;
        sink.settled(&self.settled()).map(|()| Flow::Continue)
    }

    pub(super) fn settled(&mut self) -> Settled {
        let is_placed = self.setup.plan.reading == Reading::Extent;
        let is_streamed = self.setup.plan.final_expressions.is_empty() && self.unsettled == 0;
        let mut frontier = if is_streamed { u64::MAX } else { 0 };
        for outlet in self.matching.outlets.iter_mut().filter(|_| is_placed) {
            frontier =
                frontier.min(outlet.queue.front().map_or(0, |front| front.map_or(u64::MAX, |(_, entry)| entry.offset)));
        }
        let between_tokens = is_placed && self.source.checkpoint().is_some();
        Settled { bytes: self.totals.bytes, frontier, between_tokens, transcoded_from: self.source.transcoded_from() }
    }

    fn pass_on_notes(&mut self, sink: &mut dyn Sink) {
        self.matching
            .state
            .take_notes()
            .into_iter()
            .chain(self.consumers.rules.take_notes())
            .for_each(|note| sink.note(note));
    }

    fn held_besides_window(&self) -> usize {
        let matching = &self.matching;
        let spools = matching.outlets.iter().map(|outlet| outlet.queue.waiting().0).sum::<usize>();
        let kept = matching.waiting().sum::<usize>() + self.consumers.bytes().map(|(bytes, _)| bytes).sum::<usize>();
        spools + matching.window.arena.copier.spool.bytes() + kept + matching.state.held() + self.source.buffered()
    }

    /// A window that has just had to be settled early must be well below the limit, or that would happen at each piece.
    fn check_budget(&mut self, was_forced: bool) -> Result<()> {
        let (plan, limits, matching) = (&self.setup.plan, &self.setup.limits, &mut self.matching);
        let window = matching.window.bytes();
        let blame_window = |matching: &Matching| match (plan.holding, matching.heaviest) {
            (Holding::Document, _) => ("what this reads of the whole document", plan.cause.clone()),
            (_, Some(vertex)) => ("what this reads of one record", plan.spans[vertex.index()].clone()),
            (_, None) => ("the open elements", plan.program.body.span.clone()),
        };
        if window > limits.tree() - if was_forced { limits.tree() / 8 } else { 0 } {
            let (what, span) = blame_window(matching);
            return Err(limits.exceeded(limits.tree(), what, span));
        }
        let waiting = matching.waiting().map(|bytes| (bytes, "the values that wait on a predicate"));
        let by_source = waiting.zip(&plan.sources).chain(self.consumers.bytes().zip(&plan.sources));
        let (kept, largest) =
            by_source.fold((0, None), |(kept, largest): (usize, Option<(usize, _, _)>), ((bytes, what), source)| {
                (kept + bytes, largest.filter(|largest| largest.0 >= bytes).or(Some((bytes, what, &source.span))))
            });
        let outside = window + kept + self.source.buffered();
        if outside + matching.state.held() > limits.memory {
            let largest = largest.filter(|largest| largest.0 > window);
            let (what, span) = largest.map_or_else(|| blame_window(matching), |(_, what, span)| (what, span.clone()));
            return Err(limits.exceeded(limits.memory, what, span));
        }
        // With some room left to the evaluator, it is what really grows that gets the blame.
        matching.state.set_max_memory((limits.memory - outside).max(matching.state.held() + limits.memory / 16));
        Ok(())
    }
}
