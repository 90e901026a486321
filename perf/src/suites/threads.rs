//! What is more than a filter: its cost beside the plain query, and its gain from a second thread.

use std::io;

use super::pipeline::PATH;
use crate::bench::{Bench, agree, code, row, table};
use crate::generate::Shape;
use crate::process::best_of;

/// It selects what [`PATH`] does.
const RULES: &str = "record = '/dblp/*'
[[rule]]
name = 'recent'
match = '/article[year > 2003]'
";

pub fn run(bench: &Bench) -> io::Result<()> {
    let columns = [
        "arguments",
        "-j 1",
        "-j 2",
        "gain",
        "÷ the first, -j 1",
        "÷ the first, -j 2",
    ];
    table(&format!("Threads, {} MB", bench.megabytes), &columns);
    let file = bench.input(Shape::Dblp, bench.megabytes)?;
    let rules = bench.file("rules.toml", |out| out.write_all(RULES.as_bytes()))?;
    let rules = rules.to_string_lossy();
    let cases: [&[&str]; 13] = [
        &[PATH],
        &["--recover", PATH],
        &["--route", &rules],
        &["--pretty", PATH],
        &["--outline"],
        &["for $a in /dblp/* group by $y := $a/year return count($a)"],
        &["for $a in //author group by $n := string($a) return count($a)"],
        &["for $a in /dblp/article order by $a/title[1] return $a/@key"],
        &["/dblp/*[position() > 1000]/@key"],
        &["/dblp/*[position() mod 1000 = 1]"],
        &["/dblp/article[last()]"],
        &["for $a at $i in /dblp/article return $i || $a/@key"],
        &["--encoding", "latin1", PATH],
    ];
    let on = |threads, arguments: &[&str]| bench.twigrep(threads).with(arguments).with([&file]);
    for other in &cases[1..3] {
        let answers = [cases[0], other].map(|arguments| bench.answer(&on(1, arguments)));
        let [plain, answer] = answers;
        agree(other[0], &plain?, &answer?)?;
    }
    for arguments in cases {
        let name = code(&arguments.join(" ").replace(&*rules, "ONE-RULE"));
        let calls = [
            on(1, arguments),
            on(2, arguments),
            on(1, cases[0]),
            on(2, cases[0]),
        ];
        bench.print_alike(&name, &calls[..2])?;
        let measures = best_of(bench.runs, &calls)?;
        let ratio =
            |a: usize, b: usize| format!("{:.2}", measures[a].seconds / measures[b].seconds);
        row([
            name,
            measures[0].to_string(),
            measures[1].to_string(),
            ratio(0, 1),
            ratio(0, 2),
            ratio(1, 3),
        ]);
    }
    Ok(())
}
