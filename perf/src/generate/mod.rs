//! Seeded documents. The same shape and size always give the same bytes.

mod auction;
mod papers;
mod shapes;

use std::fmt::Write as _;
use std::io::{self, Write};

use clap::ValueEnum;
use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Shape {
    /// A shop feed: namespaces and CDATA.
    Feed,
    /// A bibliography: shallow, with many small elements.
    Dblp,
    /// Parse trees: recursive, about 20 deep.
    Treebank,
    /// Articles: long text with entities.
    Wiki,
    /// A map: attributes only.
    Osm,
    /// The XMark auction site.
    Auction,
    /// Eight names, nested at random.
    Synthetic,
    Addresses,
    Catalog,
}

impl Shape {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Writes about so many bytes.
    pub fn write(self, bytes: u64, out: &mut dyn Write) -> io::Result<()> {
        let mut writer = Writer { random: Rng::with_seed(self as u64), text: String::new(), written: 0, out };
        match self {
            Shape::Feed => shapes::feed(&mut writer, bytes),
            Shape::Dblp => shapes::dblp(&mut writer, bytes),
            Shape::Treebank => shapes::treebank(&mut writer, bytes),
            Shape::Wiki => shapes::wiki(&mut writer, bytes),
            Shape::Osm => shapes::osm(&mut writer, bytes),
            Shape::Auction => auction::site(&mut writer, bytes),
            Shape::Synthetic => papers::synthetic(&mut writer, bytes),
            Shape::Addresses => papers::addresses(&mut writer, bytes),
            Shape::Catalog => papers::catalog(&mut writer, bytes),
        }?;
        writer.out.write_all(writer.text.as_bytes())
    }
}

/// Chains of `a`, each so deep, with a `c` at every level and a `b` only at the bottom.
pub fn nested(depth: usize, bytes: u64, out: &mut dyn Write) -> io::Result<()> {
    let chain = format!("{}<b/>{}\n", "<a><c/>".repeat(depth), "</a>".repeat(depth));
    out.write_all(b"<r>")?;
    (0..bytes / chain.len() as u64).try_for_each(|_| out.write_all(chain.as_bytes()))?;
    out.write_all(b"</r>")
}

const WORDS: [&str; 48] = [
    "river", "stone", "of", "the", "amber", "lantern", "and", "query", "stream", "window", "in", "harbour", "meadow",
    "signal", "a", "copper", "north", "for", "garden", "pattern", "with", "bridge", "winter", "method", "on", "thread",
    "market", "simple", "to", "forest", "engine", "quiet", "by", "circle", "paper", "island", "from", "silver",
    "morning", "system", "is", "valley", "bright", "number", "as", "café", "theory", "gold",
];

struct Writer<'a> {
    random: Rng,
    text: String,
    written: u64,
    out: &'a mut dyn Write,
}

/// Appends formatted text. The arguments are worked out first, so they may use the writer.
macro_rules! put {
    ($writer:expr, $($format:tt)*) => {{
        let text = format!($($format)*);
        $writer.text.push_str(&text)
    }};
}
use put;

impl Writer<'_> {
    /// Adds records, which get their numbers, until so many more bytes are written.
    fn records(&mut self, bytes: u64, mut record: impl FnMut(&mut Self, u64)) -> io::Result<()> {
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

    fn number(&mut self, range: std::ops::Range<u64>) -> u64 {
        self.random.u64(range)
    }

    fn one_in(&mut self, n: u64) -> bool {
        self.number(0..n) == 0
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }

    fn words(&mut self, count: std::ops::Range<u64>) -> String {
        (0..self.number(count)).map(|_| self.pick(&WORDS)).collect::<Vec<_>>().join(" ")
    }

    fn element(&mut self, name: &str, content: impl std::fmt::Display) {
        _ = writeln!(self.text, "<{name}>{content}</{name}>");
    }

    fn worded(&mut self, name: &str, count: std::ops::Range<u64>) {
        let words = self.words(count);
        self.element(name, words);
    }

    fn numbered(&mut self, name: &str, range: std::ops::Range<u64>) {
        let number = self.number(range);
        self.element(name, number);
    }

    fn inside(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        _ = writeln!(self.text, "<{name}>");
        content(self);
        _ = writeln!(self.text, "</{name}>");
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::Shape;

    #[test]
    fn every_shape_is_well_formed_repeatable_and_near_its_size() {
        for shape in Shape::value_variants() {
            let [first, second] = [(); 2].map(|()| {
                let mut xml = Vec::new();
                shape.write(300_000, &mut xml).unwrap();
                xml
            });
            assert!(first == second && (270_000..400_000).contains(&first.len()), "{shape:?}: {} bytes", first.len());
            assert!(xml::EventReader::new(&first[..]).into_iter().all(|event| event.is_ok()), "{shape:?}");
        }
    }
}
