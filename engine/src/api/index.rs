//! An index, and how one is built.

use std::fmt;
use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use super::options::Options;
use super::query::Query;
use super::resume_state::ResumeState;
use crate::error::{Error, ErrorKind, Result};
use crate::index::{self, BuildOptions, Choice, Proof, ReadingId, Reason, StoredIndex};
use crate::outline::Synopsis;
use crate::output::Observer;
use crate::parallel::Parallelism;
use crate::plan::physical::{Consumer, RecordBody, Slice};
use crate::run::{Run, RunStatus, Setup, Sink};
use crate::sax::ParserKind;
use crate::serialize::Form;

/// Builds an [`Index`] in one checked scan.
///
/// ```
/// use std::io::{Seek, Write};
/// use twigrep::{Format, Index, IndexBuilder, Printer, Query};
///
/// let mut file = tempfile::tempfile()?;
/// write!(file, "<r>{}</r>", (0..9000).map(|n| format!("<i id='{n}'/>")).collect::<String>())?;
/// let mut stored = tempfile::tempfile()?;
/// IndexBuilder::new(&Query::builder())?.key("//i/@id")?.build(file.try_clone()?, &mut stored, &mut ())?;
///
/// let mut printer = Printer::new(&Query::new("//i[@id = 7000]")?, Format::Xml)?;
/// let mut found = Vec::new();
/// file.rewind()?;
/// printer.index(&Index::open(file.try_clone()?, stored)?).print(file, &mut found, &mut ())?;
/// assert_eq!(found, b"<i id=\"7000\"/>\n");
/// assert!(printer.stats().bytes < 9000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct IndexBuilder {
    options: Options,
    pub(super) build: BuildOptions,
}

impl IndexBuilder {
    /// Of the options, those on reading input count, and the namespaces for the keys.
    pub fn new(options: &Options) -> Result<IndexBuilder> {
        let parser_options = options.environment()?.parser_options;
        if parser_options.parser != ParserKind::Native {
            return Err(Error::new(
                ErrorKind::Query,
                "only the native parser builds an index",
            ));
        }
        let reading = options.reading_id(&parser_options);
        Ok(IndexBuilder {
            options: options.for_paths(),
            build: BuildOptions::new(parser_options, reading),
        })
    }

    /// Indexes the values of a path of names, such as `//item/@id`, for `=`, ranges and `starts-with`.
    pub fn key(&mut self, path: &str) -> Result<&mut Self> {
        let plan = self
            .options
            .build(path)?
            .logical()
            .plan(Form::Nothing, false);
        let is_path = plan.final_expressions.is_empty()
            && matches!(&plan.streams[..], [only] if only.slice == Slice::All && matches!((&only.body, &only.consumer), (RecordBody::Itself, Consumer::Emit(_))));
        let added = is_path
            .then(|| self.build.add_key(plan.pattern.clone()))
            .flatten();
        added.map(|()| self).ok_or_else(|| {
            let error = Error::new(
                ErrorKind::Query,
                "a key is a path of names to elements or attributes, and there are at most 256",
            );
            error
                .in_query(0..path.len())
                .with_help("leave out predicates and text(), as in //item/@id")
        })
    }

    /// Stores the part of the file that a query needs, which takes one more scan for all views.
    ///
    /// A later query is answered from that if it reads no other paths, and its predicates are the
    /// same or stronger. The file may be compressed.
    pub fn view(&mut self, name: &str, query: &str) -> Result<&mut Self> {
        let refuse = |why: &str| Error::new(ErrorKind::Query, why).in_query(0..query.len());
        if self.build.has_view(name) {
            return Err(refuse("there is a view of this name already"));
        }
        let plan = self
            .options
            .build(query)?
            .logical()
            .plan(Form::Markup, false);
        let added = self.build.add_view(name, plan);
        added.map(|()| self).ok_or_else(|| {
            refuse("the query of a view cannot have a sibling axis, or start from collection()")
                .with_help("name the siblings by their parent, as in //a/(b|c)")
        })
    }

    /// The threads that share the scan; 1 by default.
    pub fn threads(&mut self, threads: usize) -> &mut Self {
        self.build.parallelism = Parallelism::new(threads);
        self
    }

