//! Decompresses what has been opened, and tells whether it is an archive.

use std::io::{self, Read, Seek};

use twigrep::{Decompressor, ThreadCount};

use super::archive::ArchiveBytes;
use super::head::{ArchiveKind, Head};
use super::opener::Bytes;
use super::slice::{BoxedRead, Slice};

/// A smaller file is not worth a thread for its decompression.
const TINY: u64 = 256 << 10;

pub(super) enum Content {
    Archive(ArchiveKind, ArchiveBytes),
    Other(Head, BoxedRead),
}

#[derive(Clone, Copy)]
pub(super) struct Decoder {
    pub is_strict: bool,
    /// The most that may share the blocks of a file.
    pub threads: ThreadCount,
}

impl Decoder {
    /// Without `threads`, nothing is decompressed. A file that is indexed is taken for a document,
    /// and not decompressed until it is read, since its index may have the answer.
    pub(super) fn content(
        &self,
        bytes: Bytes,
        threads: Option<ThreadCount>,
        is_indexed: impl FnOnce() -> bool,
    ) -> io::Result<Content> {
        let (head, rest, size): (_, BoxedRead, _) = match bytes {
            Bytes::File(mut file, length) => {
                let head = Head::read(&mut file)?;
                if let Some(kind) = head.archive() {
                    let start = (file.stream_position()? - head.len()).min(length);
                    let whole = Slice::new(file, start..length);
                    return Ok(Content::Archive(kind, ArchiveBytes::Slice(whole)));
                }
                (head, Box::new(file), length)
            }
            Bytes::Slice(whole) => {
                let mut reader = whole.reader();
                let head = Head::read(&mut reader)?;
                if let Some(kind) = head.archive() {
                    return Ok(Content::Archive(kind, ArchiveBytes::Slice(whole)));
                }
                (head, Box::new(reader), whole.len())
            }
            Bytes::Stream(stream) => return self.decoded(stream, Some(ThreadCount::Given(1))),
        };
        match threads {
            Some(threads) if !head.is_markup() => {
                let (reader, threads) = (head.before(rest), (size >= TINY).then_some(threads));
                if !is_indexed() {
                    return self.decoded(reader, threads);
                }
                let deferred = Deferred {
                    decoder: *self,
                    threads,
                    compressed: Some(reader),
                    decoded: None,
                };
                Ok(Content::Other(Head::default(), Box::new(deferred)))
            }
            _ => Ok(Content::Other(head, rest)),
        }
    }

    /// On so many threads beside this one.
    fn decoded(&self, reader: BoxedRead, threads: Option<ThreadCount>) -> io::Result<Content> {
        let decompressor = Decompressor::new(reader)?.strict(self.is_strict);
        let mut reader = match threads {
            Some(threads) => decompressor.on_threads(threads.get())?,
            None => Box::new(decompressor),
        };
        let head = Head::read(&mut reader)?;
        Ok(match head.archive() {
            Some(kind) => Content::Archive(kind, ArchiveBytes::Stream(head.before(reader))),
            None => Content::Other(head, reader),
        })
    }
}

/// A document whose decompression starts at the first read.
struct Deferred {
    decoder: Decoder,
    threads: Option<ThreadCount>,
    compressed: Option<BoxedRead>,
    decoded: Option<BoxedRead>,
}

impl Read for Deferred {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(compressed) = self.compressed.take() {
            let Content::Other(head, rest) = self.decoder.decoded(compressed, self.threads)? else {
                return Err(io::Error::other(
                    "it is an archive, so the index beside it is not its own; remove the .twx file",
                ));
            };
            self.decoded = Some(head.before(rest));
        }
        match &mut self.decoded {
            Some(decoded) => decoded.read(buffer),
            None => Err(io::Error::other("its decompression has failed")),
        }
    }
}
