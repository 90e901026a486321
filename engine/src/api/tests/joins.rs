//! What a value join holds to save time, against navigation: its table as trees, and the XML of its
//! rows.

use super::compare::check_scans;
use super::constructors::element;
use super::generate::Generator;
use super::{Strain, format, run, run_with_stats};
use crate::{ErrorKind, Format, Join, Note, Observer, Printer, Query};

const PATHS: [&str; 8] = [
    "//a",
    "//*",
    "/r/*",
    "/r/*/*",
    "/r/*/node()",
    "//b[c]",
    "//*[../@k]",
    "//@k",
];
const KEYS: [&str; 6] = ["@k", "@*", "*", "../@k", "name()", "*/@k"];

/// With room for nothing, for a part and for all. Says whether there was a result.
fn check(random: &mut Generator, shape: &str, format: Format, seed: u64) -> bool {
    let mut query = format!("declare namespace p = 'urn:p'; {shape}");
    for (letter, choices) in [
        ("%A", &PATHS[..]),
        ("%B", &PATHS),
        ("%K", &KEYS),
        ("%L", &KEYS),
    ] {
        query = query.replace(letter, random.pick(choices));
    }
    let xml = random.document_with_entities();
    let navigation = Query::builder().join(Join::Navigate);
    let expected = run(&navigation, &query, format, &xml, Strain::None);
    assert_ne!(expected, Err(ErrorKind::Query), "{query}");
    let Ok(expected) = expected else {
        return false;
    };
    for strain in [
        Strain::None,
        Strain::Room(9, 1 << 20),
        Strain::Room(200, random.0.usize(..8000)),
        Strain::Threads(64),
    ] {
        let found = run(&Query::builder(), &query, format, &xml, strain);
        assert_eq!(
            found.as_ref(),
            Ok(&expected),
            "seed {seed}, {strain:?}\n{query}\n{xml}"
        );
    }
    !matches!(&*expected, "" | "0")
}

#[test]
fn a_table_that_is_held_gives_the_same() {
    let results = [
        "$y",
        "($y/node(), $y/@*)",
        "($y/ancestor::*/(name(), data(@k)), $y/../@v)",
        "(string($y), $x is $y, $x << $y, $x/.. is $y/..)",
        "<e>{$y/self::*, in-scope-prefixes(($y/ancestor-or-self::*)[last()]) => sort()}</e>",
        "count(($x, $y)/ancestor-or-self::node())",
    ];
    let shapes = [
        "for $x in %A, $y in %B where $x/%K = $y/%L return %R",
        "let $all := %B for $x in %A, $y in $all where $x/%K = $y/%L return (%R, count($all/..))",
        "let $all := %A for $x in $all, $y in $all where $x/%K = $y/%L return %R",
        "for $x in %A, $y in %B where $x/%K = $y/%L order by string($y) return %R",
    ];
    check_scans(1500, |random, seed| {
        let shape = random.pick(&shapes).replace("%R", random.pick(&results));
        check(random, &shape, format(seed), seed)
    });
}

#[test]
fn a_joined_table_spills_only_when_it_has_no_room() {
    let xml = format!("<r>{}</r>", "<a k='1' v='2'/><a k='2' v='3'/>".repeat(50));
    let query = "let $all := /r/a return sum(for $x in $all return count($all[@k = $x/@v]))";
    let [roomy, narrow] = [1 << 20, 5000].map(|room| {
        let strain = Strain::Room(usize::MAX, room);
        let (out, _, stats) = run_with_stats(&Query::builder(), query, Format::Text, &xml, strain);
        assert_eq!(out, "2500\n");
        stats.spilled
    });
    assert!(roomy == 0 && narrow > 0, "{roomy}, {narrow}");
}

#[test]
fn a_row_that_matches_again_gives_the_same_element() {
    let contents = [
        "%E",
        "%E",
        "%E",
        "<m y='{$y/@v}'>%E</m>",
        "<m n='{position()}'>%E</m>",
    ];
    let shapes = [
        "for $y in %A return <o>{%J}</o>",
        "<o>{%A ! (let $y := . return <i>{$y/@v, 1, %J, 2}</i>)}</o>",
        "for $y in %A return <o><i>{%J}</i>t{%J}</o>",
        "for $y in %A return element {QName(('urn:p'[$y/@v], '')[1], 'o')} {%J}",
    ];
    check_scans(1500, |random, seed| {
        let content = random.pick(&contents).replace("%E", &element(random, 1));
        let join = format!("for $x in $all where $x/%K = $y/%L return {content}");
        let shape = random.pick(&shapes).replace("%J", &join);
        let shape = format!("let $all := //* return {shape}");
        check(random, &shape, Format::Xml, seed)
    });
}

#[test]
fn a_row_is_evaluated_each_time_where_that_shows() {
    struct Traces(usize);
    impl Observer for Traces {
        fn note(&mut self, note: &Note) {
            self.0 += usize::from(note.to_string().contains("traced"));
        }
    }
    let xml = format!("<r><b k='1'/>{}</r>", "<a k='1'/>".repeat(6));
    let print = |content: &str| {
        let query = format!(
            "declare function local:f($b) {{ trace($b/@k, 'traced') }};
             for $a in /r/a return <o>{{for $b in /r/b where $b/@k = $a/@k return <e>{{{content}}}</e>}}</o>"
        );
        let (mut out, mut traces) = (Vec::new(), Traces(0));
        let mut printer =
            Printer::new(&Query::builder().build(&query).unwrap(), Format::Xml).unwrap();
        printer
            .print(std::io::Cursor::new(xml.clone()), &mut out, &mut traces)
            .unwrap();
        let lines: std::collections::HashSet<_> = out.split(|&it| it == b'\n').collect();
        (lines.len() - 1, traces.0)
    };
    assert_eq!(print("$b/@k"), (1, 0));
    assert_eq!(print("trace($b/@k, 'traced')"), (1, 6));
    assert_eq!(print("local:f($b)"), (1, 6));
    assert_eq!(print("generate-id(<i/>)"), (6, 0));
}
