//! Maps, function items, `try`, windows and folds give the same under every plan.

use super::compare::{check, check_all};
use super::generate::Generator;
use super::{Strain, format, run};
use crate::{Format, Printer, Query};

const PATHS: [&str; 7] = ["//a", "//b", "/r/*", "/r/*/*", "//*", "//c/text()", "//@k"];
const KEYS: [&str; 9] = ["@k", "@v", "*", "b", "text()", ".", "*/@k", "../@k", ".//c"];

/// `P` is a path from the root, and `K` and `L` are paths from its nodes.
fn query(random: &mut Generator, shapes: &[&str]) -> String {
    let path = match random.0.u8(..4) {
        0 => random.absolute(1),
        _ => random.pick(&PATHS).into(),
    };
    let shape = random.pick(shapes).replace('K', random.pick(&KEYS));
    shape.replace('L', random.pick(&KEYS)).replace('P', &path)
}

fn check_shapes(quick: u64, shapes: &[&str]) {
    check_all(quick, |random, seed| {
        let options = Query::builder().strict(seed % 7 == 0);
        check(
            &options,
            &query(random, shapes),
            format(seed),
            &random.document_with_entities(),
            seed,
        )
    });
}

#[test]
fn maps_and_functions_give_the_same() {
    check_shapes(
        2000,
        &[
            "P ! map { 'k': K, 'l': array { L ! string() }, 'n': name() }",
            "P/map { 'k': K, 'l': L, 'v': @v, 's': . }",
            "for $x at $i in P return map { 'k': $x/K, 'i': $i, 'v': $x/@v, 'm': map { 'l': $x/L } }",
            "P/map { 'a': map { 'b': K }, name(): [L, count(K)] }",
            "for $x in P let $m := map { 'x': $x, 'k': $x/K } return ($m?k, $m('x')/L, $m?*[1]/name())",
            "for $x in P order by string($x/@k) return map { 'k': $x/K }",
            "for $m in P ! map { 'k': string(@k), 'l': L } group by $k := $m?k return map { $k: $m?l ! name() }",
            "P[[K]?1 = '1']",
            "P ! ([K, L] = '2', <e>{[K ! name()]}</e>, string-join([K], '-'))",
            "let $all := map:merge(P ! map { string(@k): K }) return (map:size($all), $all?('1'))",
            "array { P }?1/K, array:size(array { P/L })",
            "for-each(P, function($x) { $x/K }), filter(P, function($x) { exists($x/L) })",
            "for $x in P let $f := function($n) { ($x/K, $n/..)/name() } return $x/* ! $f(.)",
            "let $f := name#1 return P ! $f(.)",
            "P ! (name#0(), concat(?, count(K))('n'))",
            "sort(P, (), function($x) { count($x/K) })/L",
            "P ! array:for-each([K], function($all) { $all ! string() })",
            "P ! serialize(K[self::*])",
            "P ! (path(), has-children(), innermost(K) ! name(), head(L), tail(K))",
            "P ! parse-xml(serialize(<e>{K[self::*]}</e>))/e/*",
            "P/parse-xml(serialize(<e>{K[self::*]}</e>))//*[@k]/../name()",
            "P/<e>{K[self::*]}</e>/*/<f>{@k}</f>/@k",
            "P ! (switch (count(K)) case 0 return 'none' case 1 return K default return L)",
            "P ! (try { xs:integer(string(K[1])) } catch * { L })",
            "for $x in P return try { $x/*[xs:integer(@k) > 1] } catch err:FORG0001 { name($x) }",
            "try { sum(P ! xs:integer(@k)) } catch * { count(P) }",
            "P ! (try { error((), 'e', K) } catch * { $err:value })",
            "for $x in P, $y allowing empty at $i in $x/K return ($i, $y)",
        ],
    );
}

