//! An external merge sort of rows: a key, and bytes that go with it.

use std::cmp::Ordering;
use std::ops::Range;

use super::budget::Share;
use super::parallel_sort::sort_on_threads;
use super::spool::Spool;
use super::thread_count::ThreadCount;
use crate::error::Result;
use crate::preload::preload;
use crate::xdm::codec::read_word;

/// What one run's cursor reads at a time.
const READ: usize = 64 << 10;
const PRELOADED_ROWS: usize = 32;

/// How rows are keyed and ordered.
pub(crate) trait RowOrder: Sync {
    type Key: Sync;

    fn compare(&self, left: &Self::Key, right: &Self::Key) -> Ordering;

    /// A number that is never greater for a lesser key. It settles most comparisons.
    fn prefix(&self, key: &Self::Key) -> u128;

    fn encode(&self, key: &Self::Key, out: &mut Vec<u8>);

    /// Takes a key off the front of `input`.
    fn decode(&self, input: &mut &[u8]) -> Self::Key;

    /// The memory behind a key.
    fn heap_bytes(&self, key: &Self::Key) -> usize;
}

pub(crate) struct Row<K> {
    pub key: K,
    /// Its place among the rows as they came, which orders those with equal keys.
    pub number: u64,
    payload: Range<usize>,
}

impl<K> Row<K> {
    pub(crate) fn compare(&self, other: &Row<K>, order: &impl RowOrder<Key = K>) -> Ordering {
        order
            .compare(&self.key, &other.key)
            .then(self.number.cmp(&other.number))
    }
}

/// A row's stand-in while the rows are sorted.
struct RowIndex {
    /// As bytes, which need no alignment.
    prefix: [u8; 16],
    index: usize,
}

/// The rows with their payloads, which this order scatters.
fn in_order<'a, K>(
    sorted: &'a [RowIndex],
    rows: &'a [Row<K>],
    payloads: &'a [u8],
) -> impl Iterator<Item = (&'a Row<K>, &'a [u8])> {
    let get = move |next: &RowIndex| {
        let row = &rows[next.index];
        (row, &payloads[row.payload.clone()])
    };
    sorted.chunks(PRELOADED_ROWS).flat_map(move |group| {
        group.iter().for_each(|next| preload(get(next).1));
        group.iter().map(get)
    })
}

/// Takes each row in order with its payload, and says whether to go on.
pub(crate) type EachRow<'a, K> = &'a mut dyn FnMut(&Row<K>, &[u8]) -> Result<bool>;

/// Holds rows up to a limit, and then writes them out as a sorted run.
pub(crate) struct Sorter<O: RowOrder> {
    order: O,
    limit: Share,
    /// How many may sort the rows in memory.
    pub threads: ThreadCount,
    rows: Vec<Row<O::Key>>,
    payloads: Vec<u8>,
    key_bytes: usize,
    pushed: u64,
    runs: Runs,
    spilled: u64,
}

/// Sorted runs, one after the other in one file.
struct Runs {
    spool: Spool,
    ranges: Vec<Range<u64>>,
}

impl Runs {
    fn new(limit: Share) -> Runs {
        Runs {
            spool: Spool::new(limit.with_bytes(limit.bytes.min(READ))),
            ranges: Vec::new(),
        }
    }

    /// A row is stored as its length, its number, its key and its payload.
    fn write<O: RowOrder>(&mut self, row: &Row<O::Key>, payload: &[u8], order: &O) -> Result<()> {
        self.spool.append_row(|out| {
            out.extend_from_slice(&row.number.to_le_bytes());
            order.encode(&row.key, out);
            out.extend_from_slice(payload);
        })
    }

    fn end_run(&mut self) {
        let start = self.ranges.last().map_or(0, |last| last.end);
        self.ranges.push(start..self.spool.end());
    }
}

impl<O: RowOrder> Sorter<O> {
    pub(crate) fn new(order: O, limit: Share) -> Self {
        Sorter {
            order,
            limit,
            threads: ThreadCount::Given(1),
            rows: Vec::new(),
            payloads: Vec::new(),
            key_bytes: 0,
            pushed: 0,
            runs: Runs::new(limit),
            spilled: 0,
        }
    }

    pub(crate) fn order(&self) -> &O {
        &self.order
    }

    pub(crate) fn push(&mut self, key: O::Key, payload: &[u8]) -> Result<()> {
        self.pushed += 1;
        self.push_numbered(key, self.pushed, payload)
    }

