//! The pool when its callers misbehave.

use std::io::{self, Read};
use std::sync::{Arc, Mutex, OnceLock, Weak, mpsc};
use std::thread;
use std::time::Duration;

use twigrep::{Bytes, Overflow, Pool, Query, Resolver, Router};

/// Only a failing test ever waits this long.
const TIMEOUT: Duration = Duration::from_secs(20);

fn router() -> Router {
    Router::new(&Query::builder()).unwrap()
}

fn query(text: &str) -> Query {
    Query::new(text).unwrap()
}

/// Fails rather than hangs.
fn in_time<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (done, result) = mpsc::channel();
    thread::spawn(move || done.send(work()));
    result
        .recv_timeout(TIMEOUT)
        .expect("it ends without a panic")
}

struct Calling<F>(F);

impl<F: Fn() + Send + Sync> Resolver for Calling<F> {
    fn open(&self, _: &str) -> io::Result<Box<dyn Read + '_>> {
        self.0();
        Ok(Box::new(&b"<d/>"[..]))
    }
}

#[test]
fn a_panic_in_one_subscription_is_its_dead_letter_and_loses_nothing_else() {
    let (bury, dead) = mpsc::channel();
    let pool = Pool::new(&router(), 2, move |letter| bury.send(letter).unwrap()).unwrap();
    let panics = Query::builder().resolver(Calling(|| panic!("the resolver broke")));
    let failing = pool.subscribe(
        &panics.build("/m[@open][doc('d')/d]").unwrap(),
        1,
        Overflow::Block,
    );
    let all = pool.subscribe(&query("/m"), 1000, Overflow::Block);
    for number in 0..300 {
        pool.send(
            if number % 100 == 7 {
                "<m open=''/>"
            } else {
                "<m/>"
            }
            .into(),
        )
        .unwrap();
    }
    pool.shutdown();
    assert_eq!(all.count(), 300);
    let dead: Vec<_> = dead.iter().collect();
    assert_eq!(dead.len(), 3);
    assert!(dead.iter().all(
        |it| it.subscription == Some(failing.id()) && it.to_string().contains("resolver broke")
    ));
}

#[test]
fn what_was_accepted_is_delivered_after_the_dead_letter_function_has_panicked() {
    let pool = Pool::new(&router(), 2, |_| panic!("the function broke")).unwrap();
    let all = pool.subscribe(&query("/m"), usize::from(u16::MAX), Overflow::Block);
    pool.send("<m".into()).unwrap();
    let accepted = (0..u16::MAX)
        .take_while(|_| pool.send("<m/>".into()).is_ok())
        .count();
    pool.shutdown();
    assert!(accepted < usize::from(u16::MAX), "the sender is told");
    assert_eq!(all.count(), accepted);
}

#[test]
fn the_dead_letter_function_may_send() {
    let delivered = in_time(|| {
        let handle = Arc::new(OnceLock::<Weak<Pool>>::new());
        let own = handle.clone();
        let resend = move |_| {
            own.wait()
                .upgrade()
                .unwrap()
                .send("<mended/>".into())
                .unwrap()
        };
        let pool = Arc::new(Pool::new(&router(), 1, resend).unwrap());
        handle.set(Arc::downgrade(&pool)).unwrap();
        let mended = pool.subscribe(&query("/mended"), 5000, Overflow::Block);
        (0..2000).for_each(|_| pool.send("<m".into()).unwrap());
        mended.take(2000).count()
    });
    assert_eq!(delivered, 2000);
}

#[test]
fn the_dead_letter_function_may_drop_the_pool() {
    let delivered = in_time(|| {
        let (give, take) = mpsc::channel::<Pool>();
        let pool = Pool::new(&router(), 2, move |_| drop(take.recv())).unwrap();
        let all = pool.subscribe(&query("/m"), 100, Overflow::Block);
        pool.send("<m".into()).unwrap();
        (0..50).for_each(|_| pool.send("<m/>".into()).unwrap());
        give.send(pool).unwrap();
        all.count()
    });
    assert_eq!(delivered, 50);
}

#[test]
fn a_huge_capacity_is_only_a_limit() {
    let pool = Pool::new(&router(), 1, |_| ()).unwrap();
    let subscribers = [Overflow::Block, Overflow::DropOldest]
        .map(|it| pool.subscribe(&query("/m"), usize::MAX, it));
    pool.send("<m/>".into()).unwrap();
    pool.shutdown();
    assert_eq!(subscribers.map(Iterator::count), [1, 1]);
}

#[test]
fn records_are_decoded_once() {
    let latin = Query::builder().encoding("latin1");
    let pool = Pool::new(&Router::new(&latin).unwrap(), 1, |dead| panic!("{dead}")).unwrap();
    let found = pool.subscribe(&query("/m[starts-with(., 'café')][1]"), 10, Overflow::Block);
    let log = b"<?xml version='1.1'?><r><m>caf\xE9&#27;</m></r>";
    pool.send_records(&log[..], &latin.build("/r/m").unwrap())
        .unwrap();
    pool.send(Bytes::from_static(b"<m>caf\xE9</m>")).unwrap();
    pool.shutdown();
    assert_eq!(
        found.collect::<Vec<_>>(),
        ["<m>café&#27;</m>".as_bytes(), b"<m>caf\xE9</m>"]
    );
}

#[test]
fn a_slow_document_holds_up_no_change_and_no_other_message() {
    let (entered, is_inside) = mpsc::channel();
    let (release, released) = mpsc::channel::<()>();
    let released = Mutex::new(released);
    let slow = Calling(move || {
        entered.send(()).unwrap();
        _ = released.lock().unwrap().recv();
    });
    let router = router();
    router.subscribe(
        &Query::builder()
            .resolver(slow)
            .build("/slow[doc('d')/d]")
            .unwrap(),
    );
    let waiting = router.clone();
    let waiting = thread::spawn(move || waiting.route(&"<slow/>".into()).unwrap().matched().len());
    is_inside.recv_timeout(TIMEOUT).unwrap();
    let matched = in_time(move || {
        router.subscribe(&query("/fast"));
        router.route(&"<fast/>".into()).unwrap().matched().len()
    });
    drop(release);
    assert_eq!((matched, waiting.join().unwrap()), (1, 1));
}
