//! Worker threads between senders and subscribers.
//!
//! Messages are dealt to the workers in turn, and one more thread collects them in the same turn,
//! so each subscriber gets its messages in the order in which they were sent. Senders wait for
//! room, but the pool's own threads cannot, since it is they who make room: what they send goes to
//! a queue without a bound, which the dispatcher routes itself.

use std::fmt;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use bytes::Bytes;
use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded, unbounded};
use smallvec::SmallVec;

use super::lane::{MessageForm, panic_error};
use super::subscriber::{Outboxes, Overflow, Subscriber};
use super::{DeadLetter, Lane, Router, SubscriptionId, unpoisoned};
use crate::api::Query;
use crate::error::{Error, ErrorKind, Result};

/// The messages that may wait before, and after, each worker.
const QUEUE: usize = 64;
/// More would only take memory.
const MAX_WORKERS: usize = 1024;

struct Message {
    bytes: Bytes,
    form: MessageForm,
}

/// A message, with its subscriptions and with what failed.
struct Outcome {
    message: Bytes,
    matched: SmallVec<[SubscriptionId; 8]>,
    failed: Vec<DeadLetter>,
}

/// Routes messages on worker threads, and hands them to [`Subscriber`]s in order.
///
/// Dropping it is a [shutdown](Pool::shutdown).
///
/// ```
/// use twigrep::{Overflow, Pool, Query, Router};
///
/// let pool = Pool::new(&Router::new(&Query::builder())?, 2, |dead| eprintln!("{dead}"))?;
/// let errors = pool.subscribe(&Query::new("/event[@level = 'ERROR']")?, 16, Overflow::Block);
/// let log = "<log><event level='INFO'/><event level='ERROR'/></log>";
/// pool.send_records(log.as_bytes(), &Query::new("/log/event")?)?;
/// pool.shutdown();
/// assert_eq!(errors.collect::<Vec<_>>(), [r#"<event level="ERROR"/>"#]);
/// # Ok::<(), twigrep::Error>(())
/// ```
pub struct Pool {
    router: Router,
    /// The workers' queues, and whose turn it is.
    inlets: Mutex<(Vec<Sender<Message>>, usize)>,
    /// For what the pool's own threads send.
    resent: Sender<Message>,
    outboxes: Arc<Outboxes>,
    has_panicked: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

impl Pool {
    /// Starts from 1 to 1,024 workers. `dead_letters` is called, in order, for each broken message
    /// and each failure or panic of a subscription of this pool. It may itself send to the pool.
    pub fn new(
        router: &Router,
        workers: usize,
        dead_letters: impl FnMut(DeadLetter) + Send + 'static,
    ) -> Result<Pool> {
        let mut inlets = Vec::new();
        let mut outlets = Vec::new();
        let mut threads = Vec::new();
        for _ in 0..workers.clamp(1, MAX_WORKERS) {
            let (inlet, messages) = bounded(QUEUE);
            let (done, outlet) = bounded(QUEUE);
            let mut worker = PoolWorker::new(router);
            let work = move || {
                _ = messages
                    .iter()
                    .try_for_each(|message| done.send(worker.route(message)).ok())
            };
            threads.push(thread::Builder::new().spawn(work)?);
            inlets.push(inlet);
            outlets.push(outlet);
        }
        let (resent, to_resend) = unbounded();
        let outboxes = Arc::<Outboxes>::default();
        let has_panicked = Arc::<AtomicBool>::default();
        let collector = Dispatcher {
            worker: PoolWorker::new(router),
            outboxes: outboxes.clone(),
            dead_letters: Box::new(dead_letters),
            has_panicked: has_panicked.clone(),
        };
        threads.push(thread::Builder::new().spawn(move || collector.run(&outlets, &to_resend))?);
        Ok(Pool {
            router: router.clone(),
            inlets: Mutex::new((inlets, 0)),
            resent,
            outboxes,
            has_panicked,
            threads,
        })
    }

    /// Subscribes, with a queue of at least one message, which takes memory only as it fills. The
    /// subscription ends when the subscriber is dropped.
    pub fn subscribe(&self, query: &Query, capacity: usize, overflow: Overflow) -> Subscriber {
        Subscriber::new(&self.router, &self.outboxes, query, capacity, overflow)
    }

    /// Queues a message, and waits while the queues are full. It fails only if the dead-letter
    /// function has panicked; the messages that were accepted before are still delivered.
    pub fn send(&self, message: Bytes) -> Result<()> {
        self.queue(Message {
            bytes: message,
            form: MessageForm::Raw,
        })
    }

