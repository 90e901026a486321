//! Time and peak memory as the input grows tenfold.

use std::io;

use super::pipeline::{FIELDS, PATH};
use crate::bench::{Bench, code, row, table};
use crate::generate::Shape;
use crate::process::best_of;

pub const QUERIES: [(Shape, &str); 12] = [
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
    (
        Shape::Feed,
        "(for $i in //item order by number($i/g:price) descending return $i)[position() <= 20]",
    ),
];

pub fn run(bench: &Bench) -> io::Result<()> {
    let sizes = [bench.megabytes, bench.megabytes * 10];
    let [small, large] = sizes.map(|size| format!("{size} MB"));
    table(
        "Growth",
        &[
            "input",
            "query",
            &small,
            &large,
            "time ratio",
            &format!("{large}, -j 2"),
        ],
    );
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
        let call = |threads, size| {
            Ok::<_, io::Error>(
                bench
                    .twigrep(threads)
                    .with(&arguments)
                    .with([bench.input(shape, size)?]),
            )
        };
        let measures = best_of(
            bench.runs.min(2),
            &[call(1, sizes[0])?, call(1, sizes[1])?, call(2, sizes[1])?],
        )?;
        let [small, large, threaded] = [0, 1, 2].map(|at| {
            format!(
                "{:.2} s, {:.1} MB",
                measures[at].seconds, measures[at].megabytes
            )
        });
        row([
            shape.name(),
            name,
            small,
            large,
            format!("{:.1}", measures[1].seconds / measures[0].seconds),
            threaded,
        ]);
    }
    Ok(())
}
