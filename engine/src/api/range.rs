//! Runs a query on a range of a file.

use std::io::{Read, Seek, SeekFrom};

use super::resume_state::{RangeSummary, ResumeState};
use super::runner::Runner;
use crate::error::{Error, ErrorKind, Position, Result};
use crate::run::{RunStatus, Setup, Sink, StateAtCut};

impl Runner {
    /// Runs the query on the bytes of a file from `start` to `end`, or to the end of the file, on
    /// several [threads](Runner::threads). See [`CutFinder`](crate::CutFinder).
    ///
    /// The results count only if `start` is right, which the run of the range before it shows. It is
    /// an [`ErrorKind::Cut`] if this range does not end in the state of `end`.
    pub fn run_range(
        &mut self,
        mut file: impl Read + Seek + Send + 'static,
        start: &ResumeState,
        end: Option<&ResumeState>,
        sink: &mut dyn Sink,
    ) -> Result<RangeSummary> {
        let mut setup = match (&start.context, end) {
            (None, None) => self.next_setup()?,
            _ => self.setup_for_ranges()?,
        };
        setup.ends_at_cut = end.is_some();
        setup.knows_lines = start.knows_line;
        setup.counts_lines &= start.knows_line;
        let expected = end.and_then(|end| StateAtCut::of(&setup, end.context.as_ref()?));
        let length = end.map_or(Some(u64::MAX), |end| {
            end.offset().checked_sub(start.offset())
        });
        let length =
            length.ok_or_else(|| Error::new(ErrorKind::Cut, "the range ends before it starts"))?;
        file.seek(SeekFrom::Start(start.offset()))?;
        let parallelism = self.parallelism;
        let mut range = RangeSummary::default();
        let ran = self.run_apart(setup, sink, |run, sink| {
            if let Some(context) = &start.context {
                run.resume(context, start.position)?;
            }
            let status = run.read_in_parallel(Box::new(file.take(length)), parallelism, sink)?;
            let (Some(end), RunStatus::InputEnded) = (end, status) else {
                return Ok(status);
            };
            if !expected.is_some_and(|it| it.describes(run)) || run.totals().bytes != length {
                let message = format!(
                    "the range did not end in the state in which the next begins, at byte {}",
                    end.offset()
                );
                return Err(Error::new(ErrorKind::Cut, message));
            }
            let Position { line, column, .. } = run.position();
            range.lines = line - start.position.line;
            range.columns = column
                - if range.lines == 0 {
                    start.position.column
                } else {
                    1
                };
            // The document goes on, so the run is not to be finished.
            Ok(RunStatus::Stopped)
        });
        let summary = ran.map_err(|error| start.reported(error))?;
        Ok(RangeSummary {
            matches: summary.matches,
            ..range
        })
    }

    pub(super) fn setup_for_ranges(&mut self) -> Result<Setup> {
        let setup = self.next_setup()?;
        setup
            .plan
            .may_run_on_ranges()
            .then_some(setup)
            .ok_or_else(not_local)
    }
}

pub(super) fn not_local() -> Error {
    Error::new(
        ErrorKind::Cut,
        "the query is not local to the records of the file",
    )
}
