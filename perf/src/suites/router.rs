//! Messages of 1 KB against ever more subscriptions.

use std::io;
use std::path::Path;

use fastrand::Rng;

use crate::bench::{Bench, agree, row, table};
use crate::process::{Call, call};

const MESSAGES: usize = 2000;
/// Each key is drawn from so many values, so even the most subscriptions match only a few of a
/// message.
const KEYS: u32 = 100_000;

const COUNTS: [u32; 5] = [10, 1000, 10_000, 100_000, 1_000_000];

/// What `route-bench` reports, with its peak in megabytes.
#[derive(Default)]
struct Routing {
    matches: f64,
    rate: f64,
    latency: [f64; 3],
    memory: f64,
}

/// Four kinds in turn: an attribute, a value, a conjunction with a common part, and a range.
fn subscription(number: u32) -> String {
    let key = number / 4;
    match number % 4 {
        0 => format!("/order[@customer = 'c{key}']"),
        1 => format!("/order/line[sku = 's{key}']"),
        2 => format!("/order[status = 'open' and depot = 'd{key}' and total > 100]"),
        _ => format!("/order[total >= {key} and total < {}]", key + 1),
    }
}

fn message(random: &mut Rng) -> String {
    let mut key = || random.u32(..KEYS);
    let line = |sku| {
        format!(
            "<line><sku>s{sku}</sku><name>A part of the usual kind, in a box of ten</name><count>3</count><price unit=\"EUR\">12.50</price></line>"
        )
    };
    let lines: String = (0..6).map(|_| line(key())).collect();
    let head = format!(
        "<order id=\"{}\" customer=\"c{}\"><status>open</status><depot>d{}</depot>",
        key(),
        key(),
        key()
    );
    format!(
        "{head}<note>Leave it at the side door if nobody is in.</note>{lines}<total>{}.5</total></order>",
        key()
    )
}

/// Both programs print the number of matches; then ours a line of figures, and pugixml each
/// latency.
pub fn run(bench: &Bench) -> io::Result<()> {
    let columns = [
        "subscriptions",
        "messages/s",
        "p50 µs",
        "p99 µs",
        "p99.9 µs",
        "MB",
        "cost ÷ that of 10",
        "pugixml, messages/s",
        "pugixml, MB",
        "ratio",
        "ratio to pugixml with 10",
    ];
    table("Routing messages of 1 KB, one thread", &columns);
    let lines = |name: String, count: usize| {
        let mut random = Rng::with_seed(7);
        bench.file(&name, |out| {
            (0..count).try_for_each(|_| writeln!(out, "{}", message(&mut random)))
        })
    };
    let messages = lines("messages.xml".into(), MESSAGES)?;
    let output = bench.folder.join("answer");
    let pugixml = bench.pugixml();
    let numbers = || {
        Ok::<Vec<f64>, io::Error>(
            std::fs::read_to_string(&output)?
                .split_whitespace()
                .filter_map(|it| it.parse().ok())
                .collect(),
        )
    };
    let rules = |count: u32| {
        bench.file(&format!("rules-{count}.txt"), |out| {
            (0..count).try_for_each(|number| writeln!(out, "{}", subscription(number)))
        })
    };
    let ours = |count, messages: &Path, total: usize| -> io::Result<_> {
        let call = call!(
            bench.program("route-bench"),
            rules(count)?,
            messages,
            total.to_string()
        );
        let memory = call.measure(Some(&output))?.megabytes;
        let [matches, rate, p50, p99, p999] = numbers()?[..] else {
            return Err(io::Error::other("route-bench gave no figures"));
        };
        let latency = [p50, p99, p999];
        Ok(Routing {
            matches,
            rate,
            latency,
            memory,
        })
    };
    let theirs = |pugixml: &Call, count: u32| -> io::Result<_> {
        let few = MESSAGES.min(10_000_000 / count as usize);
        let sample = lines(format!("messages-{few}.xml"), few)?;
        let matches = ours(count, &sample, few)?.matches;
        let call = pugixml.with(["route"]).with([&rules(count)?, &sample]);
        let memory = call.measure(Some(&output))?.megabytes;
        let figures = numbers()?;
        agree("the matches", &matches.to_string(), &figures[0].to_string())?;
        Ok((
            few as f64 / (figures[1..].iter().sum::<f64>() / 1e9),
            memory,
        ))
    };
    // The sizes take turns, since each is compared with the first.
    let mut best = COUNTS.map(|_| (Routing::default(), (0.0, 0.0)));
    for run in 0..bench.runs {
        for (count, (our_best, their_best)) in COUNTS.into_iter().zip(&mut best) {
            let routing = ours(count, &messages, 300_000)?;
            if routing.rate > our_best.rate {
                *our_best = routing;
            }
            if let Some(pugixml) = pugixml.as_ref().filter(|_| run == 0 || count == COUNTS[0]) {
                let (rate, memory) = theirs(pugixml, count)?;
                *their_best = (rate.max(their_best.0), memory);
            }
        }
    }
    let (first, (their_first, _)) = &best[0];
    for (count, (routing, (their_rate, their_memory))) in COUNTS.iter().zip(&best) {
        let Routing { rate, memory, .. } = routing;
        let mut cells = vec![count.to_string(), format!("{rate:.0}")];
        cells.extend(
            routing
                .latency
                .map(|nanoseconds| format!("{:.1}", nanoseconds / 1e3)),
        );
        cells.extend([format!("{memory:.0}"), format!("{:.2}", first.rate / rate)]);
        match pugixml {
            Some(_) => cells.extend([
                format!("{their_rate:.0}"),
                format!("{their_memory:.0}"),
                format!("{:.1}", rate / their_rate),
                format!("{:.1}", rate / their_first),
            ]),
            None => cells.push("absent".into()),
        }
        row(cells);
    }
    table("Memory with 10,000 subscriptions", &["messages", "MB"]);
    for total in [bench.megabytes * 1000, bench.megabytes * 100_000] {
        let measure = call!(
            bench.program("route-bench"),
            rules(10_000)?,
            messages,
            total.to_string()
        )
        .measure(None)?;
        row([total.to_string(), format!("{:.1}", measure.megabytes)]);
    }
    Ok(())
}
