//! Runs on views against scans.

use std::io::Cursor;

use fastrand::Rng;

use super::generate::Generator;
use super::indexes::{build_with, file_of, open, print, sparse};
use super::{format, seeds};
use crate::memory::ThreadCount;
use crate::parallel::Parallelism;
use crate::{
    Error, Flow, Form, Format, Index, IndexBuilder, Options, Query, ResultItem, Runner, Sink,
};

/// UTF-16 has no blocks, so a view is used whenever it contains the query.
fn wide(xml: &str) -> Vec<u8> {
    let units = [0xFEFF].into_iter().chain(xml.encode_utf16());
    units.flat_map(u16::to_le_bytes).collect()
}

/// A query that can be no view is left out.
fn stored(bytes: &[u8], options: &Options, views: &[String], random: &mut Rng) -> Vec<u8> {
    let mut builder = IndexBuilder::new(options).unwrap();
    for (number, view) in views.iter().enumerate() {
        _ = builder.view(&format!("v{number}"), view);
    }
    build_with(builder, &file_of(bytes), random)
}

fn indexed(bytes: &[u8], options: &Options, views: &[String], random: &mut Rng) -> Index {
    open(&file_of(bytes), &stored(bytes, options, views, random)).unwrap()
}

#[derive(Default)]
struct Located(Vec<String>);

impl Sink for Located {
    fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow, Error> {
        let fields: Vec<Vec<_>> = item.fields().map(Iterator::collect).collect();
        let row = format!("{:?} {:?} {fields:?}", item.line(), item.range());
        self.0.push(row + item.value(&mut Vec::new())?.as_str());
        Ok(Flow::Continue)
    }
}

/// The results with their lines and ranges, and the error.
fn run(query: &Query, bytes: &[u8], index: Option<&Index>) -> (Vec<String>, Option<Error>) {
    let mut runner = Runner::new(query, Form::Xml);
    if let Some(index) = index {
        runner.index(index).parallelism = Parallelism {
            threads: ThreadCount::Given(1 + bytes.len() / 2 % 2),
            piece: 200,
            warm_up: 0,
        };
    }
    let mut results = Located::default();
    let ran = runner.run(Cursor::new(bytes), &mut results);
    (results.0, ran.err())
}

fn view_used(query: &Query, index: &Index) -> bool {
    let choice = Runner::new(query, Form::Xml).explain_index(index);
    choice.starts_with("from the view")
}

fn test(random: &mut Generator) -> String {
    let operand = random.pick(&[
        "@k", "@k", "b", "b", "c", "b/@k", ".//b", "*", ".", "b/text()",
    ]);
    let comparison = random.pick(&[
        "",
        "= 1",
        "= '2'",
        "> 1",
        ">= 2",
        "< 3",
        "!= 1",
        "= ('1', 'x')",
    ]);
    match random.0.u8(..12) {
        0 => format!("({} or {})", test(random), test(random)),
        1 => format!("not({})", test(random)),
        2 => format!("contains({operand}, '1')"),
        _ => format!("{operand} {comparison}"),
    }
}

/// A view, and queries that it may or may not contain.
fn family(random: &mut Generator) -> Vec<String> {
    let records = random.pick(&[
        "//a",
        "/r/a",
        "/r/*",
        "//b",
        "/r",
        "/*",
        "/r/a[@k]/*",
        "//y",
    ]);
    let outputs = ["", "", "/b", "/@k", "//c", "/(b|c)", "/b/text()", "/*/@v"];
    let shared = test(random);
    let mut all = vec![format!("{records}[{shared}]{}", random.pick(&outputs))];
    for _ in 0..12 {
        let other = test(random);
        let predicates = match random.0.u8(..8) {
            0 | 1 => format!("[{shared}]"),
            2 | 3 => format!("[{other} and {shared}]"),
            4 => format!("[{shared} or {other}]"),
            5 => format!("[{}][{shared}]", random.pick(&["1", "2", "last()"])),
            _ => format!("[{other}]"),
        };
        let path = format!("{records}{predicates}{}", random.pick(&outputs));
        all.push(match random.0.u8(..8) {
            0 => format!("count({path})"),
            1 => format!("{path}, count({records})"),
            2 => format!("for $x in {path} order by string($x) return $x"),
            _ => path,
        });
    }
    all
}

#[test]
fn a_view_changes_no_result() {
    let mut used = 0;
    let mut tried = 0;
    for seed in seeds(60) {
        let mut random = Generator(Rng::with_seed(seed));
        let xml = sparse(&mut random);
        let mut texts = family(&mut random);
        let mut views = vec![texts[0].clone()];
        for round in 0..8 {
            texts.push(if round % 2 == 0 {
                random.xpath()
            } else {
                random.xquery()
            });
            views.extend(texts.last().cloned().filter(|_| seed % 2 == 0));
        }
        let bytes = if seed % 3 == 0 {
            xml.clone().into_bytes()
        } else {
            wide(&xml)
        };
        let options = Query::builder().recover(seed % 8 == 0);
        let index = indexed(&bytes, &options, &views, &mut random.0);
        for (round, text) in (0..).zip(&texts) {
            let mut options = options.clone().line_numbers(round % 2 == 0);
            if round % 7 == 3 {
                options = options.field("f", random.pick(&["@k", "b", "../@k", "position()"]));
            }
            let Ok(query) = options.build(text) else {
                continue;
            };
            let [expected, found] = [None, Some(&index)].map(|index| {
                let (results, error) = run(&query, &bytes, index);
                (results, error.map(|it| it.kind()))
            });
            assert_eq!(
                found, expected,
                "seed {seed}, {query:?} on {views:?}\n{xml}"
            );
            tried += 1;
            used += u32::from(view_used(&query, &index) && !found.0.is_empty());
            if bytes == xml.as_bytes() {
                let format = format(seed + round);
                let [expected, found] =
                    [None, Some(&index)].map(|it| print(&query, format, &xml, it).map(|it| it.0));
                assert_eq!(
                    found, expected,
                    "seed {seed}, {query:?}, {format:?} on {views:?}\n{xml}"
                );
            }
        }
    }
    assert!(
        used * 8 > tried,
        "only {used} of {tried} had results from a view"
    );
}

