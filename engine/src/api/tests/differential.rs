//! Every plan against the plain walk of the whole tree.

use super::compare::{check, check_all, check_scans};
use super::generate::Generator;
use super::{Strain, format, run, run_with_stats, seeds};
use crate::{Format, Options, Printer, Query, Resolver};

#[test]
fn xpath_gives_the_same_under_every_join() {
    check_all(4000, |random, seed| {
        let options = Query::builder().strict(seed % 7 == 0);
        check(
            &options,
            &random.xpath(),
            format(seed),
            &random.document_with_entities(),
            seed,
        )
    });
}

#[test]
fn xquery_gives_the_same_under_every_join() {
    check_all(2000, |random, seed| {
        let options = Query::builder().strict(seed % 7 == 0);
        check(
            &options,
            &random.xquery(),
            format(seed),
            &random.document_with_entities(),
            seed,
        )
    });
}

#[test]
fn positions_and_groups_in_a_twig_give_the_same() {
    check_all(300, |random, seed| {
        let mut step = || {
            let name = random.pick(&["a", "b", "*", "*"]);
            let tests = [
                "",
                "",
                "[.//b]",
                "[.//c > 1]",
                "[. > 1]",
                "[.//a[b][2]]",
                "[not(.//c)]",
            ];
            let positions = [
                "",
                "",
                "",
                "",
                "[1]",
                "[2]",
                "[last()]",
                "[position() > 1][.//b]",
            ];
            format!("{name}{}{}", random.pick(&tests), random.pick(&positions))
        };
        let [outer, inner, member, other] = [(); 4].map(|()| step());
        let query = match seed % 5 {
            0 => format!("//{outer}//{inner}"),
            1 => format!("//{outer}[.//{member}]//{inner}/{other}"),
            2 => format!("//{outer}//{inner}[count({member}) != count(.//{other})]"),
            3 => format!("//{outer}//{inner}/concat(count(.//{member}), '-', sum({other}/@k))"),
            _ => format!("for $x in //{outer}//{inner} return <x>{{$x/{member}/{other}}}</x>"),
        };
        let xml = random.document_with_entities();
        check(&Query::builder(), &query, Format::Xml, &xml, seed)
    });
}

#[test]
fn nested_candidates_that_are_let_go_early_give_the_same() {
    let predicates = [
        "contains(text(), '1')",
        "not(starts-with(a, 'x'))",
        "string-length(*) > @k",
        "concat(a, b) = ('', '1')",
        "name(node()) = 'b' or contains(@v, text())",
        "contains(., 'x')",
        "contains(., '1x') and not(b)",
        "(c or ends-with(., 'xy')) and not(starts-with(., '1'))",
        "contains(., '10') and contains(., 'é') or . = ('1', '23')",
        "max(.//@k) > avg(b[. > 1]) or min(*[last()]) = 1",
        "contains(upper-case(string(.)), 'XYÉ') or normalize-space(translate(., '1x', '  ')) = ('2 y', '0')",
        "string-length() > 4 and string-length(translate(lower-case(.), '123', '')) <= 3",
        "matches(., '^[1-3]+$') or not(matches(upper-case(.), 'X.*10|^.?$')) and string() ne '2'",
        "count(*) > count(.//b/@*)",
        "sum(.//@k) > count(.//@*)",
        "sum(*/@k) > 1",
        "a/b = */c",
        "count(*/*) > string-length(text())",
        "*[@k > 1]/text() = .//b",
    ];
    let ends = [
        "",
        "/name()",
        "/@k",
        "/count(*)",
        "/string(a[1])",
        "/text()",
    ];
    check_all(2000, |random, seed| {
        let [start, predicate] = [
            random.pick(&["//*", "//a", "/r//node()"]),
            random.pick(&predicates),
        ];
        let query = format!("{start}[{predicate}]{}", random.pick(&ends));
        check(
            &Query::builder().strict(seed % 7 == 0),
            &query,
            format(seed),
            &random.document_with_entities(),
            seed,
        )
    });
}

