//! Matching in rounds.
//!
//! The scan only appends labels. After each piece of input comes a round: [`Matcher::decide`] goes
//! up the pattern and settles each label's predicates as far as the input allows;
//! [`Matcher::connect`] goes down the spine and says under which condition each label is a result;
//! the caller takes the results; [`Matcher::release`] frees all but what is still open or
//! undecided. Nothing can be seen between two pieces, so each candidate is settled at the earliest
//! event that can settle it, while the joins work on whole streams.
//!
//! What a later round needs of an earlier one is small: an open label keeps a bit for each branch
//! that it has a witness of, and an open parent keeps its counters.

mod buffers;
mod count;
mod decide;
mod fallback;
mod fold;
mod holders;
mod release;
mod spine;
mod stage;
mod twig;
mod twig_plan;

use std::sync::Arc;

pub use count::{Counted, FrozenCounter};
use fallback::Fallback;
pub use fold::TermOrder;
use twig::TwigState;

use crate::join::AncestorStack;
use crate::label::NONE;
use crate::nested_list::LabelStream;
use crate::siblings::SiblingCounters;
use crate::{
    Conditions, JoinCounts, Label, Link, NestedList, Operator, Pattern, Relation, Truth, VertexId,
};

#[derive(Clone, Copy, Debug)]
struct OpenLabel {
    vertex: VertexId,
    index: u32,
    depth: u32,
}

/// What the scan needs to know to make a label, kept flat beside the streams.
#[derive(Clone, Copy, Debug)]
struct LabelTemplate {
    truth: Truth,
    /// The linked vertex of the same NoK tree, and how far up its label is.
    up: Option<(VertexId, u32)>,
    has_parent_row: bool,
}

/// All that a matcher carries into the next round, where that can be compared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MatcherState {
    labels: Vec<(VertexId, u32, u32, u8, Truth, Truth)>,
    siblings: Vec<u64>,
}

/// The label streams of one run, and the joins over them.
#[derive(Clone, Debug)]
pub struct Matcher {
    pattern: Arc<Pattern>,
    operator: Operator,
    fallback: Option<Fallback>,
    templates: Vec<LabelTemplate>,
    lists: NestedList,
    /// The open labels, outermost first.
    open: Vec<OpenLabel>,
    siblings: SiblingCounters,
    conditions: Conditions,
    counts: JoinCounts,
    twig: TwigState,
    ancestors: AncestorStack,
    buffers: buffers::RoundBuffers,
}

impl Matcher {
    /// A matcher with no labels.
    pub fn new(pattern: Arc<Pattern>, operator: Operator) -> Matcher {
        let template = |info: &crate::nok::VertexInfo| LabelTemplate {
            truth: if info.formulas.is_empty() {
                Truth::True
            } else {
                Truth::Unknown
            },
            up: match info.link {
                Some(Link {
                    parent,
                    relation: Relation::Exactly(levels),
                }) => Some((parent, levels)),
                _ => None,
            },
            has_parent_row: info.has_parent_row,
        };
        let operator = pattern.operator_for(operator);
        Matcher {
            operator,
            fallback: None,
            templates: pattern.infos.iter().map(template).collect(),
            lists: NestedList {
                streams: vec![LabelStream::default(); pattern.infos.len()],
            },
            open: Vec::new(),
            siblings: SiblingCounters::new(pattern.counters, pattern.accumulators),
            conditions: Conditions::default(),
            counts: JoinCounts::default(),
            twig: match operator {
                Operator::Twig => TwigState::new(&pattern),
                _ => TwigState::default(),
            },
            ancestors: AncestorStack::default(),
            buffers: buffers::RoundBuffers::default(),
            pattern,
        }
    }

    /// Lets TwigOpt hand over to the pipelined join after a round of at least so many labels, in
    /// which it has skipped few.
    pub fn with_fallback(mut self, least_labels: u64) -> Matcher {
        self.fallback = (self.operator == Operator::Twig).then(|| Fallback::new(least_labels));
        self
    }

    /// Labels a node that starts now. Nodes are numbered in document order, and a node's vertices
    /// come parents first.
    #[inline(always)]
    pub fn open(&mut self, vertex: VertexId, node: u32, depth: u32) {
        let template = &self.templates[vertex.index()];
        let up = template.up.map_or(NONE, |(parent, levels)| {
            let above = self
                .open
                .iter()
                .rev()
                .find(|open| open.vertex == parent && open.depth + levels == depth);
            above.map_or(NONE, |open| open.index)
        });
        let parent_row = if template.has_parent_row {
            self.siblings.join(depth)
        } else {
            NONE
        };
        let stream = &mut self.lists.streams[vertex.index()];
        let index = stream.labels.len() as u32;
        stream.nested |= stream.open != 0;
        stream.open += 1;
        // `push` would build each on the stack and then copy it, which stalls on the narrow stores.
        self.open.extend(std::iter::once_with(|| OpenLabel {
            vertex,
            index,
            depth,
        }));
        stream.labels.extend(std::iter::once_with(|| Label {
            up,
            parent_row,
            ..Label::new(node, depth, template.truth)
        }));
    }

    /// Ends a node at `depth` that has no label.
    #[inline(always)]
    pub fn close_unlabelled(&mut self, depth: u32) {
        self.siblings.close(depth);
    }

    /// Ends the node at `depth`, labelled or not. `end` is the number that the next node will get.
    #[inline(always)]
    pub fn close(&mut self, depth: u32, end: u32) {
        while let Some(open) = self.open.pop_if(|open| open.depth == depth) {
            let stream = &mut self.lists.streams[open.vertex.index()];
            stream.labels[open.index as usize].region.end = end;
            stream.open -= 1;
        }
        self.siblings.close(depth);
    }

    /// The labels of this round.
    #[inline]
    pub fn lists(&self) -> &NestedList {
        &self.lists
    }

    /// The labels of this round, and the conditions to combine theirs with.
    pub fn results(&mut self) -> (&NestedList, &mut Conditions) {
        (&self.lists, &mut self.conditions)
    }

    /// The work done since this was last called.
    pub fn take_counts(&mut self) -> JoinCounts {
        std::mem::take(&mut self.counts)
    }

    /// The memory in use.
    pub fn bytes(&self) -> usize {
        let labels: usize = self
            .pattern
            .labelled
            .iter()
            .map(|&id| size_of_val(self.lists.labels(id)))
            .sum();
        labels + self.siblings.bytes() + self.conditions.bytes()
    }

    /// What [`Matcher::comparable_state`] leaves out, with the rest of the parents' rows.
    pub fn counted_state(&self) -> Option<Vec<u64>> {
        self.siblings.comparable_state(0)
    }

    /// After [`Matcher::release`]: what is carried over, if that is open labels and their parents'
    /// rows alone. What [`Matcher::count`] has counted is left out.
    pub fn comparable_state(&self) -> Option<MatcherState> {
        let labels: usize = self
            .pattern
            .labelled
            .iter()
            .map(|&id| self.lists.labels(id).len())
            .sum();
        let describe = |open: &OpenLabel| {
            let label = &self.lists.labels(open.vertex)[open.index as usize];
            (
                open.vertex,
                open.depth,
                label.witnessed,
                label.stage,
                label.truth,
                label.valid.truth(),
            )
        };
        (labels == self.open.len()).then_some(MatcherState {
            labels: self.open.iter().map(describe).collect(),
            siblings: self
                .siblings
                .comparable_state(self.pattern.tree().counters)?,
        })
    }
}
