//! The router against each query run alone.

use fastrand::Rng;

use super::{Lane, Routed, Router, SubscriptionId, Unmatched};
use crate::api::tests::Strain;
use crate::api::tests::generate::Generator;
use crate::api::tests::seeds;
use crate::eval::load::Reloader;
use crate::eval::{State, testing};
use crate::{Flow, ResultItem, Sink};
use crate::{Join, MatchKind, Query};

/// A subscription of the kind that the index is for, or any query at all.
fn subscription(random: &mut Generator) -> String {
    let mut test = || {
        let operand = random.pick(&[
            "@k", "@v", "b", "c", "b/@k", ".//c", ".//@v", "text()", ".", "*",
        ]);
        let tests = [
            "= '1'",
            "= 'x'",
            "= 2",
            "> 1",
            "<= 2",
            ">= 3",
            "< 10",
            "!= 1",
            "= ('2', '3')",
            "",
        ];
        format!("{operand} {}", random.pick(&tests))
    };
    let a = test();
    let b = test();
    let c = test();
    let start = random.pick(&["/r", "/r/a", "//a", "//b", "/r/*", "//a//c"]);
    match random.0.u8(..12) {
        0 | 1 => format!("{start}[{a}]"),
        2 | 3 => format!("{start}[{a} and {b}]"),
        4 => format!("{start}[({a} or {b}) and not({c})]"),
        5 => format!(
            "{start}[@k >= {}][@k < {}]/b",
            random.0.u8(..4),
            random.0.u8(..12)
        ),
        6 => format!("not({start}[{a}]) or {start}[contains(b, 'x')]"),
        7 => format!("{start}[xs:integer(@k) = 2]"),
        8 => random.xquery(),
        _ => random.xpath(),
    }
}

/// `None` if the query fails.
fn alone(query: &Query, message: &str) -> Option<bool> {
    let results = query
        .matches(message.as_bytes())
        .collect::<Result<Vec<_>, _>>()
        .ok()?;
    Some(
        !matches!(&results[..], [only] if only.kind() == MatchKind::Boolean && only.xml() == "false")
            && !results.is_empty(),
    )
}

/// Likewise, with the query's rewrites but on a whole tree.
fn evaluated(query: &Query, message: &str) -> Option<bool> {
    let program = query.logical().program();
    let document = Reloader::new(&query.environment().parser_options)
        .load(message.as_bytes())
        .unwrap();
    let result = testing::evaluate(
        program,
        &mut State::new(program, query.environment()),
        Some(document.into()),
    );
    result.ok().map(|items| !items.is_empty())
}

#[test]
fn the_answer_is_that_of_each_query_alone_while_subscriptions_come_and_go() {
    let mut matches = 0;
    let mut evaluations = 0;
    let mut failures = 0;
    for seed in seeds(20) {
        let mut random = Generator(Rng::with_seed(seed));
        let router = Router::new(&Query::builder()).unwrap();
        let mut lane = router.lane();
        let mut live = Vec::<(SubscriptionId, Query, Query)>::new();
        if seed % 2 == 0 {
            lane.scanning.cache_limit = 0;
        }
        for _ in 0..25 {
            for _ in 0..random.0.u8(..6) {
                let options = Query::builder().strict(random.0.u8(..8) == 0);
                let text = subscription(&mut random);
                let query = options.build(&text).unwrap();
                let plain = options.join(Join::Navigate).build(&text).unwrap();
                live.push((router.subscribe(&query), query, plain));
            }
            for _ in 0..random.0.usize(..4).min(live.len()) {
                let (id, ..) = live.remove(random.0.usize(..live.len()));
                assert!(router.unsubscribe(id) && !router.unsubscribe(id));
            }
            let message = random.document();
            assert!(
                lane.route(&message.as_bytes()[..message.len() - 2])
                    .is_err()
            );
            let routed = lane.route(message.as_bytes()).unwrap();
            assert!(
                routed
                    .matched()
                    .iter()
                    .all(|id| live.iter().any(|(live, ..)| live == id))
            );
            for (id, query, plain) in &live {
                let failed = routed.failed().iter().any(|(failed, _)| failed == id);
                let matched = routed.matched().contains(id);
                let found = Some(matched).filter(|_| !failed);
                let context = || format!("seed {seed}\n{query:?}\n{message}");
                assert!(!(failed && matched), "{}", context());
                // Whether an error is met depends on the order of evaluation, but none may be made
                // up.
                match (alone(plain, &message), found) {
                    (None, None) => failures += 1,
                    (None, Some(_)) => {
                        assert_eq!(alone(query, &message).or(found), found, "{}", context())
                    }
                    (Some(_), None) => {
                        assert_eq!(evaluated(query, &message), None, "{}", context())
                    }
                    (expected, _) => assert_eq!(found, expected, "{}", context()),
                }
            }
        }
        live.iter()
            .for_each(|(id, ..)| assert!(router.unsubscribe(*id)));
        let set = router.shared.subscriptions.read().unwrap();
        assert!(
            set.vocabulary.atoms.iter().all(|atom| atom.users == 0),
            "an atom outlived its subscriptions"
        );
        drop(set);
        matches += router.metrics().matches;
        evaluations += router.metrics().evaluations;
    }
    assert!(matches > 0 && evaluations > 0 && failures > 0);
}

