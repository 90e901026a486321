//! The run's own thread, which takes the workers' journals in order.

use std::io::Read;
use std::time::Instant;

use twigrep_operators::FrozenCounter;

use super::job::{RunJob, RunOutput, RunState};
use super::positions::{self, Verdict};
use crate::error::{Locator, Piece, Result};
use crate::input::{Chunk, Reader};
use crate::parallel::{self, Commit, Committer, Parallelism, Speculation};
use crate::plan::physical::Holding;
use crate::run::driver::{Run, RunStatus};
use crate::run::project::AssumedPosition;
use crate::run::results::Sink;
use crate::sax::{Advance, Source};
use crate::serialize::{Flow, proceed};

impl Run {
    /// Whether a record's results depend on nothing but the record and the state at its start.
    fn is_record_local(&self) -> bool {
        let plan = &self.setup.plan;
        plan.holding == Holding::Records && plan.streams.iter().all(|stream| stream.at.is_none())
    }

    /// Reads one input to its end, on this thread.
    pub(crate) fn read_alone(
        &mut self,
        input: impl Read,
        parallelism: Parallelism,
        sink: &mut dyn Sink,
    ) -> Result<RunStatus> {
        if !self.is_record_local() {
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
        if !self.is_record_local() {
            return self.read_to_end(input, sink);
        }
        let job = RunJob::new(&self.setup);
        let mut pieces = self.totals.pieces;
        let committer = &mut RunCommitter { run: self, sink };
        let flow = parallel::read_on_threads(committer, job, input, parallelism, &mut pieces);
        self.totals.pieces = pieces;
        Ok(RunStatus::InputEnded.unless_stopped(flow?))
    }

    fn is_in(&self, state: &RunState) -> bool {
        self.since_round == 0 && self.pipeline.comparable_state().as_ref() == Some(&state.projector)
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
        let projector = (run.since_round == 0).then(|| run.pipeline.comparable_state())??;
        Some(RunState {
            projector,
            template: run.pipeline.projector.fork(&run.setup).into(),
        })
    }

    fn commit(
        &mut self,
        rest: &mut &[u8],
        speculation: &Speculation<RunJob>,
        output: &mut RunOutput,
    ) -> Result<Commit> {
        let run = &mut *self.run;
        let matcher = &run.pipeline.projector.projection.matcher;
        let verdict = run
            .is_in(&speculation.anchor.state)
            .then(|| positions::check(&output.assumed, &run.setup.plan, matcher));
        let Some(Some(Verdict { counted, misjudged })) = verdict else {
            return Ok(Commit::Refused);
        };
        let flow = match counted[..] {
            _ if misjudged.is_empty() => {
                let all: &[u8] = rest;
                let piece = (!run.setup.parser_options.recover).then(|| Piece {
                    start: run.source.position(),
                    text: all,
                });
                self.pass_over(rest, &speculation.advance, &counted)?;
                let consumers = &mut self.run.consumers;
                let flow = output.journal.replay(&mut |stream, result, frames| {
                    consumers.deliver(stream, result, frames, self.sink)
                });
                flow.map_err(|error| error.placed(|at| Locator::default().locate(at, piece)))?
            }
            [(counter, _)] if self.can_rescan(counter, output) => {
                self.rescan(rest, speculation, &output.assumed, &misjudged)?
            }
            _ => return Ok(Commit::Refused),
        };
        self.run.totals.joins += output.counts;
        self.run.seen.merge(output.seen.take().unwrap_or_default());
        Ok(Commit::Done(flow))
    }
}

impl RunCommitter<'_> {
    /// Takes bytes off `rest` that a worker has scanned, with the children that it met in them.
    fn pass_over(
        &mut self,
        rest: &mut &[u8],
        advance: &Advance,
        counted: &[(FrozenCounter, u64)],
    ) -> Result<()> {
        let passed;
        (passed, *rest) = rest.split_at(advance.bytes as usize);
        if self.run.setup.gives_input() {
            self.sink.input(passed)?;
        }
        self.run.source.advance(advance);
        self.run.totals.bytes += advance.bytes;
        let matcher = &mut self.run.pipeline.projector.projection.matcher;
        for &(counter, children) in counted {
            matcher.add_counted(counter, children);
        }
        Ok(())
    }

    /// Whether the worker was in the anchor's state at each child that it counted, and found
    /// nothing in any.
    fn can_rescan(&self, counter: FrozenCounter, output: &RunOutput) -> bool {
        output.journal.is_empty()
            && counter.depth == self.run.pipeline.projector.projection.depth()
            && !self.run.setup.plan.pattern.relates_siblings()
            && output.assumed.iter().all(|child| child.offset.is_some())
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
