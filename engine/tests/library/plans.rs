//! Which operators really run.

use twigrep::{Form, Join, Query, Resolver, Runner, Stats};

use crate::{explain, stats};

fn operators(stats: &Stats) -> [bool; 3] {
    [
        stats.pipelined_windows,
        stats.twig_windows,
        stats.nested_loop_windows,
    ]
    .map(|windows| windows > 0)
}

/// A document in which each of a twig's edges has labels at both ends: its names, nested in the
/// order of the text, and each also a leaf of every other.
fn document_for(query: &str) -> String {
    let names: Vec<_> = query
        .split(|it: char| !it.is_alphanumeric() && it != '_')
        .filter(|name| name.starts_with(char::is_alphabetic))
        .collect();
    let leaves: String = names.iter().map(|name| format!("<{name}/>")).collect();
    names.iter().rev().fold(String::new(), |inner, name| {
        format!("<{name}>{leaves}{inner}</{name}>")
    })
}

#[test]
fn each_twig_of_the_papers_runs_on_its_operator() {
    let twigs = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../fixtures/twigs.tsv"
    ))
    .unwrap();
    let rows: Vec<Vec<_>> = twigs
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| line.split('\t').collect())
        .collect();
    assert_eq!(rows.len(), 34);
    for row in rows {
        let operator = row[2];
        let query = row[3];
        let [pipelined, twig, nested_loop] =
            operators(&stats(&Query::builder(), query, &document_for(query)));
        // Where these documents are recursive, the pipelined join hands over.
        assert_eq!(
            (
                pipelined || nested_loop && operator != "nested-loop",
                twig,
                nested_loop && operator == "nested-loop"
            ),
            (
                operator == "pipelined",
                operator == "twig",
                operator == "nested-loop"
            ),
            "{query}"
        );
    }
}

/// Whether the plan names the pipelined join, TwigOpt, and the nested loop as its operator.
fn named_operators(plan: &str) -> [bool; 3] {
    let heading = plan.lines().next().unwrap();
    ["by pipelined", "by TwigOpt", "by bounded nested loop"].map(|name| heading.contains(name))
}

#[test]
fn explain_names_the_operator_that_the_counters_show() {
    let twigs = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../fixtures/twigs.tsv"
    ))
    .unwrap();
    let of_papers = twigs
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| line.split('\t').nth(3).unwrap());
    let others = [
        "//a[.//b][.//c]/following-sibling::a//b",
        "//a[following-sibling::b//c][.//d]//e",
        "/a/b[c]",
        "//a/following::b",
        "//a/preceding::b",
        "for $a in //a, $b in //b where $a << $b return $b",
    ];
    for query in of_papers.chain(others) {
        for join in [
            Join::Auto,
            Join::Pipelined,
            Join::Twig,
            Join::NestedLoop,
            Join::Navigate,
        ] {
            let options = Query::builder().join(join);
            let plan = Runner::new(&options.build(query).unwrap(), Form::Count).explain();
            let document = format!("<r>{}</r>", document_for(query).repeat(2));
            let stats = stats(
                &options,
                query,
                &if query.starts_with("//") {
                    document
                } else {
                    document_for(query)
                },
            );
            let [pipelined, twig, nested_loop] = operators(&stats);
            let named = named_operators(&plan);
            // The pipelined join hands nested windows to the nested loop, and its line says so.
            let ran = [
                pipelined || nested_loop && named[0],
                twig,
                nested_loop && !named[0],
            ];
            assert_eq!(named, ran, "{query} by {join:?}\n{plan}");
            assert_eq!(
                plan.contains("TwigOpt"),
                twig || stats.cursor_moves > 0,
                "{plan}"
            );
            assert!(
                plan.contains("crossing edge")
                    == (stats.crossing_windows > 0 && join != Join::Navigate)
                    && plan.matches("nested loop").count() <= 1,
                "{plan}"
            );
            assert!(
                named[0] || named[2] || !plan.contains("nested loop"),
                "{plan}"
            );
        }
    }
}

