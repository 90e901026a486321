//! Routing on one thread.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use foldhash::HashMap;
use twigrep_operators::{PathId, Truth};

use super::filter::{Atom, AtomId, Findings};
use super::metrics::Meter;
use super::scan::{Found, Scanning};
use super::subscriptions::{Subscription, Subscriptions};
use super::{Shared, SubscriptionId, unpoisoned};
use crate::error::{Error, ErrorKind, Result};
use crate::plan::facts;
use crate::plan::physical::InputScope;
use crate::run::eval::{Evaluator, Focus, NoGroups, State};
use crate::run::load::Reloader;
use crate::sax::Source;
use crate::xdm::{Atomic, Item, Node, Sequence};

/// Where one message goes.
#[derive(Clone, Debug, Default)]
pub struct Routed {
    matched: Vec<SubscriptionId>,
    failed: Vec<(SubscriptionId, Error)>,
}

impl Routed {
    /// The subscriptions that it matches, in the order in which they were made.
    pub fn matched(&self) -> &[SubscriptionId] {
        &self.matched
    }

    /// The subscriptions whose queries failed on it, which affects no other.
    pub fn failed(&self) -> &[(SubscriptionId, Error)] {
        &self.failed
    }
}

/// One thread's way into a [`Router`](crate::Router). Once its buffers have grown it allocates nothing for a message,
/// unless a query that has to be evaluated does.
pub struct Lane {
    shared: Arc<Shared>,
    source: Source,
    pub(super) scanning: Scanning,
    /// For each slot, the message for which it was last a candidate; for each atom likewise, with its truth.
    visited: Vec<u64>,
    atoms: Vec<(u64, bool)>,
    /// The slots that the atoms do not settle.
    undecided: Vec<u32>,
    reloader: Option<Box<Reloader>>,
    states: HashMap<SubscriptionId, State>,
    /// How many subscriptions had ended when `states` was last weeded.
    ended: u64,
    routed: Routed,
    meter: Arc<Meter>,
}

struct Memo<'a> {
    found: &'a Found,
    atoms: &'a [Atom],
    truths: &'a mut [(u64, bool)],
}

impl Findings for Memo<'_> {
    #[inline]
    fn count(&self, path: PathId) -> u32 {
        self.found.count(path)
    }

    #[inline]
    fn holds(&mut self, id: AtomId) -> bool {
        let (memo, Atom { path, test, .. }) = (&mut self.truths[id.0 as usize], &self.atoms[id.0 as usize]);
        if memo.0 != self.found.stamp {
            *memo = (self.found.stamp, self.found.values(*path).any(|value| test.holds(value, |_| ())));
        }
        memo.1
    }
}

impl Lane {
    pub(super) fn new(shared: Arc<Shared>) -> Lane {
        Lane {
            source: Source::new(&shared.reading),
            scanning: Scanning::default(),
            visited: Vec::new(),
            atoms: Vec::new(),
            undecided: Vec::new(),
            reloader: None,
            states: HashMap::default(),
            ended: 0,
            routed: Routed::default(),
            meter: shared.meters.open(),
            shared,
        }
    }

    /// Routes one message. The error is for a broken message, and has no effect on the next.
    pub fn route(&mut self, message: &[u8]) -> Result<&Routed> {
        let (started, shared) = (Instant::now(), self.shared.clone());
        self.routed.matched.clear();
        self.routed.failed.clear();
        let set = unpoisoned(shared.subscriptions.read());
        let routed = self.match_all(message, &set);
        drop(set);
        let outcome = routed.is_ok().then_some((&self.routed, self.undecided.len()));
        self.meter.record(message.len(), outcome, started.elapsed());
        routed.map(|()| &self.routed)
    }

    fn match_all(&mut self, message: &[u8], set: &Subscriptions) -> Result<()> {
        self.scan(message, set)?;
        let found = &self.scanning.found;
        self.visited.resize(set.slots.len(), 0);
        self.atoms.resize(set.vocabulary.atoms.len(), (0, false));
        self.undecided.clear();
        let mut memo = Memo { found, atoms: &set.vocabulary.atoms, truths: &mut self.atoms };
        for (&path, index) in found.reached.iter().filter_map(|path| Some((path, set.index.get(path.0 as usize)?))) {
            index.candidates(found.values(path), |slot| {
                let is_new = std::mem::replace(&mut self.visited[slot as usize], found.stamp) != found.stamp;
                match set.slots[slot as usize]
                    .as_ref()
                    .filter(|_| is_new)
                    .map(|it| (it.id, it.filter.eval(&mut memo, true)))
                {
                    Some((id, Truth::True)) => self.routed.matched.push(id),
                    Some((_, Truth::Unknown)) => self.undecided.push(slot),
                    Some((_, Truth::False)) | None => {}
                }
            });
        }
        if !self.undecided.is_empty() {
            self.evaluate_undecided(message, set)?;
        }
        self.routed.matched.sort_unstable();
        self.routed.failed.sort_unstable_by_key(|(id, _)| *id);
        Ok(())
    }

    fn scan(&mut self, message: &[u8], set: &Subscriptions) -> Result<()> {
        self.source.reset();
        let mut scan = self.scanning.begin(&set.vocabulary.paths);
        for piece in message.chunks(64 << 10) {
            self.source.feed(piece, &mut scan)?;
            if scan.bytes() > self.shared.reading.max_memory {
                return Err(Error::new(ErrorKind::Limit, "the values of one message take too much memory")
                    .with_help("raise --max-memory"));
            }
        }
        self.source.finish(&mut scan)
    }

    fn evaluate_undecided(&mut self, message: &[u8], set: &Subscriptions) -> Result<()> {
        if self.ended + self.states.len() as u64 / 2 < set.ended {
            self.states.retain(|&id, _| set.get(id).is_some());
            self.ended = set.ended;
        }
        let document =
            self.reloader.get_or_insert_with(|| Box::new(Reloader::new(&self.shared.reading))).load(message)?;
        for subscription in self.undecided.iter().filter_map(|&slot| set.slots[slot as usize].as_ref()) {
            let (query, id) = (&subscription.query, subscription.id);
            let state =
                self.states.entry(id).or_insert_with(|| State::new(query.logical().program(), query.environment()));
            match has_result(subscription, state, &document) {
                Ok(true) => self.routed.matched.push(id),
                Ok(false) => {}
                Err(error) => self.routed.failed.push((id, error)),
            }
            state.release();
            state.take_notes();
        }
        Ok(())
    }
}

fn has_result(subscription: &Subscription, state: &mut State, document: &Node) -> Result<bool> {
    let (logical, focus) = (subscription.query.logical(), Focus::on(document.clone()));
    state.set_context(document.clone());
    state.set_clock(std::time::SystemTime::now());
    if let InputScope::Collection(all) = logical.scope() {
        state.bind(all, Sequence::one(document.clone()));
    }
    let body = &logical.program().body;
    let mut evaluator = Evaluator::new(logical.program(), state, &NoGroups);
    if facts::is_nodes(body) {
        return evaluator.exists(body, Some(&focus));
    }
    Ok(!matches!(evaluator.eval(body, Some(&focus))?[..], [] | [Item::Atomic(Atomic::Boolean(false))]))
}

impl fmt::Debug for Lane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lane").finish_non_exhaustive()
    }
}
