//! The twenty XMark queries, read from the W3C's test suite.

use std::io;

use crate::bench::{Bench, agree, geometric_mean, row, table};
use crate::generate::Shape;
use crate::process::{best_of, call};

/// Runs a query file on a document, with PyPI's `saxonche`.
const SAXON: &str = "
import sys, saxonche
xquery = saxonche.PySaxonProcessor(license=False).new_xquery_processor()
sys.stdout.write(xquery.run_query_to_string(query_file=sys.argv[1], input_file_name=sys.argv[2]))
";
/// The peer is stopped after this long, and counted as if it had finished then.
const TIMEOUT: u64 = 15;

pub fn run(bench: &Bench) -> io::Result<()> {
    let catalogue = super::folder_from("TWIGREP_SUITES")?.join("qt3/app/XMark.xml");
    let output = bench.folder.join("answer");
    let columns = [
        "query",
        "twigrep -j 1",
        "÷ a bare scan",
        "SaxonC-HE",
        "ratio",
    ];
    table(&format!("XMark, {} MB", bench.megabytes), &columns);
    let input = bench.input(Shape::Auction, bench.megabytes)?;
    let scan = bench.twigrep(1).with(["-c", "/nothing"]).with([&input]);
    let has_saxon = call!("python3", "-c", "import saxonche; print('yes')")
        .output()
        .is_ok_and(|answer| answer == "yes");
    let mut costs = Vec::new();
    let mut ratios = Vec::new();
    for number in 1..=20 {
        let name = format!("Q{number}");
        let test = format!("//test-case[@name = 'XMark-{name}']/test");
        let text = bench.twigrep(1).with(["-t", &test]).with([&catalogue]);
        let query = bench.file(&format!("xmark-{number}.xq"), |out| {
            out.write_all(text.output()?.as_bytes())
        })?;
        let ours = bench.twigrep(1).with(["-f"]).with([&query, &input]);
        let answer = bench.answer(&ours)?;
        let measures = best_of(bench.runs, &[ours, scan.clone()])?;
        let cost = measures[0].seconds / measures[1].seconds;
        costs.push(cost);
        let mut cells = vec![name.clone(), measures[0].to_string(), format!("{cost:.2}")];
        let saxon = call!("python3", "-c", SAXON, query, input).within(TIMEOUT);
        let (cell, seconds) = match has_saxon.then(|| saxon.measure(Some(&output))) {
            None => ("absent".into(), None),
            Some(Err(error)) if error.kind() == io::ErrorKind::TimedOut => {
                (format!("over {TIMEOUT} s"), Some(TIMEOUT as f64))
            }
            Some(theirs) => {
                let theirs = theirs?;
                agree(&name, &answer, &bench.digest(&output)?)?;
                (theirs.to_string(), Some(theirs.seconds))
            }
        };
        let ratio = seconds.map(|seconds| seconds / measures[0].seconds);
        ratios.extend(ratio);
        cells.push(cell);
        cells.extend(ratio.map(|ratio| format!("{ratio:.1}")));
        row(cells);
    }
    let [cost, ratio] = [costs, ratios].map(|all| match all.is_empty() {
        true => String::new(),
        false => format!("**{:.2}**", geometric_mean(&all)),
    });
    row([
        "geometric mean".into(),
        String::new(),
        cost,
        String::new(),
        ratio,
    ]);
    Ok(())
}
