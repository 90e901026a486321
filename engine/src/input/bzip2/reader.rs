//! Shares the blocks out, and puts their contents in order.
//!
//! Each segment that looks like a block is decoded by itself, and its checksum shows
//! whether the cuts were right. From any oddity between members on, the plain decoder takes over.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::block::BlockDecoder;
use super::split::{END_MAGIC, LONGEST, MAGIC_BITS, Segment, SegmentKind, split};
use crate::input::archive::{Archive, Compression, Padding};

const TRAILER_BITS: usize = MAGIC_BITS + 32;
/// So many cuts in one block would never be by chance.
const MOST_FALSE_CUTS: usize = 8;

/// The first four bytes of a member, which give the size of its blocks.
type Header = [u8; 4];

fn header_at_end(bytes: &[u8]) -> Option<Header> {
    bytes
        .last_chunk()
        .copied()
        .filter(|it| matches!(it, [b'B', b'Z', b'h', b'1'..=b'9']))
}

fn block_size(header: Header) -> usize {
    usize::from(header[3] - b'0') * 100_000
}

struct Job {
    segment: Segment,
    header: Header,
    content: Option<Vec<u8>>,
}

/// The segments in order, each as it is done.
struct Jobs(Receiver<io::Result<Receiver<Job>>>);

impl Jobs {
    fn start(input: impl BufRead + Send + 'static, threads: usize) -> io::Result<Jobs> {
        let (order, ordered) = bounded(2 * threads + 2);
        let (work, todo) = bounded::<(Job, Sender<Job>)>(threads);
        for _ in 0..threads {
            let todo = todo.clone();
            std::thread::Builder::new().spawn(move || {
                let mut decoder = BlockDecoder::default();
                for (mut job, done) in todo {
                    let quickly = decoder.decode(&job.segment, block_size(job.header));
                    job.content = quickly.or_else(|| decode_block(&job.segment, job.header));
                    _ = done.send(job);
                }
            })?;
        }
        std::thread::Builder::new().spawn(move || {
            let mut header = *b"BZh9";
            let outcome = split(input, |segment| {
                let (done, arrives) = bounded(1);
                let kind = segment.kind;
                if kind != SegmentKind::Block {
                    header = header_at_end(segment.own_bytes()).unwrap_or(header);
                }
                let job = Job {
                    segment,
                    header,
                    content: None,
                };
                order.send(Ok(arrives)).is_ok()
                    && match kind {
                        SegmentKind::Block => work.send((job, done)).is_ok(),
                        _ => done.send(job).is_ok(),
                    }
            });
            _ = outcome.map_err(|error| order.send(Err(error)));
        })?;
        Ok(Jobs(ordered))
    }

    fn next(&self) -> io::Result<Option<Job>> {
        let Ok(arrives) = self.0.recv() else {
            return Ok(None);
        };
        let failed = |_| io::Error::other("the decompressor has failed");
        arrives?.recv().map(Some).map_err(failed)
    }
}

/// A header, and the segment's bits at the start of a byte.
fn with_header(segment: &Segment, header: Header) -> Vec<u8> {
    let bytes = (0..segment.len() / 8).map(|index| segment.byte_at(8 * index));
    header.into_iter().chain(bytes).collect()
}

/// `None` unless the segment is just one good block.
fn decode_block(segment: &Segment, header: Header) -> Option<Vec<u8>> {
    let mut member = with_header(segment, header);
    let odd_bits = segment.len() % 8;
    let odd = u128::from(segment.byte_at(segment.len() - odd_bits)) >> (8 - odd_bits);
    let tail = (odd << MAGIC_BITS | u128::from(END_MAGIC)) << 32 | u128::from(segment.checksum());
    let bits = odd_bits + TRAILER_BITS;
    member.extend_from_slice(&(tail << (128 - bits)).to_be_bytes()[..bits.div_ceil(8)]);
    let mut decoder = bzip2::Decompress::new(false);
    let mut content = Vec::with_capacity(1 << 20);
    loop {
        content.reserve(1 << 16);
        let status = decoder.decompress_vec(&member[decoder.total_in() as usize..], &mut content);
        if status.ok()? == bzip2::Status::StreamEnd {
            return (decoder.total_in() as usize == member.len()).then_some(content);
        } else if content.len() < content.capacity() {
            return None;
        }
    }
}

/// The compressed bytes from some place on.
struct Remaining {
    bytes: Cursor<Vec<u8>>,
    jobs: Jobs,
}

impl Read for Remaining {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.bytes.fill_buf()?.is_empty()
            && let Some(job) = self.jobs.next()?
        {
            self.bytes = Cursor::new(job.segment.own_bytes().into());
        }
        self.bytes.read(buffer)
    }
}

/// Reads the content of every member.
pub(in crate::input) struct BlockReader {
    /// `None` once `content` is all that is left.
    jobs: Option<Jobs>,
    content: Box<dyn Read + Send>,
    padding: Padding,
    /// Of the open member.
    header: Option<Header>,
    checksum: u32,
}

impl BlockReader {
    pub(in crate::input) fn new(
        input: impl BufRead + Send + 'static,
        padding: Padding,
        threads: usize,
    ) -> io::Result<BlockReader> {
        Ok(BlockReader {
            jobs: Some(Jobs::start(input, threads)?),
            content: Box::new(io::empty()),
            padding,
            header: None,
            checksum: 0,
        })
    }

