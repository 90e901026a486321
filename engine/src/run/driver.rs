//! One run of a plan: feeds the scanner piece by piece, starts the rounds, and has the budget
//! reviewed.

use std::io::Read;
use std::time::Instant;

use twigrep_operators::JoinCounts;
use xml::reader::XmlEvent;

use super::aggregate::Consumers;
use super::project::Seen;
use super::results::{Progress, Sink, Tally};
use super::round::Pipeline;
use super::setup::Setup;
use super::spare::Spare;
use crate::error::{Error, ErrorKind, Locator, Piece, Position, Result};
use crate::input::{Chunk, Reader};
use crate::memory::MemoryUse;
use crate::parallel::Pieces;
use crate::plan::physical::Holding;
use crate::sax::{EventAdapter, Source};
use crate::serialize::{Flow, proceed};

/// A round walks the whole projection. While that is smaller than this, there is a round after
/// every piece. Beyond, there is one only when as many bytes again have been read or the input
/// pauses, which keeps the total work linear.
const SMALL_PROJECTION: usize = 256 << 10;

/// What a run has done.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub bytes: u64,
    pub peak_buffered: usize,
    pub spilled: u64,
    pub joins: JoinCounts,
    pub pieces: Pieces,
    /// Of the file, if an index was used.
    pub read_by_index: Option<u64>,
}

/// How the run stands after a chunk of input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RunStatus {
    WantsMore,
    InputEnded,
    Stopped,
}

impl RunStatus {
    pub(super) fn unless_stopped(self, flow: Flow) -> RunStatus {
        if flow == Flow::Stop {
            RunStatus::Stopped
        } else {
            self
        }
    }
}

pub(crate) struct Run {
    pub(super) setup: Setup,
    pub(super) source: Box<Source>,
    events: Option<EventAdapter>,
    pub(super) pipeline: Box<Pipeline>,
    pub(super) consumers: Consumers,
    pub(super) locator: Locator,
    in_document: bool,
    /// How many inputs have been begun.
    inputs: usize,
    /// The size of the projection after the last round.
    carried: usize,
    /// The bytes fed since the last round.
    pub(super) since_round: usize,
    pub(super) totals: Totals,
    /// What other threads have seen.
    pub(super) seen: Seen,
}

impl Run {
    pub(crate) fn new(setup: Setup, tally: Tally) -> Run {
        Run::with_spare(setup, tally, None)
    }

    /// Uses what an earlier run has left, if that was set up alike.
    pub(crate) fn with_spare(setup: Setup, tally: Tally, spare: Option<Spare>) -> Run {
        let (source, pipeline) = Spare::or_new(spare, &setup);
        Run {
            source,
            events: None,
            pipeline,
            consumers: Consumers::new(&setup, tally),
            locator: Locator::default(),
            in_document: false,
            inputs: 0,
            carried: 0,
            since_round: 0,
            totals: Totals::default(),
            seen: Seen::default(),
            setup,
        }
    }

    pub(crate) fn reader<R: Read>(&self, input: R) -> Reader<R> {
        Reader::new(input, &self.setup.parser_options)
    }

    /// Reads one input to its end, with no speculation.
    pub(crate) fn read_to_end(
        &mut self,
        input: impl Read,
        sink: &mut dyn Sink,
    ) -> Result<RunStatus> {
        let mut reader = self.reader(input);
        loop {
            match self.read(&mut reader, sink)? {
                RunStatus::WantsMore => {}
                status => return Ok(status),
            }
        }
    }

    /// Reads once, and delivers what that decides.
    pub(crate) fn read(
        &mut self,
        reader: &mut Reader<impl Read>,
        sink: &mut dyn Sink,
    ) -> Result<RunStatus> {
        let before = reader.bytes_read();
        let chunk = reader.next();
        let is_event = matches!(chunk, Chunk::Event { .. });
        if !matches!(
            chunk,
            Chunk::Event {
                may_block: false,
                ..
            }
        ) {
            self.consumers.tally.arrived(Instant::now);
        }
        let step = self.take(chunk, sink);
        if is_event {
            self.totals.bytes += reader.bytes_read() - before;
        }
        step
    }

