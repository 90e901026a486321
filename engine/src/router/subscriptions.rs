//! The set of subscriptions, with their index.

use std::collections::hash_map::{Entry, HashMap};
use std::sync::Arc;

use twigrep_operators::PathId;

use super::filter::{Filter, Vocabulary};
use super::index::{Cover, PathIndex, Trigger};
use crate::api::Query;
use crate::eval::{DocumentStore, Failures};

/// Names a subscription. A router never gives the same one twice, and later ones compare greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SubscriptionId {
    serial: u64,
    slot: u32,
}

impl From<SubscriptionId> for u64 {
    /// How many subscriptions the router had been given before this one.
    fn from(id: SubscriptionId) -> u64 {
        id.serial
    }
}

#[derive(Debug)]
pub(super) struct Subscription {
    pub id: SubscriptionId,
    pub filter: Filter,
    pub query: Query,
    triggers: Box<[(PathId, Trigger)]>,
}

#[derive(Debug, Default)]
pub(super) struct Subscriptions {
    pub vocabulary: Vocabulary,
    /// By path.
    pub index: Vec<PathIndex>,
    pub slots: Vec<Option<Subscription>>,
    free: Vec<u32>,
    serial: u64,
    /// How many have ended.
    pub ended: u64,
    /// For each resolver, its documents and the number of subscriptions that have it.
    documents: HashMap<usize, (Arc<DocumentStore>, usize)>,
}

impl Subscriptions {
    pub(super) fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    pub(super) fn get(&self, id: SubscriptionId) -> Option<&Subscription> {
        self.slots
            .get(id.slot as usize)?
            .as_ref()
            .filter(|subscription| subscription.id == id)
    }

    /// The documents that a subscription shares with all that have its resolver.
    pub(super) fn documents_for(&self, query: &Query) -> Option<Arc<DocumentStore>> {
        Some(self.documents.get(&query.resolver_address()?)?.0.clone())
    }

    pub(super) fn add(&mut self, query: &Query) -> SubscriptionId {
        if let Some(resolver) = query.resolver_address() {
            let new = || (Arc::new(DocumentStore::new(Failures::Retried)), 0);
            self.documents.entry(resolver).or_insert_with(new).1 += 1;
        }
        let program = query.logical().program();
        let filter = self.vocabulary.compile(&program.body, program.mode);
        let triggers: Box<[_]> = Cover::of(&filter, PathId::DOCUMENT, &self.vocabulary)
            .triggers
            .into();
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        self.index
            .resize_with(self.vocabulary.paths.capacity(), PathIndex::default);
        triggers
            .iter()
            .for_each(|(path, trigger)| self.index[path.0 as usize].add(trigger, slot));
        let id = SubscriptionId {
            serial: self.serial,
            slot,
        };
        self.serial += 1;
        self.slots[slot as usize] = Some(Subscription {
            id,
            filter,
            query: query.clone(),
            triggers,
        });
        id
    }

    pub(super) fn remove(&mut self, id: SubscriptionId) -> bool {
        let Some(ended) = self
            .slots
            .get_mut(id.slot as usize)
            .and_then(|slot| slot.take_if(|it| it.id == id))
        else {
            return false;
        };
        ended
            .triggers
            .iter()
            .for_each(|(path, trigger)| self.index[path.0 as usize].remove(trigger, id.slot));
        self.vocabulary.release(&ended.filter);
        if let Some(Entry::Occupied(mut shared)) = ended
            .query
            .resolver_address()
            .map(|it| self.documents.entry(it))
        {
            shared.get_mut().1 -= 1;
            if shared.get().1 == 0 {
                shared.remove();
            }
        }
        self.free.push(id.slot);
        self.ended += 1;
        true
    }
}