fn books() -> Vec<u8> {
    let book = |n: u32| {
        format!(
            "<book id='{n}' shelf='s{}'>\n<year>{}</year><note>é {n}</note> <title>t{n}</title></book>\n",
            n % 3,
            1990 + n
        )
    };
    wide(&format!(
        "<shop>\n{}<map/></shop>",
        (0..30).map(book).collect::<String>()
    ))
}

#[test]
fn a_view_contains_stronger_predicates_and_fewer_outputs() {
    let bytes = books();
    let view = ["/shop/book[year > 2000 and @shelf = ('s1', 's2')]/(title | @id)".into()];
    let index = indexed(&bytes, &Query::builder(), &view, &mut Rng::with_seed(1));
    for (text, is_contained) in [
        (&*view[0], true),
        ("//book[year >= 2010][@shelf = 's1']/title", true),
        ("count(/*/book[@shelf = 's2'][year = (2001, 2019)])", true),
        (
            "//book[year > 2000 and @shelf = 's1' and title != 't13']/year",
            true,
        ),
        (
            "for $b in //book where $b/year > 2005 and $b/@shelf = 's2' return string($b/@id)",
            true,
        ),
        ("//book[year >= 2000][@shelf = 's1']/title", false),
        ("//book[year > 2000]/title", false),
        ("//book[year > 2000 or @shelf = 's1']/title", false),
        ("//book[year > 2000][@shelf = 's1']/note", false),
        ("//book[year > 2000][@shelf = 's1']", false),
        ("//book[14][year > 2000][@shelf = 's1']/title", false),
        ("//title", false),
    ] {
        let query = Query::builder().line_numbers(true).build(text).unwrap();
        let (found, _) = run(&query, &bytes, Some(&index));
        assert_eq!(view_used(&query, &index), is_contained, "{text}");
        assert!(
            !found.is_empty() && found == run(&query, &bytes, None).0,
            "{text}"
        );
    }
}

#[test]
fn an_error_in_a_view_has_its_position_in_the_file() {
    let xml = format!(
        "<r>{}<a k='x'><v>1</v></a></r>",
        "<b>é\nunread</b> <a k='1'><c/></a>".repeat(50)
    );
    let index = indexed(
        xml.as_bytes(),
        &Query::builder(),
        &["//a/@k".into()],
        &mut Rng::with_seed(1),
    );
    for text in ["//a/xs:integer(@k)", "//a/@k/xs:integer(.)"] {
        let query = Query::new(text).unwrap();
        let [expected, found] =
            [None, Some(&index)].map(|it| run(&query, xml.as_bytes(), it).1.unwrap());
        assert!(view_used(&query, &index) && expected.position().is_some());
        assert_eq!(
            (found.position(), found.to_string()),
            (expected.position(), expected.to_string())
        );
    }
}

#[test]
fn a_damaged_view_is_passed_over() {
    let bytes = books();
    let text = "//book[year > 2000]/title";
    let stored = stored(
        &bytes,
        &Query::builder(),
        &[text.into()],
        &mut Rng::with_seed(1),
    );
    let file = file_of(&bytes);
    let query = Query::builder().line_numbers(true).build(text).unwrap();
    let (expected, _) = run(&query, &bytes, None);
    assert!(view_used(&query, &open(&file, &stored).unwrap()));
    for at in (0..stored.len()).step_by(3) {
        let mut damaged = stored.clone();
        damaged[at] ^= 1 << (at % 8);
        let (found, error) = run(&query, &bytes, open(&file, &damaged).as_ref());
        assert!(error.is_none() && found == expected, "byte {at}: {error:?}");
    }
}

#[test]
fn a_view_serves_every_format_that_does_not_print_the_input() {
    let xml = format!(
        "<r>{}</r>",
        "<a k='1'><b>1</b></a><unread>some long text</unread>".repeat(40)
    );
    let index = indexed(
        xml.as_bytes(),
        &Query::builder(),
        &["//a".into()],
        &mut Rng::with_seed(1),
    );
    let query = Query::new("//a[b = 1]").unwrap();
    for (format, runs) in [(Format::Jsonl, 1), (Format::Text, 1), (Format::Drop, 0)] {
        let (found, _, stats) = print(&query, format, &xml, Some(&index)).unwrap();
        let (expected, ..) = print(&query, format, &xml, None).unwrap();
        assert_eq!((found, stats.indexed_runs), (expected, runs));
    }
}
