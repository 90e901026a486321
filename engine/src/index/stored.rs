//! An index that has been opened beside its file.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::{Arc, Mutex, PoisonError};

use roaring::RoaringBitmap;

use super::directory::{BlockPages, Directory};
use super::identity::{FileHash, ReadingId, Stamp};
use super::levels::Levels;
use super::pages::{FileCursor, PageReader, PageRef, damaged, unusable};
use super::positions::CUTS_IN_PAGE;
use crate::error::Result;
use crate::outline::Synopsis;
use crate::sax::{ParserKind, ParserOptions};

#[derive(Debug)]
pub(crate) struct StoredIndex {
    file: File,
    pub(super) pages: Arc<PageReader>,
    pub(super) directory: Directory,
    /// The last under which the file was known to be the one that was indexed.
    proven: Mutex<Stamp>,
}

/// That the file was the indexed one when a run began.
pub(crate) struct Proof {
    stamp: Stamp,
    pub bytes_hashed: u64,
}

impl StoredIndex {
    pub(crate) fn open(file: File, index: File) -> Result<StoredIndex> {
        let (pages, directory) = PageReader::open(index)?;
        let directory = pages.parse(&directory, Directory::load)?;
        Ok(StoredIndex {
            file,
            pages: pages.into(),
            proven: directory.stamp.into(),
            directory,
        })
    }

    pub(crate) fn size(&self) -> u64 {
        self.directory.stamp.size
    }

    pub(crate) fn synopsis(&self) -> &Synopsis {
        &self.directory.synopsis
    }

    pub(crate) fn input(&self) -> impl Read + Seek {
        FileCursor {
            file: &self.file,
            offset: 0,
        }
    }

    /// Whether a scan with these options would say nothing that the index cannot. It is an error if
    /// the index is plainly for another file, or for other options.
    pub(crate) fn serves(&self, options: &ParserOptions, reading: ReadingId) -> Result<bool> {
        let directory = &self.directory;
        if self.file.metadata()?.len() != self.size() {
            Err(stale())
        } else if reading != directory.reading {
            Err(unusable(
                "was built with another --dtd, --encoding, --recover or --strict",
            ))
        } else {
            Ok(!directory.has_notes
                && directory.depth <= options.max_depth as u64
                && options.parser == ParserKind::Native)
        }
    }

    /// Hashes the whole file, unless its stamp is known.
    pub(crate) fn prove_fresh(&self) -> Result<Proof> {
        let stamp = Stamp::of(&self.file)?;
        let mut proven = self.proven.lock().unwrap_or_else(PoisonError::into_inner);
        if proven.proves(&stamp) {
            return Ok(Proof {
                stamp,
                bytes_hashed: 0,
            });
        }
        let is_settled = stamp.time_to_settle().is_zero();
        if FileHash::of_reader(self.input())? != self.directory.hash {
            return Err(stale());
        }
        if is_settled {
            *proven = stamp;
        }
        Ok(Proof {
            stamp,
            bytes_hashed: stamp.size,
        })
    }

    /// After a run, which may have been misled if the file has changed since.
    pub(crate) fn confirm(&self, proof: &Proof) -> Result<()> {
        match Stamp::of(&self.file)? == proof.stamp {
            true => Ok(()),
            false => {
                Err(io::Error::other("the file changed while it was read through its index").into())
            }
        }
    }

    pub(super) fn levels(&self, pages: &BlockPages) -> Result<Levels> {
        let levels = self.pages.parse(&pages.levels, Levels::load)?;
        Some(levels)
            .filter(|it| it.blocks as usize <= pages.positions.len() * CUTS_IN_PAGE)
            .ok_or_else(damaged)
    }

    pub(super) fn blocks(&self, page: &PageRef) -> Result<RoaringBitmap> {
        RoaringBitmap::deserialize_from(&*self.pages.page(page)?).map_err(|_| damaged())
    }
}

fn stale() -> crate::error::Error {
    unusable("is stale")
}
