//! Building an index, and queries with it and without; views; BaseX; the joins' moves.

use std::fs;
use std::io::{self, BufRead};
use std::path::Path;

use crate::bench::{Bench, agree, code, installed, row, table};
use crate::generate::Shape;
use crate::process::{Call, best_of, call};

/// One record in so many gets a `note`.
const RARITY: usize = 100;
const DATABASE: &str = "indexed";

pub fn run(bench: &Bench) -> io::Result<()> {
    let megabytes = bench.megabytes * 10;
    let plain = bench.input(Shape::Dblp, megabytes)?;
    let file = bench.file(&format!("indexed-{megabytes}.xml"), |out| {
        let mut years = 0;
        for line in io::BufReader::new(fs::File::open(&plain)?).lines() {
            let line = line?;
            years += usize::from(line.starts_with("<year>"));
            let is_noted = line.starts_with("<year>") && years % RARITY == 0;
            writeln!(
                out,
                "{line}{}",
                if is_noted { "<note>rare</note>" } else { "" }
            )?;
        }
        Ok(())
    })?;
    let size = file.metadata()?.len() as f64;

    table(
        &format!("Building an index of {megabytes} MB with one key"),
        &["threads", "build", "scan", "ratio", "size of the index"],
    );
    for threads in [1, 2] {
        let calls = [
            bench
                .twigrep(threads)
                .with(["--index", "--key", "/dblp/*/@key"])
                .with([&file]),
            bench
                .twigrep(threads)
                .with(["--no-index", "count(/dblp/article[year > 2020]/title)"])
                .with([&file]),
        ];
        let [build, scan] = best_of(bench.runs, &calls)?[..] else {
            unreachable!("there are two calls")
        };
        let share = file.with_added_extension("twx").metadata()?.len() as f64 / size;
        row([
            threads.to_string(),
            build.to_string(),
            scan.to_string(),
            format!("{:.2}", build.seconds / scan.seconds),
            format!("{:.1}%", 100.0 * share),
        ]);
    }

    let basex = import(bench, &file)?;
    let key = bench
        .twigrep(2)
        .with(["--no-index", "(/dblp/article/@key)[last()]"])
        .with([&file])
        .output()?;
    table(
        "Queries on two threads",
        &["query", "with the index", "scan", "ratio", "read", "BaseX"],
    );
    for query in [
        &format!("//article[@key = '{key}']"),
        "//article[starts-with(@key, 'article/77')]/title",
        "/dblp/*[note][author]/title",
        "count(//author)",
        "count(//phdthesis[year > 2020])",
        "count(/dblp/article[year > 2020]/title)",
        "count(//article[@key > 'article/2'])",
    ] {
        let indexed = bench.twigrep(2).with([query]).with([&file]);
        let calls = [indexed.clone(), indexed.with(["--no-index"])];
        bench.print_alike(query, &calls)?;
        let measures = best_of(bench.runs, &calls)?;
        let theirs = match &basex {
            Some(basex) => {
                let call = basex.with(["-i", DATABASE, query]);
                agree(query, &bench.answer(&indexed)?, &bench.answer(&call)?)?;
                best_of(bench.runs, &[call])?[0].to_string()
            }
            None => "absent".into(),
        };
        row([
            code(query),
            format!("{:.4} s", measures[0].seconds),
            format!("{:.3} s", measures[1].seconds),
            format!("{:.2}", measures[1].seconds / measures[0].seconds),
            format!("{:.3}%", 100.0 * figure(&indexed, "bytes")? / size),
            theirs,
        ]);
    }
    moves(bench, &file)?;
    views(bench, &plain)
}

