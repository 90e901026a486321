//! Waits that are mostly short.
//!
//! A piece takes some 100 µs, and waking a core that has gone idle can take as long.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, TryRecvError};

const SHORT: Duration = Duration::from_micros(500);

/// It stays awake for a short time, but only if its last wait was short, so that a slow input costs
/// no processor time.
#[derive(Default)]
pub(super) struct Waiter {
    stays_awake: bool,
}

impl Waiter {
    /// Gives the first answer of `poll`, or else that of `sleep`.
    pub(super) fn wait<T>(
        &mut self,
        mut poll: impl FnMut() -> Option<T>,
        sleep: impl FnOnce() -> T,
    ) -> T {
        if let Some(ready) = poll() {
            return ready;
        }
        let started = Instant::now();
        while self.stays_awake && started.elapsed() < SHORT {
            std::thread::yield_now();
            if let Some(ready) = poll() {
                return ready;
            }
        }
        let ready = sleep();
        self.stays_awake = started.elapsed() < SHORT;
        ready
    }

    /// `None` once no more can come.
    pub(super) fn receive<T>(&mut self, from: &Receiver<T>) -> Option<T> {
        let poll = || match from.try_recv() {
            Err(TryRecvError::Empty) => None,
            other => Some(other.ok()),
        };
        self.wait(poll, || from.recv().ok())
    }
}

#[cfg(test)]
mod tests {
    use super::{SHORT, Waiter};

    #[test]
    fn after_a_long_wait_it_sleeps_at_once() {
        let mut waiter = Waiter { stays_awake: true };
        waiter.wait(|| None, || std::thread::sleep(2 * SHORT));
        let mut polls = 0;
        let poll = || {
            polls += 1;
            None
        };
        assert_eq!((waiter.wait(poll, || 7), polls), (7, 1));
    }
}
