//! Runs seeded cases under every join and strain, and compares them with navigation.

use fastrand::Rng;

use super::generate::Generator;
use super::{Strain, run, run_with_stats, seeds};
use crate::{ErrorKind, Format, Join, Options};

const JOINS: [Join; 4] = [Join::Auto, Join::Pipelined, Join::Twig, Join::NestedLoop];

/// What one case showed.
#[derive(Clone, Copy, Default)]
pub(super) struct Checked {
    pub has_result: bool,
    used_index: bool,
    used_view: bool,
}

pub(super) fn check(
    options: &Options,
    query: &str,
    format: Format,
    xml: &str,
    seed: u64,
) -> Checked {
    let expected = run(
        &options.clone().join(Join::Navigate),
        query,
        format,
        xml,
        Strain::None,
    );
    assert_ne!(expected, Err(ErrorKind::Query), "seed {seed}: {query}");
    let strains = [
        Strain::None,
        Strain::Tiny(1),
        Strain::Tiny(9),
        Strain::Tiny(60),
    ];
    let joins = JOINS
        .into_iter()
        .zip(strains.into_iter().cycle().skip(seed as usize % 4));
    let indexed = [Strain::Index(1 + seed % 20), Strain::View].map(|it| (Join::Auto, it));
    let mut checked = Checked::default();
    for (join, strain) in joins.chain(indexed) {
        let (out, error, stats) =
            run_with_stats(&options.clone().join(join), query, format, xml, strain);
        let found = error.map_or(Ok(out), |error| Err(error.kind()));
        checked.used_index |= matches!(strain, Strain::Index(_)) && stats.indexed_runs > 0;
        checked.used_view |= matches!(strain, Strain::View) && stats.indexed_runs > 0;
        // XQuery lets a plan avoid an error by not evaluating what cannot change the result.
        if expected != Err(ErrorKind::Evaluation) {
            assert_eq!(
                found, expected,
                "seed {seed}, {join:?}, {strain:?}, {format:?}\n{query}\n{xml}\n{options:?}"
            );
        }
    }
    checked.has_result = expected.is_ok_and(|out| !matches!(&*out, "" | "0"));
    checked
}

/// A test would show little if its queries mostly found nothing, or passed the index over.
pub(super) fn check_all(quick: u64, mut case: impl FnMut(&mut Generator, u64) -> Checked) {
    let case = |seed| case(&mut Generator(Rng::with_seed(seed)), seed);
    let all: Vec<_> = seeds(quick).map(case).collect();
    let count = |wanted: fn(&&Checked) -> bool| all.iter().filter(wanted).count();
    let counts = [
        count(|it| it.has_result),
        count(|it| it.used_index),
        count(|it| it.used_view),
    ];
    assert!(
        counts.iter().all(|count| count * 30 + 1 >= all.len()) && counts[0] * 4 + 1 >= all.len(),
        "of {} queries, so many had results, used the index, and used a view: {counts:?}",
        all.len()
    );
}

/// For cases that no index can serve. Each says whether it had a result.
pub(super) fn check_scans(quick: u64, mut case: impl FnMut(&mut Generator, u64) -> bool) {
    let has_result = |&seed: &u64| case(&mut Generator(Rng::with_seed(seed)), seed);
    let with_results = seeds(quick).filter(has_result).count();
    assert!(
        with_results * 4 + 1 >= seeds(quick).count(),
        "only {with_results} queries had results"
    );
}
