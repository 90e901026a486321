//! The line of any offset that is still of interest.

use crate::error::line_starts;

/// Offsets count the text that the scanner is given, and lines count the input. Recovery makes the
/// two differ.
#[derive(Debug)]
pub(crate) struct LineIndex {
    /// Offsets in order, each with the line that holds from there on. Never empty.
    marks: Vec<(u64, u64)>,
    end: u64,
}

impl LineIndex {
    pub(super) fn at(offset: u64, line: u64) -> LineIndex {
        LineIndex {
            marks: vec![(offset, line)],
            end: offset,
        }
    }

    fn last_line(&self) -> u64 {
        self.marks[self.marks.len() - 1].1
    }

    pub(super) fn push(&mut self, text: &str) {
        let starts = line_starts(text.as_bytes()).map(|at| self.end + at as u64);
        let next_line = self.last_line() + 1;
        self.marks.extend(starts.zip(next_line..));
        self.end += text.len() as u64;
    }

    /// The next text starts on this line.
    pub(super) fn set_line(&mut self, line: u64) {
        self.marks.push((self.end, line));
    }

    /// Passes over text that another scanner has read.
    pub(super) fn skip(&mut self, bytes: u64, lines: u64) {
        self.end += bytes;
        self.set_line(self.last_line() + lines);
    }

    pub(crate) fn line_of(&self, offset: u64) -> u64 {
        self.marks[self
            .marks
            .partition_point(|mark| mark.0 <= offset)
            .saturating_sub(1)]
        .1
    }

    /// Forgets all before `from`, except the offsets in `wanted`, which come in order.
    pub(super) fn forget_before(&mut self, from: u64, wanted: impl Iterator<Item = u64>) {
        let offsets = wanted.filter(|&offset| offset < from).chain([from]);
        let kept: Vec<_> = offsets
            .map(|offset| (offset, self.line_of(offset)))
            .collect();
        self.marks
            .splice(..self.marks.partition_point(|mark| mark.0 <= from), kept);
    }
}
