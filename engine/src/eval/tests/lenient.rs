//! Where the default mode differs from the strict one.

use super::check;
use crate::eval::testing::{document, evaluate, program};
use crate::eval::{Environment, State};
use crate::mode::Mode;

const DIRTY: &str = "<r><v>n/a</v><v> 12.5 </v><v>9</v><low>9</low><high>10</high><d>2024-01-02</d><e>2023-12-30</e></r>";

/// Each case is a query, its answer by default, and its answer in strict mode.
fn differ(xml: &str, cases: &[(&str, &str, &str)]) {
    check(
        Mode::Lenient,
        xml,
        &cases
            .iter()
            .map(|case| (case.0, case.1))
            .collect::<Vec<_>>(),
    );
    check(
        Mode::Strict,
        xml,
        &cases
            .iter()
            .map(|case| (case.0, case.2))
            .collect::<Vec<_>>(),
    );
}

#[test]
fn errors_become_the_answers_of_xpath_1() {
    differ(
        DIRTY,
        &[
            ("count(//v[. > 10])", "1", "FORG0001"),
            ("//v[1] != 1", "true", "FORG0001"),
            (
                "sum(//v), max(//v), floor(//v[1])",
                "NaN NaN NaN",
                "FORG0001",
            ),
            (
                "string(//v), name(/r/*), concat(//v, '!')",
                "n/a v n/a!",
                "XPTY0004",
            ),
            ("//v[position() > 1] * 2", "25", "XPTY0004"),
            (
                "1 div 0, -1 div 0, 0 div 0, 5 mod 0",
                "INF -INF NaN NaN",
                "FOAR0001",
            ),
            ("9223372036854775807 + 1", "9223372036854776000", "FOAR0002"),
            (
                "string-length(123), contains(true(), 'ru'), substring(12345, '2', true())",
                "3 true 2",
                "XPTY0004",
            ),
            (
                "substring('abc', //none), translate('abc', 'b', //none)",
                " ac",
                "XPTY0004",
            ),
            ("'2' + true(), -'3', round('1.5')", "3 -3 2", "XPTY0004"),
            (
                "'1.0' = 1, 'x' = 1, 'x' != 1, '9' < 10",
                "true false true true",
                "XPTY0004",
            ),
            (
                "2 = true(), 'false' = true(), '' = false(), 2 > true()",
                "true true true true",
                "XPTY0004",
            ),
            ("//d = true(), //d > false()", "true true", "FORG0001"),
            (
                "1 < 2 < 3, 3 > 2 > 1, 1 = 2 = 0, 0 = 1 > 2",
                "true false true true",
                "XPST0003",
            ),
            ("-//high | //low", "-9", "XPTY0004"),
            ("4div 2", "2", "XPST0003"),
            ("'R&D', '&lt;'", "R&D <", "XPST0003"),
            ("xs:double(//v[1])", "FORG0001", "FORG0001"),
            ("(1, 2) + 1", "XPTY0004", "XPTY0004"),
            ("1 idiv 0", "FOAR0001", "FOAR0001"),
        ],
    );
}

#[test]
fn untyped_values_order_as_numbers_if_both_are() {
    differ(
        DIRTY,
        &[
            ("//low < //high", "true", "false"),
            ("//d > //e, //v[1] > //low", "true true", "true true"),
            (
                "//low < '10', //low lt //high",
                "false false",
                "false false",
            ),
            ("<a>1.0</a> = <b>1</b>", "false", "false"),
        ],
    );
}

#[test]
fn doubles_print_in_full() {
    differ(
        "<r/>",
        &[(
            "1e6, 1e20, 1e21, 1e-6, 1e-7",
            "1000000 100000000000000000000 1.0E21 0.000001 1.0E-7",
            "1.0E6 1.0E20 1.0E21 0.000001 1.0E-7",
        )],
    );
}

#[test]
fn unbound_names_match_as_written() {
    differ(
        "<f xmlns='u' xmlns:a='v' xmlns:b='v' xml:lang='en'><l a:k='0'>1</l><a:l>2</a:l><b:l>3</b:l></f>",
        &[
            ("/f/l/text()", "1", ""),
            (
                "/*/a:l/text(), /*/b:*/text(), data(//@a:k)",
                "2 3 0",
                "XPST0081",
            ),
            ("/*/*:l/text(), data(/*/@xml:lang)", "1 2 3 en", "1 2 3 en"),
            ("declare namespace a = 'v'; //a:l/text()", "2 3", "2 3"),
            (
                "declare default element namespace 'v'; //l/text()",
                "2 3",
                "2 3",
            ),
            ("data(<o xmlns='v'>{count(//l)}</o>)", "2", "2"),
            ("/* instance of element(f)", "true", "false"),
        ],
    );
}

#[test]
fn each_kind_of_fallback_is_noted_once() {
    let program = program(
        "for $i in 1 to 3 return (//v > 100, string(//v), '1' = 1, 1 div 0, number('x'))",
        Mode::Lenient,
    )
    .unwrap();
    let mut state = State::new(&program, Environment::default());
    evaluate(
        &program,
        &mut state,
        Some(document(DIRTY, Mode::Lenient).into()),
    )
    .unwrap();
    let notes: Vec<_> = state
        .take_notes()
        .into_iter()
        .map(|note| note.message)
        .collect();
    assert_eq!(notes.len(), 4, "{notes:?}");
    assert_eq!(
        notes[0],
        "\"n/a\" is not a number, so it counts as NaN (--strict makes this an error)"
    );
}
