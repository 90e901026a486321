//! Rows sorted by a key, for the sort join.

use std::cmp::Ordering;

use crate::plan::algebra::CompareOp;

pub(super) struct Sorted<K> {
    keys: Vec<K>,
    rows: Vec<u32>,
}

impl<K: PartialOrd> Sorted<K> {
    /// Leaves out NaN, which passes no comparison that is indexed.
    pub(super) fn new(entries: impl IntoIterator<Item = (K, u32)>) -> Self {
        let mut entries: Vec<_> = entries
            .into_iter()
            .filter(|(key, _)| key.partial_cmp(key).is_some())
            .collect();
        entries.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(Ordering::Equal));
        let (keys, rows) = entries.into_iter().unzip();
        Self { keys, rows }
    }

    /// The rows whose key passes `op`, given how a key stands to the other operand.
    pub(super) fn passing(&self, op: CompareOp, order: impl Fn(&K) -> Option<Ordering>) -> &[u32] {
        if self.keys.first().and_then(&order).is_none() {
            return &[];
        }
        let below = || {
            self.keys
                .partition_point(|key| order(key) == Some(Ordering::Less))
        };
        let through = || {
            self.keys
                .partition_point(|key| order(key) != Some(Ordering::Greater))
        };
        match op {
            CompareOp::Lt => &self.rows[..below()],
            CompareOp::Le => &self.rows[..through()],
            CompareOp::Gt => &self.rows[through()..],
            CompareOp::Ge => &self.rows[below()..],
            CompareOp::Eq | CompareOp::Ne => &self.rows[below()..through()],
        }
    }
}