#[test]
fn a_rewrite_that_is_not_in_the_plan_is_not_named() {
    for (query, rule) in [
        ("//a[sum(b) > 2]", "aggregate-to-grouping"),
        ("//a[max((1, @n)) > 2]", "aggregate-to-grouping"),
        ("//a[count(.//b) > count(.//c)]", "aggregate-to-grouping"),
        (
            "for $a in //a where $a/following::b return $a",
            "selection-to-predicate",
        ),
    ] {
        assert!(!explain(query).contains(rule), "{}", explain(query));
    }
}

#[test]
fn explain_says_why_a_part_does_not_stream() {
    for (query, reason) in [
        (
            "//price[. > ancestor::node()/limit]",
            "`ancestor::node()/limit` reads content outside the record",
        ),
        (
            "/r/a/b[. > ../limit]",
            "no smaller record will do: `../limit` reads content outside the record",
        ),
        (
            "count(//a/following::b) + count(remove(//c, 1))",
            "has a step that no edge of the pattern follows",
        ),
        ("/descendant::a[last() - @n]", "needs positions"),
        ("remove(//a, 1)", "`//a` is not used up one item at a time"),
        (
            "declare variable $all := //a; ($all[1], root($all[2])//b)",
            "is the value of a declared variable",
        ),
    ] {
        assert!(explain(query).contains(reason), "{}", explain(query));
    }
    assert!(
        !explain("//a[b > 1]/c").contains("cannot stream")
            && !explain("//a[b > 1]/c").contains("no smaller")
    );
}

#[test]
fn the_pipelined_join_hands_over_a_recursive_window_and_takes_the_next() {
    let flat = "<a><k/><b/></a>";
    let nested = "<a><k/><a><b/></a></a>";
    let windows = |xml: &str| {
        let stats = stats(&Query::builder(), "//a[k]//b", xml);
        (
            stats.matches,
            stats.pipelined_windows,
            stats.nested_loop_windows,
        )
    };
    assert_eq!(windows(&flat.repeat(3)), (3, 3, 0));
    assert_eq!(windows(&[flat, nested, flat].concat()), (3, 2, 1));
}

#[test]
fn a_forced_operator_runs_wherever_it_applies() {
    for (join, expected) in [
        (Join::Pipelined, [true, false, false]),
        (Join::Twig, [false, true, false]),
        (Join::NestedLoop, [false, false, true]),
    ] {
        for query in ["//a//c", "//a[.//b]//c"] {
            assert_eq!(
                operators(&stats(
                    &Query::builder().join(join),
                    query,
                    "<r><a><b/><c/></a></r>"
                )),
                expected,
                "{query}"
            );
        }
    }
}

#[test]
fn twig_opt_moves_its_cursors_far_less_often_than_there_are_labels() {
    let common = "<a><b/><b/><c/><x><c/></x></a>".repeat(999);
    let stats = stats(
        &Query::builder(),
        "//a[.//b][.//rare]//c",
        &format!(
            "<r>{}</r>",
            format!("{common}<a><b/><rare/><c/></a>").repeat(10)
        ),
    );
    assert!(
        stats.matches == 10 && stats.labels > 49_000 && stats.cursor_moves * 100 < stats.labels,
        "{stats:?}"
    );
}

#[test]
fn twig_opt_hands_over_while_it_skips_nothing_unless_it_is_forced() {
    let xml = format!("<r>{}</r>", "<a><b/><c/></a>".repeat(40_000));
    let [chosen, forced] = [Join::Auto, Join::Twig]
        .map(|join| stats(&Query::builder().join(join), "//a[.//b]//c", &xml));
    assert!(
        chosen.twig_windows > 0 && chosen.pipelined_windows > chosen.twig_windows,
        "{chosen:?}"
    );
    assert_eq!(
        (forced.pipelined_windows, forced.matches, chosen.matches),
        (0, 40_000, 40_000)
    );
}

