//! The queue between a pool and one of its subscribers.
//!
//! A bounded channel allocates all its room at once, so the channel has no bound, and its one
//! sender keeps the limit.

use std::collections::HashMap;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, RwLock, Weak};
use std::time::Duration;

use bytes::Bytes;
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use super::{Router, SubscriptionId, unpoisoned};
use crate::api::Query;

/// What happens to a message for a subscriber whose queue is full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// The pool waits, and so in the end does [`Pool::send`](crate::Pool::send). Nothing is lost.
    #[default]
    Block,
    /// The new message is dropped, and counted.
    DropNewest,
    /// The oldest in the queue is dropped, and counted.
    DropOldest,
}

/// The sending end of a subscription.
pub(super) struct Outbox {
    queue: Sender<Bytes>,
    capacity: usize,
    overflow: Overflow,
    /// For dropping the oldest.
    front: Receiver<Bytes>,
    /// Says that the subscriber has taken a message, and closes when it is gone.
    taken: Receiver<()>,
    dropped: Arc<AtomicU64>,
}

impl Outbox {
    /// Gives the number of messages dropped. A subscriber that is gone has ended its subscription.
    pub(super) fn deliver(&self, message: Bytes) -> u64 {
        let is_full = || self.queue.len() >= self.capacity;
        let is_dropped = match self.overflow {
            Overflow::Block => {
                while is_full() && self.taken.recv().is_ok() {}
                false
            }
            Overflow::DropNewest => is_full(),
            Overflow::DropOldest => is_full() && self.front.try_recv().is_ok(),
        };
        self.dropped.fetch_add(is_dropped.into(), Ordering::Relaxed);
        if !(is_dropped && self.overflow == Overflow::DropNewest) {
            _ = self.queue.send(message);
        }
        is_dropped.into()
    }
}

#[derive(Default)]
pub(super) struct Outboxes(RwLock<HashMap<SubscriptionId, Arc<Outbox>>>);

impl Outboxes {
    /// The lock is let go before a delivery, which may block.
    pub(super) fn get(&self, id: SubscriptionId) -> Option<Arc<Outbox>> {
        unpoisoned(self.0.read()).get(&id).cloned()
    }

    pub(super) fn close_all(&self, router: &Router) {
        unpoisoned(self.0.write())
            .drain()
            .for_each(|(id, _)| _ = router.unsubscribe(id));
    }
}

/// The receiving end of a subscription in a [`Pool`](crate::Pool). As an iterator it waits for each
/// message, and ends once the pool has shut down and the queue is empty.
pub struct Subscriber {
    id: SubscriptionId,
    messages: Receiver<Bytes>,
    taken: Sender<()>,
    dropped: Arc<AtomicU64>,
    router: Router,
    outboxes: Weak<Outboxes>,
}

impl Subscriber {
    pub(super) fn new(
        router: &Router,
        outboxes: &Arc<Outboxes>,
        query: &Query,
        capacity: usize,
        overflow: Overflow,
    ) -> Subscriber {
        let (queue, messages) = unbounded();
        let (tell_taken, taken) = bounded(1);
        let dropped = Arc::<AtomicU64>::default();
        let capacity = capacity.max(1);
        let front = messages.clone();
        let outbox = Outbox {
            queue,
            capacity,
            overflow,
            front,
            taken,
            dropped: dropped.clone(),
        };
        // Held from before a message can match until its outbox is there.
        let mut all = unpoisoned(outboxes.0.write());
        let id = router.subscribe(query);
        all.insert(id, Arc::new(outbox));
        let router = router.clone();
        let outboxes = Arc::downgrade(outboxes);
        Subscriber {
            id,
            messages,
            taken: tell_taken,
            dropped,
            router,
            outboxes,
        }
    }

    /// The subscription, as [`DeadLetter`](crate::DeadLetter)s and [`Router::matches`] name it.
    pub fn id(&self) -> SubscriptionId {
        self.id
    }

    /// The next message, if one comes in time.
    pub fn next_within(&self, timeout: Duration) -> Option<Bytes> {
        self.messages
            .recv_timeout(timeout)
            .ok()
            .inspect(|_| _ = self.taken.try_send(()))
    }

    /// How many messages its [`Overflow`] policy has dropped.
    pub fn dropped(&self) -> u64 {
        self.dropped.load(Ordering::Relaxed)
    }
}

impl Iterator for Subscriber {
    type Item = Bytes;

    fn next(&mut self) -> Option<Bytes> {
        self.messages
            .recv()
            .ok()
            .inspect(|_| _ = self.taken.try_send(()))
    }
}

impl Drop for Subscriber {
    fn drop(&mut self) {
        self.router.unsubscribe(self.id);
        if let Some(outboxes) = self.outboxes.upgrade() {
            unpoisoned(outboxes.0.write()).remove(&self.id);
        }
    }
}

impl fmt::Debug for Subscriber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subscriber")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}
