//! The threads that read a piece in turn, and speculate on it.

use std::io::{self, Read};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded};

use super::job::{Anchor, Job, Speculation};
use super::waiter::Waiter;
use super::worker::{PieceStart, Worker};
use crate::error::{Error, ErrorKind, Result, count_lines};
use crate::memory::AlignedBuffer;
use crate::sax::Widths;

/// One read and what a worker made of it. It goes to the committing thread, and then back to be
/// used again.
pub(super) struct Batch<J: Job> {
    pub buffer: AlignedBuffer,
    pub read: io::Result<usize>,
    pub read_at: Instant,
    start: PieceStart,
    /// The offset of the next piece.
    pub end: u64,
    pub output: J::Output,
    /// The anchor that was current when the worker began.
    pub anchor: Option<Arc<Anchor<J>>>,
    pub speculation: Option<Speculation<J>>,
}

impl<J: Job> Batch<J> {
    fn new(job: &J, piece: usize, start: PieceStart) -> Batch<J> {
        Batch {
            buffer: AlignedBuffer::new(piece),
            read: Ok(0),
            read_at: Instant::now(),
            start,
            end: start.offset,
            output: job.new_output(piece),
            anchor: None,
            speculation: None,
        }
    }
}

/// The worker that holds the lock on this reads next.
struct SharedInput<J: Job> {
    reader: Box<dyn Read + Send>,
    next: PieceStart,
    free: Receiver<Batch<J>>,
    /// So many more batches may be made. That is put off, since fresh memory is slow to fill.
    unmade: usize,
    for_free: Waiter,
    /// Where each batch will arrive, in the order of the input; `None` once that has ended.
    order: Option<Sender<Receiver<Batch<J>>>>,
}

impl<J: Job> SharedInput<J> {
    /// The next batch, and where it is expected; `None` if nothing more is wanted.
    fn read(&mut self, context: &WorkerContext<J>) -> Option<(Batch<J>, Sender<Batch<J>>)> {
        let WorkerContext {
            job, widths, piece, ..
        } = context;
        let order = self.order.as_ref()?;
        let mut batch = match self.free.try_recv() {
            Err(TryRecvError::Empty) if self.unmade > 0 => {
                self.unmade -= 1;
                Batch::new(job, *piece, self.next)
            }
            free => free.ok().or_else(|| self.for_free.receive(&self.free))?,
        };
        let (done, arrives) = bounded(1);
        order.send(arrives).ok()?;
        batch.read = self.reader.read(&mut batch.buffer);
        batch.read_at = Instant::now();
        batch.start = self.next;
        match &batch.read {
            Ok(length @ 1..) => {
                self.next.offset += widths.decoded_len(&batch.buffer[..*length]);
                if job.counts_lines() {
                    self.next.line += count_lines(&batch.buffer[..*length]);
                }
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            _ => self.order = None,
        }
        batch.end = self.next.offset;
        Some((batch, done))
    }
}

struct WorkerContext<J: Job> {
    input: Mutex<SharedInput<J>>,
    anchor: Mutex<Option<Arc<Anchor<J>>>>,
    job: J,
    widths: Widths,
    piece: usize,
}

/// The committing thread's end. The workers stop when it is dropped.
pub(super) struct Threads<J: Job> {
    context: Arc<WorkerContext<J>>,
    batches: Receiver<Receiver<Batch<J>>>,
    recycle: Sender<Batch<J>>,
    waiter: Waiter,
}

impl<J: Job> Threads<J> {
    /// The reader stands at `start`.
    pub(super) fn start(
        job: J,
        reader: Box<dyn Read + Send>,
        start: PieceStart,
        anchor: Option<Arc<Anchor<J>>>,
        widths: Widths,
        threads: usize,
        piece: usize,
    ) -> Result<Threads<J>> {
        let in_flight = threads * 2 + 1;
        let (recycle, free) = bounded(in_flight);
        let (order, batches) = bounded(in_flight);
        let input = Mutex::new(SharedInput {
            reader,
            next: start,
            free,
            unmade: in_flight,
            for_free: Waiter::default(),
            order: Some(order),
        });
        let context = Arc::new(WorkerContext {
            input,
            anchor: Mutex::new(anchor),
            job,
            widths,
            piece,
        });
        for _ in 0..threads {
            let context = context.clone();
            std::thread::Builder::new()
                .stack_size(8 << 20)
                .spawn(move || work(&context))?;
        }
        Ok(Threads {
            context,
            batches,
            recycle,
            waiter: Waiter::default(),
        })
    }

    pub(super) fn next(&mut self) -> Result<Batch<J>> {
        let arrives = self.waiter.receive(&self.batches);
        let next = arrives.and_then(|arrives| self.waiter.receive(&arrives));
        next.ok_or_else(|| {
            Error::new(
                ErrorKind::Io,
                "a thread that was reading the input has failed",
            )
        })
    }

    pub(super) fn recycle(&self, batch: Batch<J>) {
        _ = self.recycle.send(batch);
    }

    pub(super) fn set_anchor(&self, anchor: Option<Arc<Anchor<J>>>) {
        let current = self.context.anchor.lock();
        *current.unwrap_or_else(PoisonError::into_inner) = anchor;
    }
}

fn work<J: Job>(context: &WorkerContext<J>) {
    let mut worker = Worker::new(&context.job, &context.widths);
    let mut waiter = Waiter::default();
    let mut next = || {
        let input = &context.input;
        let locked = waiter.wait(|| input.try_lock().ok().map(Ok), || input.lock());
        locked.ok()?.read(context)
    };
    while let Some((mut batch, done)) = next() {
        batch.anchor = context.anchor.lock().ok().and_then(|it| it.clone());
        if let (Some(anchor), Ok(length)) = (batch.anchor.clone(), &batch.read) {
            let piece = &batch.buffer[..*length];
            batch.speculation = worker.speculate(anchor, piece, batch.start, &mut batch.output);
        }
        if done.send(batch).is_err() {
            return;
        }
    }
}
