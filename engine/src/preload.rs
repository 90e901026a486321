//! Brings memory into the cache before it is needed.

const CACHE_LINE: usize = 64;
/// Past this many, the processor sees that the reads are in order and fetches ahead by itself.
const MOST_LINES: usize = 16;

/// Reads an item from each of the first cache lines. Where that is done for several scattered slices
/// in a row, their misses overlap. They do not when each is first read as it is worked on.
#[inline]
pub(crate) fn preload<T: Copy>(items: &[T]) {
    let step = (CACHE_LINE / size_of::<T>()).max(1);
    let first = items.iter().step_by(step).take(MOST_LINES);
    for item in first.chain(items.last()) {
        std::hint::black_box(*item);
    }
}
