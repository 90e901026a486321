//! Values that are kept until something that they read changes.

use super::cache_entry::Cache;
use super::cache_entry::CacheEntry;
use super::join::{JoinIndex, Written};
use super::lifetime::Lifetime;
use super::tables::Rows;
use super::{Evaluator, Focus};
use crate::error::Result;
use crate::plan::algebra::{CacheId, Expr, VarId};
use crate::xdm::Sequence;

impl Evaluator<'_> {
    pub(super) fn once(
        &mut self,
        id: CacheId,
        expr: &Expr,
        focus: Option<&Focus>,
    ) -> Result<Sequence> {
        self.cached(id, &[expr], None, focus, |this, entry| match &entry.rows {
            Rows::Items(items) => Ok(items.clone()),
            Rows::Table(table) => {
                let items = this.load(table)?.shared();
                entry.bytes += table.loaded_bytes();
                this.state.cx.budget.held += table.loaded_bytes();
                entry.rows = Rows::Items(items.clone());
                Ok(items)
            }
        })
    }

    /// Passes `read` the entry with the items of `exprs[0]`, evaluated again if anything that
    /// `exprs` read has changed.
    pub(super) fn cached<T>(
        &mut self,
        id: CacheId,
        exprs: &[&Expr],
        bound: Option<VarId>,
        focus: Option<&Focus>,
        read: impl FnOnce(&mut Self, &mut CacheEntry) -> Result<T>,
    ) -> Result<T> {
        let index = id.0 as usize;
        if self.state.caches.len() <= index {
            self.state.caches.resize_with(index + 1, || None);
        }
        // The cache is out of the state meanwhile, so a recursive call makes one of its own.
        let mut cache = match self.state.caches[index].take() {
            Some(cache) if cache.site == std::ptr::from_ref(exprs[0]).addr() => cache,
            other => {
                other
                    .into_iter()
                    .for_each(|mut stale| stale.clear(&mut self.state.cx.budget));
                Box::new(Cache::new(exprs, bound, self.program))
            }
        };
        let result = self
            .refresh(&mut cache, exprs[0], focus)
            .and_then(|entry| read(self, entry));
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
        variables
            .iter()
            .map(|var| self.state.slots[var.0 as usize].stamp)
    }

    fn refresh<'c>(
        &mut self,
        cache: &'c mut Cache,
        expr: &Expr,
        focus: Option<&Focus>,
    ) -> Result<&'c mut CacheEntry> {
        let is_fresh = |entry: &CacheEntry| {
            self.stamps(&cache.variables)
                .eq(entry.stamps.iter().copied())
                && cache.is_read_alike(&entry.focus, focus)
        };
        if !cache.entry.as_ref().is_some_and(is_fresh) {
            cache.clear(&mut self.state.cx.budget);
        }
        Ok(match &mut cache.entry {
            Some(entry) => entry,
            vacant => {
                let (bytes, rows) = match self.rows(expr, focus)? {
                    Rows::Items(items) => (items.owned_bytes(), Rows::Items(items.shared())),
                    Rows::Table(table) => (table.bytes(), Rows::Table(table)),
                };
                let focus = focus.filter(|_| !cache.focus.is_none()).cloned();
                let of_input = cache.reads_collection
                    || focus.as_ref().is_some_and(|focus| focus.item.holds_input());
                let lifetime = if of_input {
                    Lifetime::Input
                } else {
                    Lifetime::Unknown
                };
                self.state.cx.budget.held += bytes;
                vacant.insert(CacheEntry {
                    stamps: Vec::new(),
                    focus,
                    lifetime,
                    rows,
                    row_indexes: Default::default(),
                    join: JoinIndex::Unasked,
                    written: Written::Unasked,
                    bytes,
                })
            }
        })
    }
}