#[test]
fn each_structural_rewrite_fires() {
    for (query, rule) in [
        ("//a[b]", "existential-to-semi-join"),
        ("//a[not(.//b)]", "negation-to-anti-join"),
        ("//a[b or .//c]", "disjunction-to-outer-join"),
        ("//a[b/c > 1]", "path-comparison"),
        ("//a[count(b) > 2]", "count-to-position"),
        ("//a[sum(.//b ! number()) > 2]", "aggregate-to-grouping"),
        ("//a[sum(.//b) > 2]", "aggregate-to-fold"),
        ("//a[@k][2]", "position-at-start-tag"),
        ("//a[b][last()]", "group-aware-position"),
        ("//a[b and @k = 'x']", "push-down-to-start-tag"),
        ("//a/..", "parent-to-predicate"),
        ("//a/ancestor::b", "ancestor-to-predicate"),
        ("//a/preceding-sibling::b", "preceding-to-following-sibling"),
        ("/r/a[../b]", "hoist-predicate"),
        ("//*[local-name() = 'a']", "name-function-to-name-test"),
        (
            "for $a in //a where $a/b return $a/c",
            "selection-to-predicate",
        ),
        ("for $a in /r/a, $b in $a/b return $b/c", "merge-nested-for"),
    ] {
        assert!(explain(query).contains(rule), "{}", explain(query));
    }
}

#[test]
fn three_nested_blocks_are_two_patterns_and_one_scan() {
    let query = "for $x in //shelf/*, $y in //order return <one>{$x//label,
        for $z in $y//line return <two>{$y//note, for $t in $z//part where $t[size = 5] return <three>{$t//code}</three>}</two>}</one>";
    assert!(
        explain(query).starts_with("BlossomTree: 2 patterns in 1 scan"),
        "{}",
        explain(query)
    );
    // A note belongs to an order that has no line, but is wanted only for one that has: the
    // compensating selection.
    let xml = "<r><shelf><box><label/></box></shelf><order><note>1</note></order>\
        <order><note>2</note><line><part><size>5</size><code/></part><part><code/></part></line></order></r>";
    let expected =
        "<one><label/></one>\n<one><label/><two><note>2</note><three><code/></three></two></one>\n";
    assert_eq!(
        crate::print(&Query::builder(), query, twigrep::Format::Xml, xml)
            .unwrap()
            .0,
        expected
    );
}

const BOOKS: &str = "<bib><book><title>A</title></book>\
    <book><title>B</title><author><last>K</last></author></book><book><title>C</title></book>\
    <book><title>D</title><author><last>K</last></author></book>\
    <book><title>B</title><author><last>L</last></author></book></bib>";

struct Books;

impl Resolver for Books {
    fn open(&self, _: &str) -> std::io::Result<Box<dyn std::io::Read + '_>> {
        Ok(Box::new(BOOKS.as_bytes()))
    }
}

#[test]
fn books_by_the_same_authors_are_joined_along_a_crossing_edge() {
    let query = "<bib>{for $a in doc('bib.xml')//book, $b in doc('bib.xml')//book
        let $x := $a/author let $y := $b/author
        where $a << $b and not($a/title = $b/title) and deep-equal($x, $y)
        return <pair>{$a/title/text(), $b/title/text()}</pair>}</bib>";
    for query in [query, &query.replace("doc('bib.xml')", "")] {
        let options = Query::builder().resolver(Books);
        let (out, stats) = crate::print(&options, query, twigrep::Format::Xml, BOOKS).unwrap();
        assert_eq!(out, "<bib><pair>AC</pair><pair>BD</pair></bib>\n");
        assert_eq!(stats.crossing_windows, 5);
        let plan = Runner::new(&options.build(query).unwrap(), Form::Xml).explain();
        assert!(
            plan.contains("crossing edge from v1") && plan.contains("deep-equal $a/author: hash"),
            "{plan}"
        );
    }
}