    /// Takes the next chunk of the input. If that is at fault, the results before the fault are
    /// delivered first.
    pub(crate) fn take(&mut self, chunk: Chunk<'_>, sink: &mut dyn Sink) -> Result<RunStatus> {
        let is_last = chunk.is_last();
        let (flow, may_block) = match chunk {
            Chunk::Bytes { bytes, may_block } => (self.feed(bytes, sink)?, may_block),
            Chunk::Event { event, may_block } => match self.event(&event, sink)? {
                Flow::Continue if is_last => {
                    return self.take(Chunk::End, sink);
                }
                Flow::Continue if may_block => (self.flush_if_small(sink)?, true),
                flow => (flow, false),
            },
            Chunk::Pause => (self.flush(sink)?, true),
            Chunk::End if self.setup.ends_at_cut => {
                return self
                    .flush(sink)
                    .map(|flow| RunStatus::InputEnded.unless_stopped(flow));
            }
            Chunk::End => {
                return self
                    .end_input(sink)
                    .map(|flow| RunStatus::InputEnded.unless_stopped(flow));
            }
            Chunk::Failed { error, ends_input } => {
                let flow = if ends_input && !self.setup.ends_at_cut {
                    self.end_input(sink)
                } else {
                    self.flush(sink)
                }?;
                return if flow == Flow::Stop {
                    Ok(RunStatus::Stopped)
                } else {
                    Err(error)
                };
            }
        };
        if may_block {
            sink.idle()?;
        }
        Ok(RunStatus::WantsMore.unless_stopped(flow))
    }

    pub(super) fn enter_document(&mut self) {
        if std::mem::replace(&mut self.in_document, true) {
            return;
        }
        let uri = self.setup.input_uris.get(self.inputs).cloned();
        self.inputs += 1;
        let is_opened_too = self.setup.opens_input && self.setup.input_uris.len() == 1;
        let environment = &self.setup.environment;
        let rank = uri
            .as_ref()
            .filter(|_| is_opened_too)
            .map(|uri| environment.documents.rank(uri, &environment.parser_options));
        self.pipeline.projector.begin_document(uri, rank);
    }

    pub(super) fn feed(&mut self, bytes: &[u8], sink: &mut dyn Sink) -> Result<Flow> {
        self.enter_document();
        for text in bytes.chunks(self.setup.budget.piece()) {
            let is_placed = self.setup.plan.navigates || self.setup.places_results;
            let start = is_placed.then(|| self.source.position());
            // The first piece may declare another encoding.
            let may_transcode =
                |start: Position| start.offset == 0 || self.source.transcoded_from().is_some();
            self.pipeline.projector.keeps_input = self.setup.gives_input()
                || self.setup.places_results && start.is_some_and(may_transcode);
            self.pipeline.projector.begin_piece(text);
            let scanned = self.pipeline.scan(&mut self.source, Some(text));
            self.totals.bytes += text.len() as u64;
            self.since_round += text.len();
            let is_round_due =
                scanned.is_err() || self.carried <= SMALL_PROJECTION.max(self.since_round);
            proceed!(self.after_piece(is_round_due, text, start, sink));
            scanned?;
        }
        Ok(Flow::Continue)
    }

    /// Takes one event of xml-rs. Results wait for a flush, or for more events.
    fn event(&mut self, event: &XmlEvent, sink: &mut dyn Sink) -> Result<Flow> {
        const TYPICAL_EVENT: usize = 64;
        self.enter_document();
        let adapter = self
            .events
            .get_or_insert_with(|| EventAdapter::new(&self.setup.parser_options));
        let taken = adapter.event(event, &mut self.pipeline.projector);
        self.since_round += if let XmlEvent::Characters(text) | XmlEvent::CData(text) = event {
            text.len()
        } else {
            TYPICAL_EVENT
        };
        if taken.is_err() || self.since_round >= self.setup.budget.piece().max(self.carried) {
            proceed!(self.after_piece(true, &[], None, sink));
        }
        taken.map(|()| Flow::Continue)
    }

    /// Delivers every result that the input so far decides.
    pub(super) fn flush(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        if self.since_round == 0 {
            Ok(Flow::Continue)
        } else {
            self.after_piece(true, &[], None, sink)
        }
    }

    /// Like [`Run::flush`], unless so much is held that a round after each small step would take
    /// too long.
    pub(super) fn flush_if_small(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        if self.carried <= SMALL_PROJECTION {
            self.flush(sink)
        } else {
            Ok(Flow::Continue)
        }
    }

    /// For a collection, another input may follow.
    fn end_input(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        self.enter_document();
        let ended = if self.events.take().is_some() {
            Ok(())
        } else {
            self.pipeline.scan(&mut self.source, None)
        };
        if ended.is_ok() {
            let end = self.source.position().offset;
            self.pipeline.projector.end_document(end);
        }
        proceed!(self.after_piece(true, &[], None, sink));
        ended?;
        if !self.pipeline.is_drained() {
            let message =
                "results are still undecided at the end of the input, which is a fault in twigrep";
            return Err(Error::new(ErrorKind::Evaluation, message)
                .with_help("--join navigate takes another way"));
        }
        self.source.reset();
        self.in_document = false;
        Ok(Flow::Continue)
    }

