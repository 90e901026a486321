//! Each join on the papers' twigs, and on ever deeper recursion.

use std::io;

use crate::bench::{Bench, agree, code, row, table};
use crate::generate::{Shape, nested};
use crate::process::{Call, best_of};

const JOINS: [&str; 5] = ["auto", "pipelined", "twig", "nested-loop", "navigate"];

/// The milliseconds that each call takes, once their answers have been found to agree.
fn times(bench: &Bench, what: &str, calls: &[Call]) -> io::Result<(String, Vec<f64>)> {
    let answer = calls[0].output()?;
    calls[1..]
        .iter()
        .try_for_each(|call| agree(what, &answer, &call.output()?))?;
    Ok((
        answer,
        best_of(bench.runs, calls)?
            .iter()
            .map(|measure| measure.seconds * 1e3)
            .collect(),
    ))
}

pub fn run(bench: &Bench) -> io::Result<()> {
    let size = (bench.megabytes / 5).max(1);
    let under = |join: &str, query: &str, file: &std::path::Path| {
        bench
            .twigrep(1)
            .with(["-c", "--join", join, query])
            .with([file])
    };
    table(
        &format!("Joins, milliseconds for {size} MB on one thread"),
        &[
            &["data", "query", "matches", "default plan"],
            &JOINS[..],
            &["auto ÷ best"],
        ]
        .concat(),
    );
    for line in include_str!("../../../fixtures/twigs.tsv")
        .lines()
        .filter(|line| !line.starts_with('#'))
    {
        let [data, _, operator, query] = line.split('\t').collect::<Vec<_>>()[..] else {
            continue;
        };
        let (shape, nesting) = match data {
            "d1" => (Shape::Synthetic, "recursive"),
            "d2" => (Shape::Addresses, "flat"),
            "d3" => (Shape::Catalog, "flat"),
            "d4" => (Shape::Treebank, "recursive"),
            "d5" => (Shape::Dblp, "flat"),
            _ => (Shape::Auction, "flat"),
        };
        let file = bench.input(shape, size)?;
        let (matches, times) = times(bench, query, &JOINS.map(|join| under(join, query, &file)))?;
        let ratio = format!(
            "{:.2}",
            times[0]
                / times
                    .iter()
                    .fold(f64::INFINITY, |best, &time| best.min(time))
        );
        let head = [
            format!("{}, {nesting}", shape.name()),
            code(query),
            matches,
            operator.into(),
        ];
        row(head
            .into_iter()
            .chain(times.iter().map(|time| format!("{time:.0}")))
            .chain([ratio]));
    }

    const DEEP: &str = "//a[.//b]//c";
    table(
        &format!("`{DEEP}` on nested `a`, milliseconds for {size} MB"),
        &[&["depth"], &JOINS[..4]].concat(),
    );
    for depth in [9, 90, 900, 9000] {
        let file = bench.file(&format!("nested-{depth}-{size}.xml"), |out| {
            nested(depth, size * 1_000_000, out)
        })?;
        let (_, times) = times(
            bench,
            DEEP,
            &JOINS[..4]
                .iter()
                .map(|join| under(join, DEEP, &file))
                .collect::<Vec<_>>(),
        )?;
        row([depth.to_string()]
            .into_iter()
            .chain(times.iter().map(|time| format!("{time:.0}"))));
    }
    Ok(())
}