    /// Cuts a stream into the records that a path selects, and sends each as a message. Gives their
    /// number.
    ///
    /// The stream is decoded as the options of `record` say, so the messages are UTF-8.
    pub fn send_records(&self, input: impl Read + Send, record: &Query) -> Result<u64> {
        record.matches(input).try_fold(0, |sent, record| {
            self.queue(Message {
                bytes: record?.xml().clone(),
                form: MessageForm::Record,
            })
            .map(|()| sent + 1)
        })
    }

    fn queue(&self, message: Message) -> Result<()> {
        if self.has_panicked.load(Ordering::Relaxed) {
            return Err(Error::new(
                ErrorKind::Output,
                "the pool has stopped: its dead-letter function has panicked",
            ));
        }
        let sent = if self.is_own_thread() {
            self.resent.send(message)
        } else {
            let (inlets, turn) = &mut *unpoisoned(self.inlets.lock());
            let inlet = &inlets[*turn];
            *turn = (*turn + 1) % inlets.len();
            inlet.send(message)
        };
        sent.map_err(|_| Error::new(ErrorKind::Output, "the pool has stopped"))
    }

    fn is_own_thread(&self) -> bool {
        let current = thread::current().id();
        self.threads.iter().any(|own| own.thread().id() == current)
    }

    /// Waits until every message that was sent is in its subscribers' queues, which they can then
    /// read to the end. With [`Overflow::Block`], that needs the subscribers to go on reading, or
    /// to be dropped.
    pub fn shutdown(self) {}
}

impl Drop for Pool {
    fn drop(&mut self) {
        unpoisoned(self.inlets.get_mut()).0.clear();
        // A thread cannot wait for itself. They all end by themselves once the queues are empty.
        if !self.is_own_thread() {
            self.threads.drain(..).for_each(|thread| _ = thread.join());
        }
    }
}

struct PoolWorker {
    router: Router,
    lane: Lane,
}

impl PoolWorker {
    fn new(router: &Router) -> PoolWorker {
        PoolWorker {
            router: router.clone(),
            lane: router.lane(),
        }
    }

    fn route(&mut self, Message { bytes, form }: Message) -> Outcome {
        let routed = catch_unwind(AssertUnwindSafe(|| {
            let routed = self.lane.route_as(&bytes, form)?;
            Ok((routed.matched().into(), routed.failed().to_vec()))
        }));
        let routed = routed.unwrap_or_else(|payload| {
            self.lane = self.router.lane();
            Err(panic_error(&*payload))
        });
        let dead = |subscription, error| DeadLetter {
            message: bytes.clone(),
            error,
            subscription,
        };
        let (matched, failed) = match routed {
            Ok((matched, failed)) => (
                matched,
                failed
                    .into_iter()
                    .map(|(id, error)| dead(Some(id), error))
                    .collect(),
            ),
            Err(error) => (SmallVec::new(), vec![dead(None, error)]),
        };
        Outcome {
            message: bytes,
            matched,
            failed,
        }
    }
}

/// Takes the workers' outcomes in turn, and hands them out.
struct Dispatcher {
    worker: PoolWorker,
    outboxes: Arc<Outboxes>,
    dead_letters: Box<dyn FnMut(DeadLetter) + Send>,
    has_panicked: Arc<AtomicBool>,
}

impl Dispatcher {
    fn run(mut self, outlets: &[Receiver<Outcome>], resent: &Receiver<Message>) {
        let mut turn = 0;
        loop {
            let outlet = &outlets[turn];
            let next = if resent.is_empty() {
                outlet.recv().map_err(|_| TryRecvError::Disconnected)
            } else {
                outlet.try_recv()
            };
            match next {
                Ok(outcome) => {
                    self.hand_out(outcome);
                    turn = (turn + 1) % outlets.len();
                }
                Err(_) if resent.is_empty() => break,
                Err(_) => {}
            }
            // Only those that are there now, so that a message that is sent again and again holds
            // up no other.
            for message in resent.try_iter().take(resent.len()) {
                let outcome = self.worker.route(message);
                self.hand_out(outcome);
            }
        }
        self.outboxes.close_all(&self.worker.router);
    }

    fn hand_out(
        &mut self,
        Outcome {
            message,
            matched,
            failed,
        }: Outcome,
    ) {
        for outbox in matched.iter().filter_map(|&id| self.outboxes.get(id)) {
            let dropped = outbox.deliver(message.clone());
            self.worker
                .router
                .shared
                .meters
                .dropped
                .fetch_add(dropped, Ordering::Relaxed);
        }
        for letter in failed {
            let is_ours = letter
                .subscription
                .is_none_or(|id| self.outboxes.get(id).is_some());
            // The panic has been reported where it happened.
            if is_ours && catch_unwind(AssertUnwindSafe(|| (self.dead_letters)(letter))).is_err() {
                self.has_panicked.store(true, Ordering::Relaxed);
            }
        }
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool").finish_non_exhaustive()
    }
}
