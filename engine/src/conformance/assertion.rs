//! Checks an outcome against what the catalogue expects.

use super::catalog::{CatalogEntry, TestCase};
use super::run::{expression, serialized, serialized_with, static_options, test_within};
use crate::error::Result;
use crate::eval::load::load;
use crate::eval::testing::{escaped, show};
use crate::mode::Mode;
use crate::plan::normalize::StaticOptions;
use crate::sax;
use crate::xdm::{
    Atomic, FunctionValue, Item, NodeId, NodeKind, Sequence, Tree, collapse_space,
    effective_boolean, flatten, trim,
};

pub(super) fn check(
    expected: &CatalogEntry,
    outcome: &Result<Sequence>,
    case: &TestCase,
) -> Result<(), String> {
    if holds(expected, outcome, case) {
        return Ok(());
    }
    let found = match outcome {
        Ok(items) if describe(expected).contains("serializ") => {
            format!("{:?}", serialized(case, items))
        }
        Ok(items) => items
            .iter()
            .take(20)
            .map(|item| show(item, Mode::Strict))
            .collect::<Vec<_>>()
            .join(" "),
        Err(error) => error.to_string(),
    };
    let brief = |text: &str| collapse_space(text).chars().take(300).collect::<String>();
    Err(format!(
        "{} ==> {} =/= {}",
        brief(&case.query),
        brief(&found),
        brief(&describe(expected))
    ))
}

fn describe(expected: &CatalogEntry) -> String {
    let inner: Vec<_> = expected.children().map(|child| describe(&child)).collect();
    let detail = if inner.is_empty() {
        expected
            .attribute("code")
            .unwrap_or(expected.node.value())
            .into()
    } else {
        inner.join(", ")
    };
    format!("{}({detail})", expected.name())
}

fn holds(expected: &CatalogEntry, outcome: &Result<Sequence>, case: &TestCase) -> bool {
    match (expected.name(), outcome) {
        ("any-of", _) => expected.children().any(|it| holds(&it, outcome, case)),
        ("all-of", _) => expected.children().all(|it| holds(&it, outcome, case)),
        ("not", Ok(_)) => !expected.children().any(|it| holds(&it, outcome, case)),
        ("assert-serialization-error" | "error", Ok(items)) => {
            serialized(case, items).is_err_and(|it| {
                it.code() == expected.attribute("code")
                    && it.code().is_some_and(|it| it.starts_with("SE"))
            })
        }
        ("error" | "assert-serialization-error", Err(error)) => {
            expected.attribute("code").is_some_and(|code| {
                // The catalogue writes a code outside the standard namespace as `Q{uri}local`.
                code == "*"
                    || code.rsplit('}').next()
                        == error.code().and_then(|found| found.rsplit(':').next())
            })
        }
        (_, Ok(items)) => holds_for_items(expected, items, case),
        (_, Err(_)) => false,
    }
}