#[test]
fn reads_of_ancestors_and_neighbours_give_the_same() {
    let reads = [
        "../P",
        "../../P",
        "../../../P",
        "..",
        "ancestor::a/P",
        "ancestor-or-self::b[1]/P",
        "preceding-sibling::*[1]",
        "preceding-sibling::a[2]/P",
        "preceding-sibling::node()[position() < 3][@k]",
        "following-sibling::*[1]/P",
        "following-sibling::b[position() <= 2]/@k",
        "following-sibling::text()[1]",
        "preceding-sibling::b",
        "ancestor::*[2]/P",
        "ancestor::a[1]/P",
        "ancestor::b[last()]",
        "preceding-sibling::b[1]",
        "following-sibling::*[@k][3]",
        "preceding-sibling::text()[2]",
        "(preceding-sibling::*[1], following-sibling::*[1])/P",
    ];
    let shapes = [
        "S[. = R]",
        "S[count(R) > count(*)]",
        "S/R",
        "S[@k < R and not(T)]/name()",
        "S[not(R = .)][string(T) != @v]//b",
        "S[last()][contains(., R) or b]",
        "S[count(R) = count(@*)]/following-sibling::*[1]",
        "for $x in S return $x/(R)",
        "S/concat(@k, '-', count(R), T)",
        "for $x in S order by string($x/(R)) return $x",
    ];
    check_all(4000, |random, seed| {
        let start = random.pick(&[
            "//a", "//*", "//b/*", "/r/*", "/r/*/b", "//text()", "//a/@k", "//c[2]",
        ]);
        let [first, second] = [(); 2].map(|()| {
            let below = if random.0.bool() {
                random.relative(1)
            } else {
                random.pick(&["*", "b", "@k", "text()"]).into()
            };
            random.pick(&reads).replace('P', &below)
        });
        let options = Query::builder().strict(seed % 7 == 0);
        if seed % 10 == 0 {
            let options = options
                .field("f", format!("concat(name(), count({first}))"))
                .field("g", second);
            return check(
                &options,
                start,
                Format::Jsonl,
                &random.document_with_entities(),
                seed / 10,
            );
        }
        let query = random
            .pick(&shapes)
            .replace('S', start)
            .replace('R', &first)
            .replace('T', &second);
        check(
            &options,
            &query,
            format(seed),
            &random.document_with_entities(),
            seed,
        )
    });
}

#[test]
fn sorts_and_distinct_values_give_the_same_when_they_spill() {
    // 2^24 + 1 and 2^53 + 1 equal their neighbours only once a float or a double has come.
    let values = [
        "$x/@k",
        "string($x)",
        "count($x/*)",
        "number($x/@v)",
        "$x/@k = 1",
        "count($x//*) div 3",
        "16777216 + count($x/*) mod 2",
        "9007199254740992 + count($x/@*)",
        "xs:date('2024-01-01') + xs:dayTimeDuration('P1D') * count($x/*)",
    ];
    let rare = [
        "()",
        "()",
        "1e0",
        "xs:float(1)",
        "xs:float('NaN')",
        "'text'",
    ];
    let wrappers = [
        "Q",
        "Q",
        "(Q)[1]",
        "(Q)[position() <= 2]",
        "(Q)[position() > 2]",
        "(Q)[last()]",
        "subsequence(Q, 2, 3)",
        "<o>{(Q)[position() < 4]}</o>",
        "<o xmlns='urn:o'>{(Q)[2]}</o>",
        "count(Q)",
        "(Q, 0, Q)",
        "string-join((Q) ! string(), '|')",
    ];
    check_all(2500, |random, seed| {
        let value = |random: &mut Generator| {
            format!(
                "if ($x/self::c/@k) then {} else {}",
                random.pick(&rare),
                random.pick(&values)
            )
        };
        let key = |random: &mut Generator| {
            format!(
                "({}) {}",
                value(random),
                random.pick(&["", "descending", "empty greatest"])
            )
        };
        let source = random.pick(&["//*", "/r/*", "/r/*/*", "//b"]);
        let returned = random.pick(&["$x", "name($x)", "$x/*", "($x/@k ! string(), <e/>)"]);
        let body = match seed % 4 {
            0 => format!(
                "distinct-values(for $x in {source} return {})",
                value(random)
            ),
            1 => format!(
                "for $x in {source} order by {}, {} return {returned}",
                key(random),
                key(random)
            ),
            _ => format!(
                "for $x in {source} order by {} return {returned}",
                key(random)
            ),
        };
        let query = random.pick(&wrappers).replace('Q', &body);
        check(
            &Query::builder(),
            &query,
            format(seed),
            &random.document_with_entities(),
            seed / 4,
        )
    });
}

