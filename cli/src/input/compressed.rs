//! Decompression, on a thread of its own.

use std::io::{self, BufReader, Read};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::archive::{Archive, Compression, Padding};
use super::pipe::PAUSE;

const BLOCK: usize = 256 << 10;
const BLOCKS_AHEAD: usize = 4;

pub fn decode(archive: impl Read + Send + 'static, compression: Compression, padding: Padding) -> io::Result<Decoded> {
    let archive = Archive::new(BufReader::with_capacity(BLOCK / 2, Patient(archive)), compression, padding)?;
    let (sender, blocks) = bounded(BLOCKS_AHEAD);
    let (recycle, spare) = bounded(BLOCKS_AHEAD + 2);
    std::thread::Builder::new().spawn(move || run(archive, &sender, &spare))?;
    Ok(Decoded { blocks, recycle, block: Block::default(), is_paused: false, ended: false })
}

/// Ends with an empty block or an error, or when nobody listens any more.
fn run(mut archive: impl Read, blocks: &Sender<io::Result<Block>>, spare: &Receiver<Vec<u8>>) {
    loop {
        let mut bytes = spare.try_recv().unwrap_or_else(|_| vec![0; BLOCK]);
        let block = archive.read(&mut bytes).map(|length| Block { bytes, unread: 0..length });
        let is_last = block.as_ref().map_or(true, |block| block.unread.is_empty());
        if blocks.send(block).is_err() || is_last {
            return;
        }
    }
}

/// Reads on through pauses, which the decoders do not all expect.
struct Patient<R>(R);

impl<R: Read> Read for Patient<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => return read,
            }
        }
    }
}

#[derive(Default)]
struct Block {
    bytes: Vec<u8>,
    unread: std::ops::Range<usize>,
}

/// The receiving end. Like a pipe, it fails once with `Interrupted` at each pause.
pub struct Decoded {
    blocks: Receiver<io::Result<Block>>,
    recycle: Sender<Vec<u8>>,
    block: Block,
    is_paused: bool,
    ended: bool,
}

impl Read for Decoded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.unread.is_empty() && !self.ended {
            let next = match std::mem::take(&mut self.is_paused) {
                true => self.blocks.recv().map_err(RecvTimeoutError::from),
                // bzip2 takes longer than a pause over each of its blocks.
                false => self.blocks.recv_timeout(PAUSE * 10),
            };
            self.is_paused = matches!(next, Err(RecvTimeoutError::Timeout));
            let next = next.map_err(|_| match self.is_paused {
                true => io::ErrorKind::Interrupted.into(),
                false => io::Error::other("the decompressor has failed"),
            })??;
            self.ended = next.unread.is_empty();
            let used = std::mem::replace(&mut self.block, next).bytes;
            if !used.is_empty() {
                _ = self.recycle.try_send(used);
            }
        }
        let length = (&self.block.bytes[self.block.unread.clone()]).read(buffer)?;
        self.block.unread.start += length;
        Ok(length)
    }
}
