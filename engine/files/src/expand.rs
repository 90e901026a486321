//! Opens an entry, and tells by its content whether it is a document or stands for its members.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use twigrep::{Error, Index, ThreadCount};

use super::archive::{ArchiveBytes, Listing, Member, SEPARATOR, refuse_depth};
use super::by_name::ByName;
use super::content::{Content, Decoder};
use super::entry::{self, Entries, Entry, Source};
use super::folder;
use super::globs::{Choice, Globs};
use super::head::{self, ArchiveKind};
use super::opener::{Bytes, FileRole, Opener};
use super::sidecar::{has_index, index_beside};
use super::slice::BoxedRead;

use crate::uri::path_of_bytes;

/// A larger file is better shared out by its records.
const SMALL: u64 = 8 << 20;

/// For a smaller file in a folder, looking for an index would cost more than one could gain.
const LEAST_INDEXED: u64 = 64 << 10;

/// The thread that opens an entry.
#[derive(Clone, Copy)]
pub enum Thread<'a> {
    /// It is told of each regular file, to follow the progress in it.
    Main(&'a dyn Fn(&File)),
    /// One of several that take an entry each.
    Worker,
}

pub struct Document {
    pub name: PathBuf,
    /// Whether it lies in a folder or an archive that was named.
    pub is_found: bool,
    /// If it is a regular file of this name.
    pub size: Option<u64>,
    pub reader: io::Result<BoxedRead>,
}

/// `None` if the document has none.
pub fn open_index(document: &Document) -> Option<Result<Index, Error>> {
    document
        .size
        .filter(|&size| !document.is_found || size >= LEAST_INDEXED)?;
    index_beside(&document.name)
}

pub enum Opened {
    Document(Document),
    Members(Entries),
    /// It is not XML, or no glob names it.
    Skipped,
    /// It is large or a pipe, and so for the main thread.
    Deferred(Entry),
}

/// Clones share what they know.
#[derive(Clone)]
pub struct Expander {
    pub opener: Opener,
    pub globs: Arc<Globs>,
    decoder: Decoder,
    by_name: ByName,
}

impl Expander {
    pub fn new(is_strict: bool, threads: ThreadCount) -> Expander {
        let opener = Opener::default();
        let decoder = Decoder { is_strict, threads };
        Expander {
            by_name: ByName::new(opener.clone(), decoder),
            opener,
            globs: Arc::default(),
            decoder,
        }
    }

    /// Each folder is listed as its turn comes.
    pub fn entries(&self, arguments: &[PathBuf]) -> Entries {
        let globs = self.globs.clone();
        Box::new(
            Vec::from(arguments)
                .into_iter()
                .flat_map(move |path| -> Entries {
                    match path != Path::new("-") && path.is_dir() {
                        true => Box::new(folder::entries(path, globs.clone())),
                        false => Box::new([Entry::new(path, Source::Named)].into_iter()),
                    }
                }),
        )
    }

    /// For a run that makes files, which it must not find in its folders later.
    pub fn present_entries(&self, arguments: &[PathBuf]) -> Entries {
        Box::new(Vec::from_iter(self.entries(arguments)).into_iter())
    }

