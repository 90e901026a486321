//! The threads that read a piece in turn, and speculate on it.

use std::io::{self, Read};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::job::{Anchor, Job, Speculation};
use super::waiter::Waiter;
use super::worker::{PieceStart, Worker};
use crate::error::{Error, ErrorKind, Result, count_lines};
use crate::memory::AlignedBuffer;
use crate::sax::Widths;

/// With fewer, a worker stalls while another has a slow piece.
const BATCHES_EACH: usize = 3;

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
    /// The worker that it goes back to.
    owner: usize,
}

impl<J: Job> Batch<J> {
    fn new(job: &J, piece: usize, owner: usize) -> Batch<J> {
        Batch {
            buffer: AlignedBuffer::new(piece),
            read: Ok(0),
            read_at: Instant::now(),
            start: PieceStart::default(),
            end: 0,
            output: job.new_output(piece),
            anchor: None,
            speculation: None,
            owner,
        }
    }
}

/// A worker's own batches. Reading into one that is in another core's cache is slower.
struct Spares<J: Job> {
    owner: usize,
    returned: Receiver<Batch<J>>,
    /// The last has been used most recently, so it is the likeliest to be in the cache.
    free: Vec<Batch<J>>,
    /// So many more may be made. That is put off, since fresh memory is slow to fill.
    unmade: usize,
    waiter: Waiter,
}

impl<J: Job> Spares<J> {
    /// `None` if nothing more is wanted.
    fn take(&mut self, context: &WorkerContext<J>) -> Option<Batch<J>> {
        self.free.extend(self.returned.try_iter());
        match self.free.pop() {
            None if self.unmade > 0 => {
                self.unmade -= 1;
                Some(Batch::new(&context.job, context.piece, self.owner))
            }
            free => free.or_else(|| self.waiter.receive(&self.returned)),
        }
    }
}

/// The worker that holds the lock on this reads next.
struct SharedInput<J: Job> {
    reader: Box<dyn Read + Send>,
    next: PieceStart,
    /// Where each batch will arrive, in the order of the input; `None` once that has ended.
    order: Option<Sender<Receiver<Batch<J>>>>,
}

impl<J: Job> SharedInput<J> {
    /// Fills the batch, and gives where it is expected; `None` if nothing more is wanted.
    fn read(
        &mut self,
        batch: &mut Batch<J>,
        context: &WorkerContext<J>,
    ) -> Option<Sender<Batch<J>>> {
        let WorkerContext { job, widths, .. } = context;
        let order = self.order.as_ref()?;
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
        Some(done)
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
    /// To each worker.
    recycle: Vec<Sender<Batch<J>>>,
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
        let (order, batches) = bounded(threads * BATCHES_EACH);
        let input = Mutex::new(SharedInput {
            reader,
            next: start,
            order: Some(order),
        });
        let context = Arc::new(WorkerContext {
            input,
            anchor: Mutex::new(anchor),
            job,
            widths,
            piece,
        });
        let mut recycle = Vec::new();
        for owner in 0..threads {
            let context = context.clone();
            let (to_owner, returned) = bounded(BATCHES_EACH);
            recycle.push(to_owner);
            let spares = Spares {
                owner,
                returned,
                free: Vec::new(),
                unmade: BATCHES_EACH,
                waiter: Waiter::default(),
            };
            std::thread::Builder::new()
                .stack_size(8 << 20)
                .spawn(move || work(&context, spares))?;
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
        _ = self.recycle[batch.owner].send(batch);
    }

    pub(super) fn set_anchor(&self, anchor: Option<Arc<Anchor<J>>>) {
        let current = self.context.anchor.lock();
        *current.unwrap_or_else(PoisonError::into_inner) = anchor;
    }
}

fn work<J: Job>(context: &WorkerContext<J>, mut spares: Spares<J>) {
    let mut worker = Worker::new(&context.job, &context.widths);
    let mut waiter = Waiter::default();
    let mut next = || {
        let mut batch = spares.take(context)?;
        let input = &context.input;
        let locked = waiter.wait(|| input.try_lock().ok().map(Ok), || input.lock());
        let done = locked.ok()?.read(&mut batch, context)?;
        Some((batch, done))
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
