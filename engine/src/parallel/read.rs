//! The read loops that speculate. Each goes on to the end of its input, or gives [`Flow::Stop`].

use std::io::Read;
use std::time::Instant;

use super::coordinator::{Attempt, Coordinator, Pieces};
use super::job::{Committer, Job};
use super::threads::Threads;
use super::worker::{PieceStart, Worker};
use crate::error::{Result, count_lines};
use crate::input::{Chunk, Reader};
use crate::memory::ThreadCount;
use crate::sax::ParserKind;
use crate::serialize::{Flow, proceed};

/// How the input is shared out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parallelism {
    pub threads: ThreadCount,
    pub piece: usize,
    /// So much is read before speculation is worth starting.
    pub warm_up: u64,
}

impl Parallelism {
    pub(crate) fn new(threads: usize) -> Parallelism {
        Parallelism {
            threads: ThreadCount::Given(threads),
            piece: 512 << 10,
            warm_up: 512 << 10,
        }
    }
}

/// Reads until the reader has given so many bytes. `None` if there is more to read.
fn read_plainly(
    committer: &mut impl Committer,
    reader: &mut Reader<impl Read>,
    bytes: u64,
) -> Result<Option<Flow>> {
    while reader.bytes_read() < bytes {
        if let Some(flow) = committer.read(reader)? {
            return Ok(Some(flow));
        }
    }
    Ok(None)
}

/// On this thread, which speculates only under recovery, or while the job gains by it.
pub(crate) fn read_alone<C: Committer>(
    committer: &mut C,
    job: &C::Job,
    input: impl Read,
    parallelism: Parallelism,
) -> Result<Flow> {
    let mut reader = Reader::new(input, job.parser_options());
    match read_plainly(committer, &mut reader, parallelism.warm_up)? {
        Some(flow) => Ok(flow),
        None => read_rest_alone(committer, job, reader, parallelism.piece),
    }
}

fn read_rest_alone<C: Committer>(
    committer: &mut C,
    job: &C::Job,
    mut reader: Reader<impl Read>,
    piece: usize,
) -> Result<Flow> {
    let options = job.parser_options();
    let is_wanted = || options.recover || job.gains_alone();
    if !(is_wanted() && options.parser == ParserKind::Native)
        && let Some(flow) = read_plainly(committer, &mut reader, u64::MAX)?
    {
        return Ok(flow);
    }
    let widths = committer.source().widths();
    let mut end = committer.source().stream_offset();
    let mut worker = Worker::new(job, &widths);
    let mut output = job.new_output(piece);
    let mut pieces = Pieces::default();
    let mut coordinator = Coordinator::new(committer, &mut pieces, &widths);
    loop {
        let offset = end;
        let mut chunk = reader.next();
        if let Chunk::Bytes { bytes, .. } = &chunk {
            end += widths.decoded_len(bytes);
        }
        coordinator.committer.arrived(Instant::now());
        if let Chunk::Bytes { bytes, .. } = &mut chunk
            && is_wanted()
        {
            let anchor = coordinator.anchor.clone();
            let speculation = anchor.clone().and_then(|anchor| {
                let line = coordinator.committer.source().position().line;
                worker.speculate(anchor, bytes, PieceStart { offset, line }, &mut output)
            });
            let attempt = Attempt {
                anchor,
                speculation,
                output: &mut output,
                end,
            };
            proceed!(coordinator.commit(bytes, attempt));
        }
        let is_last = chunk.is_last();
        proceed!(coordinator.committer.take(chunk));
        if is_last {
            return Ok(Flow::Continue);
        }
    }
}

/// A worker that is blocked in a read when this returns is left behind.
pub(crate) fn read_on_threads<C: Committer>(
    committer: &mut C,
    job: C::Job,
    mut input: Box<dyn Read + Send>,
    parallelism: Parallelism,
    pieces: &mut Pieces,
) -> Result<Flow> {
    let options = job.parser_options();
    let recovers = options.recover;
    let mut reader = Reader::new(&mut input, options);
    if let Some(flow) = read_plainly(committer, &mut reader, parallelism.warm_up)? {
        return Ok(flow);
    }
    let (threads, piece) = (parallelism.threads.get(), parallelism.piece);
    if threads < 2 || options.parser != ParserKind::Native {
        return read_rest_alone(committer, &job, reader, piece);
    }
    let mut start = PieceStart {
        offset: committer.source().stream_offset(),
        line: committer.source().position().line,
    };
    let widths = committer.source().widths();
    let mut coordinator = Coordinator::new(committer, pieces, &widths);
    // Without an anchor the threads could only read their first pieces.
    let mut chunk = reader.next();
    coordinator.committer.arrived(Instant::now());
    if let Chunk::Bytes { bytes, .. } = &mut chunk {
        let end = start.offset + widths.decoded_len(bytes);
        start = PieceStart {
            offset: end,
            line: start.line + count_lines(*bytes),
        };
        proceed!(coordinator.find_anchor(bytes, end));
    }
    let is_last = chunk.is_last();
    proceed!(coordinator.committer.take(chunk));
    if is_last {
        return Ok(Flow::Continue);
    }
    let anchor = coordinator.anchor.clone();
    let mut threads = Threads::start(job, input, start, anchor, widths.clone(), threads, piece)?;
    loop {
        let mut batch = threads.next()?;
        coordinator.committer.arrived(batch.read_at);
        let read = std::mem::replace(&mut batch.read, Ok(0));
        let mut chunk = Chunk::of_read(read, &batch.buffer, recovers);
        let attempt = Attempt {
            anchor: batch.anchor.take(),
            speculation: batch.speculation.take(),
            output: &mut batch.output,
            end: batch.end,
        };
        if let Chunk::Bytes { bytes, .. } = &mut chunk {
            proceed!(coordinator.commit(bytes, attempt));
            threads.set_anchor(coordinator.anchor.clone());
        }
        let is_last = chunk.is_last();
        proceed!(coordinator.committer.take(chunk));
        if is_last {
            return Ok(Flow::Continue);
        }
        threads.recycle(batch);
    }
}
