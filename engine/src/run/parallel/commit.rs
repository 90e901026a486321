//! The run's own thread, which takes the workers' journals in order.

use std::io::Read;
use std::time::Instant;

use twigrep_operators::FrozenCounter;

use super::job::{RunJob, RunOutput, RunState};
use super::positions::{self, Verdict};
use super::tail::Tail;
use super::worker::MiddleResults;
use crate::error::{Locator, Piece, Result};
use crate::input::{Chunk, Reader};
use crate::parallel::{self, Commit, Committer, Parallelism, Speculation};
use crate::plan::physical::Holding;
use crate::run::cut::PipelineState;
use crate::run::driver::{Run, RunStatus};
use crate::run::project::{AssumedPosition, Sameness};
use crate::run::results::Sink;
use crate::sax::{Advance, Source};
use crate::serialize::{Flow, proceed};

impl Run {
    /// Whether anything is let go before the input ends.
    fn has_rounds(&self) -> bool {
        self.setup.plan.holding == Holding::Records
    }

    /// Reads one input to its end, on this thread.
    pub(crate) fn read_alone(
        &mut self,
        input: impl Read,
        parallelism: Parallelism,
        sink: &mut dyn Sink,
    ) -> Result<RunStatus> {
        if !self.has_rounds() {
            return self.read_to_end(input, sink);
        }
        let job = RunJob::new(&self.setup);
        let committer = &mut RunCommitter { run: self, sink };
        let flow = parallel::read_alone(committer, &job, input, parallelism)?;
        Ok(RunStatus::InputEnded.unless_stopped(flow))
    }

    /// Reads one input to its end. A worker that is blocked in a read when the run stops is left
    /// behind.
    pub(crate) fn read_in_parallel(
        &mut self,
        input: Box<dyn Read + Send>,
        parallelism: Parallelism,
        sink: &mut dyn Sink,
    ) -> Result<RunStatus> {
        if !self.has_rounds() {
            return self.read_to_end(input, sink);
        }
        let job = RunJob::new(&self.setup);
        self.consumers.use_threads(parallelism.threads);
        let mut pieces = self.totals.pieces;
        let committer = &mut RunCommitter { run: self, sink };
        let flow = parallel::read_on_threads(committer, job, input, parallelism, &mut pieces);
        self.totals.pieces = pieces;
        Ok(RunStatus::InputEnded.unless_stopped(flow?))
    }

    fn is_in(&self, state: &RunState) -> bool {
        match state {
            RunState::Settled(state) => self.since_round == 0 && state.describes(&self.pipeline),
            RunState::Tail(tail) => tail.applies_to(&self.pipeline.projector, &self.source),
        }
    }
}

struct RunCommitter<'a> {
    run: &'a mut Run,
    sink: &'a mut dyn Sink,
}

impl Committer for RunCommitter<'_> {
    type Job = RunJob;

    fn source(&self) -> &Source {
        &self.run.source
    }

    fn arrived(&mut self, at: Instant) {
        self.run.consumers.tally.arrived(|| at);
    }

    fn read(&mut self, reader: &mut Reader<impl Read>) -> Result<Option<Flow>> {
        Ok(match self.run.read(reader, self.sink)? {
            RunStatus::WantsMore => None,
            RunStatus::InputEnded => Some(Flow::Continue),
            RunStatus::Stopped => Some(Flow::Stop),
        })
    }

    fn take(&mut self, chunk: Chunk<'_>) -> Result<Flow> {
        Ok(match self.run.take(chunk, self.sink)? {
            RunStatus::Stopped => Flow::Stop,
            RunStatus::WantsMore | RunStatus::InputEnded => Flow::Continue,
        })
    }

    fn take_head(&mut self, bytes: &[u8]) -> Result<Flow> {
        proceed!(self.run.feed(bytes, self.sink));
        self.run.flush_if_small(self.sink)
    }

    fn state(&self) -> Option<RunState> {
        let run = &*self.run;
        let settled = (run.since_round == 0)
            .then(|| PipelineState::of(&run.pipeline, Sameness::Elements, &run.setup));
        let tail = || Some(RunState::Tail(Tail::of(&run.setup.plan)?)).filter(|it| run.is_in(it));
        let settled = settled.flatten().map(Box::new);
        settled.map(RunState::Settled).or_else(tail)
    }

    fn commit(
        &mut self,
        rest: &mut &[u8],
        speculation: &Speculation<RunJob>,
        output: &mut RunOutput,
    ) -> Result<Commit> {
        let mut unfinished = output.unfinished.take();
        let results = &mut output.results;
        let state = match &speculation.anchor.state {
            state if !self.run.is_in(state) => return Ok(Commit::Refused),
            RunState::Settled(state) => state,
            RunState::Tail(_) => return self.pass_to(output.tail_start, rest, speculation),
        };
        if let Some(worker) = &mut unfinished {
            worker.pipeline.continue_numbers_of(&self.run.pipeline);
            let round = worker.round(&[], &mut results.journal);
            if round.and_then(|()| worker.finish(state, results)).is_none() {
                return Ok(Commit::Refused);
            }
        }
        let matcher = &self.run.pipeline.projector.projection.matcher;
        let Some(Verdict { counted, misjudged }) =
            positions::check(&results.assumed, &self.run.setup.plan, matcher)
        else {
            return Ok(Commit::Refused);
        };
        let may_rescan = unfinished.is_none() && speculation.is_verbatim;
        let flow = match counted[..] {
            _ if misjudged.is_empty() => {
                if let Some(worker) = unfinished {
                    self.run.pipeline.continue_numbers_of(&worker.pipeline);
                }
                self.replay(rest, speculation, &counted, results)?
            }
            [(counter, _)] if may_rescan && self.can_rescan(counter, results) => {
                self.rescan(rest, speculation, &results.assumed, &misjudged)?
            }
            _ => return Ok(Commit::Refused),
        };
        self.run.totals.joins += results.counts;
        self.run.seen.merge(results.seen.take().unwrap_or_default());
        Ok(Commit::Done(flow))
    }
}

