//! Checks the workers' guesses, and finds a new anchor when one was wrong.

use std::sync::Arc;

use super::guess;
use super::job::{Anchor, Commit, Committer, Job, Speculation};
use crate::error::Result;
use crate::sax::Widths;
use crate::serialize::{Flow, proceed};

/// What became of the pieces that workers scanned.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pieces {
    pub committed: u64,
    /// Those that they scanned in vain.
    pub redone: u64,
}

/// When to look for an anchor: at once after a commit, and ever more rarely while that does not
/// help.
#[derive(Default)]
struct BackOff {
    wait: u32,
    failures: u32,
}

impl BackOff {
    fn is_due(&mut self) -> bool {
        let is_due = self.wait == 0;
        if is_due {
            self.wait = (1 << self.failures.min(8)) - 1;
            self.failures += 1;
        } else {
            self.wait -= 1;
        }
        is_due
    }

    /// A small sample may lie inside one record and take its children for records; after a failure
    /// a larger is tried.
    fn sample_size(&self) -> usize {
        guess::SAMPLE << (2 * self.failures.saturating_sub(1)).min(4)
    }
}

/// A worker's try at one piece.
pub(super) struct Attempt<'a, J: Job> {
    /// The one that was current when it began.
    pub anchor: Option<Arc<Anchor<J>>>,
    pub speculation: Option<Speculation<J>>,
    pub output: &'a mut J::Output,
    /// The offset that has been reckoned for the end of the piece.
    pub end: u64,
}

pub(super) struct Coordinator<'a, C: Committer> {
    pub committer: &'a mut C,
    pub anchor: Option<Arc<Anchor<C::Job>>>,
    pieces: &'a mut Pieces,
    widths: &'a Widths,
    back_off: BackOff,
}

impl<'a, C: Committer> Coordinator<'a, C> {
    pub(super) fn new(committer: &'a mut C, pieces: &'a mut Pieces, widths: &'a Widths) -> Self {
        Coordinator {
            committer,
            anchor: None,
            pieces,
            widths,
            back_off: BackOff::default(),
        }
    }

    /// Takes the worker's output if its guess was right, and else looks for a new anchor. Leaves in
    /// `rest` the bytes that are still to be scanned.
    pub(super) fn commit(
        &mut self,
        rest: &mut &[u8],
        attempt: Attempt<'_, C::Job>,
    ) -> Result<Flow> {
        if let Some(speculation) = attempt.speculation {
            proceed!(self.take_head(rest, speculation.middle.start));
            let source = self.committer.source();
            let mut children = speculation.children.iter();
            if speculation.anchor.describes(source)
                && speculation.offset == source.stream_offset()
                && (speculation.is_verbatim || !source.checks_label())
                && children.all(|children| source.would_pass_on(children))
                && let Commit::Done(flow) =
                    self.committer.commit(rest, &speculation, attempt.output)?
            {
                self.pieces.committed += 1;
                self.back_off = BackOff::default();
                return Ok(flow);
            }
        }
        self.pieces.redone += u64::from(attempt.anchor.is_some());
        // A piece that was begun under an earlier anchor says nothing of the current one.
        if self.anchor.as_ref().map(Arc::as_ptr) != attempt.anchor.as_ref().map(Arc::as_ptr) {
            return Ok(Flow::Continue);
        }
        self.anchor = None;
        if self.back_off.is_due() {
            return self.find_anchor(rest, attempt.end);
        }
        Ok(Flow::Continue)
    }

    /// `end` is the offset that has been reckoned for the end of `rest`.
    pub(super) fn find_anchor(&mut self, rest: &mut &[u8], end: u64) -> Result<Flow> {
        // Learning reads the sample a second time, so it starts with a small one.
        let learn =
            |from: usize| guess::learn(&rest[from..]).map(|(marker, at)| (marker, from + at));
        let small = rest.len().saturating_sub(self.back_off.sample_size());
        let Some((marker, at)) = learn(small).or_else(|| learn(0)) else {
            return Ok(Flow::Continue);
        };
        proceed!(self.take_head(rest, at));
        let source = self.committer.source();
        let reckoned = end - self.widths.decoded_len(rest);
        let state = source.state().filter(|_| source.may_advance());
        self.anchor = state.and_then(|state| {
            Some(Arc::new(Anchor {
                marker,
                source: state,
                shift: source.stream_offset().wrapping_sub(reckoned) as i64,
                state: self.committer.state()?,
            }))
        });
        Ok(Flow::Continue)
    }

    fn take_head(&mut self, rest: &mut &[u8], length: usize) -> Result<Flow> {
        let head;
        (head, *rest) = rest.split_at(length);
        self.committer.take_head(head)
    }
}
