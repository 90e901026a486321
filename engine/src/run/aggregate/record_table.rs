//! Gathers the records of a stream into a table.
//!
//! The table that a join looks things up in will be loaded if it fits. So for as long as it does,
//! its records are held as nodes, and are not written out to be read again.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::memory::{ItemOrder, Share, Spool, Table, TableWriter};
use crate::xdm::{Item, ItemCodec, Sequence, Tree};

pub(super) struct RecordTable {
    writer: TableWriter,
    /// While there is one, the writer is empty.
    held: Option<HeldRecords>,
    codec: ItemCodec,
}

struct HeldRecords {
    nodes: Sequence,
    bytes: usize,
    room: usize,
}

impl RecordTable {
    /// With `room`, it holds nodes up to so many bytes.
    pub(super) fn new(memory: Share, room: Option<usize>) -> RecordTable {
        RecordTable {
            writer: TableWriter::new(memory),
            held: room.map(|room| HeldRecords {
                nodes: Sequence::new(),
                bytes: 0,
                room,
            }),
            codec: ItemCodec::default(),
        }
    }

    pub(super) fn holds_nodes(&self) -> bool {
        self.held.is_some()
    }

    /// Each row is a fragment.
    pub(super) fn add_rows(&mut self, spool: &mut Spool, mut rows: Range<u64>) -> Result<()> {
        self.make_room((rows.end - rows.start) * Table::GROWTH)?;
        let mut spilled = Vec::new();
        while let Some(row) = spool.next_row(&mut rows)? {
            match self.held {
                Some(_) => self.codec.read(&mut spool.get(row, &mut spilled)?),
                None => self.writer.push(|out| spool.copy_to(row, out))?,
            }
        }
        let read = self.codec.take();
        self.add_nodes(read)
    }

    /// The nodes of one tree follow one another.
    pub(super) fn add_nodes(&mut self, nodes: Sequence) -> Result<()> {
        let Some(held) = &mut self.held else {
            return self.write(nodes);
        };
        let mut last = None;
        for node in nodes.iter().filter_map(Item::as_node) {
            if last
                .replace(&node.tree)
                .is_none_or(|last| !Arc::ptr_eq(last, &node.tree))
            {
                held.bytes += size_of::<Tree>() + node.tree.bytes();
            }
            held.bytes += size_of::<Item>();
        }
        held.nodes.append(nodes);
        self.make_room(0)
    }

    /// Stops holding nodes, unless so many more bytes fit.
    fn make_room(&mut self, more: u64) -> Result<()> {
        match self
            .held
            .take_if(|held| held.bytes as u64 + more > held.room as u64)
        {
            Some(held) => self.write(held.nodes),
            None => Ok(()),
        }
    }

    fn write(&mut self, nodes: Sequence) -> Result<()> {
        nodes
            .into_iter()
            .try_for_each(|node| self.writer.push_item(&mut self.codec, &node))
    }

    pub(super) fn finish(self) -> Table {
        match self.held {
            Some(held) => Table::held(held.nodes, held.bytes),
            None => self.writer.finish(ItemOrder::Document),
        }
    }

    /// The bytes in memory.
    pub(super) fn bytes(&self) -> usize {
        self.writer.bytes() + self.held.as_ref().map_or(0, |held| held.bytes)
    }

    pub(super) fn spilled(&self) -> u64 {
        self.writer.spilled()
    }
}
