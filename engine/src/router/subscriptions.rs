//! The set of subscriptions, with their index.

use std::collections::hash_map::{Entry, HashMap};
use std::sync::Arc;

use twigrep_operators::PathId;

use super::filter::Vocabulary;
use super::formula::Formula;
use super::index::{Candidate, Cover, PathIndex, Trigger, is_decided_by_triggers};
use super::subscription_id::SubscriptionId;
use crate::api::{Query, StoredQuery};
use crate::eval::{DocumentStore, Failures};

#[derive(Debug)]
pub(super) struct Subscription {
    pub id: SubscriptionId,
    /// Whether it matches whenever one of its triggers fires.
    pub is_sure: bool,
    pub formula: Formula,
    pub query: StoredQuery,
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

    /// How many have been added or have ended.
    pub(super) fn changes(&self) -> u64 {
        self.serial + self.ended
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
        let id = SubscriptionId {
            serial: self.serial,
            slot,
        };
        let is_sure = is_decided_by_triggers(&filter, &self.vocabulary);
        let candidate = match is_sure {
            true => Candidate::Sure(id),
            false => Candidate::Possible(slot),
        };
        for (path, trigger) in &triggers {
            self.index[path.0 as usize].add(trigger, candidate);
        }
        self.serial += 1;
        self.slots[slot as usize] = Some(Subscription {
            id,
            is_sure,
            formula: Formula::of(&filter, &self.vocabulary),
            query: StoredQuery::of(query),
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
        ended.formula.release(&mut self.vocabulary);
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