#[test]
fn each_side_of_a_join_is_filtered_before_it_is_stored() {
    for query in [
        "for $a in //book, $b in //book
        where $b/author/last = 'L' and $a/title = $b/title and $a/author/last = 'K'
        return <p>{$a/title/text(), $b/author/last/text()}</p>",
        "for $a in //book where $a/author/last = 'K' and $a/title = 'B' return <p>{$a/title/text(),
        for $b in //book where $b/title = $a/title and $b/author/last = 'L' return $b//last/text()}</p>",
    ] {
        let (out, _) = crate::print(&Query::builder(), query, twigrep::Format::Xml, BOOKS).unwrap();
        assert_eq!(out, "<p>BL</p>\n");
        let plan = explain(query);
        let (pattern, residual) = plan.split_once("residual, at the end").expect(&plan);
        assert!(
            pattern.contains("[value = \"K\"]") && pattern.contains("[value = \"L\"]"),
            "{plan}"
        );
        assert!(!residual.contains("where"), "{plan}");
    }
}

#[test]
fn a_pattern_runs_on_its_operator_wherever_it_stands() {
    let options = Query::builder().resolver(Books);
    for query in [
        "doc('bib.xml')//book[.//last][.//title]",
        "declare variable $bib := doc('bib.xml'); $bib//book[.//last][.//title], count($bib//title)[. = 0]",
        "declare function local:whole($b as element()) as xs:boolean { $b//last and $b//title }; //book[local:whole(.)]",
        "declare function local:whole($d) { $d//book[.//last][.//title] }; local:whole(/)",
    ] {
        let stats = stats(&options, query, BOOKS);
        assert!(
            stats.matches == 3 && stats.twig_windows > 0,
            "{query}: {stats:?}"
        );
    }
}

#[test]
fn each_nested_for_searches_its_labels_within_the_outer_node() {
    let query = "for $a in //a, $b in $a//b, $c in $a//c return ($b, $c)";
    let stats = stats(
        &Query::builder(),
        query,
        "<r><a><b/><c/><a><b/><c/></a></a></r>",
    );
    assert!(
        stats.matches == 10 && stats.nested_loop_windows >= 4,
        "{stats:?}"
    );
    assert!(
        explain(query).contains("2 optional //-edges by bounded nested loop"),
        "{}",
        explain(query)
    );
}

#[test]
fn a_comparison_between_variables_is_a_value_join() {
    let join = |operator| {
        explain(&format!(
            "for $p in //p return count(for $s in //s where $s/@by {operator} $p/@id return $s)"
        ))
    };
    assert!(
        join("=").contains("hash outer join and group-by")
            && join("<").contains("sort outer join and group-by")
    );
}

#[test]
fn the_deepest_and_widest_queries_are_planned_and_run_on_a_small_stack() {
    let nested = |open: &str, inner: &str, close: &str, depth| {
        format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
    };
    let shapes: [&dyn Fn(usize) -> String; 8] = [
        &|n| format!("//a{}", nested("[a", "", "]", n)),
        &|n| format!("//a{}", nested("[. != ../a", "", "]", n)),
        &|n| format!("//a[{}]", nested("not(", "a", ")", n)),
        &|n| nested("<e>{", "//a", "}</e>", n),
        &|n| format!("//a{}", "/../a".repeat(n)),
        &|n| format!("/a{}", "/(a|b)".repeat(n)),
        &|n| format!("for $a in //a {}return $a", "where $a/a ".repeat(n)),
        &|n| format!("//a[{}a]", "b/c = 1 or ".repeat(n * 3)),
    ];
    for shape in shapes {
        let deepest = (1..=400)
            .rev()
            .step_by(9)
            .map(shape)
            .find(|query| Query::new(query).is_ok())
            .unwrap();
        let count = |join| stats(&Query::builder().join(join), &deepest, "<a><a/></a>").matches;
        assert_eq!(count(Join::Auto), count(Join::Navigate), "{deepest}");
        let router = twigrep::Router::new(&Query::builder()).unwrap();
        router.subscribe(&Query::new(&deepest).unwrap());
        assert_eq!(
            router.route(&"<a><a/></a>".into()).unwrap().matched().len() as u64,
            count(Join::Auto).min(1)
        );
    }
}
