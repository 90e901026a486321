//! Threads for a pattern such as `/log/event[last()]`.
//!
//! The latest children are always undecided, so no worker ends in the state in which it began. But
//! a child with enough later siblings gives nothing. A worker therefore only checks its middle and
//! finds the last few children, and the committing thread goes on from the first of those.

use std::collections::VecDeque;
use std::ops::Range;

use twigrep_operators::{
    Axis, Bound, CompareOp, Formula, Kinds, NameTest, Need, NodeKind, Role, Vertex, VertexId,
};

use crate::error::Note;
use crate::plan::physical::Plan;
use crate::run::project::Projector;
use crate::sax::{Handler, Interest, Name, Source, StartTag, Symbol};

/// The one vertex that all of a pattern lies below, which only the last few siblings can match.
pub(crate) struct Tail {
    vertex: VertexId,
    name: NameTest,
    /// How many siblings can match.
    length: u64,
    /// That of its nodes, if only child edges lead to it.
    depth: Option<u32>,
}

impl Tail {
    pub(super) fn of(plan: &Plan) -> Option<Tail> {
        let tree = plan.pattern.tree();
        if tree.ids().any(|id| tree[id].axis.is_sideways()) {
            return None;
        }
        let only_leads_on = |it: &Vertex| it.is_bare() && it.need == Need::NOTHING && !it.returning;
        let mut id = VertexId::ROOT;
        let mut depth = Some(0);
        while only_leads_on(&tree[id]) {
            let [only] = tree[id].children[..] else {
                return None;
            };
            id = only;
            depth = depth
                .filter(|_| tree[id].axis == Axis::Child)
                .map(|it| it + 1);
        }
        let vertex = &tree[id];
        let Formula::Position(CompareOp::Eq | CompareOp::Gt | CompareOp::Ge, Bound::FromEnd(less)) =
            vertex.stages.first()?.formula
        else {
            return None;
        };
        let is_plain = vertex.gate.is_none()
            && vertex.role == Role::Spine
            && matches!(vertex.axis, Axis::Child | Axis::Descendant)
            && vertex.test.kinds == Kinds::only(NodeKind::Element);
        is_plain.then(|| Tail {
            vertex: id,
            name: tree.name_test(vertex.test.name).clone(),
            length: less.saturating_add(1),
            depth,
        })
    }

    /// Whether the elements that start now are siblings that it could match, outside any other.
    pub(super) fn applies_to(&self, projector: &Projector, source: &Source) -> bool {
        let projection = &projector.projection;
        self.depth.is_none_or(|depth| depth == projection.depth())
            && !projection.matcher.is_inside(self.vertex)
            && projector.may_skip()
            && !source.is_skipping()
    }

    /// Scans a middle. Gives the offset in the stream up to which nothing can match.
    pub(super) fn find_start(&self, source: &mut Source, middle: &[u8]) -> Option<u64> {
        let mut finder = TailFinder {
            tail: self,
            depth: 0,
            latest: VecDeque::new(),
            is_irregular: false,
        };
        source.feed(middle, &mut finder).ok()?;
        let first = finder.latest.pop_front();
        (!finder.is_irregular).then(|| first.unwrap_or(source.stream_offset()))
    }
}

/// The class of a name that passes the vertex's test.
const PASSES: u32 = 1;

struct TailFinder<'a> {
    tail: &'a Tail,
    /// Of the next element, below the parent.
    depth: u32,
    /// Where the last children that pass start.
    latest: VecDeque<u64>,
    /// Whether the parent has ended, or there is something for the committing thread to see.
    is_irregular: bool,
}

impl Handler for TailFinder<'_> {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        let passes = self.tail.name.accepts(name.prefix, name.local, name.uri);
        Symbol {
            class: if passes { PASSES } else { 0 },
            name: 0,
        }
    }

    fn top_level(&self) -> Interest {
        Interest::Elements
    }

    fn ignores_leaf(&self, element: Symbol) -> bool {
        element.class != PASSES
    }

    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        if tag.symbol().class == PASSES {
            self.is_irregular |= self.depth > 0 || tag.in_entity();
            if self.latest.len() as u64 == self.tail.length {
                self.latest.pop_front();
            }
            self.latest.push_back(tag.span().start);
        }
        if self.tail.depth.is_some() {
            return Interest::Skip;
        }
        self.depth += 1;
        Interest::Elements
    }

    fn end(&mut self, _: Range<u64>) {
        self.is_irregular |= self.depth == 0;
        self.depth = self.depth.saturating_sub(1);
    }

    fn text(&mut self, _: &str, _: Range<u64>) {}

    fn comment(&mut self, _: &str, _: Option<Range<u64>>) {}

    fn instruction(&mut self, _: &str, _: &str, _: Option<Range<u64>>) {}

    fn note(&mut self, _: Note) {
        self.is_irregular = true;
    }
}
