//! Writes XML with random text, and counts the bytes.

use std::fmt::Write as _;
use std::io::{self, Write};

use fastrand::Rng;

pub(super) const WORDS: [&str; 48] = [
    "river", "stone", "of", "the", "amber", "lantern", "and", "query", "stream", "window", "in",
    "harbour", "meadow", "signal", "a", "copper", "north", "for", "garden", "pattern", "with",
    "bridge", "winter", "method", "on", "thread", "market", "simple", "to", "forest", "engine",
    "quiet", "by", "circle", "paper", "island", "from", "silver", "morning", "system", "is",
    "valley", "bright", "number", "as", "café", "theory", "gold",
];

pub(super) struct Writer<'a> {
    pub(super) random: Rng,
    pub(super) text: String,
    pub(super) written: u64,
    pub(super) out: &'a mut dyn Write,
}

impl Writer<'_> {
    /// Adds records, which get their numbers, until so many more bytes are written.
    pub(super) fn records(
        &mut self,
        bytes: u64,
        mut record: impl FnMut(&mut Self, u64),
    ) -> io::Result<()> {
        let end = self.written + bytes;
        for number in 0.. {
            record(self, number);
            self.written += self.text.len() as u64;
            self.out.write_all(self.text.as_bytes())?;
            self.text.clear();
            if self.written >= end {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn number(&mut self, range: std::ops::Range<u64>) -> u64 {
        self.random.u64(range)
    }

    pub(super) fn one_in(&mut self, n: u64) -> bool {
        self.number(0..n) == 0
    }

    pub(super) fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }

    pub(super) fn words(&mut self, count: std::ops::Range<u64>) -> String {
        (0..self.number(count))
            .map(|_| self.pick(&WORDS))
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub(super) fn element(&mut self, name: &str, content: impl std::fmt::Display) {
        _ = writeln!(self.text, "<{name}>{content}</{name}>");
    }

    pub(super) fn worded(&mut self, name: &str, count: std::ops::Range<u64>) {
        let words = self.words(count);
        self.element(name, words);
    }

    pub(super) fn numbered(&mut self, name: &str, range: std::ops::Range<u64>) {
        let number = self.number(range);
        self.element(name, number);
    }

    pub(super) fn inside(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        _ = writeln!(self.text, "<{name}>");
        content(self);
        _ = writeln!(self.text, "</{name}>");
    }
}
