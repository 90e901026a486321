//! Worker threads between senders and subscribers.
//!
//! Messages are dealt to the workers in turn, and one more thread collects them in the same turn, so each subscriber
//! gets its messages in the order in which they were sent. Every queue is bounded.

use std::collections::HashMap;
use std::fmt;
use std::io::Read;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, RwLock, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

use bytes::Bytes;
use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
use smallvec::SmallVec;

use super::{DeadLetter, Router, SubscriptionId, unpoisoned};
use crate::api::Query;
use crate::error::{Error, ErrorKind, Result};

/// The messages that may wait before, and after, each worker.
const QUEUE: usize = 64;

/// What happens to a message for a subscriber whose queue is full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// The pool waits, and so in the end does [`Pool::send`]. Nothing is lost.
    #[default]
    Block,
    /// The new message is dropped, and counted.
    DropNewest,
    /// The oldest in the queue is dropped, and counted.
    DropOldest,
}

struct Outbox {
    queue: Sender<Bytes>,
    overflow: Overflow,
    /// For dropping the oldest.
    front: Option<Receiver<Bytes>>,
    dropped: Arc<AtomicU64>,
}

type Outboxes = RwLock<HashMap<SubscriptionId, Arc<Outbox>>>;

/// A message, with its subscriptions and with what failed.
type Outcome = (Bytes, SmallVec<[SubscriptionId; 8]>, Vec<DeadLetter>);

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
    inlets: Mutex<(Vec<Sender<Bytes>>, usize)>,
    outboxes: Arc<Outboxes>,
    threads: Vec<JoinHandle<()>>,
}

impl Pool {
    /// Starts at least one worker. `dead_letters` is called, in order, for each broken message and each failure of a
    /// subscription of this pool.
    pub fn new(router: &Router, workers: usize, dead_letters: impl FnMut(DeadLetter) + Send + 'static) -> Result<Pool> {
        let (mut inlets, mut outlets, mut threads) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..workers.max(1) {
            let ((inlet, messages), (done, outlet), router) = (bounded(QUEUE), bounded(QUEUE), router.clone());
            threads.push(std::thread::Builder::new().spawn(move || work(&router, &messages, &done))?);
            inlets.push(inlet);
            outlets.push(outlet);
        }
        let (router, outboxes) = (router.clone(), Arc::<Outboxes>::default());
        let (for_thread, boxes) = (router.clone(), outboxes.clone());
        threads.push(std::thread::Builder::new().spawn(move || dispatch(&for_thread, &outlets, &boxes, dead_letters))?);
        Ok(Pool { router, inlets: Mutex::new((inlets, 0)), outboxes, threads })
    }

    /// Subscribes, with a queue of at least one message. The subscription ends when the subscriber is dropped.
    pub fn subscribe(&self, query: &Query, capacity: usize, overflow: Overflow) -> Subscriber {
        let ((queue, messages), dropped) = (bounded(capacity.max(1)), Arc::<AtomicU64>::default());
        let front = (overflow == Overflow::DropOldest).then(|| messages.clone());
        // Held from before a message can match until its outbox is there.
        let mut outboxes = unpoisoned(self.outboxes.write());
        let id = self.router.subscribe(query);
        outboxes.insert(id, Arc::new(Outbox { queue, overflow, front, dropped: dropped.clone() }));
        Subscriber { id, messages, dropped, router: self.router.clone(), outboxes: Arc::downgrade(&self.outboxes) }
    }

    /// Queues a message, and waits while the queues are full. It fails only if the dead-letter function has panicked.
    pub fn send(&self, message: Bytes) -> Result<()> {
        let (inlets, turn) = &mut *unpoisoned(self.inlets.lock());
        let inlet = &inlets[*turn];
        *turn = (*turn + 1) % inlets.len();
        inlet.send(message).map_err(|_| Error::new(ErrorKind::Output, "the pool has stopped"))
    }

    /// Cuts a stream into the records that a path selects, and sends each as a message. Gives their number.
    pub fn send_records(&self, input: impl Read + Send, record: &Query) -> Result<u64> {
        record.matches(input).try_fold(0, |sent, record| self.send(record?.xml().clone()).map(|()| sent + 1))
    }

