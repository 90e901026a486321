//! Runs through an index against scans.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};

use fastrand::Rng;

use super::generate::Generator;
use super::ranges::{Results, whole};
use super::reuse::Notes;
use super::{format, seeds};
use crate::memory::ThreadCount;
use crate::parallel::Parallelism;
use crate::{
    Form, Format, Index, IndexBuilder, Options, Outline, Printer, Query, ResumeState, Runner, Stats,
};

pub(super) fn file_of(bytes: &[u8]) -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    file
}

fn build(file: &File, options: &Options, keys: &[&str], random: &mut Rng) -> Vec<u8> {
    let mut builder = IndexBuilder::new(options).unwrap();
    keys.iter().for_each(|key| _ = builder.key(key).unwrap());
    build_with(builder, file, random)
}

pub(super) fn build_with(mut builder: IndexBuilder, file: &File, random: &mut Rng) -> Vec<u8> {
    builder.build.block_bytes = random.u64(1..40);
    builder.build.parallelism = Parallelism {
        threads: ThreadCount::Given(random.usize(1..4)),
        piece: random.usize(100..600),
        warm_up: 0,
    };
    let mut stored = Vec::new();
    builder
        .build(file.try_clone().unwrap(), &mut stored, &mut ())
        .unwrap();
    stored
}

pub(super) fn open(file: &File, stored: &[u8]) -> Option<Index> {
    Index::open(file.try_clone().unwrap(), file_of(stored)).ok()
}

/// The output and the error, and then the notes and the figures.
pub(super) fn print(
    query: &Query,
    format: Format,
    xml: &str,
    index: Option<&Index>,
) -> Option<((String, Option<String>), Notes, Stats)> {
    let mut printer = Printer::new(query, format).ok()?;
    printer.line_numbers(xml.len().is_multiple_of(2) && format != Format::Drop);
    index.into_iter().for_each(|index| _ = printer.index(index));
    let mut out = Vec::new();
    let mut notes = Notes::default();
    let ran = printer.print(std::io::Cursor::new(xml.to_owned()), &mut out, &mut notes);
    let out = format!("{}{:?}", String::from_utf8(out).unwrap(), ran.as_ref().ok());
    Some((
        (out, ran.err().map(|it| format!("{:?}", it.kind()))),
        notes,
        printer.stats().clone(),
    ))
}

/// Generated documents among records that the generated queries have no names for.
pub(super) fn sparse(random: &mut Generator) -> String {
    let mut xml =
        String::from("<!DOCTYPE r [<!ENTITY e '<a k=\"2\">1</a>'><!ATTLIST c k CDATA '3'>]>\n<r>");
    for _ in 0..random.0.usize(10..60) {
        match random.0.usize(..30) {
            0..5 => random.content(&mut xml, 1, false, &mut 8),
            5 => {
                xml += random.pick(&[
                    "&e;",
                    "<a><y>1</y><y/><y/><y/><b>2</b><y/><y/><y>3</y></a>",
                    "<y><y><y/><y/><b k='1'>é</b></y></y>",
                ])
            }
            7 if random.0.usize(..8) == 0 => {
                // Deeper than the synopsis goes.
                xml += &"<y>".repeat(62);
                random.content(&mut xml, 1, false, &mut 8);
                xml += &"</y>".repeat(62);
            }
            6 => {
                xml += random.pick(&[
                    "</r>\n<r>",
                    "</r><y/><y/><y/><r xmlns:p='urn:p'>",
                    "</r><?xml version='1.0'?><!DOCTYPE r [<!ENTITY e '<b/>'>]><y/><y/><r>",
                ])
            }
            _ => xml += "\n<y><z>filler é</z><z/></y>",
        }
    }
    xml + "</r>"
}