/// A number from `--stats=json`.
fn figure(call: &Call, name: &str) -> io::Result<f64> {
    let stats = call!("sh", "-c", r#""$@" --stats=json 2>&1 > /dev/null"#, "sh")
        .with(&call.0)
        .output()?;
    let after = stats.split_once(&format!("\"{name}\":"));
    let digits = after.and_then(|(_, rest)| rest.split([',', '}']).next());
    digits
        .and_then(|it| it.parse().ok())
        .ok_or_else(|| io::Error::other(stats.clone()))
}

/// BaseX with a database of the file, if it is installed.
fn import(bench: &Bench, file: &Path) -> io::Result<Option<Call>> {
    if installed("basex").is_none() {
        return Ok(None);
    }
    let home = bench.folder.join("basex");
    let options = format!("JAVA_TOOL_OPTIONS=-Dorg.basex.path={}", home.display());
    let basex = call!("env", options, "basex");
    let create = format!("CREATE DB {DATABASE} {}", file.display());
    let measure = basex.with(["-c", &create]).measure(None)?;
    let stored = call!("du", "-sb", home).output()?;
    let bytes = stored
        .split_whitespace()
        .next()
        .and_then(|it| it.parse::<f64>().ok());
    let share =
        bytes.ok_or_else(|| io::Error::other(stored.clone()))? / file.metadata()?.len() as f64;
    row([
        "BaseX".into(),
        measure.to_string(),
        String::new(),
        String::new(),
        format!("{:.1}%", 100.0 * share),
    ]);
    Ok(Some(basex))
}

fn moves(bench: &Bench, file: &Path) -> io::Result<()> {
    table(
        "Physical moves",
        &[
            "query",
            "labels",
            "pipelined join",
            "nested loop",
            "TwigOpt",
            "TwigOpt on the index",
        ],
    );
    for query in [
        "/dblp/*[.//note][.//author]//title",
        "/dblp/*[.//journal][.//author]//title",
    ] {
        let counting = bench.twigrep(2).with(["-c", query]).with([file]);
        let scan = |join| counting.with(["--no-index", "--join", join]);
        let calls = [
            scan("pipelined"),
            scan("nested-loop"),
            scan("twig"),
            counting.with(["--join", "pipelined"]),
        ];
        bench.print_alike(query, &calls)?;
        let [pipelined, nested_loop, twig, indexed] = &calls;
        let figures = [
            figure(twig, "labels")?,
            figure(pipelined, "binary_moves")?,
            figure(nested_loop, "binary_moves")?,
            figure(twig, "cursor_moves")?,
            figure(indexed, "cursor_moves")?,
        ];
        row([code(query)]
            .into_iter()
            .chain(figures.map(|it| it.to_string())));
    }
    Ok(())
}

fn views(bench: &Bench, plain: &Path) -> io::Result<()> {
    const VIEW: &str = "/dblp/article[year > 2000]/(title | @key)";
    let title = format!("From the view `{VIEW}` of a bzip2 file, on two threads");
    table(&title, &["query", "from the view", "scan", "ratio"]);
    let Some(packer) = installed("lbzip2").or_else(|| installed("bzip2")) else {
        row(["bzip2 is absent", "", "", ""].map(String::from));
        return Ok(());
    };
    let file = plain.with_added_extension("bz2");
    if !file.exists() {
        let unfinished = file.with_added_extension("unfinished");
        packer
            .with(["-c"])
            .with([plain])
            .measure(Some(&unfinished))?;
        fs::rename(unfinished, &file)?;
    }
    let build = bench
        .twigrep(2)
        .with(["--index", "--view", &format!("recent={VIEW}")])
        .with([&file])
        .measure(None)?;
    for query in [
        VIEW,
        "count(//article[year >= 2020][contains(title, 'amber')])",
    ] {
        let viewed = bench.twigrep(2).with([query]).with([&file]);
        let calls = [viewed.clone(), viewed.with(["--no-index"])];
        bench.print_alike(query, &calls)?;
        let measures = best_of(bench.runs, &calls)?;
        let ratio = format!("{:.1}", measures[1].seconds / measures[0].seconds);
        row([
            code(query),
            measures[0].to_string(),
            measures[1].to_string(),
            ratio,
        ]);
    }
    let share =
        file.with_added_extension("twx").metadata()?.len() as f64 / plain.metadata()?.len() as f64;
    println!(
        "\nBuilding took {build}, and the index is {:.1}% of the XML.",
        100.0 * share
    );
    Ok(())
}
