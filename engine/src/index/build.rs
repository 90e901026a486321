//! Builds an index in one checked scan. Workers index the middles in which all paths are known.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use twigrep_operators::Pattern;

use super::classes::{ClassMatches, end_of_plain_path};
use super::demand::Demands;
use super::directory::Directory;
use super::identity::{FileHash, ReadingId, Stamp};
use super::indexer::{Indexer, Journal, Key};
use super::pages::{FileCursor, PageWriter};
use super::view::{Selection, View, write_views};
use super::writer::BlockWriter;
use crate::error::{Error, ErrorKind, Note, Result};
use crate::input::{Chunk, ChunkScanner, Reader};
use crate::outline::Synopsis;
use crate::parallel::{self, Commit, Committer, Job, Parallelism, Pieces, Speculation};
use crate::plan::physical::{InputScope, Plan};
use crate::saved::SavedWriter;
use crate::sax::{ParserOptions, Source};
use crate::serialize::Flow;

/// Blocks grow so that a file has about so many at most, which bounds the lists in memory.
const MOST_BLOCKS: u64 = 1 << 21;

#[derive(Clone)]
pub(crate) struct BuildOptions {
    parser_options: ParserOptions,
    reading: ReadingId,
    keys: Vec<Key>,
    views: Vec<(String, Arc<Plan>)>,
    pub parallelism: Parallelism,
    pub block_bytes: u64,
    /// Only a file that is known never to change can do without.
    pub waits_for_clock: bool,
}

impl BuildOptions {
    pub(crate) fn new(parser_options: ParserOptions, reading: ReadingId) -> BuildOptions {
        BuildOptions {
            parser_options,
            reading,
            keys: Vec::new(),
            views: Vec::new(),
            parallelism: Parallelism::new(1),
            block_bytes: 1 << 10,
            waits_for_clock: true,
        }
    }

    /// `None` unless the pattern is a path of names, and there is room for it.
    pub(crate) fn add_key(&mut self, pattern: Arc<Pattern>) -> Option<()> {
        let last =
            end_of_plain_path(pattern.tree()).filter(|_| self.keys.len() <= u8::MAX.into())?;
        self.keys.push(Key {
            last,
            classes: ClassMatches::new(pattern.tree())?,
            pattern,
        });
        Some(())
    }

    pub(crate) fn has_view(&self, name: &str) -> bool {
        self.views.iter().any(|(other, _)| other == name)
    }

    /// `None` if the pattern relates siblings, or is for a collection.
    pub(crate) fn add_view(&mut self, name: &str, plan: Plan) -> Option<()> {
        ClassMatches::new(plan.pattern.tree()).filter(|_| plan.scope == InputScope::OneInput)?;
        self.views.push((name.into(), plan.into()));
        Some(())
    }
}

/// After each chunk it gets the synopsis, with its notes, and the number of bytes so far.
type After<'a> = &'a mut dyn FnMut(&mut Synopsis, u64) -> Result<()>;

/// Gives the size of the index.
pub(crate) fn build(
    mut file: File,
    options: &BuildOptions,
    out: &mut dyn Write,
    after: After<'_>,
) -> Result<u64> {
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("only a regular file can be indexed").into());
    }
    let stamp = Stamp::of(&file)?;
    if options.waits_for_clock {
        std::thread::sleep(stamp.time_to_settle());
    }
    let mut first = [0];
    _ = FileCursor {
        file: &file,
        offset: 0,
    }
    .read(&mut first)?;
    file.rewind()?;
    let hash = FileHash::default();
    let input = decompressed(hash.watch(file.try_clone()?), options)?;
    let mut scan = IndexScan {
        scanner: ChunkScanner::new(&options.parser_options),
        indexer: Indexer::new(
            options.keys.clone(),
            options.block_bytes.max(stamp.size / MOST_BLOCKS),
        ),
        writer: BlockWriter::new(PageWriter::new(out)?)?,
        journal: Journal::default(),
        has_notes: false,
        after,
    };
    let job = IndexJob(options.parser_options.clone());
    _ = parallel::read_on_threads(
        &mut scan,
        job,
        input,
        options.parallelism,
        &mut Pieces::default(),
    )?;
    // Compression and wide characters show in the first byte, and any other decoding in the length.
    let is_text = b"< \t\r\n\xEF".contains(&first[0]);
    let has_own_offsets = is_text
        && scan.writer.position.offset == stamp.size
        && scan.scanner.source.decoding().is_some();
    let views = match scan.has_notes {
        true => Vec::new(),
        false => scan.views(&file, options)?,
    };
    if Stamp::of(&file)? != stamp {
        return Err(Error::new(
            ErrorKind::Input,
            "the file changed while it was being indexed",
        ));
    }
    let blocks = (has_own_offsets && !scan.has_notes)
        .then(|| scan.writer.finish(&scan.indexer.classes))
        .transpose()?;
    let why = match (scan.has_notes, &blocks) {
        (true, _) => Some("no query will use the index, since it would lack the notes of a scan"),
        (_, None) if views.is_empty() => Some(
            "the file is compressed or not UTF-8, so its index gives only the outline and counts of paths; --view stores what other queries need",
        ),
        _ => None,
    };
    scan.indexer.synopsis.notes.extend(why.map(Note::new));
    (scan.after)(&mut scan.indexer.synopsis, scan.writer.position.offset)?;
    let directory = Directory {
        stamp,
        hash: hash.value(),
        reading: options.reading,
        depth: scan.writer.deepest as u64,
        has_notes: scan.has_notes,
        synopsis: scan.indexer.synopsis,
        blocks,
        views,
    };
    let mut page = SavedWriter::new("");
    directory.save(&mut page);
    scan.writer.pages.finish(&page.finish())?;
    Ok(scan.writer.pages.written)
}

