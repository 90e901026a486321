//! Opens a file, or a member by a name such as `a.zip!b.xml`.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::archive::{Listing, MAX_DEPTH, SEPARATOR, archive_of, refuse_depth};
use super::content::{Content, Decoder};
use super::opener::{Bytes, FileRole, Opener};
use super::slice::BoxedRead;
use crate::uri::path_of_bytes;

/// Those of the last archives in which a member was looked up, the latest first.
type Listings = VecDeque<(PathBuf, Arc<Listing>)>;

#[derive(Clone)]
pub(super) struct ByName {
    opener: Opener,
    decoder: Decoder,
    listings: Arc<Mutex<Listings>>,
}

impl ByName {
    pub(super) fn new(opener: Opener, decoder: Decoder) -> ByName {
        ByName {
            opener,
            decoder,
            listings: Arc::default(),
        }
    }

    /// A file, or a member by a name such as `a.zip!b.xml`.
    pub(super) fn open(&self, path: &Path, role: FileRole) -> io::Result<Bytes> {
        let Some((archive, mut end)) = archive_of(path) else {
            return self.opener.open(path, role);
        };
        let name = path.as_os_str().as_encoded_bytes();
        let mut listing = self.listing(archive.clone(), || self.opener.open(&archive, role))?;
        for depth in 1.. {
            let start = end + 1;
            if let Some(member) = listing.find(&name[start..]) {
                return member.open();
            }
            let mut ends = (start..name.len()).filter(|&at| name[at] == SEPARATOR);
            let Some((at, inner)) = ends.find_map(|at| Some((at, listing.find(&name[start..at])?)))
            else {
                break;
            };
            refuse_depth(depth)?;
            end = at;
            listing = self.listing(path_of_bytes(&name[..end]), || inner.open())?;
        }
        Err(match &listing.fault {
            Some(fault) => io::Error::new(fault.kind(), fault.to_string()),
            None => io::Error::new(io::ErrorKind::NotFound, "the archive has no such member"),
        })
    }

    fn listing(
        &self,
        name: PathBuf,
        open: impl FnOnce() -> io::Result<Bytes>,
    ) -> io::Result<Arc<Listing>> {
        let mut known = self.listings.lock().unwrap_or_else(PoisonError::into_inner);
        let place = known.iter().position(|(known, _)| *known == name);
        let listing = match place.and_then(|place| known.remove(place)) {
            Some((_, listing)) => listing,
            None => match self
                .decoder
                .content(open()?, Some(self.decoder.threads), || false)?
            {
                Content::Archive(kind, bytes) => Listing::new(kind, bytes, &|_| true).into(),
                Content::Other(..) => {
                    return Err(io::Error::other(
                        "what stands before the ! is no zip or tar file",
                    ));
                }
            },
        };
        known.truncate(MAX_DEPTH);
        known.push_front((name, listing.clone()));
        Ok(listing)
    }

    /// One document, whatever it looks like.
    pub(super) fn document(&self, path: &Path, role: FileRole) -> io::Result<BoxedRead> {
        match self
            .decoder
            .content(self.open(path, role)?, Some(self.decoder.threads), || false)?
        {
            Content::Other(head, rest) => Ok(head.before(rest)),
            Content::Archive(..) => Err(io::Error::other(
                "this is a zip or tar archive; name one member, as in ARCHIVE!MEMBER",
            )),
        }
    }
}
