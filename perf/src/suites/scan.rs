//! The five shapes.

use std::io;

use super::compare::{self, Case, PROGRAMS, RIVALS};
use crate::bench::{Bench, agree, code, row, table};
use crate::chart;
use crate::generate::Shape;
use crate::process::best_of;

/// A query with a value predicate, and one that prints about half of the input.
pub const QUERIES: [(Shape, &str, &str); 5] = [
    (
        Shape::Feed,
        "count(/rss/channel/item[g:price > 900]/title)",
        "/rss/channel/item[g:availability = 'in stock']",
    ),
    (
        Shape::Dblp,
        "count(/dblp/article[year > 2020]/title)",
        "/dblp/*[year > 2003]",
    ),
    (
        Shape::Treebank,
        "count(//NP[JJ = 'amber']/NN)",
        "/corpus/sentence[@id mod 2 = 0]",
    ),
    (
        Shape::Wiki,
        "count(/mediawiki/page[ns = 14]/title)",
        "/mediawiki/page[ns = 0]",
    ),
    (
        Shape::Osm,
        "count(/osm/node[tag/@v = 'cafe'][@lat > 50])",
        "/osm/node[@lat > 49.8]",
    ),
];

const SPELLINGS: [&str; 4] = [
    "count(/dblp/article[year > 2020]/title)",
    "count(//article[year > 2020]/title)",
    "count(/*/*:article[*:year > 2020]/*:title)",
    "count(//*[local-name() = 'article'][*[local-name() = 'year'] > 2020]/*[local-name() = 'title'])",
];

fn cases(
    bench: &Bench,
    query: fn(&(Shape, &'static str, &'static str)) -> &'static str,
) -> io::Result<Vec<Case>> {
    let case = |row: &(Shape, _, _)| {
        Ok(Case {
            name: row.0.name(),
            file: bench.input(row.0, bench.megabytes)?,
            query: query(row).into(),
        })
    };
    QUERIES.iter().map(case).collect()
}

pub fn counting(bench: &Bench) -> io::Result<()> {
    let cases = cases(bench, |row| row.1)?;
    let times = compare::run(
        bench,
        &format!("Value predicates, {} MB", bench.megabytes),
        &cases,
        PROGRAMS.len(),
    )?;
    let speeds = |times: &[Option<f64>]| {
        times[..RIVALS]
            .iter()
            .map(|time| time.map_or(0.0, |it| bench.megabytes as f64 / it))
            .collect()
    };
    let groups: Vec<_> = cases
        .iter()
        .zip(&times)
        .map(|(case, times)| (case.name.clone(), speeds(times)))
        .collect();
    let chart = bench.folder.join("scan.svg");
    std::fs::write(&chart, chart::draw(&PROGRAMS[..RIVALS], &groups))?;
    eprintln!("the chart is in {}", chart.display());

    table(
        "Spellings of one query, one thread",
        &["query", "seconds", "ratio to the first"],
    );
    let file = bench.input(Shape::Dblp, bench.megabytes)?;
    let calls = SPELLINGS.map(|query| bench.twigrep(1).with([query]).with([&file]));
    let measures = best_of(bench.runs, &calls)?;
    for ((query, call), measure) in SPELLINGS.iter().zip(&calls).zip(&measures) {
        agree(query, &calls[0].output()?, &call.output()?)?;
        row([
            code(query),
            format!("{:.3}", measure.seconds),
            format!("{:.2}", measure.seconds / measures[0].seconds),
        ]);
    }
    Ok(())
}

pub fn printing(bench: &Bench) -> io::Result<()> {
    compare::run(
        bench,
        &format!("Printing half of {} MB", bench.megabytes),
        &cases(bench, |row| row.2)?,
        RIVALS,
    )
    .map(drop)
}
