//! Elements that are written as they are evaluated, against those that are built.

use super::compare::{check, check_all};
use super::generate::Generator;
use super::{Strain, run, run_with_stats};
use crate::{Format, Join, Query};

const TAGS: [(&str, &str); 8] = [
    ("e", ""),
    ("e", ""),
    ("e", " f='{$x/@k}&lt;{$x/text()}' g=''"),
    ("e", " k='0'"),
    ("e", " xmlns='urn:d'"),
    ("e", " xmlns=''"),
    ("e", " xmlns:n='urn:m' n:f='1'"),
    ("p:e", " xml:id=' a '"),
];

const ATTRIBUTES: [&str; 7] = [
    "$x/@k",
    "$x/@*",
    "$x/@*:k",
    "attribute p:h {name($x)}",
    "attribute {QName('urn:o', 'n:i')} {1}",
    "namespace n {'urn:n'}",
    "''",
];

const CHILDREN: [&str; 14] = [
    "$x",
    "$x/node()",
    "$x/text()",
    "$x/*[1]",
    "$x/d/d",
    "1, '', 'a&amp;b'",
    "'', ()",
    "[$x/name(), [2]]",
    "comment {'c'}, processing-instruction p {$x/@v}",
    "text {$x/@k}, 3",
    "document {$x/*, 'y'}, 4",
    "element {name($x)} {$x/*}",
    "element {QName('urn:n', 'n:q')} {$x/*}",
    "let $e := <p:l>{$x/*}</p:l> return ($e, $e/*)",
];

pub(super) fn element(random: &mut Generator, depth: u8) -> String {
    let (name, attributes) = TAGS[random.0.usize(..TAGS.len())];
    let mut text = format!("<{name}{attributes}>");
    for _ in 0..random.0.u8(..4).saturating_sub(1) {
        text += &format!("{{{}}}", random.pick(&ATTRIBUTES));
    }
    for _ in 0..random.0.u8(..4) {
        text += &match random.0.u8(..40) {
            0 => "{$x/@v}".into(),
            1..4 => "t".into(),
            4..10 if depth > 0 => element(random, depth - 1),
            10..16 if depth > 0 => {
                format!("{{for $x in $x/* return {}}}", element(random, depth - 1))
            }
            _ => format!("{{{}}}", random.pick(&CHILDREN)),
        };
    }
    format!("{text}</{name}>")
}

#[test]
fn written_elements_are_the_built_ones() {
    let shapes = [
        "for $x in S return E",
        "for $x in S return (1, if ($x/@k) then E else $x)",
        "S ! (let $x := . return E)",
        "S/<m n='{position()}/{last()}'>{let $x := . return E}</m>",
        "for $y in S return $y/* ! <m n='{position()}/{last()}'>{let $x := . return E}</m>",
        "for $x in S order by string($x/@k) return E",
        "<o>{for $x in S return E}</o>",
        "<o><i>{S[@k = 10]}</i>{S[@v = 10]/name()}</o>",
        "<p:o xmlns:n='urn:n'>{for $x in S return E}</p:o>",
        "<o>{for $x in S, $y in /r/* where $x/@k = $y/@k return E}</o>",
    ];
    check_all(2500, |random, seed| {
        let body = random
            .pick(&shapes)
            .replace('S', random.pick(&["/r/*", "//a", "//*[@k]"]))
            .replace('E', &element(random, 2));
        let query = format!("declare namespace p = 'urn:p'; {body}");
        let options = Query::builder().strict(seed % 7 == 0);
        let xml = random.document_with_entities();
        check(&options, &query, Format::Xml, &xml, seed)
    });
}

#[test]
fn a_written_element_has_the_errors_of_a_built_one() {
    let xml = "<r xmlns:n='urn:n'><a k='1' n:k='2'>x</a></r>";
    for (content, code) in [
        ("$x/@k, $x/@k", "XQDY0025"),
        ("$x/@*, $x/@k", "XQDY0025"),
        ("$x/text(), $x/@k", "XQTY0024"),
        ("<i/>, $x/@n:k", "XQTY0024"),
        ("'', '', $x/@k", "XQTY0024"),
        ("$x/@n:k, namespace n {'urn:m'}", "XQDY0102"),
        ("map {}", "XQTY0105"),
    ] {
        let query =
            format!("declare namespace n = 'urn:n'; for $x in /r/a return <e>{{{content}}}</e>");
        let [written, built] = [Join::Auto, Join::Navigate].map(|join| {
            let options = Query::builder().join(join);
            let (out, error, _) = run_with_stats(&options, &query, Format::Xml, xml, Strain::None);
            assert_eq!(out, "", "{query}");
            error.expect(&query)
        });
        assert_eq!(written.code(), Some(code), "{query}");
        assert_eq!(written.message(), built.message());
    }
}

#[test]
fn an_element_that_failed_leaves_nothing_to_the_next() {
    let query =
        "for $x in /r/a[../z or @k] return <p:e xmlns:p='p' f='1'><i g='2'>{1 idiv $x}</i></p:e>";
    let xml = "<r><a>0</a><a k=''>1</a></r>";
    let expected = "<p:e xmlns:p=\"p\" f=\"1\"><i g=\"2\">1</i></p:e>\n";
    let found = run(&Query::builder(), query, Format::Xml, xml, Strain::Tiny(1));
    assert_eq!(found.as_deref(), Ok(expected));
}
