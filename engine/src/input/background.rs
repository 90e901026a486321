//! Decompression, on a thread of its own.

use std::io::{self, Read};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

const BLOCK: usize = 256 << 10;
const BLOCKS_AHEAD: usize = 4;
/// A silence this long is a pause. It is longer than bzip2 takes over one of its blocks.
const PAUSE: Duration = Duration::from_millis(200);

pub(super) fn spawn(archive: impl Read + Send + 'static) -> io::Result<Background> {
    let (sender, blocks) = bounded(BLOCKS_AHEAD);
    let (recycle, spare) = bounded(BLOCKS_AHEAD + 2);
    std::thread::Builder::new().spawn(move || run(archive, &sender, &spare))?;
    Ok(Background {
        blocks,
        recycle,
        block: Filled::default(),
        is_paused: false,
        ended: false,
    })
}

/// Ends with an empty block or an error, or when nobody listens any more.
fn run(mut archive: impl Read, blocks: &Sender<io::Result<Filled>>, spare: &Receiver<Vec<u8>>) {
    loop {
        let mut bytes = spare.try_recv().unwrap_or_else(|_| vec![0; BLOCK]);
        let block = archive.read(&mut bytes).map(|length| Filled {
            bytes,
            unread: 0..length,
        });
        let is_last = block.as_ref().map_or(true, |block| block.unread.is_empty());
        if blocks.send(block).is_err() || is_last {
            return;
        }
    }
}

#[derive(Default)]
struct Filled {
    bytes: Vec<u8>,
    unread: std::ops::Range<usize>,
}

/// The receiving end. Like a pipe, it fails once with `Interrupted` at each pause.
pub(super) struct Background {
    blocks: Receiver<io::Result<Filled>>,
    recycle: Sender<Vec<u8>>,
    block: Filled,
    is_paused: bool,
    ended: bool,
}

impl Read for Background {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.unread.is_empty() && !self.ended {
            let next = match std::mem::take(&mut self.is_paused) {
                true => self.blocks.recv().map_err(RecvTimeoutError::from),
                false => self.blocks.recv_timeout(PAUSE),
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
