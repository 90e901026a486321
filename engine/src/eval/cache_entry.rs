//! A kept value, and what it was worked out from.

use std::sync::Arc;

use super::Focus;
use super::join::{JoinIndex, RowIndexes, Written};
use super::lifetime::Lifetime;
use super::lifetime::reads_default_collection;
use super::tables::Rows;
use crate::memory::Budget;
use crate::plan::algebra::{Expr, Program, VarId};
use crate::plan::properties::{FocusUse, free_variables, reachable};
use crate::xdm::Item;

pub(super) struct Cache {
    /// The address of the expression, since a copy of it that was then changed would have the same
    /// id.
    pub site: usize,
    pub variables: Vec<VarId>,
    pub focus: FocusUse,
    pub reads_collection: bool,
    pub entry: Option<CacheEntry>,
}

pub(super) struct CacheEntry {
    /// Of the cache's variables.
    pub stamps: Vec<u64>,
    /// The part of the focus that was read.
    pub focus: Option<Focus>,
    pub lifetime: Lifetime,
    pub rows: Rows,
    pub join: JoinIndex,
    pub row_indexes: RowIndexes,
    pub written: Written,
    /// Its share of [`Budget::held`].
    pub bytes: usize,
}

impl Cache {
    /// For what is worked out from `exprs`, with `bound` bound in the process.
    pub(super) fn new(exprs: &[&Expr], bound: Option<VarId>, program: &Program) -> Self {
        let mut variables: Vec<_> = exprs.iter().flat_map(|expr| free_variables(expr)).collect();
        let reached: Vec<_> = exprs
            .iter()
            .flat_map(|expr| reachable(expr, program))
            .collect();
        variables.extend(
            reached
                .iter()
                .flat_map(|it| free_variables(it))
                .filter(|&var| program.global(var).is_some()),
        );
        variables.retain(|&var| Some(var) != bound);
        let mut focus = FocusUse::default();
        exprs.iter().for_each(|expr| focus.add(expr));
        let reads_collection = reached.into_iter().any(reads_default_collection);
        Self {
            site: std::ptr::from_ref(exprs[0]).addr(),
            variables,
            focus,
            reads_collection,
            entry: None,
        }
    }

    pub(super) fn is_read_alike(&self, then: &Option<Focus>, now: Option<&Focus>) -> bool {
        match (then, now) {
            _ if self.focus.is_none() => true,
            (
                Some(Focus {
                    item: Item::Node(root),
                    ..
                }),
                Some(Focus {
                    item: Item::Node(node),
                    ..
                }),
            ) if !self.focus.varies_within_document() => {
                Arc::ptr_eq(&root.tree, &node.tree)
                    && root.tree.root_of(root.id) == node.tree.root_of(node.id)
            }
            // Values are left out, as two that compare equal may still differ: 0 and -0 do.
            (Some(then), Some(now)) => {
                // Two stored copies of a node may have different parts of it.
                let trees = then.item.as_node().zip(now.item.as_node());
                trees.is_some_and(|(a, b)| Arc::ptr_eq(&a.tree, &b.tree)) && then == now
            }
            _ => false,
        }
    }

    pub(super) fn clear(&mut self, budget: &mut Budget) {
        budget.held -= self.entry.take().map_or(0, |entry| entry.bytes);
    }

    pub(super) fn release(&mut self, budget: &mut Budget) {
        if self.entry.as_mut().is_some_and(|entry| match &entry.rows {
            Rows::Items(items) => entry.lifetime.ends(items),
            Rows::Table(_) => entry.lifetime == Lifetime::Input,
        }) {
            self.clear(budget);
        }
    }
}
