//! The streaming forms of XQuery 3.1: a map beside the same columns, and memory at ten times the size.

use std::io;

use super::memory;
use super::pipeline::{FIELDS, PATH};
use crate::bench::{Bench, code, row, table};
use crate::generate::Shape;
use crate::process::best_of;

const MAP: &str =
    "map { 'key': @key, 'year': year, 'title': title, 'journal': journal, 'pages': pages }";

const MODULE: &str = "module namespace m = 'urn:m';
declare function m:label($a) { $a/year || ' ' || head($a/author) };";

const QUERIES: [&str; 7] = [
    "/dblp/* ! map { 'key': @key, 'authors': array { author } }",
    "/dblp/* ! (try { xs:integer(pages) } catch * { @key })",
    "for $a in /dblp/* let $n := count($a/author) where $n > 2 count $c return $c || $a/@key",
    "for tumbling window $w in /dblp/* start at $s when true() end at $e when $e - $s = 99 return avg($w/year)",
    "for sliding window $w in /dblp/* start at $s when true() only end at $e when $e - $s = 2 return max($w/year)",
    "fold-left(/dblp/*, 0, function($sum, $a) { $sum + count($a/author) })",
    "import module namespace m = 'urn:m' at 'MODULE'; /dblp/* ! m:label(.)",
];

pub fn run(bench: &Bench) -> io::Result<()> {
    let title = format!(
        "A map of five values beside five columns, {} MB",
        bench.megabytes
    );
    table(
        &title,
        &[
            "format",
            "columns",
            "map",
            "map ÷ columns",
            "the same, -j 2",
        ],
    );
    let file = bench.input(Shape::Dblp, bench.megabytes)?;
    let map = format!("{PATH} ! {MAP}");
    for format in ["jsonl", "csv"] {
        let on = |threads| bench.twigrep(threads).with(["--format", format]);
        let calls = [1, 2].map(|it| {
            [on(it).with([PATH]).with(FIELDS), on(it).with([&map])].map(|it| it.with([&file]))
        });
        bench.print_alike(format, calls.as_flattened())?;
        let measures = best_of(bench.runs, calls.as_flattened())?;
        let ratio = |at: usize| format!("{:.2}", measures[at + 1].seconds / measures[at].seconds);
        row([
            format.into(),
            measures[0].to_string(),
            measures[1].to_string(),
            ratio(0),
            ratio(2),
        ]);
    }
    let module = bench.file("label.xqm", |out| out.write_all(MODULE.as_bytes()))?;
    memory::heading(bench);
    for query in QUERIES {
        let located = query.replace("MODULE", &module.to_string_lossy());
        memory::measure_growth(bench, Shape::Dblp, &[&located], code(query))?;
    }
    Ok(())
}