impl RunCommitter<'_> {
    /// Takes a whole middle off `rest`, and delivers its results.
    fn replay(
        &mut self,
        rest: &mut &[u8],
        speculation: &Speculation<RunJob>,
        counted: &[(FrozenCounter, u64)],
        results: &mut MiddleResults,
    ) -> Result<Flow> {
        let middle;
        (middle, *rest) = rest.split_at(speculation.middle.len());
        let text = match speculation.is_verbatim {
            true => middle,
            false => &results.decoded,
        };
        let piece = (!self.run.setup.parser_options.recover).then(|| Piece {
            start: self.run.source.position(),
            text,
        });
        self.run.totals.bytes += middle.len() as u64;
        self.advance(text, &speculation.advance, counted)?;
        let consumers = &mut self.run.consumers;
        let flow = results.journal.replay(&mut |stream, result, frames| {
            consumers.deliver(stream, result, frames, self.sink)
        });
        flow.map_err(|error| error.placed(|at| Locator::default().locate(at, piece)))
    }

    /// Passes over a middle up to this offset in the stream.
    fn pass_to(
        &mut self,
        offset: u64,
        rest: &mut &[u8],
        speculation: &Speculation<RunJob>,
    ) -> Result<Commit> {
        if !speculation.is_verbatim {
            return Ok(Commit::Refused);
        }
        let part = &rest[..(offset - speculation.offset) as usize];
        self.pass_over(rest, &speculation.advance.of_part(part, true), &[])?;
        Ok(Commit::Done(Flow::Continue))
    }

    /// Takes a part of a verbatim middle off `rest`.
    fn pass_over(
        &mut self,
        rest: &mut &[u8],
        advance: &Advance,
        counted: &[(FrozenCounter, u64)],
    ) -> Result<()> {
        let passed;
        (passed, *rest) = rest.split_at(advance.bytes as usize);
        self.run.totals.bytes += advance.bytes;
        self.advance(passed, advance, counted)
    }

    /// Accounts for text that a worker has scanned, with the children that it met there.
    fn advance(
        &mut self,
        text: &[u8],
        advance: &Advance,
        counted: &[(FrozenCounter, u64)],
    ) -> Result<()> {
        if self.run.setup.gives_input() {
            self.sink.input(text)?;
        }
        self.run.source.advance(advance);
        let matcher = &mut self.run.pipeline.projector.projection.matcher;
        for &(counter, children) in counted {
            matcher.add_counted(counter, children);
        }
        Ok(())
    }

    /// Whether the worker was in the anchor's state at each child that it counted, and found
    /// nothing in any.
    fn can_rescan(&self, counter: FrozenCounter, results: &MiddleResults) -> bool {
        results.journal.is_empty()
            && counter.depth == self.run.pipeline.projector.projection.depth()
            && !self.run.setup.plan.pattern.relates_siblings()
            && results.assumed.iter().all(|child| child.offset.is_some())
    }

    /// Scans the misjudged children, each up to the next, and passes over the others.
    fn rescan(
        &mut self,
        rest: &mut &[u8],
        speculation: &Speculation<RunJob>,
        children: &[AssumedPosition],
        misjudged: &[usize],
    ) -> Result<Flow> {
        let Speculation {
            anchor, advance, ..
        } = speculation;
        let end = speculation.offset + advance.bytes;
        let start_of = |index: usize| children.get(index).and_then(|it| it.offset).unwrap_or(end);
        let mut offset = speculation.offset;
        let mut next = 0;
        for &index in misjudged.iter().chain([&children.len()]) {
            let is_last = index == children.len();
            let gap = advance.of_part(&rest[..(start_of(index) - offset) as usize], is_last);
            self.pass_over(rest, &gap, &[(children[0].counter, (index - next) as u64)])?;
            next = index + 1;
            offset = start_of(next);
            let child;
            (child, *rest) = rest.split_at((offset - start_of(index)) as usize);
            proceed!(self.take_head(child));
            // A child that passes after all may change what the later ones give.
            if !anchor.describes(&self.run.source) || !self.run.is_in(&anchor.state) {
                break;
            }
        }
        Ok(Flow::Continue)
    }
}
