//! An index file is a mark, pages, and a reference to the page that leads to the others. A page is
//! compressed, and its checksum lies in the reference to it, so a look-up checks only what it reads.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use twox_hash::XxHash3_128;

use crate::error::{Error, ErrorKind, Result};
use crate::saved::{SavedReader, SavedWriter};

const MARK: &[u8] = b"twigrep index ";
const VERSION: &[u8] = b"1\n";
const REFERENCE_BYTES: u64 = 32;
/// The most by which LZ4 shrinks anything.
const MAX_RATIO: u64 = 256;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PageRef {
    offset: u64,
    stored: u64,
    length: u64,
    checksum: u64,
}

impl PageRef {
    pub(super) fn save(&self, out: &mut SavedWriter) {
        [self.offset, self.stored, self.length, self.checksum]
            .into_iter()
            .for_each(|it| out.number(it));
    }

    pub(super) fn load(input: &mut SavedReader<'_>) -> Option<PageRef> {
        Some(PageRef {
            offset: input.number()?,
            stored: input.number()?,
            length: input.number()?,
            checksum: input.number()?,
        })
    }
}

/// A fuzzer could not get past a real one.
fn checksum(bytes: &[u8]) -> u64 {
    if cfg!(fuzzing) {
        0
    } else {
        XxHash3_128::oneshot(bytes) as u64
    }
}

pub(super) fn unusable(why: &str) -> Error {
    Error::new(
        ErrorKind::Input,
        format!("the index is passed over, since it {why}"),
    )
    .with_help("--index builds it anew")
}

pub(super) fn damaged() -> Error {
    unusable("is damaged")
}

pub(super) struct PageWriter<'a> {
    out: &'a mut dyn Write,
    pub written: u64,
}

impl<'a> PageWriter<'a> {
    pub(super) fn new(out: &'a mut dyn Write) -> Result<PageWriter<'a>> {
        let mut writer = PageWriter { out, written: 0 };
        writer.write(&[MARK, VERSION].concat())?;
        Ok(writer)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.written += bytes.len() as u64;
        self.out.write_all(bytes).map_err(Error::output)
    }

    pub(super) fn page(&mut self, bytes: &[u8]) -> Result<PageRef> {
        let stored = lz4_flex::compress(bytes);
        let offset = self.written;
        self.write(&stored)?;
        Ok(PageRef {
            offset,
            stored: stored.len() as u64,
            length: bytes.len() as u64,
            checksum: checksum(&stored),
        })
    }

    pub(super) fn finish(&mut self, directory: &[u8]) -> Result<()> {
        let mut reference = SavedWriter::new("");
        self.page(directory)?.save(&mut reference);
        self.write(&reference.finish())?;
        self.out.flush().map_err(Error::output)
    }
}

/// A place of its own in a file that threads share.
pub(super) struct FileCursor<'a> {
    pub file: &'a File,
    pub offset: u64,
}

impl Read for FileCursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let read = <File as std::os::unix::fs::FileExt>::read_at;
        #[cfg(windows)]
        let read = <File as std::os::windows::fs::FileExt>::seek_read;
        read(self.file, buffer, self.offset).inspect(|&length| self.offset += length as u64)
    }
}

impl Seek for FileCursor<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Start(offset) = to else {
            return Err(io::ErrorKind::Unsupported.into());
        };
        self.offset = offset;
        Ok(offset)
    }
}

#[derive(Debug)]
pub(super) struct PageReader {
    file: File,
    length: u64,
}

impl PageReader {
    /// With the reference to the directory.
    pub(super) fn open(file: File) -> Result<(PageReader, PageRef)> {
        let reader = PageReader {
            length: file.metadata()?.len(),
            file,
        };
        let head = reader.read(0, reader.length.min((MARK.len() + VERSION.len()) as u64))?;
        match head.strip_prefix(MARK) {
            Some(VERSION) => {}
            Some([b'1'..=b'9', b'\n' | b'0'..=b'9']) => {
                return Err(unusable("is from a later version of twigrep"));
            }
            _ => return Err(damaged()),
        }
        let last = reader.read(
            reader.length.saturating_sub(REFERENCE_BYTES),
            REFERENCE_BYTES,
        )?;
        let directory = SavedReader::read_all(&last, "", PageRef::load).map_err(|_| damaged())?;
        Ok((reader, directory))
    }

    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        if offset.saturating_add(length) > self.length {
            return Err(damaged());
        }
        let mut bytes = vec![0; length as usize];
        FileCursor {
            file: &self.file,
            offset,
        }
        .read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn stored(&self, page: &PageRef) -> Result<Vec<u8>> {
        let stored = self.read(page.offset, page.stored)?;
        let is_whole = checksum(&stored) == page.checksum && page.length / MAX_RATIO <= page.stored;
        is_whole.then_some(stored).ok_or_else(damaged)
    }

    pub(super) fn check(&self, page: &PageRef) -> Result<()> {
        self.stored(page).map(drop)
    }

    pub(super) fn page(&self, page: &PageRef) -> Result<Vec<u8>> {
        lz4_flex::decompress(&self.stored(page)?, page.length as usize)
            .ok()
            .filter(|it| it.len() as u64 == page.length)
            .ok_or_else(damaged)
    }

    /// `read` must take the whole page.
    pub(super) fn parse<T>(
        &self,
        page: &PageRef,
        read: impl FnOnce(&mut SavedReader<'_>) -> Option<T>,
    ) -> Result<T> {
        SavedReader::read_all(&self.page(page)?, "", read).map_err(|_| damaged())
    }
}