    /// Waits until every message that was sent is in its subscribers' queues, which they can then read to the end.
    /// With [`Overflow::Block`], that needs the subscribers to go on reading, or to be dropped.
    pub fn shutdown(self) {}
}

impl Drop for Pool {
    fn drop(&mut self) {
        unpoisoned(self.inlets.get_mut()).0.clear();
        // A panic in the caller's function has been reported where it happened.
        self.threads.drain(..).for_each(|thread| _ = thread.join());
        unpoisoned(self.outboxes.write()).drain().for_each(|(id, _)| _ = self.router.unsubscribe(id));
    }
}

fn work(router: &Router, messages: &Receiver<Bytes>, done: &Sender<Outcome>) {
    let mut lane = router.lane();
    for message in messages {
        let dead = |subscription, error| DeadLetter { message: message.clone(), error, subscription };
        let (matched, failed) = match lane.route(&message) {
            Ok(routed) => (
                routed.matched().into(),
                routed.failed().iter().map(|(id, error)| dead(Some(*id), error.clone())).collect(),
            ),
            Err(error) => (SmallVec::new(), vec![dead(None, error)]),
        };
        if done.send((message, matched, failed)).is_err() {
            return;
        }
    }
}

fn dispatch(
    router: &Router,
    outlets: &[Receiver<Outcome>],
    outboxes: &Outboxes,
    mut dead_letters: impl FnMut(DeadLetter),
) {
    // The lock is let go before a delivery, which may block.
    let outbox = |id: &SubscriptionId| unpoisoned(outboxes.read()).get(id).cloned();
    for (message, matched, failed) in outlets.iter().cycle().map_while(|outlet| outlet.recv().ok()) {
        for outbox in matched.iter().filter_map(outbox) {
            let dropped = outbox.deliver(message.clone());
            outbox.dropped.fetch_add(dropped, Ordering::Relaxed);
            router.shared.meters.dropped.fetch_add(dropped, Ordering::Relaxed);
        }
        failed
            .into_iter()
            .filter(|dead| dead.subscription.is_none_or(|id| outbox(&id).is_some()))
            .for_each(&mut dead_letters);
    }
}

impl Outbox {
    /// Gives the number of messages dropped. A subscriber that is gone has ended its subscription.
    fn deliver(&self, mut message: Bytes) -> u64 {
        if self.overflow == Overflow::Block {
            _ = self.queue.send(message);
            return 0;
        }
        let mut dropped = 0;
        while let Err(TrySendError::Full(returned)) = self.queue.try_send(message) {
            let Some(front) = &self.front else { return 1 };
            (message, dropped) = (returned, dropped + u64::from(front.try_recv().is_ok()));
        }
        dropped
    }
}

/// The receiving end of a subscription in a [`Pool`]. As an iterator it waits for each message, and ends once the pool
/// has shut down and the queue is empty.
pub struct Subscriber {
    id: SubscriptionId,
    messages: Receiver<Bytes>,
    dropped: Arc<AtomicU64>,
    router: Router,
    outboxes: Weak<Outboxes>,
}

impl Subscriber {
    /// The subscription, as [`DeadLetter`]s and [`Router::matches`] name it.
    pub fn id(&self) -> SubscriptionId {
        self.id
    }

    /// The next message, if one comes in time.
    pub fn next_within(&self, timeout: Duration) -> Option<Bytes> {
        self.messages.recv_timeout(timeout).ok()
    }

    /// How many messages its [`Overflow`] policy has dropped.
    pub fn dropped(&self) -> u64 {
        self.dropped.load(Ordering::Relaxed)
    }
}

impl Iterator for Subscriber {
    type Item = Bytes;

    fn next(&mut self) -> Option<Bytes> {
        self.messages.recv().ok()
    }
}

impl Drop for Subscriber {
    fn drop(&mut self) {
        self.router.unsubscribe(self.id);
        self.outboxes.upgrade().into_iter().for_each(|outboxes| _ = unpoisoned(outboxes.write()).remove(&self.id));
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool").finish_non_exhaustive()
    }
}

impl fmt::Debug for Subscriber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subscriber").field("id", &self.id).finish_non_exhaustive()
    }
}
