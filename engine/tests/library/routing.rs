//! The router under load.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use twigrep::{Bytes, Overflow, Pool, Query, Router};

fn router() -> Router {
    Router::new(&Query::builder()).unwrap()
}

fn query(text: &str) -> Query {
    Query::new(text).unwrap()
}

fn number_of(message: &[u8]) -> usize {
    str::from_utf8(message)
        .unwrap()
        .split('\'')
        .nth(1)
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn with_a_slow_subscriber_and_broken_messages_each_is_delivered_once_or_dead_lettered() {
    const MESSAGES: usize = 6000;
    let router = router();
    let (bury, dead) = mpsc::channel();
    let pool = Pool::new(&router, 3, move |letter| bury.send(letter).unwrap()).unwrap();
    let read = |text, pause: fn(usize) -> u64| {
        let numbers = pool
            .subscribe(&query(text), 2, Overflow::Block)
            .map(|message| number_of(&message));
        thread::spawn(move || {
            numbers
                .inspect(|&n| thread::sleep(Duration::from_millis(pause(n))))
                .collect::<Vec<_>>()
        })
    };
    let slow = read("/m", |n| u64::from(n % 50 == 1));
    let typed = read("/m[xs:integer(v) >= 0]", |_| 0);
    let is_broken = |n: &usize| n.is_multiple_of(7);
    let is_dirty = |n: &usize| n.is_multiple_of(5);
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            for n in (0..).take_while(|_| !done.load(Ordering::Relaxed)) {
                drop(pool.subscribe(
                    &query(&format!("/m[w{n} or v = {n}]")),
                    1,
                    Overflow::DropNewest,
                ));
            }
        });
        for n in 0..MESSAGES {
            let value = if is_dirty(&n) { "x" } else { "1" };
            let end = if is_broken(&n) { "" } else { "</m>" };
            pool.send(format!("<m n='{n}'><v>{value}</v>{end}").into())
                .unwrap();
        }
        done.store(true, Ordering::Relaxed);
    });
    pool.shutdown();
    let those = |wanted: &dyn Fn(&usize) -> bool| (0..MESSAGES).filter(wanted).collect::<Vec<_>>();
    assert_eq!(slow.join().unwrap(), those(&|n| !is_broken(n)));
    assert_eq!(
        typed.join().unwrap(),
        those(&|n| !is_broken(n) && !is_dirty(n))
    );
    let dead: Vec<_> = dead
        .iter()
        .map(|letter| (number_of(&letter.message), letter.subscription.is_none()))
        .collect();
    assert_eq!(
        dead,
        those(&|n| is_broken(n) || is_dirty(n))
            .iter()
            .map(|n| (*n, is_broken(n)))
            .collect::<Vec<_>>()
    );
    let metrics = router.metrics();
    assert_eq!(
        (metrics.messages, metrics.broken, metrics.subscriptions),
        (MESSAGES as u64, those(&is_broken).len() as u64, 0)
    );
    assert_eq!(
        metrics
            .latency_buckets()
            .map(|(_, count)| count)
            .sum::<u64>(),
        metrics.messages
    );
}

#[test]
fn a_policy_that_drops_counts_what_it_drops() {
    let router = router();
    let pool = Pool::new(&router, 2, |_| ()).unwrap();
    let [newest, oldest] = [Overflow::DropNewest, Overflow::DropOldest]
        .map(|policy| pool.subscribe(&query("/m"), 2, policy));
    (0..10).for_each(|n| pool.send(format!("<m n='{n}'/>").into()).unwrap());
    pool.shutdown();
    assert_eq!(
        (newest.dropped(), oldest.dropped(), router.metrics().dropped),
        (8, 8, 16)
    );
    assert_eq!(
        [newest, oldest].map(|all| all.map(|message| number_of(&message)).collect::<Vec<_>>()),
        [[0, 1], [8, 9]]
    );
}

#[test]
fn a_message_sees_one_set_while_another_thread_changes_it() {
    let router = router();
    let message = Bytes::from("<m/>");
    let mut current = router.subscribe(&query("/m"));
    thread::scope(|scope| {
        let changes = scope.spawn(|| {
            for _ in 0..3000 {
                let next = router.subscribe(&query("/m"));
                router.unsubscribe(std::mem::replace(&mut current, next));
            }
        });
        while !changes.is_finished() {
            let numbers: Vec<_> = router
                .route(&message)
                .unwrap()
                .matched()
                .iter()
                .map(|&id| u64::from(id))
                .collect();
            assert!(
                matches!(numbers[..], [_]) || matches!(numbers[..], [old, new] if old + 1 == new),
                "{numbers:?}"
            );
        }
    });
}

#[test]
fn a_subscription_says_on_request_what_it_matched() {
    let router = router();
    let message = Bytes::from("<m><v>1</v><v>7</v></m>");
    let id = router.subscribe(&query("/m/v[. > 5]"));
    assert_eq!(
        router
            .matches(id, &message)
            .unwrap()
            .map(|found| found.unwrap().xml().clone())
            .collect::<Vec<_>>(),
        ["<v>7</v>"]
    );
    assert_eq!(router.route(&"<m>".into()).unwrap_err().message, "<m>");
}

#[test]
fn the_steady_state_allocates_nothing_and_evaluates_only_what_the_index_leaves() {
    let router = router();
    for n in 0..500 {
        let texts = [
            format!("/m[@id = 'k{n}']"),
            format!("/m[s = 'open' and v >= {n} and v < {n}.5]"),
            format!("//l[k = {n} and q > 1]"),
        ];
        texts
            .iter()
            .for_each(|text| _ = router.subscribe(&query(text)));
    }
    let messages: Vec<_> = (0..50)
        .map(|n| format!("<m id='k{n}'><s>open</s><v>{n}</v><l><k>{n}</k><q>1</q></l><l><k>499</k><q>2</q></l></m>"))
        .collect();
    let mut lane = router.lane();
    let mut route_all = || {
        messages.iter().for_each(|message| {
            assert_eq!(lane.route(message.as_bytes()).unwrap().matched().len(), 3)
        })
    };
    route_all();
    assert_eq!(allocation_counter::measure(route_all).count_total, 0);
    assert_eq!(router.metrics().evaluations, 2 * 2 * 50);
}
