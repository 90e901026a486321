//! The value join.
//!
//! Whenever the index meets an error, the probe is answered by the nested loop instead, which
//! raises it only if the query as written would have.

mod crossing;
mod hashed;
pub(super) mod index;
mod sorted;
mod written;
mod written_rows;

use index::Index;

use super::cache_entry::CacheEntry;
use super::compare_nodes;
use super::tables::Rows;
use super::{CONTINUE, Evaluator, Focus, LoopResult, Selection, until_break};
use crate::error::{ErrorKind, Result};
use crate::functions::deep_equal;
use crate::plan::algebra::{Comparison, Probe};
use crate::xdm::{Item, Sequence};
pub(super) use hashed::RowIndexes;
pub(super) use index::JoinIndex;
pub(super) use written::JoinLoop;
pub(super) use written_rows::Written;

/// The source of a probe, and what its index says unless the nested loop has to run.
type Answer<T> = (Sequence, Option<T>);

impl<'a> Evaluator<'a> {
    /// Hands over the matches in the order of the source.
    pub(super) fn probe(
        &mut self,
        probe: &Probe,
        focus: Option<&Focus>,
        take: &mut dyn FnMut(&mut Self, Item) -> LoopResult,
    ) -> LoopResult {
        if self.goes_by_rows(probe, focus)? {
            return self.probe_rows(probe, focus, take);
        }
        let answer = self.ask(probe, focus, Index::rows)?;
        self.each_match(probe, answer, focus, take)
    }

    #[inline]
    fn each_match(
        &mut self,
        probe: &Probe,
        answer: Answer<Vec<u32>>,
        focus: Option<&Focus>,
        take: &mut dyn FnMut(&mut Self, Item) -> LoopResult,
    ) -> LoopResult {
        match answer {
            (source, Some(rows)) => {
                until_break(rows, |row| take(self, source[row as usize].clone()))
            }
            (source, None) => self.nested_loop(probe, &source, focus, take),
        }
    }

    pub(super) fn count_matches(&mut self, probe: &Probe, focus: Option<&Focus>) -> Result<usize> {
        if !self.goes_by_rows(probe, focus)?
            && let (_, Some(known)) = self.ask(probe, focus, Index::count)?
        {
            return Ok(known);
        }
        let mut count = 0;
        _ = self.probe(probe, focus, &mut |_, _| {
            count += 1;
            CONTINUE
        })?;
        Ok(count)
    }

    /// As in a general comparison, a match wins over an error.
    pub(super) fn probe_finds(&mut self, probe: &Probe, focus: Option<&Focus>) -> Result<bool> {
        if self.goes_by_rows(probe, focus)? {
            return self.finds_in_rows(probe, focus);
        }
        let (source, known) = self.ask(probe, focus, Index::finds)?;
        if known.is_some() || source.is_empty() {
            return Ok(known == Some(true));
        }
        let outer = self.select(&probe.outer, focus)?;
        let mut otherwise = Ok(false);
        for item in &source {
            match self.matches(probe, item, &outer, focus) {
                Ok(true) => return Ok(true),
                other => otherwise = otherwise.and(other),
            }
        }
        otherwise
    }

    /// Whether the source is a table, or the comparison is not of values.
    #[inline]
    fn goes_by_rows(&mut self, probe: &Probe, focus: Option<&Focus>) -> Result<bool> {
        if !matches!(
            probe.comparison,
            Comparison::General(_) | Comparison::Value(_)
        ) {
            return Ok(true);
        }
        Ok(self.scans(&probe.source)
            && self.with_source(probe, focus, |_, entry| {
                Ok(matches!(entry.rows, Rows::Table(_)))
            })?)
    }

    fn with_source<T>(
        &mut self,
        probe: &Probe,
        focus: Option<&Focus>,
        read: impl FnOnce(&mut Self, &mut CacheEntry) -> Result<T>,
    ) -> Result<T> {
        self.cached(
            probe.cache,
            &[&probe.source, &probe.key],
            Some(probe.var),
            focus,
            read,
        )
    }

    fn ask<T>(
        &mut self,
        probe: &Probe,
        focus: Option<&Focus>,
        question: index::IndexQuery<T>,
    ) -> Result<Answer<T>> {
        self.with_source(probe, focus, |this, entry| {
            this.ask_entry(probe, focus, entry, question)
        })
    }

