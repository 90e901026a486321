//! Values that are kept until something that they read changes.

use std::sync::Arc;

use super::join::Join;
use super::state::{Lifetime, is_input, reads_default_collection};
use super::{Evaluator, Focus};
use crate::error::Result;
use crate::memory::Budget;
use crate::plan::algebra::{CacheId, Expr, Program, VarId};
use crate::plan::properties::{FocusUse, free_variables, reachable};
use crate::xdm::{Item, Sequence};

pub(super) struct Cache {
    /// The address of the expression, since a copy of it that was then changed would have the same id.
    site: usize,
    variables: Vec<VarId>,
    focus: FocusUse,
    reads_collection: bool,
    pub entry: Option<Entry>,
}

pub(super) struct Entry {
    /// Of the cache's variables.
    stamps: Vec<u64>,
    /// The part of the focus that was read.
    focus: Option<Focus>,
    lifetime: Lifetime,
    pub items: Sequence,
    pub join: Join,
    /// Its share of [`Budget::held`].
    pub bytes: usize,
}

impl Cache {
    /// For what is worked out from `exprs`, with `bound` bound in the process.
    fn new(exprs: &[&Expr], bound: Option<VarId>, program: &Program) -> Self {
        let mut variables: Vec<_> = exprs.iter().flat_map(|expr| free_variables(expr)).collect();
        let reached: Vec<_> = exprs.iter().flat_map(|expr| reachable(expr, program)).collect();
        variables.extend(reached.iter().flat_map(|it| free_variables(it)).filter(|&var| program.global(var).is_some()));
        variables.retain(|&var| Some(var) != bound);
        let mut focus = FocusUse::default();
        exprs.iter().for_each(|expr| focus.add(expr));
        let reads_collection = reached.into_iter().any(reads_default_collection);
        Self { site: std::ptr::from_ref(exprs[0]).addr(), variables, focus, reads_collection, entry: None }
    }

    fn is_read_alike(&self, then: &Option<Focus>, now: Option<&Focus>) -> bool {
        match (then, now) {
            _ if self.focus.is_none() => true,
            (Some(Focus { item: Item::Node(root), .. }), Some(Focus { item: Item::Node(node), .. }))
                if !self.focus.varies_within_document() =>
            {
                Arc::ptr_eq(&root.tree, &node.tree) && root.tree.root_of(root.id) == node.tree.root_of(node.id)
            }
            // Values are left out, as two that compare equal may still differ: 0 and -0 do.
            (Some(then), Some(now)) => then.item.as_node().is_some() && then == now,
            _ => false,
        }
    }

    fn clear(&mut self, budget: &mut Budget) {
        budget.held -= self.entry.take().map_or(0, |entry| entry.bytes);
    }

    pub(super) fn release(&mut self, budget: &mut Budget) {
        if self.entry.as_mut().is_some_and(|entry| entry.lifetime.ends(&entry.items)) {
            self.clear(budget);
        }
    }
}

impl Evaluator<'_> {
    pub(super) fn once(&mut self, id: CacheId, expr: &Expr, focus: Option<&Focus>) -> Result<Sequence> {
        self.cached(id, &[expr], None, focus, |_, entry| Ok(entry.items.clone()))
    }

    /// Lends out an entry that holds the items of the first of `exprs`, and is as fresh as all of them.
    pub(super) fn cached<T>(
        &mut self,
        id: CacheId,
        exprs: &[&Expr],
        bound: Option<VarId>,
        focus: Option<&Focus>,
        read: impl FnOnce(&mut Self, &mut Entry) -> Result<T>,
    ) -> Result<T> {
        let index = id.0 as usize;
        if self.state.caches.len() <= index {
            self.state.caches.resize_with(index + 1, || None);
        }
        // The cache is out of the state meanwhile, so a recursive call makes one of its own.
        let mut cache = match self.state.caches[index].take() {
            Some(cache) if cache.site == std::ptr::from_ref(exprs[0]).addr() => cache,
            other => {
                other.into_iter().for_each(|mut stale| stale.clear(&mut self.state.cx.budget));
                Box::new(Cache::new(exprs, bound, self.program))
            }
        };
        let result = self.refresh(&mut cache, exprs[0], focus).and_then(|entry| read(self, entry));
        // Globals get their stamps when they are first read, which may have been just now.
        if let Some(entry) = &mut cache.entry {
            entry.stamps.clear();
            entry.stamps.extend(self.stamps(&cache.variables));
        }
        if let Some(mut inner) = self.state.caches[index].replace(cache) {
            inner.clear(&mut self.state.cx.budget);
        }
        result
    }

    fn stamps(&self, variables: &[VarId]) -> impl Iterator<Item = u64> {
        variables.iter().map(|var| self.state.slots[var.0 as usize].stamp)
    }

    fn refresh<'c>(&mut self, cache: &'c mut Cache, expr: &Expr, focus: Option<&Focus>) -> Result<&'c mut Entry> {
        let is_fresh = |entry: &Entry| {
            self.stamps(&cache.variables).eq(entry.stamps.iter().copied()) && cache.is_read_alike(&entry.focus, focus)
        };
        if !cache.entry.as_ref().is_some_and(is_fresh) {
            cache.clear(&mut self.state.cx.budget);
        }
        Ok(match &mut cache.entry {
            Some(entry) => entry,
            vacant => {
                let items = self.eval(expr, focus)?;
                let focus = focus.filter(|_| !cache.focus.is_none()).cloned();
                let of_input = cache.reads_collection || focus.as_ref().is_some_and(|focus| is_input(&focus.item));
                let lifetime = if of_input { Lifetime::Input } else { Lifetime::Unknown };
                let bytes = items.owned_bytes();
                self.state.cx.budget.held += bytes;
                vacant.insert(Entry {
                    stamps: Vec::new(),
                    focus,
                    lifetime,
                    items: items.shared(),
                    join: Join::Unasked,
                    bytes,
                })
            }
        })
    }
}
