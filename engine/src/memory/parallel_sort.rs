//! A sort in place on several threads.

use std::cmp::Ordering;
use std::thread;

use super::thread_count::ThreadCount;

/// Fewer items than this are sorted sooner than a thread starts.
const LEAST_SHARED: usize = if cfg!(test) { 64 } else { 1 << 14 };

/// Parts the items at a median, and gives each side to some of the threads. One thread then calls
/// `sort` for its part, which must agree with `compare`.
pub(super) fn sort_on_threads<T: Send>(
    items: &mut [T],
    threads: ThreadCount,
    compare: &(impl Fn(&T, &T) -> Ordering + Sync),
    sort: &(impl Fn(&mut [T]) + Sync),
) {
    if items.len() < LEAST_SHARED || threads.get() < 2 {
        return sort(items);
    }
    let threads = threads.get();
    let others = threads / 2;
    let (lesser, _, greater) =
        items.select_nth_unstable_by(items.len() / threads * others, compare);
    let is_shared = thread::scope(|scope| {
        let other = thread::Builder::new().spawn_scoped(scope, || {
            sort_on_threads(lesser, ThreadCount::Given(others), compare, sort)
        });
        sort_on_threads(greater, ThreadCount::Given(threads - others), compare, sort);
        other.is_ok()
    });
    if !is_shared {
        sort(lesser);
    }
}
