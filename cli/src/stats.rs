//! `--stats`

use std::time::Duration;

use serde_json::json;
use twigrep::Stats;

use crate::flags::StatsForm;

const QUANTILES: [(&str, f64); 4] = [("p50", 0.5), ("p99", 0.99), ("p99.9", 0.999), ("max", 1.0)];

pub fn show(stats: &Stats, form: StatsForm) -> String {
    let seconds = stats.elapsed.as_secs_f64();
    let rate = stats.bytes as f64 / seconds.max(f64::MIN_POSITIVE);
    let latency = QUANTILES
        .iter()
        .filter_map(|&(name, quantile)| Some((name, stats.latency(quantile)?)));
    if form == StatsForm::Json {
        let micros = |time: Duration| json!(time.as_secs_f64() * 1e6);
        let latency: serde_json::Map<_, _> = latency
            .map(|(name, time)| (name.into(), micros(time)))
            .collect();
        let all = json!({
            "bytes": stats.bytes,
            "seconds": seconds,
            "bytes_per_second": rate,
            "matches": stats.matches,
            "peak_buffered_bytes": stats.peak_buffered,
            "spilled_bytes": stats.spilled,
            "labels": stats.labels,
            "windows": {"pipelined": stats.pipelined_windows, "twig": stats.twig_windows, "nested_loop": stats.nested_loop_windows, "crossing": stats.crossing_windows},
            "cursor_moves": stats.cursor_moves,
            "binary_moves": stats.binary_moves,
            "pieces": {"committed": stats.pieces_committed, "redone": stats.pieces_redone},
            "index": {"used": stats.indexed_runs > 0, "bytes_read": stats.indexed_bytes_read},
            "latency_us": latency,
        });
        return format!("{all}\n");
    }
    let latency: Vec<_> = latency
        .map(|(name, time)| format!("{name} {time:.1?}"))
        .collect();
    let Stats {
        pipelined_windows,
        twig_windows,
        nested_loop_windows,
        crossing_windows,
        ..
    } = stats;
    let rows = [
        (
            "bytes",
            format!("{} in {seconds:.3} s ({:.1} MB/s)", stats.bytes, rate / 1e6),
        ),
        ("matches", stats.matches.to_string()),
        (
            "peak buffered",
            format!(
                "{} bytes ({} spilled to disk)",
                stats.peak_buffered, stats.spilled
            ),
        ),
        ("labels", stats.labels.to_string()),
        (
            "windows",
            format!(
                "pipelined {pipelined_windows}, twig {twig_windows}, nested-loop {nested_loop_windows}, crossing {crossing_windows}"
            ),
        ),
        ("cursor moves", stats.cursor_moves.to_string()),
        (
            "pieces",
            format!(
                "{} from other threads, {} redone",
                stats.pieces_committed, stats.pieces_redone
            ),
        ),
        (
            "latency",
            if latency.is_empty() {
                "no match".into()
            } else {
                latency.join(", ")
            },
        ),
    ];
    let index = (stats.indexed_runs > 0).then(|| {
        (
            "index",
            format!(
                "used, with {} bytes of input read",
                stats.indexed_bytes_read
            ),
        )
    });
    rows.iter()
        .chain(&index)
        .map(|(name, value)| format!("{name:<14}{value}\n"))
        .collect()
}
