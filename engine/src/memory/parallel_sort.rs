//! A sort in place on several threads.

use std::cmp::Ordering;
use std::thread;

use super::thread_count::ThreadCount;

/// Fewer items than this are sorted sooner than a thread starts.
const LEAST_SHARED: usize = if cfg!(test) { 64 } else { 1 << 14 };

/// Parts the items at a median, and gives each side to some of the threads. It is not stable.
pub(super) fn sort_on_threads<T: Send>(
    items: &mut [T],
    threads: ThreadCount,
    compare: &(impl Fn(&T, &T) -> Ordering + Sync),
) {
    if items.len() < LEAST_SHARED || threads.get() < 2 {
        return items.sort_unstable_by(compare);
    }
    let threads = threads.get();
    let others = threads / 2;
    let (lesser, _, greater) =
        items.select_nth_unstable_by(items.len() / threads * others, compare);
    let is_shared = thread::scope(|scope| {
        let other = thread::Builder::new().spawn_scoped(scope, || {
            sort_on_threads(lesser, ThreadCount::Given(others), compare)
        });
        sort_on_threads(greater, ThreadCount::Given(threads - others), compare);
        other.is_ok()
    });
    if !is_shared {
        lesser.sort_unstable_by(compare);
    }
}