    #[inline]
    fn ask_entry<T>(
        &mut self,
        probe: &Probe,
        focus: Option<&Focus>,
        entry: &mut CacheEntry,
        question: index::IndexQuery<T>,
    ) -> Result<Answer<T>> {
        let items = match &entry.rows {
            Rows::Items(items) => items.clone(),
            Rows::Table(table) => self.load(table)?,
        };
        match entry.join {
            _ if items.is_empty() => {}
            JoinIndex::Unasked => entry.join = JoinIndex::AskedOnce,
            JoinIndex::AskedOnce => self.build(probe, &items, entry, focus)?,
            JoinIndex::Indexed(_) | JoinIndex::Unindexable => {}
        }
        let JoinIndex::Indexed(index) = &entry.join else {
            return Ok((items, None));
        };
        let outer = self.select(&probe.outer, focus)?;
        let answer = compared(probe, &outer, self)
            .and_then(|count| question(index, &outer, count, self.rules()));
        self.state.counts.crossing += u64::from(answer.is_ok());
        Ok((items, answer.ok()))
    }

    fn build(
        &mut self,
        probe: &Probe,
        items: &[Item],
        entry: &mut CacheEntry,
        focus: Option<&Focus>,
    ) -> Result<()> {
        let mut index = Box::new(Index::new(probe.comparison, items.len()));
        let filled = items.iter().zip(0..).try_for_each(|(item, row)| {
            self.state.bind(probe.var, Sequence::one(item.clone()));
            let key = self.select(&probe.key, focus)?;
            index.insert(row, key.scalars().take(compared(probe, &key, self)?));
            self.state.cx.budget.check(index.bytes())
        });
        match filled {
            Err(error) if error.kind() == ErrorKind::Limit => return Err(error),
            Err(_) => entry.join = JoinIndex::Unindexable,
            Ok(()) => {
                entry.bytes += index.bytes();
                self.state.cx.budget.held += index.bytes();
                entry.join = JoinIndex::Indexed(index);
            }
        }
        Ok(())
    }

    fn nested_loop(
        &mut self,
        probe: &Probe,
        source: &[Item],
        focus: Option<&Focus>,
        take: &mut dyn FnMut(&mut Self, Item) -> LoopResult,
    ) -> LoopResult {
        if source.is_empty() {
            return CONTINUE;
        }
        let outer = self.select(&probe.outer, focus)?;
        until_break(source, |item| {
            if self.matches(probe, item, &outer, focus)? {
                take(self, item.clone())
            } else {
                CONTINUE
            }
        })
    }

    fn matches(
        &mut self,
        probe: &Probe,
        item: &Item,
        outer: &Selection,
        focus: Option<&Focus>,
    ) -> Result<bool> {
        self.state.bind(probe.var, Sequence::one(item.clone()));
        let key = self.select(&probe.key, focus)?;
        let rules = self.rules();
        match probe.comparison {
            Comparison::General(op) => self.some_pair(op, &key, outer),
            Comparison::Value(op) => key
                .single(rules)?
                .zip(outer.single(rules)?)
                .map_or(Ok(false), |(key, outer)| {
                    rules.value_compare(op, key, outer)
                }),
            Comparison::DeepEqual => deep_equal(&key.items(), &outer.items()),
            Comparison::Order(order) if key.single(rules)?.and(outer.single(rules)?).is_some() => {
                compare_nodes(order, &key.item(0), &outer.item(0))
            }
            Comparison::Order(_) => Ok(false),
            Comparison::Following | Comparison::Preceding(_) => {
                let (Item::Node(key), Item::Node(from)) = (key.item(0), outer.item(0)) else {
                    return Ok(false);
                };
                let (first, second) = if probe.comparison == Comparison::Following {
                    (from, key)
                } else {
                    (key, from)
                };
                Ok(first < second && !first.is_ancestor_of(&second))
            }
        }
    }
}

/// How many of an operand's values take part.
fn compared(probe: &Probe, operand: &Selection, evaluator: &Evaluator) -> Result<usize> {
    match probe.comparison {
        Comparison::Value(_) => Ok(operand.single(evaluator.rules())?.iter().count()),
        _ => Ok(operand.len()),
    }
}