    /// Reads a regular file from its start, and gives the size of the index that it has written.
    /// After an error, what has been written is no index.
    pub fn build(
        &self,
        file: File,
        out: &mut dyn Write,
        observer: &mut dyn Observer,
    ) -> Result<u64> {
        index::build(file, &self.build, out, &mut |synopsis, bytes| {
            report(synopsis, bytes, observer)
        })
    }
}

/// Passes on what a synopsis has been told.
pub(super) fn report(
    synopsis: &mut Synopsis,
    bytes: u64,
    observer: &mut dyn Observer,
) -> Result<()> {
    synopsis
        .notes
        .drain(..)
        .for_each(|note| observer.note(&note));
    if !synopsis.rejected.is_empty() {
        observer
            .rejected(&std::mem::take(&mut synopsis.rejected))
            .map_err(Error::output)?;
    }
    observer.progress(bytes, synopsis.paths.len() as u64);
    Ok(())
}

/// The index of one file, for [`Runner::index`](crate::Runner::index). It is cheap to clone, and can
/// be shared between threads.
///
/// Results are always those of a scan. If the file's size, times or inode are not those that were
/// indexed, the index is used only after a hash of the whole file agrees.
#[derive(Clone, Debug)]
pub struct Index(pub(super) Arc<StoredIndex>);

impl Index {
    /// Fails if `index` is damaged, or is from a later version.
    pub fn open(file: File, index: File) -> Result<Index> {
        Ok(Index(StoredIndex::open(file, index)?.into()))
    }

    /// True states, with their lines, for [ranges](crate::Runner::run_range) of about `size` bytes.
    /// It reads only the tags of their ancestors, with the query's options.
    ///
    /// There are none if the file cannot be entered in the middle. An error says why the index is
    /// passed over.
    pub fn cuts(&self, query: &Query, size: u64) -> Result<Vec<ResumeState>> {
        let options = query.parser_options();
        if !self
            .0
            .serves(options, query.source().1.reading_id(options))?
        {
            return Ok(Vec::new());
        }
        let proof = self.0.prove_fresh()?;
        let found = index::contexts(&self.0, options, size)?.into_iter();
        self.0.confirm(&proof)?;
        Ok(found
            .map(|(position, context)| ResumeState {
                position,
                knows_line: true,
                context: Some(context),
            })
            .collect())
    }

    /// With a proof unless it is a scan. An error says why the index is passed over.
    pub(super) fn choose(
        &self,
        setup: &Setup,
        reading: ReadingId,
        parallelism: Parallelism,
    ) -> Result<(Choice, Option<Proof>)> {
        let threads = if self.0.size() > 4 * parallelism.warm_up {
            parallelism.threads.get()
        } else {
            1
        };
        let choice = match self.0.serves(&setup.parser_options, reading)? {
            true => Choice::of(&self.0, setup, threads)?,
            false => Choice::Scan(Reason::Options),
        };
        let proof = (!matches!(choice, Choice::Scan(_)))
            .then(|| self.0.prove_fresh())
            .transpose()?;
        Ok((choice, proof))
    }

    pub(super) fn read(
        &self,
        choice: &Choice,
        proof: &Proof,
        parallelism: Parallelism,
        run: &mut Run,
        sink: &mut dyn Sink,
    ) -> Result<RunStatus> {
        let status = match choice {
            Choice::Count(count) => run.take_count(*count, sink),
            Choice::Skips { skips, .. } => {
                run.read_around(self.0.input(), self.0.size(), skips, sink)
            }
            Choice::View(view) => run.read_in_parallel(Box::new(view.text()), parallelism, sink),
            Choice::Scan(_) => unreachable!("a scan has no proof"),
        };
        let (read, moves) = match choice {
            Choice::Skips { moves, .. } => (run.totals().bytes, *moves),
            _ => (0, 0),
        };
        run.count_as_indexed(read + proof.bytes_hashed, moves);
        self.0.confirm(proof).and(status)
    }
}

impl fmt::Debug for IndexBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IndexBuilder").finish_non_exhaustive()
    }
}