    fn push_numbered(&mut self, key: O::Key, number: u64, payload: &[u8]) -> Result<()> {
        self.key_bytes += self.order.heap_bytes(&key);
        let start = self.payloads.len();
        self.payloads.extend_from_slice(payload);
        self.rows.push(Row {
            key,
            number,
            payload: start..self.payloads.len(),
        });
        if self.bytes() > self.limit.bytes {
            self.write_run()
        } else {
            Ok(())
        }
    }

    /// The rows that are in memory, in no order.
    pub(crate) fn rows(&self) -> &[Row<O::Key>] {
        &self.rows
    }

    /// Drops the rows in memory whose flag is false.
    pub(crate) fn retain(&mut self, flags: &[bool]) {
        let mut flags = flags.iter();
        self.rows.retain(|_| flags.next() == Some(&true));
        let mut payloads = Vec::new();
        for row in &mut self.rows {
            let start = payloads.len();
            payloads.extend_from_slice(&self.payloads[row.payload.clone()]);
            row.payload = start..payloads.len();
        }
        self.payloads = payloads;
        self.key_bytes = self
            .rows
            .iter()
            .map(|row| self.order.heap_bytes(&row.key))
            .sum();
    }

    /// Changes the order. The runs that were written in the old one are sorted again.
    pub(crate) fn set_order(&mut self, order: O) -> Result<()> {
        self.order = order;
        let mut old = self.replace_runs(Runs::new(self.limit));
        let mut cursor = RunCursor::new(0..old.spool.end());
        while let Some(row) = cursor.next(&mut old.spool, &self.order)? {
            self.push_numbered(row.key, row.number, &cursor.buffer[row.payload])?;
        }
        Ok(())
    }

    fn replace_runs(&mut self, new: Runs) -> Runs {
        self.spilled += self.runs.spool.spilled();
        std::mem::replace(&mut self.runs, new)
    }

    /// The rows stay where they are: moving them would miss the cache for each, one after another.
    fn sorted_rows(&self) -> Vec<RowIndex> {
        let (order, rows) = (&self.order, &self.rows[..]);
        let index_of = |(index, row): (usize, &Row<_>)| RowIndex {
            prefix: order.prefix(&row.key).to_be_bytes(),
            index,
        };
        let mut sorted: Vec<_> = rows.iter().enumerate().map(index_of).collect();
        let prefix = |row: &RowIndex| u128::from_be_bytes(row.prefix);
        let by_key = |a: &RowIndex, b: &RowIndex| rows[a.index].compare(&rows[b.index], order);
        let compare =
            |a: &RowIndex, b: &RowIndex| prefix(a).cmp(&prefix(b)).then_with(|| by_key(a, b));
        // Rows with one prefix mostly have one key. By their indexes they are then in order, which
        // one pass over their keys shows.
        let sort = |part: &mut [RowIndex]| {
            part.sort_unstable_by_key(|row| (prefix(row), row.index));
            part.chunk_by_mut(|a, b| a.prefix == b.prefix)
                .for_each(|tied| tied.sort_unstable_by(by_key));
        };
        sort_on_threads(&mut sorted, self.threads, &compare, &sort);
        sorted
    }

    fn write_run(&mut self) -> Result<()> {
        for (row, payload) in in_order(&self.sorted_rows(), &self.rows, &self.payloads) {
            self.runs.write(row, payload, &self.order)?;
        }
        self.runs.end_run();
        self.rows.clear();
        self.payloads.clear();
        self.key_bytes = 0;
        Ok(())
    }

    /// Visits the rows in order. It may be called again.
    pub(crate) fn for_each(&mut self, each: EachRow<'_, O::Key>) -> Result<()> {
        if self.runs.ranges.is_empty() {
            for (row, payload) in in_order(&self.sorted_rows(), &self.rows, &self.payloads) {
                if !each(row, payload)? {
                    break;
                }
            }
            return Ok(());
        }
        if !self.rows.is_empty() {
            self.write_run()?;
        }
        // The cursors take the place of these buffers.
        self.rows = Vec::new();
        self.payloads = Vec::new();
        let fan_in = (self.limit.bytes / (2 * READ)).max(4);
        while self.runs.ranges.len() > fan_in {
            let mut merged = Runs::new(self.limit);
            for group in self.runs.ranges.chunks(fan_in) {
                let mut write = |row: &Row<_>, payload: &[u8]| {
                    merged.write(row, payload, &self.order).map(|()| true)
                };
                merge(&mut self.runs.spool, group, &self.order, &mut write)?;
                merged.end_run();
            }
            self.replace_runs(merged);
        }
        merge(&mut self.runs.spool, &self.runs.ranges, &self.order, each)
    }

    /// The memory that the rows take.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.rows)
            + self.rows.len() * size_of::<RowIndex>()
            + self.payloads.len()
            + self.key_bytes
    }

    /// The bytes ever written to a file.
    pub(crate) fn spilled(&self) -> u64 {
        self.spilled + self.runs.spool.spilled()
    }
}

