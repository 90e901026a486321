//! The structural joins, one to a file.
//!
//! Each cut edge is joined in one of two directions. Upwards, a *semi-join* marks the outer labels
//! that hold a true inner one; negation and disjunction read the same marks, so it is the anti-join
//! and the outer join too. Downwards, a *reach* gives each new inner label the condition under
//! which a valid outer one holds it.

pub(crate) mod nested_loop;
pub(crate) mod pipelined;
pub(crate) mod twig_opt;

use crate::{Condition, Conditions, Region};

/// The operator for a pattern's cut edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// A merge in document order, which hands recursive windows to the nested loop.
    Pipelined,
    /// TwigOpt.
    Twig,
    /// The bounded nested loop.
    NestedLoop,
}

/// The work that the joins have done. A window is an outermost outer label with all that lies in
/// it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct JoinCounts {
    /// Labels that the scan made.
    pub labels: u64,
    /// Windows that the pipelined join took.
    pub pipelined: u64,
    /// Windows that the bounded nested loop took.
    pub nested_loop: u64,
    /// Windows that TwigOpt took.
    pub twig: u64,
    /// Look-ups along a crossing edge that an index or a range answered.
    pub crossing: u64,
    /// Physical moves of TwigOpt's cursors.
    pub cursor_moves: u64,
    /// Steps and searches of the binary joins along their streams.
    pub binary_moves: u64,
}

impl std::ops::AddAssign for JoinCounts {
    fn add_assign(&mut self, other: JoinCounts) {
        self.labels += other.labels;
        self.pipelined += other.pipelined;
        self.nested_loop += other.nested_loop;
        self.twig += other.twig;
        self.crossing += other.crossing;
        self.cursor_moves += other.cursor_moves;
        self.binary_moves += other.binary_moves;
    }
}

/// The outer labels that contain the current point, each with the condition that it or one around
/// it is valid.
#[derive(Clone, Debug, Default)]
pub(crate) struct AncestorStack(Vec<(Region, Condition)>);

impl AncestorStack {
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    /// Drops the labels that end at or before `point`, and gives the end of the innermost one left.
    #[inline]
    pub(crate) fn leave(&mut self, point: u32) -> Option<u32> {
        while let Some((region, _)) = self.0.last() {
            if region.end > point {
                return Some(region.end);
            }
            self.0.pop();
        }
        None
    }

    /// Enters a label, unless it lies in one that is surely valid and so adds nothing.
    #[inline]
    pub(crate) fn enter(&mut self, region: Region, valid: Condition, conditions: &mut Conditions) {
        let around = self.0.last().map_or(Condition::FALSE, |&(_, cover)| cover);
        if around != Condition::TRUE && valid != Condition::FALSE {
            self.0.push((region, conditions.or(around, valid)));
        }
    }

    #[inline]
    pub(crate) fn reach(&self, inner: Region, levels: u32) -> Condition {
        self.0
            .iter()
            .rev()
            .find(|(outer, _)| outer.is_above(inner, levels))
            .map_or(Condition::FALSE, |cover| cover.1)
    }
}
