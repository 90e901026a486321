//! Typed variables that are bound after compiling.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use twigrep::{ErrorKind, Form, Query, Router, Runner, Variable};

const SHOP: &str =
    "<r><p id='a' n='10' d='2024-01-31'/><p id='b' n='9' d='2024-03-01'/><p id='c' n='010'/></r>";

fn with(query: &str, value: impl Into<Variable>) -> String {
    let query = Query::builder()
        .parameter("v")
        .build(query)
        .unwrap()
        .bind("v", value)
        .unwrap();
    query
        .matches(SHOP.as_bytes())
        .map(|found| found.unwrap().text().into_owned())
        .collect()
}

#[test]
fn the_type_of_a_value_decides_how_it_compares() {
    assert_eq!(with("//p[@n = $v]/@id", 10), "ac");
    assert_eq!(with("//p[@n = $v]/@id", "10"), "a");
    assert_eq!(with("//p[$v]/@id", 2), "b");
    assert_eq!(with("//p[$v]/@id", false), "");
    assert_eq!(with("$v + 1", Variable::untyped("2")), "3");
    assert_eq!(
        with(
            "//p[@d > $v]/@id",
            Variable::parse("xs:date", "2024-02-01").unwrap()
        ),
        "b"
    );
    assert_eq!(with("//p[@id = $v]/@id", ["c", "a"]), "ac");
    assert_eq!(with("count($v)", None::<i64>), "0");
    assert_eq!(
        with(
            "declare variable $v as xs:double external; $v instance of xs:double",
            1
        ),
        "true"
    );
}

#[test]
fn a_bound_value_is_tested_at_the_start_tag_as_a_literal_is() {
    let query = Query::builder()
        .parameter("v")
        .build("//p[@n > $v]")
        .unwrap()
        .bind("v", 9)
        .unwrap();
    assert!(
        Runner::new(&query, Form::Xml)
            .explain()
            .contains("at the start tag")
    );
    assert_eq!(
        query.bind("v", 0).unwrap().matches(SHOP.as_bytes()).count(),
        3
    );
    assert_eq!(query.matches(SHOP.as_bytes()).count(), 2);
}

#[test]
fn a_missing_unknown_or_ill_typed_value_is_an_error() {
    let query = Query::builder()
        .parameter("v")
        .build("declare variable $v as xs:integer external; //p[@n = $v]")
        .unwrap();
    let unbound = query.matches(&b"<none/>"[..]).next().unwrap().unwrap_err();
    assert_eq!(
        (unbound.kind(), unbound.code()),
        (ErrorKind::Query, Some("XPDY0002"))
    );
    assert_eq!(query.bind("w", 1).unwrap_err().code(), Some("XPST0008"));
    assert_eq!(query.bind("v", "ten").unwrap_err().code(), Some("XPTY0004"));
    assert!(Variable::parse("xs:date", "soon").is_err() && Variable::parse("xs:day", "1").is_err());
    let router = Router::new(&Query::builder()).unwrap();
    router.subscribe(&query);
    assert_eq!(
        router.route(&SHOP.into()).unwrap().failed()[0].1.code(),
        Some("XPDY0002")
    );
}

#[test]
fn the_environment_is_listed_once_and_only_for_a_query_that_asks() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let options = Query::builder().environment_variables(move || {
        counter.fetch_add(1, Ordering::Relaxed);
        [("ID".into(), "b".into())]
    });
    let count = |query: Query| query.matches(SHOP.as_bytes()).map(Result::unwrap).count();
    let asking = "//p[@id = environment-variable('ID')]";
    assert_eq!(count(options.build("//p").unwrap()), 3);
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    for _ in 0..2 {
        assert_eq!(count(options.build(asking).unwrap()), 1);
    }
    assert_eq!(calls.load(Ordering::Relaxed), 1);
    assert_eq!(count(Query::new(asking).unwrap()), 0);
}
