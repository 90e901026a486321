//! Finds the subscriptions that a message's paths and values could satisfy.
//!
//! In general a trigger only narrows the search, and the subscription's formula decides.

use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;
use twigrep_operators::{CompareOp, PathId};

use super::filter::{Filter, Vocabulary};
use super::interval::Interval;
use super::ranges::Ranges;
use super::subscription_id::SubscriptionId;
use crate::plan::value_test::ValueTest;
use crate::xdm::parse_double;

/// Something about the nodes of a path, without which a subscription cannot match.
#[derive(Clone, Debug)]
pub(super) enum Trigger {
    Present,
    Equal(Arc<str>),
    /// One value lies in the interval.
    Within(Interval),
    /// One value is at least its low end, and one at most its high end.
    Straddling(Interval),
}

/// A set of triggers of which one must fire, and a guess at how often that is.
pub(super) struct Cover {
    pub triggers: Vec<(PathId, Trigger)>,
    cost: u64,
}

const HALF_OPEN: u64 = 1 << 24;
const PRESENT: u64 = 1 << 32;

impl Cover {
    /// The cheapest cover of a filter on the nodes of `path`.
    pub(super) fn of(filter: &Filter, path: PathId, vocabulary: &Vocabulary) -> Cover {
        let one = |path, trigger, cost| Cover {
            triggers: vec![(path, trigger)],
            cost,
        };
        match filter {
            Filter::At(path, inner) => {
                let below = Cover::of(inner, *path, vocabulary);
                // A longer path is reached no more often than its start.
                Cover {
                    cost: below.cost.saturating_sub(u64::from(below.cost > HALF_OPEN)),
                    ..below
                }
            }
            Filter::Atom(id) => {
                let atom = &vocabulary.atoms[id.0 as usize];
                match (&atom.test, interval(&atom.test)) {
                    (ValueTest::Text(CompareOp::Eq, text), _) => {
                        one(path, Trigger::Equal(text.clone()), atom.users.into())
                    }
                    (_, Some(point)) if point.low == point.high => {
                        one(path, Trigger::Within(point), atom.users.into())
                    }
                    (_, Some(half)) => one(path, Trigger::Within(half), HALF_OPEN),
                    (_, None) => one(path, Trigger::Present, PRESENT),
                }
            }
            Filter::Or(parts) => parts.iter().fold(
                Cover {
                    triggers: Vec::new(),
                    cost: 0,
                },
                |mut all, part| {
                    let part = Cover::of(part, path, vocabulary);
                    all.triggers.extend(part.triggers);
                    Cover {
                        cost: all.cost.saturating_add(part.cost),
                        ..all
                    }
                },
            ),
            Filter::And(parts) => {
                let covers: Vec<_> = parts
                    .iter()
                    .map(|part| Cover::of(part, path, vocabulary))
                    .collect();
                let between = between(&covers);
                covers
                    .into_iter()
                    .chain(between)
                    .min_by_key(|cover| cover.cost)
                    .unwrap_or(one(path, Trigger::Present, PRESENT))
            }
            Filter::Not(_) | Filter::Unknown => one(path, Trigger::Present, PRESENT),
        }
    }
}

/// The numbers that pass. With an infinite bound it may have one more.
fn interval(test: &ValueTest) -> Option<Interval> {
    let (low, high) = match *test {
        ValueTest::Number(_, number) if number.is_nan() => return None,
        ValueTest::Number(CompareOp::Eq, number) => (number, number),
        ValueTest::Number(CompareOp::Gt, low) => (low.next_up(), f64::INFINITY),
        ValueTest::Number(CompareOp::Ge, low) => (low, f64::INFINITY),
        ValueTest::Number(CompareOp::Lt, high) => (f64::NEG_INFINITY, high.next_down()),
        ValueTest::Number(CompareOp::Le, high) => (f64::NEG_INFINITY, high),
        _ => return None,
    };
    Some(Interval { low, high })
}

/// Whether a filter holds whenever a trigger of its cover fires.
pub(super) fn is_decided_by_triggers(filter: &Filter, vocabulary: &Vocabulary) -> bool {
    match filter {
        Filter::At(_, inner) => is_decided_by_triggers(inner, vocabulary),
        Filter::Or(parts) => parts
            .iter()
            .all(|part| is_decided_by_triggers(part, vocabulary)),
        Filter::Atom(id) => match &vocabulary.atoms[id.0 as usize].test {
            ValueTest::Text(order, _) => *order == CompareOp::Eq,
            ValueTest::Number(order, number) => *order != CompareOp::Ne && number.is_finite(),
            _ => false,
        },
        Filter::And(_) | Filter::Not(_) | Filter::Unknown => false,
    }
}

