//! The line of any offset that is still of interest.

use std::cell::Cell;

use crate::error::count_lines;

#[derive(Clone, Copy, Debug)]
struct KnownLine {
    offset: u64,
    line: u64,
}

/// Offsets count the text that the scanner is given, and lines count the input. Recovery makes the
/// two differ.
#[derive(Debug)]
pub(crate) struct LineIndex {
    /// The latest text, in which lines are counted when they are asked for.
    text: Vec<u8>,
    text_from: u64,
    /// In order: the offsets before the text that are still wanted, its start, and each place in it
    /// where the line was set.
    marks: Vec<KnownLine>,
    /// The last answer. Offsets are mostly asked for in order, so counting goes on from there.
    latest: Cell<KnownLine>,
}

impl LineIndex {
    pub(super) fn at(offset: u64, line: u64) -> LineIndex {
        let start = KnownLine { offset, line };
        LineIndex {
            text: Vec::new(),
            text_from: offset,
            marks: vec![start],
            latest: Cell::new(start),
        }
    }

    fn end(&self) -> u64 {
        self.text_from + self.text.len() as u64
    }

    pub(super) fn push(&mut self, text: &str) {
        self.text.extend_from_slice(text.as_bytes());
    }

    /// The next text starts on this line.
    pub(super) fn set_line(&mut self, line: u64) {
        self.marks.push(KnownLine {
            offset: self.end(),
            line,
        });
    }

    /// Passes over text that another scanner has read. No token may be half read.
    pub(super) fn skip(&mut self, bytes: u64, lines: u64) {
        let line = self.line_of(self.end()) + lines;
        self.text_from = self.end() + bytes;
        self.text.clear();
        self.set_line(line);
    }

    pub(crate) fn line_of(&self, offset: u64) -> u64 {
        let after = self.marks.partition_point(|mark| mark.offset <= offset);
        let mark = self.marks[after.saturating_sub(1)];
        if offset < self.text_from {
            return mark.line;
        }
        let latest = self.latest.get();
        let from = if mark.offset < latest.offset && latest.offset <= offset {
            latest
        } else {
            mark
        };
        let between = (from.offset - self.text_from) as usize..(offset - self.text_from) as usize;
        let line = from.line + count_lines(&self.text[between]);
        self.latest.set(KnownLine { offset, line });
        line
    }

    /// Forgets all before `from`, except the offsets in `wanted`, which come in order.
    pub(super) fn forget_before(&mut self, from: u64, wanted: impl Iterator<Item = u64>) {
        let offsets = wanted.filter(|&offset| offset < from).chain([from]);
        let kept: Vec<_> = offsets
            .map(|offset| KnownLine {
                offset,
                line: self.line_of(offset),
            })
            .collect();
        self.marks.splice(
            ..self.marks.partition_point(|mark| mark.offset <= from),
            kept,
        );
        self.text.drain(..(from - self.text_from) as usize);
        self.text_from = from;
    }
}
