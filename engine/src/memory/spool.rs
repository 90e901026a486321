//! A log of bytes that moves to a temporary file when it grows.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::aligned::{AlignedBuffer, PAGE};
use super::budget::Share;
use crate::error::{Error, Result};

const BLOCK: usize = 64 << 10;

/// Bytes are appended, read anywhere, and released from the front. An offset never changes its
/// meaning.
///
/// The file has no name, so it is gone when the process is, however that ends.
#[derive(Debug)]
pub(crate) struct Spool {
    memory: Vec<u8>,
    memory_from: u64,
    file: Option<File>,
    /// The file holds `file_from..memory_from`.
    file_from: u64,
    /// The block last read from the file.
    block: AlignedBuffer,
    block_range: Range<u64>,
    limit: Share,
    spilled: u64,
}

#[cold]
fn failed(error: io::Error) -> Error {
    let folder = std::env::temp_dir();
    Error::from(io::Error::new(
        error.kind(),
        format!(
            "cannot use a temporary file in {}: {error}",
            folder.display()
        ),
    ))
    .with_help("set TMPDIR to a folder with room, or raise --max-memory")
}

impl Spool {
    pub(crate) fn new(limit: Share) -> Spool {
        Spool {
            memory: vec![],
            memory_from: 0,
            file: None,
            file_from: 0,
            block: AlignedBuffer::default(),
            block_range: 0..0,
            limit,
            spilled: 0,
        }
    }

    /// The offset of the next byte.
    #[inline]
    pub(crate) fn end(&self) -> u64 {
        self.memory_from + self.memory.len() as u64
    }

    /// For appending. Call [`Spool::spill`] now and then.
    #[inline]
    pub(crate) fn tail(&mut self) -> &mut Vec<u8> {
        &mut self.memory
    }

    #[inline]
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.memory.extend_from_slice(bytes);
        self.spill()
    }

    /// Moves what is in memory to the file, if there is too much.
    #[inline]
    pub(crate) fn spill(&mut self) -> Result<()> {
        if self.memory.len() > self.limit.bytes {
            self.write_out().or_else(|error| self.keep_in_memory(error))
        } else {
            Ok(())
        }
    }

    /// The bytes in memory, if it is one that never spills.
    #[inline]
    pub(crate) fn unspillable(&self) -> usize {
        match self.limit.bytes == Share::UNLIMITED.bytes {
            true => self.memory.len(),
            false => 0,
        }
    }

    /// With no room on disk, a run still succeeds if the memory limit allows.
    #[cold]
    fn keep_in_memory(&mut self, error: io::Error) -> Result<()> {
        if self.memory.len() > self.limit.without_file {
            return Err(failed(error));
        }
        self.limit.bytes = self.limit.without_file.min(self.memory.len() * 2);
        Ok(())
    }

    #[cold]
    fn write_out(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.seek(SeekFrom::Start(self.memory_from - self.file_from))?;
        file.write_all(&self.memory)?;
        self.spilled += self.memory.len() as u64;
        self.memory_from = self.end();
        self.memory.clear();
        self.memory.shrink_to(self.limit.times(2).bytes);
        Ok(())
    }

    /// Replaces bytes that were appended together.
    #[inline(always)]
    pub(crate) fn overwrite(&mut self, at: u64, bytes: &[u8]) -> Result<()> {
        match at.checked_sub(self.memory_from) {
            Some(at) => self.memory[at as usize..][..bytes.len()].copy_from_slice(bytes),
            None => return self.overwrite_in_file(at, bytes).map_err(failed),
        }
        Ok(())
    }

    #[cold]
    fn overwrite_in_file(&mut self, at: u64, bytes: &[u8]) -> io::Result<()> {
        self.block_range = 0..0;
        let file = self
            .file
            .as_mut()
            .expect("what is not in memory is in the file");
        file.seek(SeekFrom::Start(at - self.file_from))?;
        file.write_all(bytes)
    }

    /// The bytes, if they are all in memory.
    #[inline]
    pub(crate) fn in_memory(&self, range: Range<u64>) -> Option<&[u8]> {
        let from = range.start.checked_sub(self.memory_from)?;
        self.memory
            .get(from as usize..(range.end - self.memory_from) as usize)
    }

    /// Passes a range to `each`, in pieces.
    #[inline]
    pub(crate) fn read(
        &mut self,
        mut range: Range<u64>,
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while range.start < range.end.min(self.memory_from) {
            let piece = self.block_at(range.start).map_err(failed)?;
            let piece = &piece[..piece
                .len()
                .min(usize::try_from(range.end - range.start).unwrap_or(usize::MAX))];
            range.start += piece.len() as u64;
            each(piece)?;
        }
        self.in_memory(range)
            .filter(|rest| !rest.is_empty())
            .map_or(Ok(()), each)
    }

    #[inline]
    pub(crate) fn read_array<const N: usize>(&mut self, at: u64) -> Result<[u8; N]> {
        let mut array = [0; N];
        let mut filled = 0;
        if let Some(bytes) = self.in_memory(at..at + N as u64) {
            array.copy_from_slice(bytes);
            return Ok(array);
        }
        self.read(at..at + N as u64, |piece| {
            array[filled..][..piece.len()].copy_from_slice(piece);
            filled += piece.len();
            Ok(())
        })?;
        Ok(array)
    }

    pub(crate) fn copy_to(&mut self, range: Range<u64>, other: &mut Spool) -> Result<()> {
        self.read(range, |piece| other.append(piece))
    }

    /// Takes the first of some rows, each of which comes after its length, off their range.
    #[inline]
    pub(crate) fn next_row(&mut self, rows: &mut Range<u64>) -> Result<Option<Range<u64>>> {
        if rows.is_empty() {
            return Ok(None);
        }
        let start = rows.start + 8;
        rows.start = start + u64::from_le_bytes(self.read_array(rows.start)?);
        Ok(Some(start..rows.start))
    }

    /// Appends what `write` does as such a row.
    #[inline]
    pub(crate) fn append_row(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let at = self.memory.len();
        self.memory.extend([0; 8]);
        write(&mut self.memory);
        let length = (self.memory.len() - at - 8) as u64;
        self.memory[at..at + 8].copy_from_slice(&length.to_le_bytes());
        self.spill()
    }

    /// The bytes, which are read into `buffer` if they are not all in memory.
    #[inline]
    pub(crate) fn get<'a>(
        &'a mut self,
        range: Range<u64>,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        if range.start >= self.memory_from {
            return Ok(self.in_memory(range).expect("it has been written"));
        }
        buffer.clear();
        self.read(range, |piece| {
            buffer.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(buffer)
    }

    fn block_at(&mut self, at: u64) -> io::Result<&[u8]> {
        if !self.block_range.contains(&at) {
            let file = self.file.as_mut().ok_or(io::ErrorKind::UnexpectedEof)?;
            if self.block.is_empty() {
                self.block = AlignedBuffer::new(BLOCK);
            }
            let from = at - (at - self.file_from) % PAGE as u64;
            let length = (self.memory_from - from).min(BLOCK as u64);
            self.block_range = 0..0;
            file.seek(SeekFrom::Start(from - self.file_from))?;
            file.read_exact(&mut self.block[..length as usize])?;
            self.block_range = from..from + length;
        }
        let Range { start, end } = self.block_range;
        Ok(&self.block[(at - start) as usize..(end - start) as usize])
    }

    /// Nothing before this offset will be read again.
    pub(crate) fn release(&mut self, before: u64) {
        let Some(done) = before.checked_sub(self.memory_from) else {
            return;
        };
        self.file = None;
        // Moving the rest down is put off until that costs no more than writing it did.
        if done as usize >= self.memory.len() / 2 {
            self.memory.drain(..done as usize);
            self.memory_from = before;
        }
        self.file_from = self.memory_from;
    }

    pub(crate) fn clear(&mut self) {
        self.release(self.end());
    }

    /// For a spool of which nothing has been released.
    pub(crate) fn freeze(self) -> FrozenSpool {
        FrozenSpool {
            file: self.file.map(Mutex::new),
            memory_from: self.memory_from,
            memory: self.memory,
        }
    }

    /// The bytes in memory.
    pub(crate) fn bytes(&self) -> usize {
        self.memory.len()
    }

    /// The bytes ever written to a file.
    pub(crate) fn spilled(&self) -> u64 {
        self.spilled
    }
}

