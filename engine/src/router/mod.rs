//! Many subscriptions, one scan for each message.
//!
//! A subscription is taken apart into *atoms*: a linear path, and a test of its nodes' values
//! (`filter`). All paths share one automaton, and a message's scan notes which were reached, how
//! often and with what values (`scan`). Each subscription is filed under the most selective atoms
//! that it cannot do without (`index`), so the values look up the few candidates. A candidate's
//! `formula` over the atoms mostly settles it. Where it cannot, because two tests must hold of the
//! same node or the query is no pattern at all, the evaluator walks the message's tree (`lane`).

mod filter;
mod formula;
mod grid;
mod index;
mod interval;
mod lane;
mod listener;
mod lock;
mod lookup;
mod metrics;
mod pool;
mod ranges;
mod routed;
mod scan;
mod shared;
mod subscriber;
mod subscription_id;
mod subscriptions;
#[cfg(test)]
mod tests;

use std::fmt;
use std::io::Cursor;
use std::sync::{Arc, Mutex, RwLock};

use bytes::Bytes;

use crate::api::{Form, Matches, Options, Query, Runner};
use crate::error::{Error, ErrorKind, Result};
use crate::sax;
pub use lane::Lane;
use listener::StreamListener;
pub use listener::Unmatched;
use lock::unpoisoned;
pub use metrics::Metrics;
pub use pool::Pool;
pub use routed::Routed;
use shared::RouterState;
pub use subscriber::{Overflow, Subscriber};
pub use subscription_id::SubscriptionId;

/// A message that could not be delivered, and why.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeadLetter {
    /// The message as it came.
    pub message: Bytes,
    /// What is wrong with it.
    pub error: Error,
    /// The one subscription that failed on it; `None` if the message is broken, and so reached
    /// none.
    pub subscription: Option<SubscriptionId>,
}

impl fmt::Display for DeadLetter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl std::error::Error for DeadLetter {}

/// Says which of many queries a message matches, at a cost that depends on the matches and not on
/// the queries.
///
/// A message is an XML document. It matches a query whose result on it is neither empty nor the
/// single value `false`. Clones share their subscriptions, and any thread may change them while
/// others route.
///
/// ```
/// use twigrep::{Query, Router};
///
/// let router = Router::new(&Query::builder())?;
/// let errors = router.subscribe(&Query::new("/event[@level = 'ERROR']")?);
/// let slow = router.subscribe(&Query::new("/event[ms > 500]")?);
/// let routed = router.route(&"<event level='INFO'><ms>730</ms></event>".into())?;
/// assert_eq!(routed.matched(), [slow]);
/// assert!(router.unsubscribe(errors));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Router {
    shared: Arc<RouterState>,
    /// The lanes that [`Router::route`] is not using just now.
    idle: Arc<Mutex<Vec<Lane>>>,
}

impl Router {
    /// A router with no subscriptions. Of the options, those on reading input count; the parser
    /// must be the native one.
    pub fn new(options: &Options) -> Result<Router> {
        let parser_options = options.environment()?.parser_options;
        if parser_options.parser != sax::ParserKind::Native {
            return Err(Error::new(
                ErrorKind::Query,
                "the router reads with the native parser only",
            ));
        }
        let shared = RouterState {
            parser_options,
            subscriptions: RwLock::default(),
            meters: metrics::Meters::default(),
        };
        Ok(Router {
            shared: Arc::new(shared),
            idle: Arc::default(),
        })
    }

    /// Adds a subscription, for every message whose routing starts after this returns. It waits for
    /// the messages that are being scanned, and then takes time in proportion to the query alone.
    pub fn subscribe(&self, query: &Query) -> SubscriptionId {
        unpoisoned(self.shared.subscriptions.write()).add(query)
    }

    /// Ends a subscription, and says whether there was one.
    pub fn unsubscribe(&self, id: SubscriptionId) -> bool {
        unpoisoned(self.shared.subscriptions.write()).remove(id)
    }

    /// Routes one message. A thread that routes many does better with a [`Lane`] of its own.
    pub fn route(&self, message: &Bytes) -> Result<Routed, DeadLetter> {
        let idle = unpoisoned(self.idle.lock()).pop();
        let mut lane = idle.unwrap_or_else(|| self.lane());
        let routed = lane.route(message).cloned();
        unpoisoned(self.idle.lock()).push(lane);
        routed.map_err(|error| DeadLetter {
            message: message.clone(),
            error,
            subscription: None,
        })
    }

    /// The buffers and caches for one thread.
    pub fn lane(&self) -> Lane {
        Lane::new(self.shared.clone())
    }

    /// A runner whose results are records for [`Lane::route_item`]. It matches them in the scan
    /// that selects them, on all its threads, so each sees the subscriptions of the time when it
    /// was read.
    pub fn runner(&self, records: &Query, unmatched: Unmatched) -> Runner {
        let shared = self.shared.clone();
        let mut runner = Runner::new(records, Form::Xml);
        runner.listener = Some(Arc::new(move || {
            Box::new(StreamListener::new(shared.clone(), unmatched))
        }));
        runner
    }

    /// What a subscription finds in a message; `None` if it has ended. This reads the message
    /// again.
    pub fn matches(&self, id: SubscriptionId, message: &Bytes) -> Option<Matches<'static>> {
        let query = unpoisoned(self.shared.subscriptions.read())
            .get(id)?
            .query
            .compiled()
            .clone();
        Some(query.matches(Cursor::new(message.clone())))
    }

    /// The counters and latencies of all lanes so far.
    pub fn metrics(&self) -> Metrics {
        self.shared
            .meters
            .snapshot(unpoisoned(self.shared.subscriptions.read()).len())
    }
}

impl fmt::Debug for Router {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Router").finish_non_exhaustive()
    }
}
