//! A sequence of items that spills, and can be read from any item on.

use std::ops::Range;

use super::budget::Share;
use super::spool::{FrozenSpool, Spool};
use crate::error::Result;
use crate::xdm::codec::read_word;
use crate::xdm::{Item, ItemCodec, Sequence};

/// The most that is read in one batch, unless one row is larger.
const BATCH_BYTES: u64 = 32 << 10;
const BATCH_ROWS: usize = 512;

/// Whether the items are nodes in document order, none twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ItemOrder {
    Document,
    Any,
}

pub(crate) struct TableWriter {
    rows: Spool,
    /// Where each row starts.
    starts: Spool,
}

impl TableWriter {
    pub(crate) fn new(memory: Share) -> TableWriter {
        TableWriter {
            rows: Spool::new(memory),
            starts: Spool::new(memory.part(4)),
        }
    }

    /// `write` appends one item, as an [`ItemCodec`] does.
    #[inline]
    pub(crate) fn push(&mut self, write: impl FnOnce(&mut Spool) -> Result<()>) -> Result<()> {
        self.starts.append(&self.rows.end().to_le_bytes())?;
        write(&mut self.rows)?;
        self.rows.spill()
    }

    pub(crate) fn push_item(&mut self, codec: &mut ItemCodec, item: &Item) -> Result<()> {
        self.push(|rows| {
            codec.write(item, rows.tail());
            Ok(())
        })
    }

    pub(crate) fn finish(mut self, order: ItemOrder) -> Table {
        self.starts.tail().extend(self.rows.end().to_le_bytes());
        let content = Content::Encoded(EncodedRows {
            rows: self.rows.freeze(),
            starts: self.starts.freeze(),
        });
        Table { content, order }
    }

    /// The bytes in memory.
    pub(crate) fn bytes(&self) -> usize {
        self.rows.bytes() + self.starts.bytes()
    }

    pub(crate) fn spilled(&self) -> u64 {
        self.rows.spilled() + self.starts.spilled()
    }
}

#[derive(Debug)]
pub(crate) struct Table {
    content: Content,
    pub order: ItemOrder,
}

#[derive(Debug)]
enum Content {
    Encoded(EncodedRows),
    /// The items themselves, and the bytes that they take with their trees.
    Held(Sequence, usize),
}

#[derive(Debug)]
struct EncodedRows {
    rows: FrozenSpool,
    starts: FrozenSpool,
}

impl Table {
    /// About how many times larger a row is once it has been read.
    pub(crate) const GROWTH: u64 = 3;

    /// Of nodes in document order, which take so many bytes.
    pub(crate) fn held(nodes: Sequence, bytes: usize) -> Table {
        Table {
            content: Content::Held(nodes.shared(), bytes),
            order: ItemOrder::Document,
        }
    }

    pub(crate) fn len(&self) -> usize {
        match &self.content {
            Content::Encoded(it) => it.starts.len() as usize / 8 - 1,
            Content::Held(items, _) => items.len(),
        }
    }

    /// About what its items take once they have been read.
    pub(crate) fn loaded_bytes(&self) -> usize {
        match &self.content {
            Content::Encoded(it) => {
                usize::try_from(it.rows.len() * Table::GROWTH + it.starts.len() * 5)
                    .unwrap_or(usize::MAX)
            }
            Content::Held(_, bytes) => *bytes,
        }
    }

    /// The bytes in memory.
    pub(crate) fn bytes(&self) -> usize {
        match &self.content {
            Content::Encoded(it) => it.rows.bytes() + it.starts.bytes(),
            Content::Held(_, bytes) => *bytes,
        }
    }

    pub(crate) fn spilled(&self) -> u64 {
        match &self.content {
            Content::Encoded(it) => it.rows.spilled() + it.starts.spilled(),
            Content::Held(..) => 0,
        }
    }

    /// The first items of a range that is not empty.
    pub(crate) fn batch(&self, rows: Range<usize>, codec: &mut ItemCodec) -> Result<Sequence> {
        match &self.content {
            Content::Encoded(it) => it.read(rows, codec).map(|_| codec.take()),
            Content::Held(items, _) => Ok(items[rows].iter().take(BATCH_ROWS).cloned().collect()),
        }
    }

    pub(crate) fn load(&self, codec: &mut ItemCodec) -> Result<Sequence> {
        let encoded = match &self.content {
            Content::Encoded(it) => it,
            Content::Held(items, _) => return Ok(items.clone()),
        };
        let mut next = 0;
        while next < self.len() {
            let read = encoded.read(next..self.len(), codec);
            next += read.inspect_err(|_| drop(codec.take()))?;
        }
        Ok(codec.take())
    }
}

impl EncodedRows {
    /// Gives the codec the first of these rows, as many as make a batch, and says how many that is.
    fn read(&self, rows: Range<usize>, codec: &mut ItemCodec) -> Result<usize> {
        let most = rows.len().min(BATCH_ROWS);
        let mut buffer = Vec::new();
        let first = rows.start as u64 * 8;
        let mut starts = self
            .starts
            .get(first..first + 8 * (most as u64 + 1), &mut buffer)?;
        let start = read_word(&mut starts);
        let mut end = start;
        let mut count = 0;
        while count < most && end - start < BATCH_BYTES {
            end = read_word(&mut starts);
            count += 1;
        }
        let mut bytes = self.rows.get(start..end, &mut buffer)?;
        (0..count).for_each(|_| codec.read(&mut bytes));
        Ok(count)
    }
}