const INCREMENTAL: [&str; 10] = [
    "for tumbling window $w in P start at $s when true() end at $e when $e - $s = 1 return <w>{$w/K ! string()}</w>",
    "for tumbling window $w in P start $x previous $p when not($x/K = $p/K) return (count($w), $x)",
    "for tumbling window $w in P start $x when $x/K only end $y next $n when $n/L return ($x/@k, $y/name(), $w[last()])",
    "for sliding window $w in P start at $s when true() end at $e when $e - $s = 2 return string-join($w/K, '+')",
    "for sliding window $w in P start $x when $x/K only end $y when $y/@k = $x/@v count $c return map { $c: $w ! name() }",
    "for sliding window $w in P ! count(K) start $x when $x > 0 end $y when $y = 0 return sum($w)",
    "for $x in P let $n := count($x/K) where $n > 0 count $c where $c mod 2 = 1 count $d return ($c, $d, $x/L)",
    "for $x in P, $y in ($x/K, 1) count $c return $c",
    "fold-left(P, 0, function($sum, $x) { $sum * 2 mod 1001 + count($x/K) })",
    "<e>{fold-left(P, map {}, function($m, $x) { map:put($m, name($x), $x/K) })?* ! string()}</e>",
];

#[test]
fn windows_counts_and_folds_give_the_same() {
    let others = [
        "for $x in P where $x/K count $c return ($c, $x/L)",
        "for $x in P count $c order by count($x/K) count $d return ($c, $d)",
        "count(for tumbling window $w in P start $x when $x/K return 1), count(P)",
        "for tumbling window $w in P start $x when $x/K order by count($w) return $w/L",
        "for $x in P for tumbling window $w in $x/* start $y when $y/K return $w/name()",
        "fold-left(P, (), function($last, $x) { ($last/L, $x)[1] })/K",
        "for $y in /r return fold-left($y/*, $y, function($a, $x) { count(($a[. instance of node()]/K, $x/L, $y/K)) })",
        "if (P) then fold-left(P, (), function($all, $x) { $x/K, $all }) else 0",
    ];
    check_shapes(2000, &[&INCREMENTAL[..], &others].concat());
}

#[test]
fn they_need_no_table() {
    for shape in INCREMENTAL {
        let text = shape
            .replace('P', "/r/a")
            .replace('K', "b")
            .replace('L', "c");
        let plan = Printer::new(&Query::new(&text).unwrap(), Format::Xml)
            .unwrap()
            .explain();
        assert!(
            plan.contains("memory: per record") || plan.contains("memory: constant"),
            "{plan}"
        );
    }
}

#[test]
fn json_is_read_as_serde_reads_it() {
    let parts = [
        "[",
        "]",
        "{",
        "}",
        ",",
        ":",
        " ",
        "\"",
        "\"k\":",
        "\"é\\n\"",
        "\\",
        "\\u00e9",
        "0",
        "12",
        "-",
        ".5",
        "e1",
        "null",
        "true",
    ];
    let mut random = Generator(fastrand::Rng::with_seed(1));
    let mut valid = 0;
    for _ in 0..4000 {
        let inner: String = (0..random.0.u8(..4)).map(|_| random.pick(&parts)).collect();
        let json = random
            .pick(&["[J]", "{\"a\":[1,J]}", "{J}", "[\"J\"]"])
            .replace('J', &inner);
        let options = Query::builder().variable("json", &json);
        let read = |text: &str| serde_json::from_str(text).ok().map(as_doubles);
        let found = run(
            &options,
            "parse-json($json)",
            Format::Jsonl,
            "<r/>",
            Strain::None,
        );
        // An exponent can be too large for serde alone.
        if !inner.contains("e112") {
            assert_eq!(found.as_deref().ok().and_then(read), read(&json), "{json}");
        }
        valid += usize::from(found.is_ok());
    }
    assert!((1000..3000).contains(&valid), "{valid}");
}

fn as_doubles(value: serde_json::Value) -> serde_json::Value {
    use serde_json::Value::{Array, Number, Object};
    match value {
        Number(number) => number.as_f64().into(),
        Array(all) => all.into_iter().map(as_doubles).collect(),
        Object(all) => all
            .into_iter()
            .map(|(key, it)| (key, as_doubles(it)))
            .collect(),
        other => other,
    }
}
