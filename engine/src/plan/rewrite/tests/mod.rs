//! Each rule, by the plans before and after it.

mod equivalence;

use super::{simplify, unnest};
use crate::mode::Mode;
use crate::plan::algebra::Program;
use crate::plan::normalize::{StaticOptions, compile, compile_with};
use crate::plan::print::print;
use crate::xdm::{Atomic, Sequence};

fn rewritten(mut program: Program) -> Program {
    simplify(&mut program);
    unnest(&mut program);
    program
}

/// An empty plan after means that the rule must not fire.
fn check(rule: &str, mode: Mode, cases: &[(&str, &str)]) {
    let variables = vec![("given".into(), Sequence::one(Atomic::Untyped("7".into())))];
    let options = StaticOptions {
        mode,
        variables,
        ..StaticOptions::default()
    };
    let wrong = |&(before, after): &(&str, &str)| {
        let program = rewritten(compile(before, &options).unwrap());
        let found = print(&program.body, &program);
        let fired = program.fired.contains(&rule);
        let right = if after.is_empty() {
            !fired
        } else {
            fired && found == after
        };
        (!right).then(|| {
            format!(
                "{before}\n  expected {after}\n     found {found}\n  by {:?}\n",
                program.fired
            )
        })
    };
    let report: String = cases.iter().filter_map(wrong).collect();
    assert!(report.is_empty(), "{report}");
}

#[test]
fn descendant_step() {
    check(
        "descendant-step",
        Mode::Lenient,
        &[
            ("//a[b]//c", "/descendant::a[b]/descendant::c"),
            ("a[.//b]", "a[descendant::b]"),
            (
                "for $n in ('x', 'y') return //a[$n]",
                "for $n in ('x', 'y') return /descendant::a[$n]",
            ),
            ("//a[1]", ""),
            ("//a[count(b)]", ""),
            ("//a[b][position() > 1]", ""),
            ("//@a", ""),
        ],
    );
}

#[test]
fn drop_self_step() {
    check(
        "drop-self-step",
        Mode::Lenient,
        &[
            ("./a/./b/self::node()", "a/b"),
            ("(b, a)/.", ""),
            ("./(b, a)", ""),
        ],
    );
}

#[test]
fn left_nest_path() {
    check(
        "left-nest-path",
        Mode::Lenient,
        &[("a/(b/c[1]/d)", "a/b/c[1]/d"), ("a/(b/last())", "")],
    );
}

#[test]
fn fold_constants() {
    check(
        "fold-constants",
        Mode::Lenient,
        &[
            ("a[b > -5 * 2]", "a[b > -10]"),
            ("a[$given + 1]", "a[8e0]"),
            ("if (1 < 2) then concat('a', 1) else b", "'a1'"),
            ("1 div 0", ""),
            ("xs:integer('x')", ""),
        ],
    );
}

#[test]
fn inline_variable() {
    check(
        "inline-variable",
        Mode::Lenient,
        &[
            (
                "let $d := (/) return for $b in $d/s/x return $b/y",
                "for $b in /s/x return $b/y",
            ),
            (
                "declare variable $d := (/); $d/a[b is $d/c]",
                "/a[b is once(/c)]",
            ),
            (
                "let $d := (/) return ($d/a, doc('x')/b[. is $d])",
                "let $d := (/) return (/a, doc('x')/b[. is $d])",
            ),
            ("a[@n = $given]", "a[@n = xs:untypedAtomic('7')]"),
            (
                "for $a in a let $n := $a/b where $a/c return count($n)",
                "for $a in a where $a/c return count($a/b)",
            ),
            ("let $n := <n/> for $a in a return $n", ""),
            ("let $n := b return a[$n]", ""),
            ("let $n := b return ($n, $n)", ""),
        ],
    );
}

#[test]
fn globals_that_fields_read_are_kept() {
    let (program, _) = compile_with(
        "declare variable $v := <v/>; $v",
        &["$v"],
        &StaticOptions::default(),
    )
    .unwrap();
    let program = rewritten(program);
    assert_eq!(
        (
            print(&program.body, &program).as_str(),
            program.globals.len()
        ),
        ("$v", 1)
    );
}