    fn advance(&mut self, jobs: Jobs) -> io::Result<()> {
        let cut_short = || Compression::Bzip2.fault("is cut short");
        let Job {
            mut segment,
            header: guess,
            content,
        } = jobs.next()?.ok_or_else(cut_short)?;
        let Some(header) = self.header else {
            return self.begin_member(segment.own_bytes(), jobs);
        };
        if segment.kind == SegmentKind::End {
            while segment.end / 8 < (segment.start + TRAILER_BITS).div_ceil(8) {
                segment.append(&jobs.next()?.ok_or_else(cut_short)?.segment);
            }
            if segment.checksum() != std::mem::take(&mut self.checksum) {
                return Err(
                    Compression::Bzip2.fault(&format!("is corrupt ({})", bzip2::Error::Data))
                );
            }
            let after = (segment.start + TRAILER_BITS).div_ceil(8);
            return self.begin_member(&segment.own_bytes()[after..], jobs);
        }
        let mut content = if guess == header {
            content
        } else {
            decode_block(&segment, header)
        };
        for _ in 0..MOST_FALSE_CUTS {
            if content.is_none()
                && segment.bytes.len() < LONGEST
                && let Some(next) = jobs.next()?
            {
                segment.append(&next.segment);
                content = decode_block(&segment, header);
            }
        }
        let Some(content) = content else {
            // This gives what is good of it, and then the fault.
            let mut member = with_header(&segment, header);
            member.extend((segment.len() % 8 > 0).then(|| segment.byte_at(segment.len() / 8 * 8)));
            let failing = Archive::new(Cursor::new(member), Compression::Bzip2)?;
            self.content = Box::new(failing.chain(Failing));
            return Ok(());
        };
        self.checksum = self.checksum.rotate_left(1) ^ segment.checksum();
        self.content = Box::new(Cursor::new(content));
        self.jobs = Some(jobs);
        Ok(())
    }

    /// `bytes` lie between a member, or the start, and the next cut.
    fn begin_member(&mut self, bytes: &[u8], jobs: Jobs) -> io::Result<()> {
        self.header = header_at_end(bytes).filter(|header| header.len() == bytes.len());
        if self.header.is_some() {
            self.jobs = Some(jobs);
        } else {
            let remaining = Remaining {
                bytes: Cursor::new(bytes.into()),
                jobs,
            };
            let mut plain = Archive::new(BufReader::new(remaining), Compression::Bzip2)?;
            plain.set_padding(self.padding);
            self.content = Box::new(plain.after_member());
        }
        Ok(())
    }
}

/// For a block that is at fault, whatever else can be made of it.
struct Failing;

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(Compression::Bzip2.fault("is corrupt"))
    }
}

impl Read for BlockReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.content.read(buffer)?;
            match self.jobs.take_if(|_| length == 0 && !buffer.is_empty()) {
                Some(jobs) => self.advance(jobs)?,
                None => return Ok(length),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Cursor, Read};

    use fastrand::Rng;

    use super::{Archive, BlockReader, Compression, Padding};

    /// All that comes, and the error after it.
    fn outcome(mut reader: impl Read) -> (Vec<u8>, bool) {
        let mut content = Vec::new();
        let failed = reader.read_to_end(&mut content).is_err();
        (content, failed)
    }

    fn member(content: &[u8]) -> Vec<u8> {
        outcome(bzip2::read::BzEncoder::new(
            content,
            bzip2::Compression::fast(),
        ))
        .0
    }

    fn assert_as_plain(archive: Vec<u8>) -> bool {
        let plain = outcome(Archive::new(&archive[..], Compression::Bzip2).unwrap());
        let threaded =
            outcome(BlockReader::new(Cursor::new(archive), Padding::Accepted, 3).unwrap());
        assert_eq!((threaded.0.len(), threaded.1), (plain.0.len(), plain.1));
        assert!(threaded == plain);
        plain.1
    }

    #[test]
    fn threads_give_what_the_plain_decoder_does() {
        let mut random = Rng::with_seed(5);
        let text: Vec<u8> = (0..230_000).map(|_| random.u8(b'a'..b'e')).collect();
        let whole = [member(&text), member(b""), member(b"<a/>")].concat();
        assert!(!assert_as_plain(whole.clone()));
        assert!(!assert_as_plain([&whole[..], b"\0\0\n", &whole].concat()));
        assert!(assert_as_plain([&whole[..], b"rubbish"].concat()));
        for round in 0..40 {
            let at = whole.len() - 1 - random.usize(..[60, whole.len() - 4][round % 2]);
            assert_as_plain(whole[..at].into());
            let mut damaged = whole.clone();
            damaged[at] ^= 1 << random.u8(..8);
            assert_as_plain(damaged);
        }
    }

    /// The head of a block has a bit for each byte value that occurs in it.
    #[test]
    fn a_magic_number_inside_a_block_is_no_cut() {
        for magic in [0x3141_5926_5359u64, 0x1772_4538_5090] {
            let values: Vec<u8> = (0..48)
                .filter(|bit| magic >> (47 - bit) & 1 != 0)
                .map(|bit| 64 + bit)
                .collect();
            let archive = member(&values.repeat(50));
            let mut cuts = 0;
            super::split(&archive[..], |_| {
                cuts += 1;
                true
            })
            .unwrap();
            assert_eq!(cuts, 4);
            assert!(!assert_as_plain(archive));
        }
    }
}
