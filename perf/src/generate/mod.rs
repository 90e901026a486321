//! Seeded documents. The same shape and size always give the same bytes.

mod auction;
mod papers;
mod shapes;
mod writer;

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
        let mut writer = Writer {
            random: Rng::with_seed(self as u64),
            text: String::new(),
            written: 0,
            out,
        };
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

/// Appends formatted text. The arguments are worked out first, so they may use the writer.
macro_rules! put {
    ($writer:expr, $($format:tt)*) => {{
        let text = format!($($format)*);
        $writer.text.push_str(&text)
    }};
}
use put;
use writer::Writer;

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
            assert!(
                first == second && (270_000..400_000).contains(&first.len()),
                "{shape:?}: {} bytes",
                first.len()
            );
            assert!(
                xml::EventReader::new(&first[..])
                    .into_iter()
                    .all(|event| event.is_ok()),
                "{shape:?}"
            );
        }
    }
}
