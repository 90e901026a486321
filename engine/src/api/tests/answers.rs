//! Writes random cases with their answers, for `perf/against-lxml` to check.

use std::fs::File;
use std::io::{BufWriter, Write};

use fastrand::Rng;
use regex::Regex;

use super::generate::Generator;
use super::{Strain, run, seeds};
use crate::{Format, Query};

#[test]
#[ignore = "run by perf/against-lxml"]
fn write_answers() {
    let mut out = BufWriter::new(
        File::create(std::env::var_os("TWIGREP_ANSWERS").expect("TWIGREP_ANSWERS names a file"))
            .unwrap(),
    );
    // A union as a step is no XPath 1.0, and the order of text is one of the default mode's own
    // rules.
    let left_out = Regex::new(r"[^ ]\||[<>]=? ([^0-9l]|l[^a]|la[^s])").unwrap();
    for seed in seeds(1) {
        let mut random = Generator(Rng::with_seed(seed));
        let query = std::iter::repeat_with(|| random.xpath())
            .find(|query| !left_out.is_match(query))
            .unwrap();
        let xml = random.document().replace(" xmlns='urn:d'", "");
        let strain = if seed % 2 == 0 {
            Strain::None
        } else {
            Strain::Tiny(40)
        };
        // The documents have no line ends, so a line is an item.
        let answer = run(&Query::builder(), &query, Format::Text, &xml, strain)
            .unwrap_or_else(|_| panic!("{query} fails"));
        writeln!(
            out,
            "{}",
            serde_json::json!([query, xml, answer.lines().collect::<Vec<_>>()])
        )
        .unwrap();
    }
    out.flush().unwrap();
}
