//! Content indexes: sorted entries, each of a key, a value and a block.
//!
//! Entries are sorted a segment at a time, and segments are never merged, so memory is bounded and
//! each entry is written once. A look-up reads one page of each.

use std::ops::Range;

use roaring::RoaringBitmap;
use twigrep_operators::CompareOp;

use super::pages::{PageReader, PageRef, PageWriter, damaged};
use crate::error::Result;
use crate::plan::value_test::ValueTest;
use crate::saved::{SavedReader, SavedWriter};
use crate::xdm::parse_double;

/// Of a longer value, only so many bytes count.
pub(super) const LONGEST_VALUE: usize = 64;
const PAGE_BYTES: usize = 16 << 10;

const TEXT: u8 = b't';
const NUMBER: u8 = b'n';
/// A long value that may be a number.
const ANY_NUMBER: u8 = b'a';

/// Its place among the index's keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KeyId(pub u8);

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// While they are sorted: the eight bytes that are being compared.
    word: u64,
    start: u32,
    length: u32,
    block: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Entries {
    bytes: Vec<u8>,
    entries: Vec<Entry>,
}

/// These sort as the numbers do.
fn number_bytes(number: f64) -> [u8; 8] {
    // The sum makes 0 of -0.
    let bits = (number + 0.0).to_bits();
    (if number < 0.0 { !bits } else { bits | 1 << 63 }).to_be_bytes()
}

fn shortened(value: &[u8]) -> &[u8] {
    &value[..value.len().min(LONGEST_VALUE)]
}

/// By their bytes, of which so many are known to be equal, and then by their blocks. It compares a
/// word at a time, since keys often begin alike and whole comparisons miss the cache.
fn sort(entries: &mut [Entry], bytes: &[u8], equal: usize) {
    for entry in &mut *entries {
        let own = &bytes[entry.start as usize..][..entry.length as usize];
        let rest = own.get(equal..).unwrap_or_default();
        entry.word = match rest.first_chunk() {
            Some(&word) => u64::from_be_bytes(word),
            None => (rest.iter().zip((0..8).rev()))
                .map(|(&byte, at)| u64::from(byte) << (8 * at))
                .sum(),
        };
    }
    entries.sort_unstable_by_key(|entry| entry.word);
    for alike in entries.chunk_by_mut(|left, right| left.word == right.word) {
        match alike {
            [_] => {}
            _ if alike.iter().any(|it| it.length as usize > equal + 8) => {
                sort(alike, bytes, equal + 8)
            }
            _ => alike.sort_unstable_by_key(|entry| (entry.length, entry.block)),
        }
    }
}

impl Entries {
    /// A value that is longer than [`LONGEST_VALUE`] need not be whole.
    pub(super) fn add(&mut self, key: KeyId, value: &[u8], block: u32) {
        self.push(key, TEXT, shortened(value), block);
        if value.len() > LONGEST_VALUE {
            if value
                .iter()
                .all(|it| it.is_ascii_digit() || b" \t\r\n+-.eEINF".contains(it))
            {
                self.push(key, ANY_NUMBER, &[], block);
            }
        } else if let Some(number) = str::from_utf8(value).ok().and_then(parse_double)
            && !number.is_nan()
        {
            self.push(key, NUMBER, &number_bytes(number), block);
        }
    }

    fn push(&mut self, key: KeyId, kind: u8, value: &[u8], block: u32) {
        self.entries.push(Entry {
            word: 0,
            start: self.bytes.len() as u32,
            length: 2 + value.len() as u32,
            block,
        });
        self.bytes.extend([key.0, kind]);
        self.bytes.extend_from_slice(value);
    }

    /// Takes those of `later`, whose blocks count from `first`.
    pub(super) fn take_from(&mut self, later: &mut Entries, first: u32) {
        let base = self.bytes.len() as u32;
        self.bytes.append(&mut later.bytes);
        let moved = later.entries.drain(..).map(|it| Entry {
            start: base + it.start,
            block: first + it.block,
            ..it
        });
        self.entries.extend(moved);
    }

    pub(super) fn clear(&mut self) {
        self.bytes.clear();
        self.entries.clear();
    }