/// A spool that is complete. Any thread can read it, in small pieces and in any order.
#[derive(Debug)]
pub(crate) struct FrozenSpool {
    file: Option<Mutex<File>>,
    memory_from: u64,
    memory: Vec<u8>,
}

impl FrozenSpool {
    /// The bytes, which are read into `buffer` if they are not all in memory.
    #[inline]
    pub(crate) fn get<'a>(
        &'a self,
        range: Range<u64>,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        let [from, to] =
            [range.start, range.end].map(|at| at.saturating_sub(self.memory_from) as usize);
        let Some(file) = self
            .file
            .as_ref()
            .filter(|_| range.start < self.memory_from)
        else {
            return Ok(&self.memory[from..to]);
        };
        buffer.resize((range.end.min(self.memory_from) - range.start) as usize, 0);
        read_at(
            &file.lock().unwrap_or_else(PoisonError::into_inner),
            range.start,
            buffer,
        )
        .map_err(failed)?;
        buffer.extend_from_slice(&self.memory[..to]);
        Ok(buffer)
    }

    pub(crate) fn len(&self) -> u64 {
        self.memory_from + self.memory.len() as u64
    }

    /// The bytes in memory.
    pub(crate) fn bytes(&self) -> usize {
        self.memory.len()
    }

    pub(crate) fn spilled(&self) -> u64 {
        self.memory_from
    }
}

#[cfg(unix)]
fn read_at(file: &File, at: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, at)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, at: u64, buffer: &mut [u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(at))?;
    file.read_exact(buffer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_back_what_was_written_wherever_it_lies() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut spool = Spool::new(Share::UNLIMITED.with_bytes(100));
        let mut model = Vec::new();
        let mut released = 0;
        for _ in 0..3000 {
            let at = spool.end();
            let bytes: Vec<u8> = (0..random.usize(1..60)).map(|_| random.u8(..)).collect();
            spool.append(&bytes).unwrap();
            model.extend(&bytes);
            spool.overwrite(at, b"!").unwrap();
            model[at as usize] = b'!';
            let from = random.usize(released..=model.len());
            let to = random.usize(from..=model.len());
            let mut read = Vec::new();
            spool
                .read(from as u64..to as u64, |piece| {
                    read.write_all(piece).map_err(Error::from)
                })
                .unwrap();
            assert_eq!(read, model[from..to]);
            if random.u8(..8) == 0 {
                released = from;
                spool.release(from as u64);
            }
            assert!(spool.bytes() <= 100);
        }
        assert!(spool.spilled() > 0);
    }
}
