//! `route-bench RULES MESSAGES COUNT`: routes so many messages, going round the file of them,
//! through a rule a line.
//!
//! Prints the matches, the messages a second, and the latency in nanoseconds at 50, 99 and 99.9
//! percent.

use std::error::Error;
use std::fs;
use std::time::Instant;

use hdrhistogram::Histogram;
use twigrep::{Query, Router};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, rules, messages, count] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: route-bench RULES MESSAGES COUNT".into());
    };
    let router = Router::new(&Query::builder())?;
    for rule in fs::read_to_string(rules)?.lines() {
        router.subscribe(&Query::new(rule)?);
    }
    let messages = fs::read_to_string(messages)?;
    let count = count.parse()?;
    let messages: Vec<_> = messages.lines().collect();
    let mut lane = router.lane();
    let mut latency = Histogram::<u64>::new(3)?;
    let mut matches = 0;
    let started = Instant::now();
    let mut before = started;
    for message in messages.iter().cycle().take(count) {
        matches += lane.route(message.as_bytes())?.matched().len();
        let now = Instant::now();
        latency.record((now - std::mem::replace(&mut before, now)).as_nanos() as u64)?;
    }
    let [p50, p99, p999] = [0.5, 0.99, 0.999].map(|quantile| latency.value_at_quantile(quantile));
    println!(
        "{matches} {:.0} {p50} {p99} {p999}",
        count as f64 / started.elapsed().as_secs_f64()
    );
    Ok(())
}