/// Gives one document for every URI.
struct OneDocument(String);

impl Resolver for OneDocument {
    fn open(&self, _: &str) -> std::io::Result<Box<dyn std::io::Read + '_>> {
        Ok(Box::new(self.0.as_bytes()))
    }
}

#[test]
fn tables_give_the_same_when_they_spill() {
    let shapes = [
        "for $x in A, $y in B where $x/K = $y/L return ($x, $y/@k)",
        "for $x in A return <e>{$x/@k, B[K = $x/L]/name(), count(B[@k > $x/@v])}</e>",
        "for $x in A, $y in B where $y/L > 1 and $x/K = $y/L and count($x/*) return ($x, $y/@k)",
        "for $x in A where $x/K return <e>{for $y in B where $y/@k = $x/@v and $y/L return $y}</e>",
        "for $x at $i in A where $x/K for $y in B where $y/L = 'x' count $n return ($i, $n, $x is $y)",
        "for $x in A let $j := B[K = $x/L] return (for $y in $j where $y/K return 1, count($j))",
        "for $x in A, $y in B where count($x/*) eq count($y/@*) return $y",
        "for $x in A, $y in B where $y/K = count($x/*) return name($y)",
        "for $x in A, $y in B where $x << $y and deep-equal($x/K, $y/K) return <p>{name($x), $y}</p>",
        "for $x in A return count(B[. >> $x]) + count(for $y in B where $y << $x return $y)",
        "let $n := count(A) return B[count(*) < $n]/K",
        "let $n := count(A) return (B[$n > 1]/.., B[$n > 2]//*[1], (B[$n > 0])[last()])",
        "A[K = B/L]",
        "A except B[K], reverse(A intersect B), A[K = B/L] | B",
        "for $v in distinct-values(A/K) return ($v, count(B[L = $v]))",
        "let $n := count(A) return (distinct-values(B[$n > 1]/K), data(subsequence(B[$n > 0], 2, 3)))",
        "let $all := A return for $y in B return ($all[count($y/*)], $all[. is $y]/ancestor::*/@k)",
        "for $x in A group by $g := string($x/K) return <g k='{$g}'>{$x/*, $x[2]}</g>",
        "for $x in A group by $g := string($x/@k), $h := count($x/*) order by $h return ($g, count($x), max($x/@v))",
        "(for $x in A let $e := <e>{$x/@k}</e> order by string($x/K) descending return ($e, $x, $e/@k))/.",
        "<o xmlns:n='urn:o'>{count(B), for $x in A, $y in B return (1, $x/text(), <i>{$y, B/name()}</i>)}</o>",
        "A/following::b[K]",
        "A/preceding::*[2]/K",
        "for $x in A return ($x/following::node()[1], count($x/preceding::a))",
        "A[following::c][not(preceding::d/K)]",
        "(A | B)[@k = B/@v]/local:f(., K)",
    ];
    let keys = ["@k", "@v", "*", "b", "text()", ".", "*/@k", "../@k"];
    let mut crossed = 0;
    check_all(4000, |random, seed| {
        let [a, b] = [(); 2].map(|()| {
            let path = match random.0.u8(..4) {
                0 => random.absolute(1),
                _ => random
                    .pick(&["//a", "//b", "/r/*", "/r/*/*", "//*", "//c/text()"])
                    .into(),
            };
            format!("{}{path}", random.pick(&["", "", "doc('d')"]))
        });
        let body = random
            .pick(&shapes)
            .replace('K', random.pick(&keys))
            .replace('L', random.pick(&keys));
        let body = body.replace('A', &a).replace('B', &b);
        let query = format!(
            "declare function local:f($n as node(), $m) {{ ($n/*[. = $m], $n/@k) }}; {body}"
        );
        let mut options = Query::builder()
            .strict(seed % 7 == 0)
            .resolver(OneDocument(random.document_with_entities()));
        if seed % 10 == 4 && !body.starts_with("for") {
            options = options.field(
                "f",
                "concat(position(), '/', last(), ' ', name(), count(*))",
            );
        }
        let xml = random.document_with_entities();
        crossed += u64::from(
            run_with_stats(&options, &query, Format::Xml, &xml, Strain::Tiny(60))
                .2
                .crossing_windows
                > 0,
        );
        check(&options, &query, format(seed), &xml, seed)
    });
    assert!(
        crossed * 10 >= seeds(4000).count() as u64,
        "only {crossed} ran a crossing edge"
    );
}

