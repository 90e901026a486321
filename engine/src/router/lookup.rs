//! From what a message's scan has found to the subscriptions that it matches.

use twigrep_operators::{PathId, Truth};

use super::filter::{Atom, AtomId};
use super::formula::Findings;
use super::index::Candidate;
use super::scan::Found;
use super::subscription_id::SubscriptionId;
use super::subscriptions::{Subscription, Subscriptions};

/// The longest value that is tested for each subscription anew.
const SHORT_VALUE: usize = 32;

#[derive(Default)]
pub(super) struct Lookup {
    /// The slots of the subscriptions that must be read.
    possible: Vec<u32>,
    /// For each atom, the message for which it was last tested, and its truth.
    atoms: Vec<(u64, bool)>,
}

impl Lookup {
    /// Sorts the subscriptions that the message may match into those that it does, in order, and
    /// those that the index cannot settle.
    #[inline]
    pub(super) fn run(
        &mut self,
        found: &Found,
        set: &Subscriptions,
        matched: &mut Vec<SubscriptionId>,
        mut undecided: impl FnMut(&Subscription),
    ) {
        self.possible.clear();
        for &path in &found.reached {
            let Some(index) = set.index.get(path.0 as usize).filter(|it| !it.is_empty()) else {
                continue;
            };
            index.candidates(found.values(path), |candidate| match candidate {
                Candidate::Sure(id) => matched.push(id),
                Candidate::Possible(slot) => self.possible.push(slot),
            });
        }
        if self.possible.is_empty() && matched.len() < 2 {
            return;
        }
        self.possible.sort_unstable();
        self.possible.dedup();
        self.atoms.resize(set.vocabulary.atoms.len(), (0, false));
        let mut memo = Memo {
            found,
            atoms: &set.vocabulary.atoms,
            truths: &mut self.atoms,
        };
        let slots = self.possible.iter().map(|&slot| &set.slots[slot as usize]);
        for subscription in slots.flatten() {
            if subscription.is_sure {
                matched.push(subscription.id);
                continue;
            }
            match subscription.formula.eval(&mut memo) {
                Truth::True => matched.push(subscription.id),
                Truth::Unknown => undecided(subscription),
                Truth::False => {}
            }
        }
        matched.sort_unstable();
        matched.dedup();
    }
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
    fn only_value(&self, path: PathId) -> Option<&str> {
        let only = self.found.values(path).next();
        only.filter(|value| self.found.count(path) == 1 && value.len() <= SHORT_VALUE)
    }

    #[inline]
    fn holds(&mut self, id: AtomId) -> bool {
        let memo = &mut self.truths[id.0 as usize];
        let Atom { path, test, .. } = &self.atoms[id.0 as usize];
        if memo.0 != self.found.stamp {
            *memo = (
                self.found.stamp,
                self.found
                    .values(*path)
                    .any(|value| test.holds(value, |_| ())),
            );
        }
        memo.1
    }
}
