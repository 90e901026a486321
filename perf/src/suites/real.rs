//! Published files, with their records repeated.

use std::io;

use super::compare::{self, Case, RIVALS};
use crate::bench::Bench;

/// The file, how its first record starts, its root's end tag, and the query.
const FILES: [(&str, &str, &str, &str); 4] = [
    (
        "pubmed-sample.xml",
        "<PubmedArticle>",
        "</PubmedArticleSet>",
        "count(//PubmedArticle[.//DescriptorName = 'Humans']//ArticleTitle)",
    ),
    (
        "openstreetmap-waterloo.osm",
        "<node ",
        "</osm>",
        "count(/osm/way[tag[@k = 'highway']/@v = 'residential'])",
    ),
    (
        "stackexchange-posts.xml",
        "<row ",
        "</posts>",
        "count(/posts/row[@Score > 10])",
    ),
    (
        "treebank-greek-recursive.xml",
        "<Sentence ",
        "</Sentences>",
        "count(//Node[@Cat = 'np']/Node[@Case = 'Genitive'])",
    ),
];

pub fn run(bench: &Bench) -> io::Result<()> {
    let folder = super::folder_from("TWIGREP_REAL")?;
    let case = |(name, record, end, query): (&str, &str, &str, &str)| {
        let file = bench.file(&format!("{}-{name}", bench.megabytes), |out| {
            let xml = std::fs::read_to_string(folder.join(name))?;
            let (from, to) = xml
                .find(record)
                .zip(xml.rfind(end))
                .ok_or_else(|| io::Error::other(format!("{name} has no {record}")))?;
            let copies = bench.megabytes as usize * 1_000_000 / (to - from);
            let parts = [&xml[..from]]
                .into_iter()
                .chain(std::iter::repeat_n(&xml[from..to], copies.max(1)))
                .chain([&xml[to..]]);
            parts
                .into_iter()
                .try_for_each(|part| out.write_all(part.as_bytes()))
        })?;
        Ok(Case {
            name: name.split(['-', '.']).next().unwrap_or(name).into(),
            file,
            query: query.into(),
        })
    };
    let cases = FILES
        .into_iter()
        .map(case)
        .collect::<io::Result<Vec<_>>>()?;
    compare::run(
        bench,
        &format!("Real files, repeated to {} MB", bench.megabytes),
        &cases,
        RIVALS,
    )
    .map(drop)
}