    /// The documents, one after another.
    pub fn documents<'a>(
        &'a self,
        entries: Entries,
        thread: Thread<'a>,
    ) -> impl Iterator<Item = Result<Document, Entry>> + 'a {
        let mut open = vec![entries];
        std::iter::from_fn(move || {
            loop {
                match open
                    .last_mut()?
                    .next()
                    .map(|entry| self.open(entry, thread))
                {
                    None => _ = open.pop(),
                    Some(Opened::Members(members)) => open.push(members),
                    Some(Opened::Skipped) => {}
                    Some(Opened::Document(document)) => return Some(Ok(document)),
                    Some(Opened::Deferred(entry)) => return Some(Err(entry)),
                }
            }
        })
    }

    /// The documents, to be opened later by their names. A pipe is taken for one.
    pub fn list(&self, arguments: &[PathBuf]) -> Vec<LazyInput> {
        let mut all = Vec::new();
        for entry in self.entries(arguments) {
            if entry.name == Path::new("-") || !entry.name.is_file() && entry.is_named() {
                all.push(self.lazily(entry.name, None));
                continue;
            }
            let only = Box::new([entry].into_iter());
            let documents = self.documents(only, Thread::Main(&|_| ())).flatten();
            all.extend(documents.map(|it| self.lazily(it.name, it.reader.err())));
        }
        all
    }

    fn lazily(&self, name: PathBuf, fault: Option<io::Error>) -> LazyInput {
        LazyInput {
            name,
            fault,
            by_name: self.by_name.clone(),
            reader: None,
        }
    }

    pub fn open(&self, entry: Entry, thread: Thread<'_>) -> Opened {
        let is_found = !entry.is_named();
        let name = entry.name.clone();
        let is_taken = entry.choice == Choice::Taken;
        let reader = match self.try_open(entry, thread) {
            Ok(opened) => return opened,
            Err(_)
                if !is_taken
                    && head::extension(&name) != "zip"
                    && !head::is_named_as_tar(&name) =>
            {
                return Opened::Skipped;
            }
            Err(error) => Err(error),
        };
        Opened::Document(Document {
            name,
            is_found,
            size: None,
            reader,
        })
    }

    fn try_open(&self, mut entry: Entry, thread: Thread<'_>) -> io::Result<Opened> {
        let defers = |size: u64| matches!(thread, Thread::Worker) && size >= SMALL;
        let is_taken = entry.choice == Choice::Taken;
        let is_found = !entry.is_named();
        let bytes = match entry.source {
            Source::Reader { .. } if matches!(thread, Thread::Worker) => {
                return Ok(Opened::Deferred(entry));
            }
            Source::Reader { ref mut reader, .. } => {
                Bytes::Stream(std::mem::replace(reader, Box::new(io::empty())))
            }
            _ if !is_taken && head::extension(&entry.name) == "xml" => return Ok(Opened::Skipped),
            Source::Fault(error) => return Err(error),
            Source::Member(ref member) if defers(member.size) => {
                return Ok(Opened::Deferred(entry));
            }
            Source::Member(ref member) => member.open()?,
            Source::InFolder => {
                let file = File::open(&entry.name)?;
                match file.metadata()? {
                    metadata if self.opener.is_written(&metadata) => return Ok(Opened::Skipped),
                    metadata if defers(metadata.len()) => return Ok(Opened::Deferred(entry)),
                    metadata => Bytes::File(file, metadata.len()),
                }
            }
            Source::Named if matches!(thread, Thread::Worker) && !is_small_file(&entry.name) => {
                return Ok(Opened::Deferred(entry));
            }
            Source::Named => self.by_name.open(&entry.name, FileRole::Input)?,
        };
        let threads = match (thread, &bytes) {
            (Thread::Worker, _) => ThreadCount::Given(1),
            (Thread::Main(follow), Bytes::File(file, _)) => {
                follow(file);
                self.decoder.threads
            }
            (Thread::Main(_), _) => self.decoder.threads,
        };
        let size = match bytes {
            Bytes::File(_, size) if entry.name != Path::new("-") => Some(size),
            _ => None,
        };
        let decodes = is_taken || head::is_named_as_tar(&entry.name);
        let is_indexed = || {
            let may_be = !is_found && size.is_some() && !head::is_named_as_tar(&entry.name);
            may_be && has_index(&entry.name)
        };
        Ok(
            match self
                .decoder
                .content(bytes, decodes.then_some(threads), is_indexed)?
            {
                Content::Archive(kind, bytes) => Opened::Members(self.members(entry, kind, bytes)?),
                Content::Other(head, rest)
                    if !is_found || is_taken && head.is_wanted(&entry.name) =>
                {
                    Opened::Document(Document {
                        name: entry.name,
                        is_found,
                        size,
                        reader: Ok(head.before(rest)),
                    })
                }
                Content::Other(..) => Opened::Skipped,
            },
        )
    }

    fn members(
        &self,
        archive: Entry,
        kind: ArchiveKind,
        bytes: ArchiveBytes,
    ) -> io::Result<Entries> {
        refuse_depth(archive.depth)?;
        let outer = match archive.source {
            Source::Named => Choice::OnlyMembers,
            _ => archive.choice,
        };
        let globs = self.globs.clone();
        let choose = move |member: &Path| match is_hidden(member) {
            true => Choice::Left,
            false => globs.choose(member, Path::new(""), outer),
        };
        let listing = Listing::new(kind, bytes, &|member| choose(member) != Choice::Left);
        let fault = listing
            .fault
            .map(|it| Entry::new(archive.name.clone(), Source::Fault(it)));
        let entry = move |member: Member| {
            let mut name = path_of_bytes(&entry::name(&archive.name)).into_os_string();
            name.extend([
                char::from(SEPARATOR).to_string().as_ref(),
                member.name.as_os_str(),
            ]);
            Entry {
                name: name.into(),
                choice: choose(&member.name),
                source: Source::Member(member),
                depth: archive.depth + 1,
            }
        };
        Ok(Box::new(
            listing.members.into_iter().map(entry).chain(fault),
        ))
    }

    /// For `doc()`.
    pub fn document(&self, path: &Path) -> io::Result<BoxedRead> {
        self.by_name.document(path, FileRole::Document)
    }
}

fn is_small_file(path: &Path) -> bool {
    path != Path::new("-")
        && path
            .metadata()
            .is_ok_and(|it| it.is_file() && it.len() < SMALL)
}

fn is_hidden(member: &Path) -> bool {
    let mut components = member.components();
    components.any(
        |it| matches!(it, Component::Normal(name) if name.as_encoded_bytes().starts_with(b".")),
    )
}

/// An input that is opened when it is first read.
pub struct LazyInput {
    pub name: PathBuf,
    /// What has kept it from being listed.
    pub fault: Option<io::Error>,
    by_name: ByName,
    reader: Option<BoxedRead>,
}

impl Read for LazyInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fault.take().map_or(Ok(()), Err)?;
        let reader = match &mut self.reader {
            Some(reader) => reader,
            none => none.insert(self.by_name.document(&self.name, FileRole::Input)?),
        };
        reader.read(buffer)
    }
}