    /// Every input has ended.
    pub(crate) fn finish(&mut self, sink: &mut dyn Sink) -> Result<Flow> {
        let flow = self.pipeline.with_round(&[], |round, take_records| {
            proceed!(take_records(round, &mut |stream, result, frames| {
                self.consumers.deliver(stream, result, frames, sink)
            }));
            self.consumers.finish(round, &self.setup, sink)
        });
        self.pass_on_notes(sink);
        flow.map_err(|error| error.placed(|_| None))
    }

    /// `start` is where the piece lies, if an error in a record may need that.
    fn after_piece(
        &mut self,
        is_round_due: bool,
        text: &[u8],
        start: Option<Position>,
        sink: &mut dyn Sink,
    ) -> Result<Flow> {
        self.pipeline.projector.locate_nodes(&mut self.source);
        self.pass_on_side_output(sink)?;
        let mut input = std::mem::take(&mut self.pipeline.projector.side_output.input);
        if self.setup.gives_input() && !input.is_empty() {
            sink.input(&input)?;
        }
        // Offsets are those of the scanner's own text, whose lines recovery changes.
        let scanned = match self.source.transcoded_from() {
            _ if self.setup.parser_options.recover => None,
            None => Some(text),
            Some(_) => self.pipeline.projector.keeps_input.then_some(&input[..]),
        };
        let piece = start
            .zip(scanned)
            .map(|(start, text)| Piece { start, text });
        let usage = self.usage();
        let is_forced = self.pipeline.budget().is_exceeded(&usage);
        self.totals.peak_buffered = self
            .totals
            .peak_buffered
            .max(self.pipeline.budget().in_use(&usage));
        if self.setup.plan.holding == Holding::Records && (is_round_due || is_forced) {
            self.pipeline
                .copy_records(|stream| self.consumers.holds_nodes(stream));
            let flow = self.pipeline.round(text, &mut |stream, result, frames| {
                self.consumers.deliver(stream, result, frames, sink)
            });
            self.pass_on_notes(sink);
            proceed!(
                flow.map_err(|error| error.placed(|offset| self.locator.locate(offset, piece)))
            );
            self.carried = self.pipeline.projector.bytes();
            self.since_round = 0;
        }
        self.pipeline.projector.settle_piece(text)?;
        if let Some(piece) = piece {
            let open = self.pipeline.projector.open_offsets();
            self.locator
                .remember(open, piece, self.source.position().line);
        }
        input.clear();
        self.pipeline.projector.side_output.input = input;
        let usage = self.usage();
        self.pipeline.budget().review(&usage, is_forced)?;
        sink.progress(&self.progress()?)
    }

    fn pass_on_side_output(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let side = &mut self.pipeline.projector.side_output;
        for note in side.notes.drain(..) {
            sink.note(if self.setup.knows_lines {
                note
            } else {
                note.without_line()
            });
        }
        if !side.rejected.is_empty() {
            sink.rejected(&std::mem::take(&mut side.rejected))?;
        }
        Ok(())
    }

    fn pass_on_notes(&mut self, sink: &mut dyn Sink) {
        let notes = self
            .pipeline
            .take_notes()
            .into_iter()
            .chain(self.consumers.take_notes());
        notes.for_each(|note| sink.note(note));
    }

    fn usage(&self) -> MemoryUse {
        let mut usage = self.pipeline.usage(self.source.buffered());
        self.consumers.add_usage(&mut usage);
        usage
    }

    fn progress(&mut self) -> Result<Progress> {
        let has_ranges = self.setup.gives_input();
        let is_up_to_date = self.setup.plan.final_expressions.is_empty() && self.since_round == 0;
        Ok(Progress {
            bytes: self.totals.bytes,
            matches: self.consumers.tally.items,
            frontier: if has_ranges && is_up_to_date {
                self.pipeline.frontier()?
            } else {
                0
            },
            between_tokens: has_ranges
                && self.source.may_advance()
                && self.source.transcoded_from().is_none(),
            transcoded_from: self.source.transcoded_from(),
        })
    }

    pub(crate) fn totals(&self) -> Totals {
        let mut totals = self.totals;
        totals.joins += self.pipeline.counts;
        totals.spilled += self.pipeline.spilled() + self.consumers.spilled();
        totals
    }

    pub(crate) fn tally(&mut self) -> &mut Tally {
        &mut self.consumers.tally
    }

    /// Adds what it has seen, but for what the run that left it a spare had.
    pub(crate) fn add_seen(&mut self, all: &mut Seen) {
        all.merge(std::mem::take(&mut self.seen));
        let count = self.pipeline.projector.seen_count();
        if std::mem::replace(&mut self.pipeline.seen_count, count) != count {
            all.merge(self.pipeline.projector.seen());
        }
    }

    /// For a run that has finished well.
    pub(crate) fn into_spare(self) -> Option<Spare> {
        Spare::of(&self.setup, self.source, self.pipeline)
    }
}