#[test]
fn merge_flwor() {
    check(
        "merge-flwor",
        Mode::Lenient,
        &[
            (
                "for $a in a return for $b in $a/b return $b/c",
                "for $a in a for $b in $a/b return $b/c",
            ),
            (
                "for $b in (for $a in a return $a/b) return $b/c",
                "for $a in a for $b in $a/b return $b/c",
            ),
            (
                "for $a in a return for $b in $a/b order by $b return $b",
                "",
            ),
            ("for $b at $i in (for $a in a return $a/b) return $i", ""),
        ],
    );
}

#[test]
fn drop_unused() {
    check(
        "drop-unused",
        Mode::Lenient,
        &[
            (
                "for $a at $i in a let $b := $a/b return 1",
                "for $a in a return 1",
            ),
            (
                "for $a in a group by $k := $a/@k return $k",
                "for $a in a group by $k := $a/@k return $k",
            ),
            ("let $a as xs:string := 1 return 2", ""),
        ],
    );
}

#[test]
fn push_selection() {
    let query = "for $a in a, $b in $a/b where $b/c and $a/d > 1 return 1";
    check(
        "push-selection",
        Mode::Lenient,
        &[(
            query,
            "for $a in a where $a/d > 1 for $b in $a/b where $b/c return 1",
        )],
    );
    check(
        "push-selection",
        Mode::Strict,
        &[(
            query,
            "for $a in a for $b in $a/b where $b/c where once($a/d > 1) return 1",
        )],
    );
}

#[test]
fn identity_loop() {
    check(
        "identity-loop",
        Mode::Lenient,
        &[
            (
                "for $a in a, $b in $a/b return $b",
                "for $a in a return $a/b",
            ),
            ("for $a in a return $a", "a"),
        ],
    );
}

#[test]
fn hoist_invariant() {
    check(
        "hoist-invariant",
        Mode::Lenient,
        &[
            ("/r/a[@n > avg(/r/a/@n)]", "/r/a[@n > once(avg(/r/a/@n))]"),
            (
                "for $a in a, $b in $a/b return $b + sum($a/c)",
                "for $a in a for $b in $a/b return $b + once(sum($a/c))",
            ),
            (
                "for $a in a return <n>{b}</n>",
                "for $a in a return <n>{once(b)}</n>",
            ),
            ("a[b = ('x', 'y')][position() < last()]", ""),
        ],
    );
}

#[test]
fn hash_join() {
    check(
        "hash-join",
        Mode::Strict,
        &[
            (
                "for $p in /p let $a := for $t in /t where $t/@by = $p/@id return $t return <n>{count($a)}</n>",
                "for $p in /p return <n>{count(probe($t in /t on $t/@by = $p/@id))}</n>",
            ),
            (
                "for $p in /p, $t in /t where $t/ok and $p/@a < $t/@a and $p/@id eq $t/@by return $t/x",
                "for $p in /p for $t in probe($t in (for $t in /t where $t/ok return $t) on $t/@by eq $p/@id) \
             where $p/@a < $t/@a return $t/x",
            ),
            (
                "for $r in /feed/item return doc('l')/row[@k = $r/@k and v][w]/x",
                "for $r in /feed/item return probe($_2 in doc('l')/row on $_2/@k = $r/@k)[v][w]/x",
            ),
            (
                "/feed/item[some $l in doc('l')/row satisfies $l/@k = @k]",
                "/feed/item[exists(probe($l in doc('l')/row on $l/@k = @k))]",
            ),
            ("for $p in /p return /t[@by = $p/@id][1]", ""),
            (
                "for $p in /p, $t in $p/t where $t/@by = $p/@id return $t",
                "",
            ),
            (
                "for $p in /p, $t in (<t/>, <t/>) where $t = $p return $t",
                "",
            ),
        ],
    );
}

#[test]
fn sort_join() {
    check(
        "sort-join",
        Mode::Strict,
        &[
            (
                "for $p in /p return count(/i[$p/@n > 5 * .])",
                "for $p in /p return count(probe($_2 in /i on $_2 ! (5 * .) < $p/@n))",
            ),
            ("for $p in /p return /i[. != $p]", ""),
        ],
    );
}

#[test]
fn semi_join() {
    check(
        "semi-join",
        Mode::Lenient,
        &[
            (
                "/feed/item[@k = doc('l')/row/@k]",
                "/feed/item[exists(probe($_1 in doc('l')/row/@k on $_1 = @k))]",
            ),
            (
                "/feed/item[@k = /feed/@k or . = ('a', 'b')]",
                "/feed/item[exists(probe($_1 in /feed/@k on $_1 = @k)) or . = ('a', 'b')]",
            ),
        ],
    );
}
