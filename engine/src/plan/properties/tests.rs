use super::{Analysis, FocusUse, free_variables};
use crate::mode::Mode;
use crate::plan::algebra::{Op, Program};
use crate::plan::normalize::{StaticOptions, compile};

fn program(query: &str, mode: Mode) -> Program {
    compile(
        query,
        &StaticOptions {
            mode,
            ..StaticOptions::default()
        },
    )
    .unwrap()
}

#[test]
fn failure() {
    // Whether it can fail by default, and in strict mode.
    let cases = [
        (
            "a[b = 'x' and not(.//c)]/@d | e[count(f) > 1]",
            false,
            false,
        ),
        (
            "for $a in a where contains($a/@b, 'x') return $a/c",
            false,
            false,
        ),
        ("a > 1", false, true),
        ("sum(a) div string-length(b) - round(c)", false, true),
        ("a[(1, 2)]", true, true),
        ("('x', a)/b", true, true),
        ("xs:date(a)", true, true),
        ("matches(a, b)", true, true),
        ("a idiv b", true, true),
    ];
    for (query, lenient, strict) in cases {
        let fails = |program: Program| Analysis::new(&program).can_fail(&program.body);
        assert_eq!(
            [Mode::Lenient, Mode::Strict].map(|mode| fails(program(query, mode))),
            [lenient, strict],
            "{query}"
        );
    }
}

#[test]
fn positional_predicates() {
    let positional = [
        "1",
        "last()",
        "a + 1",
        "a/count(b)",
        "not(position() = 1)",
        "max(a)",
        "if (a) then 1 else b",
    ];
    let others = [
        "a[1]",
        "a = 1",
        "string(a)",
        "a/b[last()]",
        "(a, b)",
        "reverse(a)",
    ];
    for query in positional.into_iter().chain(others) {
        let program = program(query, Mode::Lenient);
        assert_eq!(
            Analysis::new(&program).is_positional(&program.body),
            positional.contains(&query),
            "{query}"
        );
    }
}

#[test]
fn inner_foci_and_bindings_do_not_count() {
    let program = program(
        "let $a := 1, $b := 2 return (/x[position() = last()], for $c in $b return $c)",
        Mode::Lenient,
    );
    let Op::Flwor(_, result) = &program.body.op else {
        panic!("not a FLWOR")
    };
    assert_eq!(
        FocusUse::of(result),
        FocusUse {
            root: true,
            ..FocusUse::default()
        }
    );
    assert_eq!(
        free_variables(result)
            .iter()
            .map(|&var| &**program.var_name(var))
            .collect::<Vec<_>>(),
        ["b"]
    );
}