#[test]
fn a_comparison_with_a_number_holds_up_to_its_bound_exactly() {
    let numbers = [
        "-INF",
        "-1.7976931348623157e308",
        "-5e-324",
        "-0",
        "0",
        "5e-324",
        "1.9999999999999998",
        "2",
        "2.0000000000000004",
        "1.7976931348623157e308",
        "INF",
        "NaN",
    ];
    let router = Router::new(&Query::builder()).unwrap();
    let mut queries = Vec::new();
    for number in numbers {
        for order in ["=", "!=", "<", "<=", ">", ">="] {
            let test = format!("a {order} xs:double('{number}')");
            for text in [format!("/r[{test}]"), format!("/r[{test} and a < 2]")] {
                let query = Query::new(&text).unwrap();
                queries.push((router.subscribe(&query), query));
            }
        }
    }
    let mut lane = router.lane();
    for value in numbers.into_iter().chain(["x", ""]) {
        let message = format!("<r><a>{value}</a></r>");
        let matched = lane.route(message.as_bytes()).unwrap().matched();
        for (id, query) in &queries {
            let expected = evaluated(query, &message);
            assert_eq!(Some(matched.contains(id)), expected, "{value}: {query:?}");
        }
    }
    assert_eq!(router.metrics().evaluations, 0);
}

/// Routes each record in the scan, and again by itself.
struct Twice {
    lane: Lane,
    records: u64,
}

impl Sink for Twice {
    fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow, crate::Error> {
        let outcome = |routed: &Routed| (routed.matched().to_vec(), routed.failed().len());
        let in_scan = outcome(self.lane.route_item(item)?);
        let mut xml = Vec::new();
        item.append_to(&mut xml)?;
        assert_eq!(
            in_scan,
            outcome(self.lane.route_record(&xml)?),
            "{}",
            xml.escape_ascii()
        );
        self.records += 1;
        Ok(Flow::Continue)
    }
}

#[test]
fn a_record_of_a_stream_goes_where_it_would_go_alone() {
    let mut in_scan = 0;
    for seed in seeds(150) {
        let mut random = Generator(Rng::with_seed(seed));
        let router = Router::new(&Query::builder()).unwrap();
        for _ in 0..3 {
            router.subscribe(&Query::new(&subscription(&mut random)).unwrap());
        }
        let documents: String = (0..12).map(|_| random.document()).collect();
        let records = random.pick(&["/*/*", "//a", "//*[b]", "/*/r[.//c = 2]"]);
        let mut runner = router.runner(&Query::new(records).unwrap(), Unmatched::Whole);
        let strain = [Strain::None, Strain::Tiny(30), Strain::Threads(700)][seed as usize % 3];
        let input = strain.apply(&mut runner, &format!("<all>{documents}</all>"));
        let mut sink = Twice {
            lane: router.lane(),
            records: 0,
        };
        runner.run_parallel(input, &mut sink).unwrap();
        let timed: u64 = router.metrics().latency_buckets().map(|it| it.1).sum();
        in_scan += 2 * sink.records - timed;
    }
    assert!(
        in_scan > 300,
        "only {in_scan} records were matched in the scan"
    );
}

/// The subscriptions of each record, and the XML of those that have any.
struct Deliveries(Lane, Vec<(Vec<SubscriptionId>, Vec<u8>)>);

impl Sink for Deliveries {
    fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow, crate::Error> {
        let matched = self.0.route_item(item)?.matched().to_vec();
        let mut xml = Vec::new();
        if !matched.is_empty() {
            item.append_to(&mut xml)?;
        }
        self.1.push((matched, xml));
        Ok(Flow::Continue)
    }
}

#[test]
fn leaving_unmatched_records_empty_changes_no_delivery() {
    for seed in seeds(100) {
        let mut random = Generator(Rng::with_seed(seed));
        let router = Router::new(&Query::builder()).unwrap();
        router.subscribe(&Query::new(&subscription(&mut random)).unwrap());
        let documents: String = (0..12).map(|_| random.document()).collect();
        let records = Query::new(random.pick(&["/*", "/*/*", "//a"])).unwrap();
        let [whole, empty] = [Unmatched::Whole, Unmatched::Empty].map(|unmatched| {
            let mut runner = router.runner(&records, unmatched);
            let input = Strain::Tiny(300).apply(&mut runner, &documents);
            let mut sink = Deliveries(router.lane(), Vec::new());
            runner.run(input, &mut sink).unwrap();
            sink.1
        });
        assert_eq!(whole, empty, "seed {seed}");
    }
}