fn holds_for_items(expected: &CatalogEntry, items: &Sequence, case: &TestCase) -> bool {
    let text = expected.content();
    let options = StaticOptions {
        variables: vec![("result".into(), items.clone())],
        ..static_options(case)
    };
    let is_true = |test: &str| {
        // An assertion is XPath, whose strings have no references.
        let test = test.replace('&', "&amp;").replace('\r', "&#13;");
        let value = match holds_closure(items) {
            true => test_within(case, &test),
            false => expression(&test, &options),
        };
        value
            .and_then(|value| effective_boolean(&value))
            .unwrap_or(false)
    };
    match expected.name() {
        "assert" => is_true(&text),
        "assert-true" | "assert-false" => {
            items[..]
                == [Item::Atomic(Atomic::Boolean(
                    expected.name() == "assert-true",
                ))]
        }
        "assert-empty" => items.is_empty(),
        "assert-count" => text.trim().parse() == Ok(items.len()),
        "assert-type" => is_true(&format!("$result instance of {text}")),
        "assert-eq" => {
            items.len() == 1
                && is_true(&format!(
                    "$result = ({text}) or deep-equal($result, ({text}))"
                ))
        }
        "assert-deep-eq" => is_true(&format!("deep-equal($result, ({text}))")),
        "assert-permutation" => is_true(&format!(
            "let $expected := ({text}) return count($expected) = count($result) and \
             (every $x in $expected satisfies count($expected[deep-equal(., $x)]) = count($result[deep-equal(., $x)]))"
        )),
        "assert-string-value" => {
            let found = flatten(items.clone(), None)
                .unwrap_or_default()
                .iter()
                .map(|item| item.scalar().to_text(Mode::Strict))
                .collect::<Vec<_>>()
                .join(" ");
            let loosely = expected.attribute("normalize-space") == Some("true");
            found == text || loosely && collapse_space(&found) == collapse_space(&text)
        }
        "assert-xml" => {
            let prefixes = expected.attribute("ignore-prefixes") != Some("true");
            let body = without_declaration(&text);
            let body = if expected.path().is_some()
                || matches!(&items[..], [Item::Node(it)] if it.kind() == NodeKind::Element || it.kind() == NodeKind::Document && trim(it.value()) == it.value())
            {
                body.trim_end()
            } else {
                body
            };
            let found = serialized_with(&Default::default(), items).ok();
            found
                .and_then(|it| canonical(&it, prefixes))
                .is_some_and(|found| Some(found) == canonical(body, prefixes))
        }
        "serialization-matches" => {
            let quoted = |text: &str| format!("'{}'", escaped(text).replace('\'', "''"));
            let flags = expected.attribute("flags").unwrap_or("");
            serialized(case, items).is_ok_and(|found| {
                let options = StaticOptions {
                    variables: vec![("found".into(), Sequence::one(Atomic::string(&found)))],
                    ..static_options(case)
                };
                let test = format!("matches($found, {}, '{flags}')", quoted(&text));
                expression(&test, &options).is_ok_and(|it| it[..] == [Atomic::Boolean(true).into()])
            })
        }
        _ => false,
    }
}

fn without_declaration(xml: &str) -> &str {
    let declared = xml
        .strip_prefix("<?xml ")
        .and_then(|it| it.split_once("?>"));
    declared.map_or(xml, |it| it.1.trim())
}

fn holds_closure(items: &[Item]) -> bool {
    items
        .iter()
        .filter_map(Item::as_function)
        .any(|function| match function.value() {
            FunctionValue::Map(map) => map.entries().any(|it| holds_closure(&it.1)),
            FunctionValue::Array(array) => array.members().any(|it| holds_closure(it)),
            FunctionValue::Closure(_) => true,
        })
}

/// A line for each node of a fragment, so that the order of attributes and of declarations does not
/// count.
fn canonical(fragment: &str, prefixes: bool) -> Option<Vec<String>> {
    let options = sax::ParserOptions {
        mode: Mode::Strict,
        ..sax::ParserOptions::default()
    };
    let (tree, _) = load(
        format!("<fragment>{fragment}</fragment>").as_bytes(),
        &options,
    )
    .ok()?;
    let nodes = (0..tree.len())
        .map(NodeId)
        .filter(|&node| tree.kind(node) != NodeKind::Attribute);
    Some(nodes.map(|node| line(&tree, node, prefixes)).collect())
}

fn line(tree: &Tree, node: NodeId, prefixes: bool) -> String {
    let kind = tree.kind(node);
    let name = tree.name(node);
    let head = format!(
        "{kind:?} {}{{{}}}{}",
        if prefixes { &name.prefix } else { "" },
        name.uri,
        name.local
    );
    if !matches!(kind, NodeKind::Element | NodeKind::Document) {
        return format!("{head} {:?}", tree.value(node));
    }
    let mut parts: Vec<_> = tree
        .attributes(node)
        .map(|attribute| line(tree, attribute, prefixes))
        .collect();
    parts.extend(
        tree.namespaces(tree.scope(node))
            .iter()
            .filter(|_| prefixes)
            .map(|binding| format!("{binding:?}")),
    );
    parts.sort();
    format!("{head} {parts:?} {}", tree.children(node).count())
}