/// Makes one trigger of a lower and an upper bound on the same path.
fn between(covers: &[Cover]) -> Option<Cover> {
    let bounds = || {
        covers.iter().filter_map(|cover| match cover.triggers[..] {
            [(path, Trigger::Within(interval))] => Some((path, interval)),
            _ => None,
        })
    };
    bounds()
        .filter(|(_, lower)| lower.high == f64::INFINITY)
        .find_map(|(path, lower)| {
            let (_, upper) =
                bounds().find(|(other, upper)| *other == path && upper.low == f64::NEG_INFINITY)?;
            Some(Cover {
                triggers: vec![(
                    path,
                    Trigger::Straddling(Interval {
                        low: lower.low,
                        high: upper.high,
                    }),
                )],
                cost: 3,
            })
        })
}

/// A subscription whose trigger has fired.
#[derive(Clone, Copy, Debug)]
pub(super) enum Candidate {
    /// That is all it takes, so nothing else of it need be read from memory.
    Sure(SubscriptionId),
    /// By its slot.
    Possible(u32),
}

impl Candidate {
    fn slot(self) -> u32 {
        match self {
            Candidate::Sure(id) => id.slot,
            Candidate::Possible(slot) => slot,
        }
    }
}

type Slots = SmallVec<[Candidate; 1]>;
/// A short text lies in the table itself, which spares a miss of the cache.
type Key = SmallVec<[u8; 16]>;

/// The subscriptions that are filed under one path.
#[derive(Debug, Default)]
pub(super) struct PathIndex {
    present: Slots,
    equal: HashMap<Key, Slots>,
    within: Ranges,
    straddling: Ranges,
}

impl PathIndex {
    pub(super) fn add(&mut self, trigger: &Trigger, candidate: Candidate) {
        let slot = candidate.slot();
        match trigger {
            Trigger::Present => self.present.push(candidate),
            Trigger::Equal(text) => self
                .equal
                .entry(text.as_bytes().into())
                .or_default()
                .push(candidate),
            Trigger::Within(interval) => self.within.add(*interval, slot),
            Trigger::Straddling(interval) => self.straddling.add(*interval, slot),
        }
    }

    pub(super) fn remove(&mut self, trigger: &Trigger, slot: u32) {
        let remove = |slots: &mut Slots| {
            slots
                .iter()
                .rposition(|&other| other.slot() == slot)
                .map(|at| slots.swap_remove(at));
            slots.is_empty()
        };
        match trigger {
            Trigger::Present => _ = remove(&mut self.present),
            Trigger::Equal(text) if self.equal.get_mut(text.as_bytes()).is_some_and(remove) => {
                _ = self.equal.remove(text.as_bytes())
            }
            Trigger::Equal(_) => {}
            Trigger::Within(interval) => self.within.remove(*interval, slot),
            Trigger::Straddling(interval) => self.straddling.remove(*interval, slot),
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.present.is_empty()
            && self.equal.is_empty()
            && self.within.is_empty()
            && self.straddling.is_empty()
    }

    /// The subscriptions whose triggers fire for a path that has been reached, with these values.
    /// One may come twice.
    #[inline]
    pub(super) fn candidates<'v>(
        &self,
        values: impl Iterator<Item = &'v str>,
        mut found: impl FnMut(Candidate),
    ) {
        self.present.iter().copied().for_each(&mut found);
        let wants_numbers = !self.within.is_empty() || !self.straddling.is_empty();
        let mut least = f64::INFINITY;
        let mut most = f64::NEG_INFINITY;
        for value in values.take_while(|_| wants_numbers || !self.equal.is_empty()) {
            self.equal
                .get(value.as_bytes())
                .into_iter()
                .flatten()
                .copied()
                .for_each(&mut found);
            if let Some(number) = wants_numbers
                .then(|| parse_double(value))
                .flatten()
                .filter(|number| !number.is_nan())
            {
                self.within
                    .overlapping(number, number, |slot| found(Candidate::Possible(slot)));
                least = least.min(number);
                most = most.max(number);
            }
        }
        if least <= most && !self.straddling.is_empty() {
            self.straddling
                .overlapping(least, most, |slot| found(Candidate::Possible(slot)));
        }
    }
}
