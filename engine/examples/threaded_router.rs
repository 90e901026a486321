//! Routes a log to two subscribers on worker threads, and keeps the broken messages.

use std::error::Error;
use std::sync::mpsc;
use std::thread;

use twigrep::{Overflow, Pool, Query, Router};

fn main() -> Result<(), Box<dyn Error>> {
    let router = Router::new(&Query::builder())?;
    let (bury, dead_letters) = mpsc::channel();
    let pool = Pool::new(&router, 2, move |dead| _ = bury.send(dead))?;

    let mut readers = Vec::new();
    for query in ["/event[@level = 'ERROR']", "/event[ms > 900]"] {
        let subscriber = pool.subscribe(&Query::new(query)?, 8, Overflow::Block);
        readers.push(thread::spawn(move || subscriber.count()));
    }

    for number in 0..1000 {
        let level = if number % 4 == 0 { "ERROR" } else { "INFO" };
        pool.send(format!("<event level='{level}'><ms>{number}</ms></event>").into())?;
    }
    pool.send("<event level='ERROR'><ms>".into())?;
    pool.shutdown();

    let counts: Vec<_> = readers
        .into_iter()
        .filter_map(|reader| reader.join().ok())
        .collect();
    let dead: Vec<_> = dead_letters.iter().map(|dead| dead.to_string()).collect();
    println!(
        "{counts:?} delivered; dead: {dead:?}; p99 {:?}",
        router.metrics().latency(0.99)
    );
    assert_eq!((counts, dead.len()), (vec![250, 99], 1));
    Ok(())
}