#[test]
fn a_test_of_one_filtered_child_waits_for_that_child() {
    let xml = "<r><b><d/><d/><d k='1'>x</d></b></r>";
    for step in ["d[last()]", "d[3]", "*[@k]", "d[. = 'x']"] {
        for (test, expected) in [
            (format!("contains({step}, 'x')"), "1\n"),
            (format!("string({step}) != 'x'"), "0\n"),
            (format!("number({step}/@k) = 1"), "1\n"),
        ] {
            let query = format!("count(//b[{test}])");
            let found = run(&Query::builder(), &query, Format::Xml, xml, Strain::Tiny(1));
            assert_eq!(found.as_deref(), Ok(expected), "{query}");
        }
    }
}

#[test]
fn steps_that_share_a_vertex_give_the_same() {
    let steps = [
        "*[1]",
        "*[2]",
        "*[last()]",
        "b[@k = 1]",
        "b[@k = 2]",
        "b[@k > 1]",
        "*[b][1]",
        "*[b][2]",
        "*[. = 'x' or c]",
        "descendant::b[@k]",
        "*[1][name() = name(..)]",
    ];
    let shapes = [
        "for $x in S where $x/P/@k return <e>{$x/Q/text(), $x/P}</e>",
        "S[string(P) != 'x']/concat(P, '-', count(Q), '-', Q/*[1])",
        "S[P = Q]/P",
        "for $x in S order by string($x/P) return ($x/P/Q, $x/Q/Q)",
    ];
    check_all(1000, |random, seed| {
        let query = random
            .pick(&shapes)
            .replace('S', random.pick(&["/r/*", "//a", "//*"]))
            .replace('P', random.pick(&steps))
            .replace('Q', random.pick(&steps));
        let xml = random.document_with_entities();
        check(&Query::builder(), &query, format(seed), &xml, seed)
    });
}

#[test]
fn steps_that_differ_in_the_sign_of_a_zero_share_no_vertex() {
    let xml = "<r><a><b k='1'/></a></r>";
    for zero in ["0e0", "xs:float(0)"] {
        let query =
            format!("/r/a/concat(name(b[@k div {zero} > 0]), '-', name(b[@k div -{zero} > 0]))");
        let found = run(&Query::builder(), &query, Format::Xml, xml, Strain::None);
        assert_eq!(found.as_deref(), Ok("b-\n"), "{query}");
    }
}

#[test]
fn rows_written_as_they_pass_give_the_same() {
    let plain = ["@k", "@v", "@*", "@*:k", "a", "b", "c", "d", "*", "*:b"];
    let other = [
        "string(.)",
        "count(b)",
        "../@k",
        "b/@k",
        "*/text()",
        "position()",
    ];
    let records = [
        "/",
        "/r",
        "/r/*",
        "//a",
        "//*",
        "//a | /r/*",
        "//*[b > 1]",
        "//*[@k = 1 or .//c]",
        "/r/*[last()]",
        "/r[.//d]//b",
        "//a[following-sibling::b]",
        "//*[contains(., 'x')]",
        "(//*)[position() > 2]",
    ];
    check_all(2000, |random, seed| {
        let mut options = Query::builder().strict(seed % 7 == 0);
        for &name in &["f", "g", "h", "i"][..random.0.usize(1..=4)] {
            let kind = [&plain[..], &other][usize::from(random.0.u8(..8) == 0)];
            options = options.field(name, random.pick(kind));
        }
        let query = random.pick(&records);
        let xml = random.document_with_entities();
        let format = [Format::Jsonl, Format::Csv][seed as usize / 4 % 2];
        assert_eq!(
            run(&options, query, format, &xml, Strain::Threads(40)),
            run(&options, query, format, &xml, Strain::None),
            "seed {seed}"
        );
        check(&options, query, format, &xml, seed)
    });
}

