//! What a run holds, as it counts that itself. The process's own memory is measured in `perf/`.

use std::io::Cursor;
use std::num::NonZeroU64;

use twigrep::{ErrorKind, Format, Join, Outline, Printer, Query, Resolver};

use crate::{explain, print};

fn feed(records: usize) -> String {
    let record = |n| {
        format!(
            "<entry xmlns:n='urn:{n}' id='{n}'><title>t{n}</title><tag v='{}'/><n:p>{n}</n:p><e{n}/></entry>\n",
            n % 7
        )
    };
    format!(
        "<feed k='1'>{}<status>ok</status></feed>",
        (0..records).map(record).collect::<String>()
    )
}

#[test]
fn streaming_queries_stay_within_a_budget_far_below_the_input() {
    let xml = feed(25_000);
    let small = Query::builder().max_memory(1 << 20);
    for query in [
        "/feed[entry]/entry/title",
        "/feed[status = 'ok']/entry",
        "/feed[.//never]//entry[title]/tag",
        "/feed/entry[last()]/@id",
        "(//entry)[last()]/title",
        "//tag[@v = '3']/../@id",
        "//tag[@v = '3']/ancestor::*/@*",
        "//title[../tag/@v = 1]",
        "//title[. = 't7']/following-sibling::*[1]",
        "//*[@id = 5 or @k]",
        "/",
        "count(//*), sum(//@id), string(//title), max(//entry/string-length(title))",
        "let $d := (/) return <o>{for $e in $d/feed/entry where $e/tag/@v > 2 return <e>{$e/title}</e>}</o>",
        "for $e in //entry group by $v := $e/tag/@v order by $v return ($v, count($e), sum($e/@id))",
        "for $f in /feed, $e in $f/entry return ($f/@k, $e/title)",
        "for $f in /feed return count($f//tag) + count($f/entry/title)",
        "/feed[count(.//tag) > count(entry/never)]/@k",
        "for $e in //entry order by $e/title descending return $e",
        "//*[contains(text(), 't77')]",
        "//*[contains(., 't1')]/name()",
        "//*[sum(tag/@v) > 5]/@id",
        "//*[contains(., 'never') or ends-with(., 'ok')]/name()",
        "//title[string-length(.) > count(../tag)]",
        "//@v[. = string-length(ancestor::entry/title)]",
        "/feed/*[string-length(title) > string-length(preceding-sibling::*[1]/title)]",
        "//entry[tag/@v > following-sibling::entry[2]/tag/@v]/@id",
        "//tag/concat(@v, ../title)",
        "//*[contains(lower-case(.), 'never') or normalize-space() = 'ok']/name()",
        "//*[matches(., '^o|never') and string-length() < 9]",
        "//@v[../../title = 't9']",
        "//tag[@v = 1]/ancestor::*[1]/title",
        "//tag[@v = 1]/ancestor::entry[1]/title",
        "//n:p[. > 9]/preceding-sibling::title[1]",
        "//n:p[. > 9]/preceding-sibling::*[2]",
        "//title/following-sibling::*[2]",
        "/feed/(sum(entry/@id) div max(.//@v))",
        "//*[count(*) > count(@*)]/@k",
        "distinct-values(//@id), count(distinct-values(//title))",
        "//entry ! map { 'id': @id, 'tags': array { tag/@v } }",
        "for $e in //entry count $n return try { $n idiv $e/tag/@v } catch * { $e/title }",
        "for sliding window $w in //entry start at $s when true() end at $e when $e = $s + 9 return sum($w/@id)",
        "fold-left(//entry, 0, function($sum, $e) { $sum + $e/tag/@v })",
    ] {
        let found = print(&small, query, Format::Xml, &xml);
        let expected = print(&Query::builder(), query, Format::Xml, &xml);
        assert!(
            found.unwrap_or_else(|error| panic!("{query}: {error}")).0 == expected.unwrap().0,
            "{query}"
        );
    }
    let late_field = small
        .clone()
        .field("id", "@id")
        .field("status", "../status");
    assert!(
        print(&late_field, "/feed/entry", Format::Csv, &xml)
            .unwrap()
            .0
            .ends_with("\n24999,ok\n")
    );
    assert!(
        print(&small, "/feed[status]/entry[@id = 9]", Format::Keep, &xml)
            .unwrap()
            .0
            .matches("<entry")
            .count()
            == 1
    );
}

