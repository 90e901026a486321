//! Deep and large queries end in an answer or an error, on the 2 MB stack of a test thread.

use crate::error::{Error, ErrorKind};
use crate::eval::testing::{document, evaluate, outcome, program};
use crate::eval::{Environment, State};
use crate::mode::Mode;
use crate::plan::print::print;
use crate::plan::rewrite::{simplify, unnest};

fn failure(query: &str, max_memory: usize) -> Error {
    let program = program(query, Mode::Lenient).unwrap();
    evaluate(
        &program,
        &mut State::new(
            &program,
            Environment {
                max_memory,
                ..Environment::default()
            },
        ),
        None,
    )
    .unwrap_err()
}

#[test]
fn nesting_is_either_refused_or_safe() {
    let shapes = [
        ("(", "1", ")"),
        ("-", "1", ""),
        ("", "count(r)", " + 1"),
        ("", "r", "/.."),
        ("", "(r)", "[1]"),
        ("self::node()[", "1", "]"),
        ("not(", "r", ")"),
        ("<a>", "", "</a>"),
        ("<a b='{", "1", "}'/>"),
        ("if (r) then 1 else ", "2", ""),
        ("for $x in r return ", "$x", ""),
        ("let $x := (r, r)[1] ", "return $x", ""),
        ("some $x in r satisfies ", "$x", ""),
        ("for $x in r order by ", "1", " return 1"),
        ("trace(", "1", ", 'x')"),
    ];
    let context = document("<r/>", Mode::Lenient);
    for (before, middle, after) in shapes {
        let compiled = |count: usize| {
            program(
                &format!("{}{middle}{}", before.repeat(count), after.repeat(count)),
                Mode::Lenient,
            )
        };
        assert!(
            compiled(50_000)
                .unwrap_err()
                .message()
                .contains("nests more than"),
            "{before}{after}"
        );
        let counts: Vec<_> = (1..1000).collect();
        let deepest = counts.partition_point(|&count| compiled(count).is_ok());
        assert!(deepest >= 100, "{before}{after}: {deepest}");
        let mut fast = compiled(deepest).unwrap();
        simplify(&mut fast);
        unnest(&mut fast);
        assert!(!print(&fast.body, &fast).is_empty());
        assert_eq!(
            outcome(Ok(fast), &context),
            outcome(compiled(deepest), &context)
        );
    }
}

#[test]
fn flat_chains_may_be_long() {
    let context = document("<r/>", Mode::Lenient);
    for (operator, answer) in [
        (" or ", "true"),
        (" and ", "true"),
        (" | ", "<r/>"),
        (" || ", ""),
    ] {
        assert_eq!(
            outcome(
                program(&vec!["r"; 5000].join(operator), Mode::Lenient),
                &context
            ),
            answer
        );
    }
}

#[test]
fn deep_recursion_works_and_endless_recursion_fails() {
    let sum = "declare function local:f($n) { if ($n = 0) then 0 else $n + local:f($n - 1) }; local:f(20000)";
    assert_eq!(
        outcome(program(sum, Mode::Strict), &document("<r/>", Mode::Strict)),
        "200010000"
    );
    for body in [
        "local:f($x) + 1",
        "<a>{local:f($x)}</a>",
        "local:f(($x, $x))",
        "local:f(concat($x, $x))",
        "local:f(<a>{$x, $x}</a>)",
    ] {
        let error = failure(
            &format!("declare function local:f($x) {{ {body} }}; local:f(1)"),
            16 << 20,
        );
        assert_eq!(error.kind(), ErrorKind::Limit, "{body}");
    }
}

#[test]
fn deep_documents_take_no_stack() {
    let context = document(
        &format!("{}x{}", "<a>".repeat(9000), "</a>".repeat(9000)),
        Mode::Lenient,
    );
    let query = "count(//a//a), count(//a/ancestor::a), deep-equal(<b>{/a}</b>/a, /a), count(//a/preceding::a)";
    assert_eq!(
        outcome(program(query, Mode::Lenient), &context),
        "8999 8999 true 0"
    );
}

#[test]
fn large_values_are_charged() {
    let cases = [
        ("reverse(1 to 1000000)", "1 to 1000000"),
        (
            "(for $i in 1 to 1000000 return $i)[last()]",
            "for $i in 1 to 1000000 return $i",
        ),
        ("for $i in 1 to 1000000 order by -$i return ()", "-$i"),
        ("for $i in 1 to 1000000 group by $i return ()", "$i"),
        ("<a>{for $i in 1 to 1000000 return <b/>}</a>", "<b/>"),
    ];
    for (query, blamed) in cases {
        let error = failure(query, 1 << 20);
        assert_eq!(
            (error.kind(), error.help()),
            (ErrorKind::Limit, Some("raise --max-memory"))
        );
        assert_eq!(&query[error.query_span().unwrap()], blamed);
    }
}
