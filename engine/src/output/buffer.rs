//! The buffer in front of the caller's writer.

use std::io::{self, Write};

use crate::error::{Error, Result};

const FULL: usize = 64 << 10;

pub(crate) struct OutputBuffer<'w> {
    buffer: Vec<u8>,
    /// Where the items in the buffer end.
    ends: Vec<usize>,
    /// How much the writer has had of an item that is not yet whole.
    unfinished: u64,
    writer: &'w mut dyn Write,
    /// Whether the writer has had bytes since it was last flushed.
    is_dirty: bool,
}

impl<'w> OutputBuffer<'w> {
    pub(crate) fn new(writer: &'w mut dyn Write) -> Self {
        OutputBuffer {
            buffer: Vec::new(),
            ends: Vec::new(),
            unfinished: 0,
            writer,
            is_dirty: false,
        }
    }

    /// For appending. Call [`OutputBuffer::end_item`] now and then.
    #[inline]
    pub(crate) fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }

    /// Appends bytes, and writes them at once if there are very many.
    #[inline]
    pub(crate) fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() > 8 * FULL {
            self.write()
        } else {
            Ok(())
        }
    }

    /// Writes the buffer if it is full. Called between items, so that a write rarely ends inside
    /// one.
    #[inline]
    pub(crate) fn end_item(&mut self) -> Result<()> {
        self.ends.push(self.buffer.len());
        if self.buffer.len() >= FULL {
            self.write()
        } else {
            Ok(())
        }
    }

    fn write(&mut self) -> Result<()> {
        self.is_dirty |= !self.buffer.is_empty();
        let mut written = 0;
        let mut outcome = Ok(());
        while written < self.buffer.len() && outcome.is_ok() {
            match self.writer.write(&self.buffer[written..]) {
                Ok(0) => outcome = Err(io::ErrorKind::WriteZero.into()),
                Ok(more) => written += more,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => outcome = Err(error),
            }
        }
        let last_end = self.ends.iter().rfind(|&&end| end <= written);
        self.unfinished = last_end.map_or(self.unfinished + written as u64, |end| {
            (written - end) as u64
        });
        self.buffer.clear();
        self.ends.clear();
        outcome.map_err(|error| Error::output(error).with_partial_output(self.unfinished))
    }

    pub(crate) fn flush(&mut self) -> Result<()> {
        self.write()?;
        if std::mem::take(&mut self.is_dirty) {
            self.writer.flush().map_err(Error::output)
        } else {
            Ok(())
        }
    }
}