struct Feeds;

impl Resolver for Feeds {
    fn open(&self, _: &str) -> std::io::Result<Box<dyn std::io::Read + '_>> {
        Ok(Box::new(Cursor::new(feed(25_000))))
    }
}

#[test]
fn what_must_grow_spills_and_gives_the_same() {
    let xml = feed(25_000);
    let options = Query::builder().resolver(Feeds);
    for query in [
        "for $e in //entry group by $t := $e/title return count($e)",
        "for $e in /feed/* group by $v := string($e/tag/@v) return <same>{$e/title}</same>",
        "let $mean := avg(//@id) return //entry[@id > $mean]/title",
        "declare variable $all := //entry; $all[last()]/title, count($all)",
        "for $a in //entry[tag/@v = 1], $b in //entry where $b/n:p = $a/@id return $b/title",
        "<all>{//entry[@id < 3]/following::title}</all>",
        "(for $e in //entry order by $e/title return $e)[position() < 9]/title",
        "for $t in distinct-values(//title) return string-length($t)",
        "doc('other')//entry[.//tag][.//title]",
        "for $e in /feed/entry return doc('other')//entry[@id = $e/@id]/title",
        "string-join(/feed[status]/entry/tag[@v = 9], ''), sum(/feed[status]/entry/(1, 2))",
    ] {
        let (found, stats) = print(
            &options.clone().max_memory(1 << 20),
            query,
            Format::Xml,
            &xml,
        )
        .unwrap_or_else(|error| panic!("{query}: {error}"));
        let expected = print(&options, query, Format::Xml, &xml).unwrap().0;
        assert!(
            found == expected && !found.is_empty() && stats.spilled > 0,
            "{query}"
        );
    }
}

#[test]
fn the_first_few_of_a_sort_are_kept_without_spilling() {
    let query = "(for $e in //entry order by xs:integer($e/@id) descending return $e/title)[position() <= 3]";
    let (out, stats) = print(
        &Query::builder().max_memory(1 << 20),
        query,
        Format::Text,
        &feed(25_000),
    )
    .unwrap();
    assert_eq!((&*out, stats.spilled), ("t24999\nt24998\nt24997\n", 0));
}

#[test]
fn a_field_of_any_ancestor_holds_only_what_the_open_elements_need() {
    let options = Query::builder()
        .max_memory(1 << 20)
        .field("id", "../@id")
        .field("status", "../../status");
    let (out, _) = print(
        &options.field("far", "count(../../../../*)"),
        "//tag",
        Format::Csv,
        &feed(3),
    )
    .unwrap();
    assert_eq!(out, "id,status,far\n0,ok,0\n1,ok,0\n2,ok,0\n");
    let options = Query::builder()
        .max_memory(1 << 20)
        .field("id", "ancestor::entry/@id")
        .field("title", "../../title")
        .field("named", "ancestor::entry/title");
    assert!(
        print(&options, "//@v", Format::Csv, &feed(25_000))
            .unwrap()
            .0
            .ends_with("\n24999,t24999,t24999\n")
    );
}

#[test]
fn a_look_up_in_a_field_is_a_join() {
    let query = Query::builder()
        .field("n", "let $c := @c return //c[@id = $c]/n")
        .build("//p")
        .unwrap();
    assert!(
        Printer::new(&query, Format::Csv)
            .unwrap()
            .explain()
            .contains("hash outer join")
    );
}