struct RunCursor {
    unread: Range<u64>,
    buffer: Vec<u8>,
    /// Where the next row starts in the buffer.
    at: usize,
}

impl RunCursor {
    fn new(run: Range<u64>) -> RunCursor {
        RunCursor {
            unread: run,
            buffer: Vec::new(),
            at: 0,
        }
    }

    /// The row's payload lies in the buffer until the next call.
    fn next<O: RowOrder>(&mut self, spool: &mut Spool, order: &O) -> Result<Option<Row<O::Key>>> {
        if self.at == self.buffer.len() && self.unread.is_empty() {
            return Ok(None);
        }
        self.fill(8, spool)?;
        let length = 8 + read_word(&mut &self.buffer[self.at..]) as usize;
        self.fill(length, spool)?;
        let mut rest = &self.buffer[self.at + 8..self.at + length];
        self.at += length;
        let number = read_word(&mut rest);
        let key = order.decode(&mut rest);
        Ok(Some(Row {
            key,
            number,
            payload: self.at - rest.len()..self.at,
        }))
    }

    /// Sees to it that the buffer has so many bytes of the next row.
    fn fill(&mut self, wanted: usize, spool: &mut Spool) -> Result<()> {
        if self.buffer.len() - self.at >= wanted {
            return Ok(());
        }
        self.buffer.drain(..std::mem::take(&mut self.at));
        let end = self
            .unread
            .end
            .min(self.unread.start + wanted.max(READ) as u64);
        spool.read(
            std::mem::replace(&mut self.unread.start, end)..end,
            |piece| {
                self.buffer.extend_from_slice(piece);
                Ok(())
            },
        )
    }
}

fn merge<O: RowOrder>(
    spool: &mut Spool,
    runs: &[Range<u64>],
    order: &O,
    each: EachRow<'_, O::Key>,
) -> Result<()> {
    let mut cursors: Vec<_> = runs.iter().cloned().map(RunCursor::new).collect();
    // The first row of each run with the number of its cursor, the least last.
    let mut heads = Vec::new();
    let mut advance =
        |index: usize, cursors: &mut [RunCursor], heads: &mut Vec<(Row<O::Key>, usize)>| {
            let next = cursors[index].next(spool, order);
            next.map(|next| {
                if let Some(row) = next {
                    let at = heads.partition_point(|(head, _)| head.compare(&row, order).is_gt());
                    heads.insert(at, (row, index));
                }
            })
        };
    for index in 0..cursors.len() {
        advance(index, &mut cursors, &mut heads)?;
    }
    while let Some((row, index)) = heads.pop() {
        if !each(&row, &cursors[index].buffer[row.payload.clone()])? {
            break;
        }
        advance(index, &mut cursors, &mut heads)?;
    }
    Ok(())
}

/// Rows by a number.
pub(crate) struct ByNumber;

impl RowOrder for ByNumber {
    type Key = u64;

    fn compare(&self, left: &u64, right: &u64) -> Ordering {
        left.cmp(right)
    }

    fn prefix(&self, key: &u64) -> u128 {
        (*key).into()
    }

    fn encode(&self, key: &u64, out: &mut Vec<u8>) {
        out.extend_from_slice(&key.to_le_bytes());
    }

    fn decode(&self, input: &mut &[u8]) -> u64 {
        read_word(input)
    }

    fn heap_bytes(&self, _: &u64) -> usize {
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_stable_sort_under_any_limit() {
        let mut random = fastrand::Rng::with_seed(1);
        for limit in [0, 300, 20_000, usize::MAX] {
            let mut sorter = Sorter::new(ByNumber, Share::UNLIMITED.with_bytes(limit));
            sorter.threads = ThreadCount::Given(1 + limit % 4);
            let mut rows = Vec::new();
            for index in 0..500 {
                let length = if index % 100 == 0 {
                    3 * READ
                } else {
                    random.usize(..30)
                };
                rows.push((random.u64(..40), vec![index as u8; length]));
                sorter.push(rows[index].0, &rows[index].1).unwrap();
            }
            rows.sort_by_key(|(key, _)| *key);
            for _ in 0..2 {
                let mut found = Vec::new();
                let mut keep = |row: &Row<u64>, payload: &[u8]| {
                    found.push((row.key, payload.to_vec()));
                    Ok(true)
                };
                sorter.for_each(&mut keep).unwrap();
                assert!(found == rows, "limit {limit}");
            }
            assert_eq!(sorter.spilled() > 0, limit != usize::MAX);
        }
    }
}