#[test]
fn fields_give_the_same_under_every_join() {
    check_all(1500, |random, seed| {
        let field = |options: Options, name| {
            let path = random.relative(1);
            let shapes = [
                "P",
                "P",
                "count(P)",
                "../P",
                "../../P",
                "/r/P",
                "concat(name(..), P)",
                "../@k",
                "count(../../../P)",
                "ancestor::a/P",
                "ancestor::b[1]/P",
                "concat(count(ancestor::*[P]), ancestor::*[2]/@k)",
                "concat('-', ../../@k, name(../..))",
                "let $k := @k return count(//*[@v = $k]/P)",
            ];
            options.field(name, random.pick(&shapes).replace('P', &path))
        };
        let options = ["f", "g"].into_iter().fold(Query::builder(), field);
        let query = if seed % 2 == 0 {
            random.absolute(1)
        } else {
            random.pick(&["//b", "/r/a/b", "//a/*", "//@k"]).into()
        };
        check(
            &options,
            &query,
            Format::Jsonl,
            &random.document_with_entities(),
            seed,
        )
    });
}

#[test]
fn keep_and_drop_give_the_same_under_every_join_and_are_well_formed() {
    check_scans(1500, |random, seed| {
        let query = format!("({})[../..]", random.absolute(2));
        let xml = random.document();
        let query = if seed % 3 == 0 {
            query
        } else {
            format!(
                "/r//{}[{}]",
                random.pick(&["a", "*", "text()", "@k", "node()"]),
                random.relative(1)
            )
        };
        let format = if seed % 2 == 0 {
            Format::Keep
        } else {
            Format::Drop
        };
        let out = run(&Query::builder(), &query, format, &xml, Strain::Tiny(7)).unwrap();
        if out.contains("<r") {
            assert!(
                run(
                    &Query::builder().strict(true),
                    "1",
                    Format::Count,
                    &out,
                    Strain::None
                )
                .is_ok(),
                "seed {seed}\n{query}\n{xml}\n{out}"
            );
        }
        assert_eq!(
            run(
                &Query::builder(),
                "//none",
                Format::Drop,
                &xml,
                Strain::Tiny(7)
            )
            .as_ref(),
            Ok(&xml)
        );
        check(&Query::builder(), &query, format, &xml, seed).has_result && out != xml
    });
}

#[test]
fn split_files_are_well_formed_and_hold_every_match() {
    check_scans(150, |random, seed| {
        let folder = tempfile::tempdir().unwrap();
        let name = random.pick(&["a", "b", "c"]);
        let path = format!("//{name}[not(ancestor::{name})]");
        let xml = random.document() + &random.document();
        let per_file = std::num::NonZeroU64::new(1 + seed % 4).unwrap();
        let mut printer =
            Printer::splitting(&Query::new(&path).unwrap(), per_file, folder.path()).unwrap();
        let matches = printer
            .print(std::io::Cursor::new(xml.clone()), &mut Vec::new(), &mut ())
            .unwrap()
            .matches;
        let part = |number| {
            std::fs::read_to_string(folder.path().join(format!("part-{number:06}.xml"))).unwrap()
        };
        let parts: Vec<_> = (1..=matches.div_ceil(per_file.get())).map(part).collect();
        assert!(
            parts.iter().all(|part| run(
                &Query::builder().strict(true),
                "1",
                Format::Count,
                part,
                Strain::None
            )
            .is_ok()),
            "{parts:?}"
        );
        let found = |xml: &str| {
            run(
                &Query::builder(),
                &format!("{path} ! (., ancestor::*/@k)"),
                Format::Xml,
                xml,
                Strain::None,
            )
            .unwrap()
        };
        assert_eq!(found(&parts.concat()), found(&xml), "seed {seed}");
        matches > 0
    });
}
