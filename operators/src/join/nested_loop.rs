//! The bounded nested loop: for each outer label, search the inner stream within its range only.
//!
//! Done naively that is quadratic where outer labels nest. Here no stretch of the inner stream is
//! searched twice: the semi-join resumes at its last witness, and the reach leaves a covered range
//! to the label that covers it.

use super::{AncestorStack, JoinCounts};
use crate::cursor::gallop;
use crate::{Conditions, Label, Truth};

/// Counts the step to an outer label, the search for its first inner one, and its window.
#[inline]
fn count_window(label: &Label, window_end: &mut u32, counts: &mut JoinCounts) {
    counts.binary_moves += 2;
    if label.region.start >= *window_end {
        *window_end = label.region.end;
        counts.nested_loop += 1;
    }
}

pub(crate) fn semi_join(
    outer: &mut [Label],
    inner: &[Label],
    levels: u32,
    bit: u32,
    counts: &mut JoinCounts,
) {
    // What lies between an outer label's start and `searched` is false, or too shallow for it and
    // for those inside it.
    let mut searched = 0;
    let mut window_end = 0;
    for label in outer {
        count_window(label, &mut window_end, counts);
        searched = gallop(inner, searched, |witness| {
            witness.region.start < label.region.start
        });
        while let Some(witness) = inner
            .get(searched)
            .filter(|witness| witness.region.start < label.region.end)
        {
            if witness.truth == Truth::True && label.region.is_above(witness.region, levels) {
                label.witnessed |= bit;
                break;
            }
            searched += 1;
            counts.binary_moves += 1;
        }
    }
}

pub(crate) fn reach(
    outer: &[Label],
    inner: &mut [Label],
    levels: u32,
    ancestors: &mut AncestorStack,
    conditions: &mut Conditions,
    counts: &mut JoinCounts,
) {
    let mut next = 0;
    let mut window_end = 0;
    ancestors.clear();
    for (index, label) in outer.iter().enumerate() {
        count_window(label, &mut window_end, counts);
        ancestors.leave(label.region.start);
        ancestors.enter(label.region, label.valid, conditions);
        next = gallop(inner, next, |below| below.region.start < label.region.start);
        // What lies past the next outer label is left until that one has been entered.
        let until = outer
            .get(index + 1)
            .map_or(u32::MAX, |following| following.region.start);
        while let Some(below) = inner
            .get_mut(next)
            .filter(|below| below.region.start < until)
        {
            if ancestors.leave(below.region.start).is_none() {
                break;
            }
            below.connect(ancestors.reach(below.region, levels), conditions);
            next += 1;
            counts.binary_moves += 1;
        }
    }
}