#[test]
fn an_index_changes_no_result() {
    let keys: [&[&str]; 5] = [
        &[],
        &["//@k"],
        &["//a", "//b/@k"],
        &["//b", "//c", "/r/a/@*"],
        &["//a//*", "//@*"],
    ];
    let mut used = 0;
    for seed in seeds(60) {
        let mut random = Generator(Rng::with_seed(seed));
        let is_strict = seed % 4 == 1;
        let mut xml = sparse(&mut random);
        while is_strict
            && !Query::builder()
                .strict(true)
                .build("1")
                .unwrap()
                .matches(xml.as_bytes())
                .all(|it| it.is_ok())
        {
            xml = sparse(&mut random);
        }
        let file = file_of(xml.as_bytes());
        let options = Query::builder().strict(is_strict).recover(seed % 8 == 0);
        let stored = build(
            &file,
            &options,
            keys[seed as usize % keys.len()],
            &mut random.0,
        );
        let index = open(&file, &stored).unwrap();
        for round in 0..40 {
            let text = match round % 5 {
                0 => random.xquery(),
                1 => format!("count({})", random.absolute(round as u8 % 2)),
                3 if round < 20 => format!(
                    "//{}[starts-with({}, '1')]",
                    random.pick(&["a", "*"]),
                    random.pick(&["b", "a/@k", ".//b", "@k", "*/a", "."])
                ),
                2 => format!(
                    "//{}[{}]",
                    random.pick(&["a", "b", "r/*"]),
                    random.relative(1)
                ),
                _ => random.xpath(),
            };
            let mut options = options.clone();
            if round % 7 == 0 {
                options = options.field("f", random.relative(1)).field(
                    "g",
                    random.pick(&["../@k", "../b", "position()", "/r/c", "count(preceding::a)"]),
                );
            }
            let Ok(query) = options.build(&text) else {
                continue;
            };
            let format = if round % 13 == 0 {
                Format::Drop
            } else {
                format(seed + round)
            };
            let Some((expected, ..)) = print(&query, format, &xml, None) else {
                continue;
            };
            let (found, _, stats) = print(&query, format, &xml, Some(&index)).unwrap();
            assert_eq!(found, expected, "seed {seed}, {query:?}, {format:?}\n{xml}");
            used += stats.indexed_runs;
        }
        let mut outlines = [(); 2].map(|()| Outline::new(&options).unwrap());
        outlines[0].read(xml.as_bytes(), &mut ()).unwrap();
        assert!(
            !outlines[1].read_index(&index, &mut ())
                || outlines[0].entries().eq(outlines[1].entries()),
            "seed {seed}"
        );
    }
    assert!(
        used > 5 * seeds(60).count() as u64,
        "only {used} runs used an index"
    );
}

#[test]
fn the_cuts_of_an_index_need_no_repair() {
    let query = Query::builder().line_numbers(true).build("//@k").unwrap();
    let mut count = 0;
    for seed in seeds(40) {
        let mut random = Generator(Rng::with_seed(seed));
        let xml = sparse(&mut random);
        // No run's state is compared where more than 64 elements are open.
        if xml.contains(&"<y>".repeat(60)) {
            continue;
        }
        let file = file_of(xml.as_bytes());
        let index = open(&file, &build(&file, &Query::builder(), &[], &mut random.0)).unwrap();
        let cuts = index.cuts(&query, random.0.u64(20..500)).unwrap();
        let mut results = Results::default();
        let ends = cuts.iter().map(Some).chain([None]);
        for (start, end) in [ResumeState::START].iter().chain(&cuts).zip(ends) {
            let ran = Runner::new(&query, Form::Xml).run_range(
                file.try_clone().unwrap(),
                start,
                end,
                &mut results,
            );
            assert!(ran.is_ok(), "seed {seed}: {ran:?}\n{xml}");
            count += 1;
        }
        assert_eq!(results, whole(&query, xml.as_bytes()), "seed {seed}\n{xml}");
    }
    assert!(count > 100, "only {count} ranges");
}

fn values() -> String {
    let long = "9".repeat(70);
    let values = [
        "",
        "0",
        "-0",
        " 7 ",
        "7.0",
        "-3",
        "1e3",
        "INF",
        "NaN",
        "x",
        "xy",
        "é",
        "x<i>y</i>",
        &long,
        &format!("{long}x"),
        &format!("{}7", "0".repeat(70)),
    ];
    let record = |value: &str| {
        format!(
            "<a k='{}'><v>{value}</v></a>{}\n",
            value.replace('<', "&lt;"),
            "<a k='w' ><v>w</v></a>".repeat(30)
        )
    };
    format!("<r>{}</r>", values.map(record).concat())
}

