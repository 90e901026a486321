//! Functions of filtered steps, nested in one another, in each place where a plan may decide early.

use super::compare::{check, check_all};
use super::generate::Generator;
use super::{Strain, format, run};
use crate::{Join, Query};

// In these rules `§` and a letter stand for a part of another kind. Those with no part come first.

const STEPS: [&str; 20] = [
    "*",
    "*",
    "*",
    "b",
    "b",
    "c",
    "d",
    "text()",
    "node()",
    "@k",
    "@*",
    "descendant::*",
    "descendant::d",
    "descendant-or-self::b",
    "self::*",
    "parent::*",
    "ancestor::*",
    "following-sibling::*",
    "preceding-sibling::*",
    "descendant::text()",
];

const NODES: [&str; 21] = [
    ".",
    "§s",
    "§s",
    "§s",
    "§s[1]",
    "§s[2]",
    "§s[last()]",
    "§s[@k]",
    "§s[position() > 1]",
    "§s[§b]",
    "§s[§b][1]",
    "§s[2][§b]",
    "§n/§s",
    "§n/§n",
    "(§n)[1]",
    "(§n)[last()]",
    "(§n | §n)",
    "(§n except §n)",
    "(tail(§n))",
    "(reverse(§n)[1])",
    "(if (§b) then §n else §n)",
];

const TEXTS: [&str; 14] = [
    "'x'",
    "name()",
    "string()",
    "string(§n)",
    "string(§n)",
    "name(§n)",
    "normalize-space(§n)",
    "upper-case(§n)",
    "substring(§n, 1, 1)",
    "concat(§n, §t)",
    "string-join(§n, '-')",
    "string-join(§n ! §t)",
    "string-join(distinct-values(§n))",
    "string(§i)",
];

const NUMBERS: [&str; 10] = [
    "1",
    "2",
    "count(§n)",
    "count(§n)",
    "number(§n)",
    "string-length(§n)",
    "sum(§n)",
    "sum(§n ! §i)",
    "max((0, §n ! count(*)))",
    "(§i + §i)",
];

const TESTS: [&str; 22] = [
    "@k",
    "not(*)",
    "§n",
    "not(§n)",
    "empty(§n)",
    "§n = 'x'",
    "§n > 1",
    "§n = §n",
    "§n != §t",
    "contains(§n, 'x')",
    "starts-with(§n, '1')",
    "ends-with(§t, '0')",
    "matches(§n, '^[0-9]+$')",
    "§t = 'x'",
    "§t != §t",
    "§i > 1",
    "§i = §i",
    "(§b and §b)",
    "(§b or §b)",
    "not(§b)",
    "(every $e in §n satisfies $e[§b])",
    "(§n)[1] << (§n)[1]",
];

const RECORDS: [&str; 5] = ["/r/*", "//a", "//b", "//*", "/r/*/*"];

const QUERIES: [&str; 14] = [
    "§r[§b]",
    "§r[§b]/name()",
    "count(§r[§b][§b])",
    "§r[§b]/§n",
    "§r[§b][2]/§t",
    "§r[*[§b]]/§i",
    "/r[.//*[§b]]/*/name()",
    "§r/§t",
    "sum(§r/§i[. > 0])",
    "for $x in §r where $x[§b] return <e f='{$x/§t}'>{$x/§n/name()}</e>",
    "for $x in §r let $n := $x/§n where count($n) > 1 order by $x/§t return $n[2]",
    "for $x in §r group by $g := $x/§t order by $g return ($g, count($x/§n))",
    "for $x in §r, $y in §r where $x[§b] and $y/§n > 1 and $x/@k = $y/@v return ($x/@k, $y)",
    "for $x in §r where $x/§t != '' return count(for $y in §r where $y/@k = $x/§n and $y[§b] return 1)",
];

/// Deeper down, only the earlier rules are taken, so that it ends.
fn expand(random: &mut Generator, rule: &str, depth: u8) -> String {
    let mut parts = rule.split('§');
    let mut text = parts.next().unwrap().to_owned();
    for part in parts {
        let (rules, shallow): (&[&str], _) = match &part[..1] {
            "s" => (&STEPS, STEPS.len()),
            "r" => (&RECORDS, RECORDS.len()),
            "n" => (&NODES, 9),
            "t" => (&TEXTS, 9),
            "i" => (&NUMBERS, 7),
            _ => (&TESTS, 8),
        };
        let is_deep = random.0.u8(1..4) < depth;
        let rule = random.pick(if is_deep { &rules[..shallow] } else { rules });
        text += &expand(random, rule, depth + 1);
        text += &part[1..];
    }
    text
}

#[test]
fn nested_expressions_give_the_same() {
    check_all(1500, |random, seed| {
        let shape = random.pick(&QUERIES);
        let query = expand(random, shape, 0);
        let xml = random.document_with_entities();
        let options = Query::builder();
        let navigating = options.clone().join(Join::Navigate);
        if let expected @ Ok(_) = run(&navigating, &query, format(seed), &xml, Strain::None) {
            let found = run(&options, &query, format(seed), &xml, Strain::Threads(30));
            assert_eq!(found, expected, "seed {seed}, on threads\n{query}\n{xml}");
        }
        check(&options, &query, format(seed), &xml, seed)
    });
}
