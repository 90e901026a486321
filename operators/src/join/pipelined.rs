//! The pipelined `//`-join: a merge of two streams in document order, with one current label on
//! each side.
//!
//! That is exact only while outer labels do not nest. A stream does not announce recursion, so when
//! the next outer label starts inside the current one, that window goes to the bounded nested loop
//! and the merge resumes after it.

use super::{AncestorStack, JoinCounts, nested_loop};
use crate::{Condition, Conditions, Label, Truth};

/// How many labels from the first lie in the first.
#[inline]
fn window(outer: &[Label]) -> usize {
    1 + outer[1..]
        .iter()
        .take_while(|label| label.region.start < outer[0].region.end)
        .count()
}

/// Splits off the labels that lie in `outer`, dropping those before it.
#[inline]
fn take<'a>(
    inner: &mut &'a mut [Label],
    outer: &Label,
    counts: &mut JoinCounts,
) -> &'a mut [Label] {
    let before = inner
        .iter()
        .take_while(|label| label.region.start < outer.region.start)
        .count();
    let within = inner[before..]
        .iter()
        .take_while(|label| label.region.start < outer.region.end)
        .count();
    let (taken, rest) = std::mem::take(inner)[before..].split_at_mut(within);
    *inner = rest;
    counts.binary_moves += (1 + before + within) as u64;
    taken
}

pub(crate) fn semi_join(
    mut outer: &mut [Label],
    mut inner: &mut [Label],
    levels: u32,
    bit: u32,
    counts: &mut JoinCounts,
) {
    while !outer.is_empty() && !inner.is_empty() {
        let (nest, rest) = outer.split_at_mut(window(outer));
        outer = rest;
        let within = take(&mut inner, &nest[0], counts);
        let [label] = nest else {
            nested_loop::semi_join(nest, within, levels, bit, counts);
            continue;
        };
        counts.pipelined += 1;
        if within.iter().any(|witness| {
            witness.truth == Truth::True && label.region.is_above(witness.region, levels)
        }) {
            label.witnessed |= bit;
        }
    }
}

pub(crate) fn reach(
    mut outer: &[Label],
    mut inner: &mut [Label],
    levels: u32,
    ancestors: &mut AncestorStack,
    conditions: &mut Conditions,
    counts: &mut JoinCounts,
) {
    while !outer.is_empty() && !inner.is_empty() {
        let (nest, rest) = outer.split_at(window(outer));
        outer = rest;
        let within = take(&mut inner, &nest[0], counts);
        let [label] = nest else {
            nested_loop::reach(nest, within, levels, ancestors, conditions, counts);
            continue;
        };
        counts.pipelined += 1;
        if label.valid != Condition::FALSE {
            for below in within
                .iter_mut()
                .filter(|below| label.region.is_above(below.region, levels))
            {
                below.connect(label.valid, conditions);
            }
        }
    }
}