#[test]
fn keys_find_every_value_that_passes() {
    let xml = values();
    let file = file_of(xml.as_bytes());
    let index = open(
        &file,
        &build(
            &file,
            &Query::builder(),
            &["//a/@k", "//v"],
            &mut Rng::with_seed(1),
        ),
    )
    .unwrap();
    let long = "9".repeat(70);
    let tests = [
        "N = 7",
        "N = 0",
        "N < 0",
        "N <= 7",
        "N > 7",
        "N = (7, 1000)",
        "N = ''",
        "N = 'xy'",
        "N = ('x', 'é')",
        "N > 'x'",
        "N < '7'",
        "starts-with(N, 'x')",
        &format!("N = '{long}'"),
        &format!("starts-with(N, '{long}')"),
        "N = 'x' or N = 7",
    ];
    for (test, nodes) in tests
        .iter()
        .flat_map(|test| ["@k", "v"].map(|nodes| (test, nodes)))
    {
        let query = Query::new(&format!("/r/a[{}]", test.replace('N', nodes))).unwrap();
        let (found, _, stats) = print(&query, Format::Xml, &xml, Some(&index)).unwrap();
        assert_eq!(
            found,
            print(&query, Format::Xml, &xml, None).unwrap().0,
            "{query:?}"
        );
        assert!(
            stats.matches > 0 && stats.bytes * 4 < xml.len() as u64,
            "{query:?}: {stats:?}"
        );
    }
}

#[test]
fn a_stale_or_damaged_index_is_passed_over() {
    let xml = values();
    let mut file = file_of(xml.as_bytes());
    let stored = build(&file, &Query::builder(), &["//v"], &mut Rng::with_seed(2));
    let query = Query::new("//a[v = 'xy']").unwrap();
    let expected = print(&query, Format::Xml, &xml, None).unwrap().0;
    for at in (0..stored.len())
        .step_by(7)
        .chain(stored.len() - 40..stored.len())
    {
        assert!(open(&file, &stored[..at]).is_none());
        let mut damaged = stored.clone();
        damaged[at] ^= 1 << (at % 8);
        assert_eq!(
            print(&query, Format::Xml, &xml, open(&file, &damaged).as_ref())
                .unwrap()
                .0,
            expected
        );
    }

    let copy = open(&file_of(xml.as_bytes()), &stored).unwrap();
    let (found, _, stats) = print(&query, Format::Xml, &xml, Some(&copy)).unwrap();
    assert_eq!(
        (found, stats.indexed_bytes_read - stats.bytes),
        (expected, xml.len() as u64)
    );

    let index = open(&file, &stored).unwrap();
    let is_passed_over = |query: &Query, xml: &str, why: &str| {
        let (found, notes, stats) = print(query, Format::Xml, xml, Some(&index)).unwrap();
        found == print(query, Format::Xml, xml, None).unwrap().0
            && stats.indexed_runs == 0
            && format!("{notes:?}").contains(why)
    };
    for options in [
        Query::builder().strict(true),
        Query::builder().recover(true),
        Query::builder().encoding("latin1"),
        Query::builder().dtd(b"<!ATTLIST a x CDATA '1'>"),
    ] {
        assert!(is_passed_over(
            &options.build("//a[v = 'xy']").unwrap(),
            &xml,
            "built with another"
        ));
    }
    assert!(is_passed_over(
        &Query::builder().max_depth(3).build("//a[v = '0']").unwrap(),
        &xml,
        ""
    ));
    let written = file.metadata().unwrap().modified().unwrap();
    file.seek(SeekFrom::Start(xml.rfind("<a k='w' >").unwrap() as u64))
        .unwrap();
    file.write_all(b"<a k='w'><v>xy").unwrap();
    file.set_modified(written).unwrap();
    let mut changed = String::new();
    file.rewind()
        .and_then(|()| file.read_to_string(&mut changed))
        .unwrap();
    assert!(is_passed_over(&query, &changed, "is stale"));
}
