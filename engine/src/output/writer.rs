//! The buffer in front of the caller's writer.

use std::io::Write;

use crate::error::{Error, Result};

const FULL: usize = 64 << 10;

pub(crate) struct Out<'w> {
    buffer: Vec<u8>,
    writer: &'w mut dyn Write,
    /// Whether the writer has had bytes since it was last flushed.
    is_dirty: bool,
}

impl<'w> Out<'w> {
    pub(crate) fn new(writer: &'w mut dyn Write) -> Self {
        Out { buffer: Vec::new(), writer, is_dirty: false }
    }

    /// For appending. Call [`Out::pass_on`] now and then.
    #[inline]
    pub(crate) fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }

    /// Appends bytes, and writes them at once if there are very many.
    #[inline]
    pub(crate) fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() > 8 * FULL { self.write() } else { Ok(()) }
    }

    /// Writes the buffer if it is full. Called between items, so that a write rarely ends inside one.
    #[inline]
    pub(crate) fn pass_on(&mut self) -> Result<()> {
        if self.buffer.len() >= FULL { self.write() } else { Ok(()) }
    }

    fn write(&mut self) -> Result<()> {
        self.is_dirty |= !self.buffer.is_empty();
        let written = self.writer.write_all(&self.buffer);
        self.buffer.clear();
        written.map_err(Error::output)
    }

    pub(crate) fn flush(&mut self) -> Result<()> {
        self.write()?;
        if std::mem::take(&mut self.is_dirty) { self.writer.flush().map_err(Error::output) } else { Ok(()) }
    }
}