#[cfg(feature = "decompress")]
fn decompressed(
    input: impl Read + Send + 'static,
    options: &BuildOptions,
) -> io::Result<Box<dyn Read + Send>> {
    let is_strict = options.parser_options.mode == crate::mode::Mode::Strict;
    crate::input::Decompressor::new(input)?
        .strict(is_strict)
        .on_threads(options.parallelism.threads.get())
}

#[cfg(not(feature = "decompress"))]
fn decompressed(
    input: impl Read + Send + 'static,
    _: &BuildOptions,
) -> io::Result<Box<dyn Read + Send>> {
    Ok(Box::new(input))
}

struct IndexJob(ParserOptions);

#[derive(Default)]
struct Middle {
    counts: Vec<u64>,
    journal: Journal,
    /// The offset and the depth of its last cut.
    last_cut: (u64, usize),
}

impl Job for IndexJob {
    type State = Indexer;
    type Worker = Indexer;
    type Output = Middle;

    fn parser_options(&self) -> &ParserOptions {
        &self.0
    }

    fn counts_lines(&self) -> bool {
        false
    }

    fn new_output(&self, _: usize) -> Middle {
        Middle::default()
    }

    fn new_worker(&self, state: &Indexer) -> Option<Indexer> {
        Some(state.clone())
    }

    fn scan(
        &self,
        worker: &mut Indexer,
        state: &Indexer,
        source: &mut Source,
        middle: parallel::Middle<'_>,
        output: &mut Middle,
    ) -> Option<()> {
        worker.cut_offset = source.position().offset;
        worker.cut_depth = worker.synopsis.depth();
        worker.go_to(worker.cut_offset);
        source.feed(middle.bytes, worker).ok()?;
        worker.take_journal(&mut output.journal);
        output.last_cut = (worker.cut_offset, worker.cut_depth);
        // The prolog that it compares others with may be an old one.
        (worker.is_between_records() && worker.prologs == state.prologs).then_some(())?;
        worker
            .synopsis
            .take_counts(&state.synopsis, &mut output.counts)
    }
}

struct IndexScan<'a, 'w> {
    scanner: ChunkScanner<'a>,
    indexer: Indexer,
    writer: BlockWriter<'w>,
    journal: Journal,
    has_notes: bool,
    after: After<'a>,
}

impl IndexScan<'_, '_> {
    /// They take a second scan, since what they hold is said by the classes of the whole file.
    fn views(&mut self, mut file: &File, options: &BuildOptions) -> Result<Vec<View>> {
        let synopsis = &self.indexer.synopsis;
        if options.views.is_empty() || synopsis.paths.is_empty() {
            return Ok(Vec::new());
        }
        let select = |plan: &Plan| {
            let mut classes = ClassMatches::new(plan.pattern.tree())?;
            classes.extend(plan.pattern.tree(), synopsis);
            Some(Selection::of(Demands {
                plan,
                classes: &classes,
                synopsis,
            }))
        };
        let views = options.views.iter();
        let wanted: Vec<_> = views
            .filter_map(|(name, plan)| Some((&**name, select(plan)?)))
            .collect();
        // The first scan has shown that there is nothing to recover.
        let parser_options = ParserOptions {
            recover: false,
            ..options.parser_options.clone()
        };
        file.rewind()?;
        let input = decompressed(file.try_clone()?, options)?;
        let mut reported = synopsis.clone();
        let progress = &mut |bytes| (self.after)(&mut reported, bytes);
        write_views(
            input,
            &parser_options,
            synopsis,
            &wanted,
            &mut self.writer.pages,
            progress,
        )
    }
}

impl Committer for IndexScan<'_, '_> {
    type Job = IndexJob;

    fn source(&self) -> &Source {
        &self.scanner.source
    }

    fn read(&mut self, reader: &mut Reader<impl Read>) -> Result<Option<Flow>> {
        let chunk = reader.next();
        let is_last = chunk.is_last();
        Ok(is_last.then_some(self.take(chunk)?))
    }

    fn take(&mut self, chunk: Chunk<'_>) -> Result<Flow> {
        let scanned = self.scanner.take(chunk, &mut self.indexer);
        self.indexer.take_journal(&mut self.journal);
        self.writer.add(&mut self.journal)?;
        self.has_notes |= !self.indexer.synopsis.notes.is_empty();
        (self.after)(&mut self.indexer.synopsis, self.writer.position.offset)?;
        scanned.map(|()| Flow::Continue)
    }

    fn take_head(&mut self, bytes: &[u8]) -> Result<Flow> {
        self.take(Chunk::Bytes {
            bytes,
            may_block: false,
        })
    }

    fn state(&self) -> Option<Indexer> {
        let is_plain =
            self.indexer.is_between_records() && self.indexer.synopsis.open_paths().is_some();
        is_plain.then(|| self.indexer.clone())
    }

    fn commit(
        &mut self,
        rest: &mut &[u8],
        speculation: &Speculation<IndexJob>,
        output: &mut Middle,
    ) -> Result<Commit> {
        let indexer = &mut self.indexer;
        if !speculation.is_verbatim
            || !indexer.is_between_records()
            || indexer.synopsis.open_paths() != speculation.anchor.state.synopsis.open_paths()
        {
            return Ok(Commit::Refused);
        }
        indexer.synopsis.add_counts(&output.counts);
        if !output.journal.cuts.is_empty() {
            (indexer.cut_offset, indexer.cut_depth) = output.last_cut;
        }
        self.writer.add(&mut output.journal)?;
        indexer.go_to(self.writer.position.offset);
        *rest = &rest[speculation.middle.len()..];
        self.scanner.source.advance(&speculation.advance);
        Ok(Commit::Done(Flow::Continue))
    }
}
