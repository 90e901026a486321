//! Static errors: where they point, and what they say.

use super::{StaticOptions, compile, compile_with};
use crate::plan::print::print;

#[test]
fn errors_point_into_the_query() {
    let cases = [
        ("a[b", "1:4: expected `]`, but the query ends [XPST0003]"),
        (
            "a[b == 1]",
            "1:6: expected an expression, found `=` [XPST0003] (equality is written `=`)",
        ),
        ("a\n  [é = 'x]", "2:8: this string is not closed [XPST0003]"),
        ("a (: b", "1:3: this comment is not closed [XPST0003]"),
        ("kid::a", "1:1: there is no axis named `kid` [XPST0003]"),
        ("<a></b>", "1:6: `</b>` does not close `<a>` [XQST0118]"),
        (
            "if (a) then b",
            "1:14: expected `else`, but the query ends [XPST0003] (write `else ()` for nothing)",
        ),
        (
            "a[$n]",
            "1:3: the variable $n is not defined [XPST0008] (--var n=VALUE binds it)",
        ),
        (
            "contains(a)",
            "1:1: contains() takes 2 to 3 arguments, not 1 [XPST0017]",
        ),
        (
            "lowerCase(a)",
            "1:1: there is no function lowerCase() of 1 argument [XPST0017] (did you mean lower-case()?)",
        ),
    ];
    for (query, message) in cases {
        assert_eq!(
            compile(query, &StaticOptions::default())
                .unwrap_err()
                .to_string(),
            message
        );
    }
}

#[test]
fn further_expressions_share_the_prolog() {
    let query = "declare namespace p = 'u'; declare variable $v := 1; a";
    let (program, fields) =
        compile_with(query, &["p:b[$v]", "string()"], &StaticOptions::default()).unwrap();
    assert_eq!(
        fields
            .iter()
            .map(|field| print(field, &program))
            .collect::<Vec<_>>(),
        ["Q{u}b[$v]", "string(.)"]
    );
    let error = compile_with("a", &["bb", "c $"], &StaticOptions::default()).unwrap_err();
    assert_eq!(
        (error.query_span(), error.position().unwrap().column),
        (Some(7..8), 3)
    );
}

#[test]
fn keywords_are_names_too() {
    for query in [
        "for/let/if/text/return",
        "div div div",
        "element[attribute = order]",
        "* * *",
        "some or every",
    ] {
        let program = compile(query, &StaticOptions::default()).unwrap();
        assert_eq!(print(&program.body, &program), query);
    }
}
