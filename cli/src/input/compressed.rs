//! Decompression, on a thread of its own.

use std::io::{self, BufReader, Read};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::pipe::PAUSE;

const BLOCK: usize = 256 << 10;
const BLOCKS_AHEAD: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

/// The second for zstd is a skippable frame, with which `pzstd` begins.
const MAGIC: [(&[u8], Compression); 5] = [
    (b"\x1f\x8b", Compression::Gzip),
    (b"BZh", Compression::Bzip2),
    (b"\xfd7zXZ\0", Compression::Xz),
    (b"\x28\xb5\x2f\xfd", Compression::Zstd),
    (b"\x50\x2a\x4d\x18", Compression::Zstd),
];

impl Compression {
    /// Whether more bytes could make these the start of an archive.
    pub fn may_begin_with(start: &[u8]) -> bool {
        MAGIC.iter().any(|(magic, _)| magic.len() > start.len() && magic.starts_with(start))
    }

    pub fn of(start: &[u8]) -> Option<Compression> {
        MAGIC.iter().find(|(magic, _)| start.starts_with(magic)).map(|&(_, compression)| compression)
    }

    fn name(self) -> &'static str {
        ["gzip", "bzip2", "xz", "zstd"][self as usize]
    }

    /// Decodes every member.
    pub fn decode(self, archive: impl Read + Send + 'static) -> io::Result<Decoded> {
        let archive = BufReader::with_capacity(BLOCK / 2, Patient(archive));
        let decoder: Box<dyn Read + Send> = match self {
            Compression::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(archive)),
            Compression::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(archive)),
            Compression::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(archive)),
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(archive)?;
                // Dumps are often made with `--long=31`.
                decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 })?;
                Box::new(decoder)
            }
        };
        let ((sender, blocks), (recycle, spare)) = (bounded(BLOCKS_AHEAD), bounded(BLOCKS_AHEAD + 2));
        std::thread::Builder::new().spawn(move || self.run(decoder, &sender, &spare))?;
        Ok(Decoded { blocks, recycle, block: Block::default(), is_paused: false, ended: false })
    }

    /// Ends with an empty block or an error, or when nobody listens any more.
    fn run(self, mut decoder: Box<dyn Read + Send>, blocks: &Sender<io::Result<Block>>, spare: &Receiver<Vec<u8>>) {
        loop {
            let mut bytes = spare.try_recv().unwrap_or_else(|_| vec![0; BLOCK]);
            let block = decoder.read(&mut bytes).map(|length| Block { bytes, unread: 0..length }).map_err(|error| {
                let fault = match error.kind() {
                    _ if error.raw_os_error().is_some() => return error,
                    io::ErrorKind::UnexpectedEof => "is cut short".into(),
                    _ => format!("is corrupt ({error})"),
                };
                io::Error::new(io::ErrorKind::InvalidData, format!("the {} archive {fault}", self.name()))
            });
            let is_last = block.as_ref().map_or(true, |block| block.unread.is_empty());
            if blocks.send(block).is_err() || is_last {
                return;
            }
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
