//! Time and peak memory as the input grows tenfold.

use std::io;
use std::path::Path;

use super::pipeline::{FIELDS, PATH};
use crate::bench::{Bench, code, row, table};
use crate::generate::Shape;
use crate::process::{Call, best_of};

pub const QUERIES: [(Shape, &str); 15] = [
    (Shape::Dblp, "/dblp/article[year > 2020]/title"),
    (Shape::Dblp, "//article[year = 'never']"),
    (Shape::Feed, "/rss/channel[item]/item/title"),
    (Shape::Dblp, "/dblp[.//school]//www[author]/url"),
    (Shape::Dblp, "/dblp[not(.//never)]/article/title"),
    (Shape::Dblp, "/dblp/article[last()]/@key"),
    (Shape::Osm, "//tag[@v='cafe']/../@id"),
    (Shape::Treebank, "//VP[.//NP][.//VB]//JJ"),
    (Shape::Wiki, "/mediawiki/page[ns = 0]"),
    (Shape::Dblp, "//*[contains(text(), 'amber')]"),
    (Shape::Dblp, "//*[contains(., 'amber')]/name()"),
    (Shape::Dblp, "//pages[string-length(.) > count(../author)]"),
    (
        Shape::Dblp,
        "/dblp/*[title = preceding-sibling::*[1]/title]",
    ),
    (
        Shape::Osm,
        "//node[@lat > following-sibling::node[1]/@lat]/@id",
    ),
    (
        Shape::Feed,
        "(for $i in //item order by number($i/g:price) descending return $i)[position() <= 20]",
    ),
];

fn sizes(bench: &Bench) -> [u64; 2] {
    [bench.megabytes, bench.megabytes * 10]
}

pub fn heading(bench: &Bench) {
    let [small, large] = sizes(bench).map(|size| format!("{size} MB"));
    table(
        "Growth",
        &[
            "input",
            "query",
            &small,
            &large,
            "time ratio",
            &format!("{large}, from a pipe"),
            &format!("{large}, -j 2"),
        ],
    );
}

pub fn run(bench: &Bench) -> io::Result<()> {
    heading(bench);
    let sizes = sizes(bench);
    let plain = QUERIES.map(|(shape, query)| (shape, vec![query], code(query)));
    let csv = (
        Shape::Dblp,
        [&[PATH][..], &FIELDS].concat(),
        "five fields to CSV".into(),
    );
    let keep = (
        Shape::Dblp,
        vec!["--keep", PATH],
        format!("`--keep` {}", code(PATH)),
    );
    let ancestor = (
        Shape::Feed,
        vec![
            "//g:country",
            "-F",
            "id=../../g:id",
            "-F",
            "title=ancestor::item/title",
        ],
        "columns from `../../` and `ancestor::`".into(),
    );
    for (shape, arguments, name) in plain.into_iter().chain([csv, keep, ancestor]) {
        measure_growth(bench, shape, &arguments, name)?;
    }
    let [small, large] = [
        bench.input(Shape::Dblp, sizes[0])?,
        bench.input(Shape::Dblp, sizes[1])?,
    ];
    let query = |file: &Path| format!("doc('{}')//www[.//editor][.//title]", file.display());
    let call = |threads, file: &Path| bench.twigrep(threads).with([query(file)]);
    let calls = [
        call(1, &small),
        call(1, &large),
        call(1, Path::new("/dev/stdin")).fed(&large),
        call(2, &large),
    ];
    measure(
        bench,
        Shape::Dblp,
        code(&query(Path::new("dblp.xml"))),
        &calls,
    )
}

pub fn measure_growth(
    bench: &Bench,
    shape: Shape,
    arguments: &[&str],
    name: String,
) -> io::Result<()> {
    let sizes = sizes(bench);
    let [small, large] = [bench.input(shape, sizes[0])?, bench.input(shape, sizes[1])?];
    let call = |threads| bench.twigrep(threads).with(arguments);
    let calls = [
        call(1).with([&small]),
        call(1).with([&large]),
        call(1).fed(&large),
        call(2).with([&large]),
    ];
    measure(bench, shape, name, &calls)
}

/// The calls are those of the columns.
fn measure(bench: &Bench, shape: Shape, name: String, calls: &[Call; 4]) -> io::Result<()> {
    let measures = best_of(bench.runs.min(2), calls)?;
    let [small, large, piped, threaded] = [0, 1, 2, 3].map(|at| {
        format!(
            "{:.2} s, {:.1} MB",
            measures[at].seconds, measures[at].megabytes
        )
    });
    let ratio = format!("{:.1}", measures[1].seconds / measures[0].seconds);
    row([shape.name(), name, small, large, ratio, piped, threaded]);
    Ok(())
}
