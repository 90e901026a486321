//! Gathers the journals of a scan into the pages of an index.

use std::ops::Range;

use roaring::RoaringBitmap;

use super::directory::{BlockPages, ClassPages};
use super::indexer::{Class, Cut, Journal};
use super::keys::Entries;
use super::levels::Levels;
use super::pages::{PageRef, PageWriter};
use super::positions::PositionWriter;
use crate::error::{Error, Position, Result};
use crate::saved::SavedWriter;

const SEGMENT_BYTES: usize = if cfg!(test) { 2 << 10 } else { 32 << 20 };

/// The blocks in which the nodes of a class start, which come in order.
#[derive(Default)]
struct Starts {
    blocks: RoaringBitmap,
    /// The last run of blocks. Most lists are nearly full, and each insertion is a search.
    run: Range<u32>,
}

impl Starts {
    fn push(&mut self, block: u32) {
        if block > self.run.end {
            self.finish();
            self.run.start = block;
        }
        self.run.end = block + 1;
    }

    fn finish(&mut self) -> &mut RoaringBitmap {
        match self.run.len() {
            1 => _ = self.blocks.insert(self.run.start),
            _ => _ = self.blocks.insert_range(self.run.clone()),
        }
        &mut self.blocks
    }
}

pub(super) struct BlockWriter<'a> {
    pub pages: PageWriter<'a>,
    /// After all that the journals have covered.
    pub position: Position,
    pub deepest: usize,
    levels: Levels,
    positions: PositionWriter,
    prologs: RoaringBitmap,
    /// For each class.
    starts: Vec<Starts>,
    entries: Entries,
    segments: Vec<PageRef>,
}

impl<'a> BlockWriter<'a> {
    pub(super) fn new(mut pages: PageWriter<'a>) -> Result<BlockWriter<'a>> {
        let mut positions = PositionWriter::default();
        positions.push(Position::START, &mut pages)?;
        Ok(BlockWriter {
            pages,
            position: Position::START,
            deepest: 0,
            levels: Levels::new(),
            positions,
            prologs: RoaringBitmap::new(),
            starts: Vec::new(),
            entries: Entries::default(),
            segments: Vec::new(),
        })
    }

    pub(super) fn add(&mut self, journal: &mut Journal) -> Result<()> {
        let first = self.levels.blocks - 1;
        for &(class, block) in &journal.starts {
            if self.starts.len() <= class as usize {
                self.starts.resize_with(class as usize + 1, Starts::default);
            }
            self.starts[class as usize].push(first + block);
        }
        for cut in &journal.cuts {
            self.pass(cut);
            self.levels.push(cut.depth);
            self.positions.push(self.position, &mut self.pages)?;
        }
        self.pass(&journal.rest);
        self.deepest = self.deepest.max(journal.deepest);
        self.entries.take_from(&mut journal.entries, first);
        if self.entries.size() >= SEGMENT_BYTES {
            self.segments
                .push(self.entries.write_segment(&mut self.pages)?);
        }
        Ok(())
    }

    fn pass(&mut self, cut: &Cut) {
        self.position = self.position.followed_by(cut.after);
        if cut.has_prolog {
            self.prologs.insert(self.levels.blocks - 1);
        }
    }

    pub(super) fn finish(&mut self, classes: &[Class]) -> Result<BlockPages> {
        let pages = &mut self.pages;
        self.segments.push(self.entries.write_segment(pages)?);
        self.positions.flush(pages)?;
        let mut levels = SavedWriter::new("");
        self.levels.save(&mut levels);
        let levels = pages.page(&levels.finish())?;
        let mut list = |blocks: &mut RoaringBitmap| {
            blocks.optimize();
            let mut bytes = Vec::new();
            blocks.serialize_into(&mut bytes).map_err(Error::output)?;
            pages.page(&bytes)
        };
        let classes = classes.iter().zip(&mut self.starts).map(|(class, starts)| {
            let starts = starts.finish();
            Ok(ClassPages {
                blocks: starts.len(),
                starts: list(starts)?,
                key: class.key,
            })
        });
        Ok(BlockPages {
            classes: classes.collect::<Result<_>>()?,
            prologs: list(&mut self.prologs)?,
            levels,
            positions: std::mem::take(&mut self.positions.pages),
            segments: std::mem::take(&mut self.segments),
        })
    }
}