    pub(super) fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&*self.entries)
    }

    /// Gives the page that lists the segment's pages, each with its first entry and their number.
    pub(super) fn write_segment(&mut self, out: &mut PageWriter<'_>) -> Result<PageRef> {
        let bytes_of = |entry: &Entry| &self.bytes[entry.start as usize..][..entry.length as usize];
        sort(&mut self.entries, &self.bytes, 0);
        self.entries.dedup_by(|later, earlier| {
            later.block == earlier.block && bytes_of(later) == bytes_of(earlier)
        });
        let mut list = SavedWriter::new("");
        let mut entries = self.entries.iter().peekable();
        while let Some(first) = entries.peek() {
            list.bytes(bytes_of(first));
            let mut page = SavedWriter::new("");
            let mut count = 0;
            while let Some(entry) = entries.next_if(|_| page.len() < PAGE_BYTES) {
                page.bytes(bytes_of(entry));
                page.varint(entry.block.into());
                count += 1;
            }
            list.varint(count);
            out.page(&page.finish())?.save(&mut list);
        }
        self.clear();
        out.page(&list.finish())
    }
}

/// The entries that a value which passes the test can have. `None` if any can.
pub(super) fn ranges_of(key: KeyId, test: &ValueTest) -> Option<Vec<Range<Vec<u8>>>> {
    let entry = |kind: u8, value: &[u8], more: &[u8]| [&[key.0, kind], value, more].concat();
    let compared = |op: CompareOp, kind: u8, value: &[u8]| {
        let (from, to) = (entry(kind, value, &[]), entry(kind, value, &[0]));
        match op {
            CompareOp::Eq => Some(from..to),
            CompareOp::Lt | CompareOp::Le => Some(entry(kind, &[], &[])..to),
            CompareOp::Gt | CompareOp::Ge => Some(from..entry(kind + 1, &[], &[])),
            CompareOp::Ne => None,
        }
    };
    let text = |op, text: &str| compared(op, TEXT, shortened(text.as_bytes()));
    let numbers = |op, numbers: &[f64]| {
        let each = numbers
            .iter()
            .map(|&number| compared(op, NUMBER, &number_bytes(number)));
        each.chain([compared(CompareOp::Eq, ANY_NUMBER, &[])])
            .collect()
    };
    match test {
        ValueTest::Text(op, value) => Some(vec![text(*op, value)?]),
        ValueTest::OneOf(values) => values
            .iter()
            .map(|value| text(CompareOp::Eq, value))
            .collect(),
        ValueTest::Number(op, number) => numbers(*op, &[*number]),
        ValueTest::OneOfNumbers(all) => numbers(CompareOp::Eq, all),
        ValueTest::StartsWith(start) => {
            let start = shortened(start.as_bytes());
            // UTF-8 has no such byte.
            Some([entry(TEXT, start, &[])..entry(TEXT, start, &[0xFF])].into())
        }
        ValueTest::Contains(_) | ValueTest::EndsWith(_) => None,
    }
}

struct KeyPage<'a> {
    first: &'a [u8],
    count: u64,
    page: PageRef,
}

/// The pages that may have entries between two bounds.
fn read_list<'a>(input: &mut SavedReader<'a>, bounds: &Range<&[u8]>) -> Option<Vec<KeyPage<'a>>> {
    let mut pages = Vec::new();
    while !input.is_empty() {
        let page = KeyPage {
            first: input.bytes()?,
            count: input.varint()?,
            page: PageRef::load(input)?,
        };
        if page.first < bounds.start {
            pages.clear();
        }
        if page.first < bounds.end {
            pages.push(page);
        }
    }
    Some(pages)
}

/// The blocks of the entries in these ranges. `None` if that would read more than `most` entries.
pub(super) fn look_up(
    file: &PageReader,
    segments: &[PageRef],
    ranges: &[Range<Vec<u8>>],
    mut most: u64,
) -> Result<Option<RoaringBitmap>> {
    let least = ranges.iter().map(|range| &*range.start).min();
    let greatest = ranges.iter().map(|range| &*range.end).max();
    let bounds = least.unwrap_or_default()..greatest.unwrap_or_default();
    let mut wanted = Vec::new();
    for segment in segments {
        let list = file.page(segment)?;
        let pages = SavedReader::read_all(&list, "", |input| read_list(input, &bounds));
        let pages = pages.map_err(|_| damaged())?;
        for range in ranges {
            let first = pages
                .partition_point(|page| *page.first < *range.start)
                .saturating_sub(1);
            for page in pages[first..]
                .iter()
                .take_while(|page| *page.first < *range.end)
            {
                let Some(left) = most.checked_sub(page.count) else {
                    return Ok(None);
                };
                most = left;
                wanted.push((page.page, range));
            }
        }
    }
    let mut blocks = Vec::new();
    for (page, range) in wanted {
        file.parse(&page, |input| {
            while !input.is_empty() {
                let entry = input.bytes()?;
                let block: u32 = input.varint()?.try_into().ok()?;
                blocks.extend((*range.start <= *entry && *entry < *range.end).then_some(block));
            }
            Some(())
        })?;
    }
    blocks.sort_unstable();
    Ok(Some(blocks.into_iter().collect()))
}
