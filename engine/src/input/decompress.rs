//! Input that may be compressed.

use std::fmt;
use std::io::{self, BufReader, Chain, Cursor, Read};

use super::archive::{Archive, Compression, Padding};
use super::background;
use super::bzip2::BlockReader;

/// More would decode faster than any query reads.
const MOST_THREADS: usize = 64;

/// A reader, with the bytes that were read to tell its format put back in front.
type Rewound<R> = Chain<Cursor<Vec<u8>>, R>;

enum Stream<R> {
    Plain(Rewound<R>),
    Compressed(Box<Archive<BufReader<Uninterrupted<Rewound<R>>>>>),
}

/// Reads gzip, bzip2, xz and zstd, told by their first bytes, and passes all else through.
///
/// Every member of an archive is read. A damaged archive gives all that could be decoded, and then
/// an error.
///
/// ```
/// let input = twigrep::Decompressor::new("<a>plain</a>".as_bytes())?;
/// assert_eq!(twigrep::Query::new("/a")?.matches(input).count(), 1);
/// # Ok::<(), twigrep::Error>(())
/// ```
pub struct Decompressor<R>(Stream<R>);

impl<R: Read> Decompressor<R> {
    /// Reads only as often as it takes to tell the format, since a live pipe may have no more for a
    /// long time.
    pub fn new(mut reader: R) -> io::Result<Self> {
        let mut start = vec![0; 8 << 10];
        let mut length = 0;
        while Compression::may_begin_with(&start[..length]) {
            match Uninterrupted(&mut reader).read(&mut start[length..])? {
                0 => break,
                more => length += more,
            }
        }
        start.truncate(length);
        let compression = Compression::of(&start);
        let whole = Cursor::new(start).chain(reader);
        let Some(compression) = compression else {
            return Ok(Decompressor(Stream::Plain(whole)));
        };
        let archive = Archive::new(
            BufReader::with_capacity(128 << 10, Uninterrupted(whole)),
            compression,
        )?;
        Ok(Decompressor(Stream::Compressed(Box::new(archive))))
    }

    /// Refuses zeros and white space after a member; off by default.
    #[must_use]
    pub fn strict(mut self, strict: bool) -> Self {
        if let Stream::Compressed(archive) = &mut self.0 {
            archive.set_padding(if strict {
                Padding::Refused
            } else {
                Padding::Accepted
            });
        }
        self
    }
}

impl<R: Read + Send + 'static> Decompressor<R> {
    /// Decompresses on a thread of its own, if the input is compressed.
    ///
    /// When that thread falls silent, a read fails once with
    /// [`Interrupted`](io::ErrorKind::Interrupted), at which a run delivers the results that it
    /// has.
    pub fn in_background(self) -> io::Result<Box<dyn Read + Send>> {
        self.on_threads(1)
    }

    /// Like [`Decompressor::in_background`], but so many threads share the blocks of bzip2, and of
    /// xz where it has several. They read ahead, so on a live pipe output may wait for later input.
    pub fn on_threads(self, threads: usize) -> io::Result<Box<dyn Read + Send>> {
        let archive = match self.0 {
            Stream::Plain(reader) => return Ok(Box::new(reader)),
            Stream::Compressed(archive) => archive,
        };
        let threads = threads.min(MOST_THREADS);
        Ok(Box::new(match archive.compression() {
            _ if threads < 2 || archive.has_begun() => background::spawn(archive),
            Compression::Bzip2 => {
                let (input, padding) = archive.into_input();
                background::spawn(BlockReader::new(input, padding, threads)?)
            }
            Compression::Xz => background::spawn(archive.with_threads(threads)?),
            Compression::Gzip | Compression::Zstd => background::spawn(archive),
        }?))
    }
}

impl<R: Read> Read for Decompressor<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.0 {
            Stream::Plain(reader) => reader.read(buffer),
            Stream::Compressed(archive) => archive.read(buffer),
        }
    }
}

impl<R> fmt::Debug for Decompressor<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decompressor").finish_non_exhaustive()
    }
}

/// Reads on through pauses, which the decoders do not expect.
struct Uninterrupted<R>(R);

impl<R: Read> Read for Uninterrupted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => return read,
            }
        }
    }
}