#[test]
fn what_cannot_spill_is_an_error_that_names_the_part_of_the_query() {
    let xml = feed(25_000);
    let small = Query::builder().max_memory(1 << 20);
    for (query, part) in [
        ("1 + count(remove(//title, 1))", "//title"),
        ("/feed[string-length() > 3][deep-equal(., .)]/@k", "/feed"),
        (
            "1, remove(distinct-values(//entry/concat(@id, title, title)), 1)",
            "//entry",
        ),
    ] {
        let error = print(&small, query, Format::Xml, &xml).unwrap_err();
        assert_eq!(
            (error.kind(), error.help().unwrap().contains("--max-memory")),
            (ErrorKind::Limit, true),
            "{query}"
        );
        assert!(
            query[error.query_span().unwrap()].contains(part),
            "{query}: {:?}",
            error.query_span()
        );
    }
    assert_eq!(
        print(&small.join(Join::Navigate), "/feed/@k", Format::Xml, &xml)
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
}

#[test]
fn the_explanation_states_the_class() {
    for (query, class) in [
        ("count(//a[@k = 1]//b)", "memory: constant"),
        ("/r/a[b = 1]", "memory: per record"),
        (
            "remove(//a, 1)",
            "memory: grows with the projection of the document, as `//a`",
        ),
        ("//a/following::b", "memory: spills"),
        ("for $a in //a order by $a/@k return $a", "and then spill"),
    ] {
        assert!(explain(query).contains(class), "{}", explain(query));
    }
}

#[test]
fn very_deep_input_needs_no_deep_stack() {
    let xml = format!("{}x{}", "<a>".repeat(9999), "</a>".repeat(9999));
    for (query, format) in [
        ("/a", Format::Xml),
        ("/a", Format::Jsonl),
        ("<r>{/a}</r>", Format::Xml),
        ("//a[not(a)]/ancestor::a[1]", Format::Text),
    ] {
        assert!(
            print(&Query::builder(), query, format, &xml)
                .unwrap()
                .0
                .contains('x'),
            "{query}"
        );
    }
}

#[test]
fn the_outline_of_recursive_input_is_bounded_and_counts_every_node() {
    let mut outline = Outline::new(&Query::builder()).unwrap();
    outline
        .read(
            format!("{}{}", "<a k=''>".repeat(5000), "</a>".repeat(5000)).as_bytes(),
            &mut (),
        )
        .unwrap();
    let count = |last: &str| {
        outline
            .entries()
            .filter(|entry| entry.path.ends_with(last))
            .map(|entry| entry.count)
            .sum::<u64>()
    };
    assert_eq!((count("/a"), count("/@k")), (5000, 5000));
    assert!(outline.entries().len() < 200 && outline.entries().any(|entry| entry.path == "//a"));
}

#[test]
fn a_broken_input_still_leaves_whole_parts() {
    let folder = tempfile::tempdir().unwrap();
    let query = Query::new("//i").unwrap();
    let mut printer =
        Printer::splitting(&query, NonZeroU64::new(2).unwrap(), folder.path()).unwrap();
    let xml = "<r xmlns='urn:r' k='1'><g n='1'><i/></g><g n='2'><i/><i/><i>";
    assert!(
        printer
            .print(Cursor::new(xml), &mut Vec::new(), &mut ())
            .is_err()
    );
    let part = |n| {
        std::fs::read_to_string(folder.path().join(format!("part-00000{n}.xml")))
            .unwrap()
            .replace('\n', "")
    };
    let wrapped = |inner| {
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?><r xmlns=\"urn:r\" k=\"1\">{inner}</r>")
    };
    assert_eq!(
        [part(1), part(2)],
        [
            wrapped("<g n=\"1\"><i/></g><g n=\"2\"><i/></g>"),
            wrapped("<g n=\"2\"><i/></g>")
        ]
    );
}
