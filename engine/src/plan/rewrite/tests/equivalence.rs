//! Rewritten queries give the answers of the queries as written.

use fastrand::Rng;

use super::rewritten;
use crate::eval::testing::{document, outcome, program};
use crate::mode::Mode;

const TEXTS: &[&str] = &[
    "1", "1.0", "2", "10", "9", " 2", "-0", "0", "NaN", "INF", "x", "", "true",
];

/// Unless `dirty`, every value is a number, so that strict mode gets past its casts.
fn rows(rng: &mut Rng, name: &str, dirty: bool) -> String {
    let text = |rng: &mut Rng| TEXTS[rng.usize(..if dirty { TEXTS.len() } else { 10 })];
    let row = |id| {
        let keys: String = (0..rng.usize(..3))
            .map(|_| format!("<k>{}</k>", text(rng)))
            .collect();
        format!("<{name} id='{name}{id}' a='{}'>{keys}</{name}>", text(rng))
    };
    (0..7).map(row).collect()
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// An operand made from the row `#`.
fn operand(rng: &mut Rng, row: &str) -> String {
    let forms = [
        "#/@a",
        "#/@a",
        "#/k",
        "#/k",
        "string(#/@a)",
        "#/k/string()",
        "number(#/@a)",
        "#/k/number()",
        "count(#/k)",
        "count(#/k) div 2",
        "xs:float(count(#/k))",
        "data(#/@a)",
        "boolean(#/k)",
        "(#/@a, count(#/k))",
        "(if (#/k) then string(#/@a) else count(#/@a))",
        "count(#/k) + 9007199254740992",
        "xs:date('2020-01-01') + xs:dayTimeDuration('P1D') * count(#/k)",
    ];
    pick(rng, &forms).replace('#', row)
}

fn query(rng: &mut Rng) -> String {
    let forms = [
        "for $p in /r/p, $t in /r/t where TEST return concat($p/@id, $t/@id)",
        "for $p in /r/p return count(for $t in /r/t where TEST return $t)",
        "let $d := (/) for $p in $d/r/p let $g := for $t in $d//t where $t/k and TEST return $t return <g>{$g/@id/string()}</g>",
        "for $p in /r/p return (some $t in /r/t satisfies TEST and $t/@a != $p/@a)",
        "for $p in /r/p return (some $t in /r/t satisfies TEST)",
        "for $p in /r/p return /r/t[PREDICATE]/string(@id)",
        "for $p in /r/p return (//t)[k != $p/k and PREDICATE][1]/string(@id)",
        "for $p in /r/p order by $p/@a return (let $all := /r/t return (count($all[PREDICATE]), count($all)))",
        "/r/p[SEMI]/string(@id)",
        "declare function local:f($d, $p, $n) { if ($n = 0) then () else for $t in $d/r/t, $u in $d/r/p \
         where $t/@a = $u/@a and TEST return (local:f($d, $u, $n - 1), string($t/@id)) }; /r/p[1]/local:f(/, ., 2)",
    ];
    let op = pick(
        rng,
        &["=", "=", "=", "<", "<=", ">", ">=", "!=", "eq", "lt", "ge"],
    );
    let test = |rng: &mut Rng, inner: &str, outer: &str| {
        let inner = operand(rng, inner);
        let outer = operand(rng, outer);
        if rng.bool() {
            format!("{inner} {op} {outer}")
        } else {
            format!("{outer} {op} {inner}")
        }
    };
    (pick(rng, &forms).replace("TEST", &test(rng, "$t", "$p")))
        .replace("PREDICATE", &test(rng, ".", "$p"))
        .replace("SEMI", &test(rng, "/r/t", "."))
}

#[test]
fn joins_agree_with_nested_loops() {
    let mut rng = Rng::with_seed(5);
    let mut joined = 0;
    let mut answered = 0;
    for round in 0..6000 {
        let mode = if rng.bool() {
            Mode::Lenient
        } else {
            Mode::Strict
        };
        let dirty = rng.bool();
        let xml = format!(
            "<r>{}{}</r>",
            rows(&mut rng, "p", dirty),
            rows(&mut rng, "t", dirty)
        );
        let context = document(&xml, mode);
        let query = query(&mut rng);
        let plain = program(&query, mode).unwrap();
        let fast = rewritten(plain.clone());
        let has_join = fast.fired.iter().any(|rule| rule.ends_with("-join"));
        let expected = outcome(Ok(plain), &context);
        let found = outcome(Ok(fast), &context);
        // A rewrite may leave out the work that fails, but only where it can stop early or has a
        // second test.
        let fails = expected.starts_with("FO") || expected.starts_with("XP");
        let may_skip =
            query.contains(" and ") || query.contains("some ") || query.starts_with("/r/p[");
        assert!(
            found == expected || fails && may_skip,
            "round {round}, {mode:?}: {query}\n{xml}\n{expected}\n{found}"
        );
        joined += usize::from(has_join);
        answered += usize::from(has_join && !fails);
    }
    assert!(
        joined > 4000 && answered > 2000,
        "{joined} joins, {answered} with an answer"
    );
}
