//! The twenty XMark queries, read from the W3C's test suite.

use std::io;
use std::path::Path;

use crate::bench::{Bench, agree, geometric_mean, installed, row, table};
use crate::generate::Shape;
use crate::process::call;
use crate::process::{Call, Measure, best_of};

const SAXON: &str = "/usr/share/java/Saxon-HE.jar";
/// A peer is stopped after this long, and counted as if it had finished then.
const TIMEOUT: u64 = 15;

fn peers(query: &Path, input: &Path) -> [Option<Call>; 2] {
    let saxon = installed("java")
        .filter(|_| Path::new(SAXON).exists())
        .map(|java| {
            java.with([
                "-cp",
                SAXON,
                "net.sf.saxon.Query",
                &format!("-s:{}", input.display()),
                &format!("-q:{}", query.display()),
            ])
        });
    [
        saxon,
        installed("basex").map(|_| call!("basex", "-w", "-sindent=no", "-i", input, query)),
    ]
}

pub fn run(bench: &Bench) -> io::Result<()> {
    let catalogue = super::folder_from("TWIGREP_SUITES")?.join("qt3/app/XMark.xml");
    let output = bench.folder.join("answer");
    for size in [(bench.megabytes / 10).max(1), bench.megabytes] {
        table(
            &format!("XMark, {size} MB"),
            &["query", "twigrep -j 1", "Saxon-HE", "BaseX", "ratio"],
        );
        let input = bench.input(Shape::Auction, size)?;
        let mut ratios = Vec::new();
        for number in 1..=20 {
            let text = bench
                .twigrep(1)
                .with([
                    "-t",
                    &format!("//test-case[@name = 'XMark-Q{number}']/test"),
                ])
                .with([&catalogue])
                .output()?;
            let query = bench.file(&format!("xmark-{number}.xq"), |out| {
                out.write_all(text.as_bytes())
            })?;
            let ours = bench.twigrep(1).with(["-f"]).with([&query, &input]);
            let answer = bench.answer(&ours)?;
            let measure = best_of(bench.runs.min(3), &[ours])?[0];
            let show = |it: Measure| format!("{:.3} s, {:.0} MB", it.seconds, it.megabytes);
            let mut cells = vec![format!("Q{number}"), show(measure)];
            let mut fastest = None::<f64>;
            for peer in peers(&query, &input) {
                let (cell, seconds) =
                    match peer.map(|peer| peer.within(TIMEOUT).measure(Some(&output))) {
                        None => ("absent".into(), None),
                        Some(Err(error)) if error.kind() == io::ErrorKind::TimedOut => {
                            (format!("over {TIMEOUT} s"), Some(TIMEOUT as f64))
                        }
                        Some(theirs) => {
                            let theirs = theirs?;
                            agree(&format!("Q{number}"), &answer, &bench.digest(&output)?)?;
                            (show(theirs), Some(theirs.seconds))
                        }
                    };
                cells.push(cell);
                fastest = fastest.into_iter().chain(seconds).reduce(f64::min);
            }
            ratios.extend(fastest.map(|fastest| fastest / measure.seconds));
            row(cells
                .into_iter()
                .chain(fastest.map(|fastest| format!("{:.1}", fastest / measure.seconds))));
        }
        row(["geometric mean", "", "", ""]
            .map(String::from)
            .into_iter()
            .chain([format!("**{:.1}**", geometric_mean(&ratios))]));
    }
    Ok(())
}
