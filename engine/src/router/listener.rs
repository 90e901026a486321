//! Matches the records of a stream in the scan that selects them. One that needs an evaluation is
//! left to a lane.

use std::ops::Range;
use std::sync::Arc;

use super::lock::unpoisoned;
use super::lookup::Lookup;
use super::scan::{MessageScan, Scanning};
use super::shared::RouterState;
use super::subscription_id::SubscriptionId;
use super::subscriptions::Subscriptions;
use crate::error::Result;
use crate::run::{RecordHandler, RecordListener};
use crate::sax::{Handler, Interest, Name, StartTag, Symbol};
use crate::serialize::Body;

/// A record with more values is left to a lane, which has the memory limit.
const MOST_BYTES: usize = 1 << 20;

/// What a [router's runner](crate::Router::runner) gives for a record that matches no subscription.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unmatched {
    /// Its XML, as for any other.
    Whole,
    /// An item whose body may be empty, which is quicker. Only a lane of the same router can route
    /// it.
    Empty,
}

pub(super) struct StreamListener {
    unmatched: Unmatched,
    shared: Arc<RouterState>,
    scanning: Scanning,
    lookup: Lookup,
    matched: Vec<SubscriptionId>,
    /// The changes to the subscriptions before the last piece.
    changes: u64,
}

impl StreamListener {
    pub(super) fn new(shared: Arc<RouterState>, unmatched: Unmatched) -> StreamListener {
        StreamListener {
            unmatched,
            shared,
            scanning: Scanning::default(),
            lookup: Lookup::default(),
            matched: Vec::new(),
            changes: 0,
        }
    }
}

impl RecordListener for StreamListener {
    fn lend(&mut self, scan: &mut dyn FnMut(&mut dyn RecordHandler) -> Result<()>) -> Result<()> {
        let set = unpoisoned(self.shared.subscriptions.read());
        scan(&mut RecordScan {
            scan: self.scanning.resume(&set.vocabulary.paths),
            lookup: &mut self.lookup,
            matched: &mut self.matched,
            router: identity(&self.shared),
            has_changed: std::mem::replace(&mut self.changes, set.changes()) != set.changes(),
            set: &set,
            unmatched: self.unmatched,
        })
    }
}

struct RecordScan<'a> {
    scan: MessageScan<'a>,
    lookup: &'a mut Lookup,
    matched: &'a mut Vec<SubscriptionId>,
    set: &'a Subscriptions,
    router: [u8; 8],
    has_changed: bool,
    unmatched: Unmatched,
}

fn identity(router: &Arc<RouterState>) -> [u8; 8] {
    (Arc::as_ptr(router).addr() as u64).to_le_bytes()
}

/// Reads what [`RecordHandler::end_record`] has written, if that was for this router.
#[inline]
pub(super) fn read_matches(
    bytes: &[u8],
    router: &Arc<RouterState>,
    matched: &mut Vec<SubscriptionId>,
) -> bool {
    let Some(ids) = bytes.strip_prefix(&identity(router)) else {
        return false;
    };
    matched.clear();
    matched.extend(ids.as_chunks().0.iter().map(SubscriptionId::from_bytes));
    true
}

impl RecordHandler for RecordScan<'_> {
    fn begin_record(&mut self) {
        self.scan.restart();
    }

    fn ignored_leaves(&self) -> u128 {
        self.scan.known_misses()
    }

    fn end_record(&mut self, out: &mut Vec<u8>) -> Body {
        let mut is_settled = true;
        self.matched.clear();
        self.lookup
            .run(self.scan.found(), self.set, self.matched, |_| {
                is_settled = false
            });
        if is_settled {
            out.extend_from_slice(&self.router);
            self.matched
                .iter()
                .for_each(|id| out.extend_from_slice(&id.to_bytes()));
        }
        match self.unmatched {
            Unmatched::Empty if is_settled && self.matched.is_empty() => Body::Omitted,
            _ => Body::Written,
        }
    }

    fn can_resume(&self) -> bool {
        !self.has_changed && self.scan.bytes() <= MOST_BYTES
    }
}

impl Handler for RecordScan<'_> {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        self.scan.symbol(name)
    }

    fn top_level(&self) -> Interest {
        self.scan.top_level()
    }

    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        self.scan.start(tag)
    }

    fn end(&mut self, span: Range<u64>) {
        self.scan.end(span);
    }

    fn text(&mut self, piece: &str, span: Range<u64>) {
        self.scan.text(piece, span);
    }

    fn comment(&mut self, piece: &str, last: Option<Range<u64>>) {
        self.scan.comment(piece, last);
    }

    fn instruction(&mut self, target: &str, piece: &str, last: Option<Range<u64>>) {
        self.scan.instruction(target, piece, last);
    }
}
