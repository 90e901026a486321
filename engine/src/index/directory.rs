//! The page that says what an index was built from, and leads to all others.

use super::identity::{ReadingId, Stamp};
use super::keys::KeyId;
use super::pages::PageRef;
use super::view::View;
use crate::outline::Synopsis;
use crate::saved::{SavedReader, SavedWriter};

#[derive(Debug)]
pub(super) struct Directory {
    pub stamp: Stamp,
    pub hash: u128,
    pub reading: ReadingId,
    /// How deep the elements nest.
    pub depth: u64,
    /// Whether a scan has notes, or rejects, which an answer from the index would lack.
    pub has_notes: bool,
    pub synopsis: Synopsis,
    /// None unless offsets are the file's own.
    pub blocks: Option<BlockPages>,
    pub views: Vec<View>,
}

#[derive(Debug)]
pub(super) struct BlockPages {
    pub levels: PageRef,
    /// The blocks that begin a document in another way than the one before, which are always read.
    pub prologs: PageRef,
    pub positions: Vec<PageRef>,
    /// For each path of the synopsis.
    pub classes: Vec<ClassPages>,
    pub segments: Vec<PageRef>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ClassPages {
    /// The blocks in which its nodes start.
    pub starts: PageRef,
    /// How many those are.
    pub blocks: u64,
    /// The key that has the values of all its nodes.
    pub key: Option<KeyId>,
}

impl Directory {
    pub(super) fn save(&self, out: &mut SavedWriter) {
        self.stamp.save(out);
        out.bytes(&self.hash.to_le_bytes());
        out.number(self.reading.0);
        out.number(self.depth);
        out.number(self.has_notes);
        self.synopsis.save(out);
        out.list(self.blocks.as_slice(), |blocks, out| {
            blocks.levels.save(out);
            blocks.prologs.save(out);
            out.list(&blocks.positions, PageRef::save);
            out.list(&blocks.classes, |class, out| {
                class.starts.save(out);
                out.varint(class.blocks);
                out.list(class.key.as_slice(), |key, out| out.number(key.0));
            });
            out.list(&blocks.segments, PageRef::save);
        });
        out.list(&self.views, View::save);
    }

    pub(super) fn load(input: &mut SavedReader<'_>) -> Option<Directory> {
        let class = |input: &mut SavedReader<'_>| {
            Some(ClassPages {
                starts: PageRef::load(input)?,
                blocks: input.varint()?,
                key: input.list(SavedReader::number)?.pop().map(KeyId),
            })
        };
        let blocks = |input: &mut SavedReader<'_>| {
            Some(BlockPages {
                levels: PageRef::load(input)?,
                prologs: PageRef::load(input)?,
                positions: input.list(PageRef::load)?,
                classes: input.list(class)?,
                segments: input.list(PageRef::load)?,
            })
        };
        let mut directory = Directory {
            stamp: Stamp::load(input)?,
            hash: u128::from_le_bytes(input.bytes()?.try_into().ok()?),
            reading: ReadingId(input.number()?),
            depth: input.number()?,
            has_notes: input.flag()?,
            synopsis: Synopsis::load(input)?,
            blocks: input.list(blocks)?.pop(),
            views: Vec::new(),
        };
        directory.views = input.list(|input| View::load(input, &directory.synopsis))?;
        let paths = directory.synopsis.paths.len();
        directory
            .blocks
            .iter()
            .all(|it| it.classes.len() == paths)
            .then_some(directory)
    }
}
