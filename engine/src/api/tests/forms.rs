//! What the forms and dialects of one result have in common, on random queries.

use std::io::Cursor;
use std::ops::Range;

use fastrand::Rng;

use super::generate::Generator;
use super::{Strain, Trickle, seeds};
use crate::error::{Result, count_lines};
use crate::{Flow, Form, Format, Join, Options, Printer, Query, ResultItem, Runner, Sink};

#[derive(Debug, Default, PartialEq)]
struct Collected {
    bodies: Vec<String>,
    places: Vec<Option<(Range<u64>, u64)>>,
}

impl Sink for Collected {
    fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow> {
        self.bodies
            .push(item.value(&mut Vec::new())?.as_str().into());
        self.places.push(item.range().zip(item.line()));
        Ok(Flow::Continue)
    }
}

fn numbering() -> Options {
    Query::builder().line_numbers(true)
}

fn collect(query: &Query, form: Form, xml: &str, strain: Strain) -> Result<Collected> {
    let mut runner = Runner::new(query, form);
    let input = strain.apply(&mut runner, xml);
    let mut collected = Collected::default();
    runner
        .run_parallel(input, &mut collected)
        .map(|_| collected)
}

/// Each case that has results: a query, and a document with line breaks in its tags, comments and
/// text.
fn for_each_case(quick: u64, mut check: impl FnMut(&str, &str, u64)) {
    let mut checked = 0;
    for seed in seeds(quick) {
        let mut random = Generator(Rng::with_seed(seed));
        let query = if seed % 2 == 0 {
            random.xpath()
        } else {
            random.xquery()
        };
        let xml = random
            .document()
            .replace(" k=", "\n k=")
            .replace("<!--", "<!--\n")
            .replace("</b>", "</b\n>\n");
        let walked = numbering().join(Join::Navigate).build(&query).unwrap();
        if collect(&walked, Form::Xml, &xml, Strain::None).is_ok_and(|all| !all.bodies.is_empty()) {
            check(&query, &xml, seed);
            checked += 1;
        }
    }
    assert!(checked >= quick / 5, "only {checked} queries had results");
}

#[test]
fn every_form_gives_the_same_ranges_and_their_lines() {
    for_each_case(1500, |query, xml, seed| {
        let walked = numbering().join(Join::Navigate).build(query).unwrap();
        let expected = collect(&walked, Form::Xml, xml, Strain::None)
            .unwrap()
            .places;
        for (range, line) in expected.iter().flatten() {
            let is_attribute = xml[range.start as usize..range.end as usize].starts_with("\n k=");
            assert_eq!(
                *line,
                1 + count_lines(&xml[..range.start as usize]) + u64::from(is_attribute),
                "seed {seed}: {query}\n{xml}"
            );
        }
        for (index, form) in [Form::Range, Form::Text, Form::Xml, Form::Json]
            .into_iter()
            .enumerate()
        {
            let strain = [
                Strain::None,
                Strain::Tiny(1),
                Strain::Tiny(9),
                Strain::Tiny(60),
            ][(index + seed as usize) % 4];
            let found = collect(&numbering().build(query).unwrap(), form, xml, strain).unwrap();
            assert_eq!(
                found.places, expected,
                "seed {seed}, {form:?}, {strain:?}: {query}\n{xml}"
            );
        }
    });
}

#[test]
fn threads_give_the_same_lines() {
    let xml = format!(
        "<r>\n{}</r>",
        "<a k='1'>\n<b\n/><!--\n--></a>\n\n".repeat(400)
    );
    for query in [
        "//b",
        "/r/a/@k",
        "//comment()",
        "/r/a[b]/text()",
        "for $a in /r/a return ($a/b, $a/@k)",
    ] {
        let query = numbering().build(query).unwrap();
        let mut runner = Runner::new(&query, Form::Xml);
        let input = Strain::Threads(400).apply(&mut runner, &xml);
        let mut found = Collected::default();
        runner.run_parallel(input, &mut found).unwrap();
        assert_eq!(
            found,
            collect(&query, Form::Xml, &xml, Strain::None).unwrap()
        );
        assert!(runner.stats().pieces_committed > 0, "{query:?}");
    }
}

#[test]
fn a_match_has_the_text_and_the_xml_of_the_two_forms() {
    for_each_case(1500, |query, xml, seed| {
        let query = numbering().build(query).unwrap();
        let input = Trickle {
            bytes: Cursor::new(xml.into()),
            most: 20,
            random: Rng::with_seed(seed),
        };
        let matches: Vec<_> = query.matches(input).map(Result::unwrap).collect();
        let bodies = |form| collect(&query, form, xml, Strain::None).unwrap().bodies;
        assert_eq!(
            matches.iter().map(|it| it.text()).collect::<Vec<_>>(),
            bodies(Form::Text),
            "{query:?}\n{xml}"
        );
        assert_eq!(
            matches
                .iter()
                .map(|it| it.xml().clone())
                .collect::<Vec<_>>(),
            bodies(Form::Xml),
            "{query:?}"
        );
    });
}

#[test]
fn colour_adds_nothing_but_escapes() {
    let escapes = regex::Regex::new("\x1b\\[[0-9;]*m").unwrap();
    for_each_case(1000, |query, xml, seed| {
        let print = |color| {
            let mut printer =
                Printer::new(&numbering().build(query).unwrap(), Format::Xml).unwrap();
            let input = Strain::Tiny(1 + seed as usize % 50).apply(&mut printer.runner, xml);
            let mut out = Vec::new();
            printer
                .color(color)
                .print(input, &mut out, &mut ())
                .unwrap();
            String::from_utf8(out).unwrap()
        };
        assert_eq!(
            escapes.replace_all(&print(true), ""),
            print(false),
            "{query}\n{xml}"
        );
    });
}

#[test]
fn a_childless_element_taken_whole_is_as_one_taken_byte_by_byte() {
    let record = "<a k=\"1\">\n<b k=\"x\" m=\"sixteen bytes: é\">one</b>t<b k=\"&amp;\" m=\"\"/>\
        <c m=\"seventeen bytes é\">é&lt;</c>\n<b></b><b k=\"a\tb\">x\r\n</b><c>two</c></a>";
    let xml = format!("<r>{}</r>", record.repeat(3));
    for query in [
        "//b/text()",
        "//*/text()[1]",
        "//b/@*",
        "//b[@k]/@m",
        "//*[text() = 'two']",
        "//a[contains(., 'onet')]/c",
        "//b/text()/..",
        "//@m/../text()",
        "//b/following-sibling::text()",
        "for $a in //a return <x>{$a}</x>",
        "for $a in //a return ($a/b/text(), string($a), $a/*/@m)",
        "for $b in //b return <x>{$b/@*, $b/text()}</x>",
        "count(//text()) + count(//@*)",
    ] {
        let walked = numbering().join(Join::Navigate).build(query).unwrap();
        let expected = collect(&walked, Form::Xml, &xml, Strain::Tiny(1)).unwrap();
        assert!(!expected.bodies.is_empty(), "{query}");
        for query in [walked, numbering().build(query).unwrap()] {
            let found = collect(&query, Form::Xml, &xml, Strain::None).unwrap();
            assert_eq!(found, expected, "{query:?}");
        }
    }
}
