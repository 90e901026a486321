//! Makes a source of an expression: its path into the pattern's spine, and the projection for the rest.

use twigrep_operators::{Axis, Need, Role, VertexId};

use super::cut::{Cut, cuts};
use super::draft::{Draft, Share};
use super::projection::{Origin, Projector};
use crate::plan::algebra::{self, Expr, NodeTest};
use crate::plan::physical::{Consumer, Due, Each, Reading, Source};
use crate::plan::structure::{self, Start};

/// What the items of a source must give.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub reading: Reading,
    /// Whether they go into an element's content, where an attribute could not follow the others.
    pub as_content: bool,
}

impl Wanted {
    pub(super) fn new(reading: Reading) -> Wanted {
        Wanted { reading, as_content: false }
    }
}

impl Projector<'_> {
    /// Records what the output reads of its nodes.
    pub(super) fn output(&mut self, origin: &Origin, wanted: Wanted) -> Option<()> {
        if wanted.as_content && origin.attributes {
            return None;
        }
        if wanted.reading == Reading::Lineage {
            let owners = self.along(algebra::Axis::Ancestor, &NodeTest::Any, origin, Need::IDENTITY)?;
            let attributes = self.attributes(&NodeTest::Any, &owners)?;
            self.need(&attributes, Need::VALUE)?;
        }
        let need = match wanted.reading {
            Reading::Nothing => Need::IDENTITY,
            Reading::Extent => Need::EXTENT,
            Reading::Text => Need::VALUE,
            Reading::Markup | Reading::Tree | Reading::Lineage => Need::CONTENT,
        };
        self.need(origin, need)
    }
}

impl Draft {
    /// Adds the source with the smallest records for which `each` can say what a record gives.
    pub(super) fn add_source(
        &mut self,
        expr: &Expr,
        consumer: &Consumer,
        mut each: impl FnMut(&mut Draft, &Cut, &[VertexId]) -> Option<(Each, Due)>,
    ) -> Option<()> {
        cuts(expr, self.start, &mut self.program).iter().find_map(|cut| {
            self.attempt(|draft| {
                draft.span = expr.span.clone();
                let vertices = draft.add_spines(cut)?;
                let (each, due) = each(draft, cut, &vertices)?;
                let (var, at, take) = (cut.var, cut.at, cut.take.clone());
                let (consumer, span) = (consumer.clone(), expr.span.clone());
                draft.sources.push(Source { vertices, var, at, take, each, due, consumer, span });
                Some(())
            })
        })
    }

    /// Adds a source whose items are read in one way.
    pub(super) fn add_items(&mut self, expr: &Expr, consumer: &Consumer, wanted: Wanted) -> Option<()> {
        // Only rendering can read what is copied aside.
        let is_rendered = matches!(consumer, Consumer::Emit(_) | Consumer::Splice(..));
        self.add_source(expr, consumer, |draft, cut, vertices| match &cut.rest {
            None => draft.itself(vertices, wanted, is_rendered).map(|due| (Each::Itself, due)),
            Some(rest) => {
                let mut rest = rest.clone();
                let due = draft.per_record(cut, vertices, |projector, focus| {
                    projector.visit(&mut rest, focus).and_then(|origin| projector.output(&origin, wanted))
                })?;
                Some((Each::Items(rest), due))
            }
        })
    }

    /// The record is the result. What is only written out is copied as it goes by, and never becomes a tree.
    pub(super) fn itself(&mut self, vertices: &[VertexId], wanted: Wanted, is_rendered: bool) -> Option<Due> {
        let mut due = Due::AtStartTag;
        for &vertex in vertices {
            let navigates = self.navigates;
            let mut projector = Projector::new(self, vertex);
            let record = projector.anchor();
            if is_rendered && matches!(wanted.reading, Reading::Text | Reading::Markup) {
                projector.output(&record, Wanted { reading: Reading::Nothing, ..wanted })?;
                projector.need(&record, Need::COPY)?;
            } else {
                projector.output(&record, wanted)?;
            }
            due = due.max(projector.due());
            self.navigates = navigates || matches!(wanted.reading, Reading::Tree | Reading::Lineage);
        }
        Some(due)
    }

    /// Runs an analysis from each returning vertex, with the record's variable bound and the document as the focus.
    pub(super) fn per_record(
        &mut self,
        cut: &Cut,
        vertices: &[VertexId],
        mut analyse: impl FnMut(&mut Projector<'_>, &Origin) -> Option<()>,
    ) -> Option<Due> {
        let mut due = Due::AtStartTag;
        for &vertex in vertices {
            let projector = Projector::new(self, vertex);
            let mut projector = if vertices.len() > 1 { projector.without_rewrites() } else { projector };
            projector.bind(cut.var, projector.anchor());
            let focus = projector.document();
            analyse(&mut projector, &focus)?;
            due = due.max(projector.due());
        }
        Some(due)
    }

    fn add_spines(&mut self, cut: &Cut) -> Option<Vec<VertexId>> {
        let mut vertices = Vec::new();
        for chain in structure::forward(cut.chains.clone(), &mut self.program)? {
            let (outermost, chain) = match chain.split_last() {
                Some((last, before)) if cut.outermost => (Some(last), before),
                _ => (None, &chain[..]),
            };
            let mut last =
                self.add_chain(VertexId::ROOT, chain, Role::Spine)?.last().copied().unwrap_or(VertexId::ROOT);
            if let Some(step) = outermost {
                let test = self.node_test(&step.test, super::steps::kinds_along(Axis::Outermost));
                last = self.vertex(last, (Axis::Outermost, test), Role::Spine, Share::Equal)?;
            }
            // Holding the one document's projection to its end is what the planner falls back on anyway.
            if last == VertexId::ROOT && self.start == Start::Document && cut.rest.is_some() {
                return None;
            }
            self.tree[last].returning = true;
            self.tree[last].need |= Need::IDENTITY;
            vertices.push(last);
        }
        vertices.sort_unstable();
        vertices.dedup();
        (cut.at.is_none() || self.is_numbered_in_order(&vertices)).then_some(vertices)
    }

    /// Whether each record is known to be one, and so has its number, before the next starts.
    fn is_numbered_in_order(&self, vertices: &[VertexId]) -> bool {
        let &[last] = vertices else { return false };
        let above = |vertex: &VertexId| (*vertex != VertexId::ROOT).then(|| self.tree[*vertex].parent);
        let mut spine = std::iter::successors(Some(last), above).map(|vertex| &self.tree[vertex]);
        let may_nest = spine.clone().any(|vertex| vertex.axis.is_global());
        let is_own_in_time = !self.is_late(last) && (!may_nest || self.tree[last].stages.is_empty());
        spine.next();
        is_own_in_time && spine.all(|vertex| vertex.stages.is_empty())
    }
}
