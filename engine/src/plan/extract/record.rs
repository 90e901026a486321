//! Makes a stream of an expression: its path into the pattern's spine, and the projection for the
//! rest.

use twigrep_operators::{Axis, Need, Role, VertexId};

use super::builder::{PatternBuilder, Share};
use super::projection::{NodeSet, ReadAnalysis};
use super::reach::Reach;
use super::record_split::RecordSplit;
use super::split::splits;
use crate::plan::algebra::{self, Expr, NodeTest, Op};
use crate::plan::chain::Start;
use crate::plan::facts;
use crate::plan::physical::{Consumer, EvaluationTime, Reason, RecordBody, RecordStream};
use crate::plan::rewrite::paths;
use crate::serialize::Form;
use crate::xdm::Atomic;

/// What the items of a stream must give.
#[derive(Clone, Copy)]
pub(super) struct OutputUse {
    pub form: Form,
    /// Whether they go into an element's content, where an attribute could not follow the others.
    pub as_content: bool,
}

impl OutputUse {
    pub(super) fn new(form: Form) -> OutputUse {
        OutputUse {
            form,
            as_content: false,
        }
    }
}

impl ReadAnalysis<'_> {
    /// Records what the output reads of its nodes.
    pub(super) fn output(&mut self, node_set: &NodeSet, wanted: OutputUse) -> Option<()> {
        if wanted.as_content && node_set.attributes {
            return None;
        }
        if wanted.form == Form::Lineage {
            let owners = self.along(
                algebra::Axis::Ancestor,
                &NodeTest::Any,
                node_set,
                Need::IDENTITY,
            )?;
            let attributes = self.attributes(&NodeTest::Any, &owners)?;
            self.need(&attributes, Need::VALUE)?;
        }
        let need = match wanted.form {
            Form::Nothing => Need::IDENTITY,
            Form::Extent => Need::EXTENT,
            Form::Text => Need::VALUE,
            Form::Markup | Form::Json | Form::Parts | Form::Lineage => Need::CONTENT,
        };
        self.need(node_set, need)
    }
}

impl PatternBuilder {
    /// Adds the stream with the smallest records for which `each` can say what a record gives.
    pub(super) fn add_stream(
        &mut self,
        expr: &Expr,
        consumer: &Consumer,
        mut each: impl FnMut(
            &mut PatternBuilder,
            &RecordSplit,
            &[VertexId],
        ) -> Option<(RecordBody, EvaluationTime)>,
    ) -> Option<()> {
        let mut widened_by = None;
        let own = self.reach.clone();
        let all = splits(expr, self.start, &mut self.program);
        let reaches =
            |split: &RecordSplit| std::iter::once(own.clone()).chain(Reach::wider(&split.rest));
        for (split, reach) in all
            .iter()
            .flat_map(|split| reaches(split).map(move |reach| (split, reach)))
        {
            let add = |builder: &mut PatternBuilder| {
                builder.span = expr.span.clone();
                split
                    .rules
                    .iter()
                    .for_each(|rule| builder.program.record(rule));
                let planned = builder.add_spines(split).and_then(|vertices| {
                    let plan_record =
                        |builder: &mut PatternBuilder| each(builder, split, &vertices);
                    Some((
                        builder.noting_result_needs(&vertices, split.at.is_some(), plan_record)?,
                        vertices,
                    ))
                });
                let Some(((body, time), vertices)) = planned else {
                    widened_by = widened_by.take().or(builder.refusal.take());
                    return None;
                };
                builder.streams.push(RecordStream {
                    vertices,
                    var: split.var,
                    at: split.at,
                    slice: split.slice.clone(),
                    body,
                    time,
                    consumer: consumer.clone(),
                    widened_by: widened_by.take(),
                    span: expr.span.clone(),
                });
                Some(())
            };
            let added = self.with_reach(reach, |builder| builder.attempt(add));
            if added.is_some() {
                return added;
            }
        }
        self.refused
            .extend(widened_by.map(|obstacle| (expr.span.clone(), obstacle)));
        None
    }

    /// Plans what a record gives, and keeps what that needs of its node apart from what the
    /// predicates need. A record that `is_numbered` may have to wait for its number.
    fn noting_result_needs(
        &mut self,
        vertices: &[VertexId],
        is_numbered: bool,
        plan_record: impl FnOnce(&mut PatternBuilder) -> Option<(RecordBody, EvaluationTime)>,
    ) -> Option<(RecordBody, EvaluationTime)> {
        let take =
            |&vertex: &VertexId| std::mem::replace(&mut self.tree[vertex].need, Need::IDENTITY);
        let earlier: Vec<_> = vertices.iter().map(take).collect();
        let (body, time) = plan_record(self)?;
        for (&vertex, earlier) in vertices.iter().zip(earlier) {
            let vertex = &mut self.tree[vertex];
            if time >= EvaluationTime::AtEndTag || is_numbered {
                vertex.result_need |= vertex.need;
            }
            vertex.need |= earlier;
        }
        Some((body, time))
    }

    /// Adds a stream whose items are read in one way.
    pub(super) fn add_items(
        &mut self,
        expr: &Expr,
        consumer: &Consumer,
        wanted: OutputUse,
    ) -> Option<()> {
        // Only rendering can read what is copied aside.
        let is_rendered = matches!(consumer, Consumer::Emit(_) | Consumer::Splice(..));
        self.add_stream(expr, consumer, |builder, split, vertices| {
            match &split.rest {
                None => builder
                    .itself(vertices, wanted, is_rendered)
                    .map(|time| (RecordBody::Itself, time)),
                Some(rest) => {
                    let mut rest = rest.clone();
                    // A node in a map is printed as its text.
                    let is_text = wanted.form.is_copied()
                        && !wanted.as_content
                        && facts::is_map_or_array(&rest);
                    let wanted = if is_text {
                        OutputUse::new(Form::Text)
                    } else {
                        wanted
                    };
                    let time = builder.per_record(split, vertices, |analysis, focus| {
                        analysis
                            .visit(&mut rest, focus)
                            .and_then(|node_set| analysis.output(&node_set, wanted))
                    })?;
                    Some((RecordBody::Items(rest), time))
                }
            }
        })
    }

    /// The record is the result. What is only written out is copied as it goes by, and never
    /// becomes a tree.
    pub(super) fn itself(
        &mut self,
        vertices: &[VertexId],
        wanted: OutputUse,
        is_rendered: bool,
    ) -> Option<EvaluationTime> {
        let mut time = EvaluationTime::AtStartTag;
        for &vertex in vertices {
            let navigates = self.navigates;
            let mut analysis = ReadAnalysis::new(self, vertex);
            let record = analysis.anchor();
            if is_rendered && wanted.form.is_copied() {
                analysis.output(
                    &record,
                    OutputUse {
                        form: Form::Nothing,
                        ..wanted
                    },
                )?;
                analysis.need(&record, Need::COPY)?;
            } else {
                analysis.output(&record, wanted)?;
            }
            time = time.max(analysis.time());
            self.navigates = navigates
                || wanted.form == Form::Lineage
                || wanted.form.needs_whole_element() && !is_rendered;
        }
        Some(time)
    }

    /// Runs an analysis from each returning vertex, with the record's variable bound and the
    /// document as the focus.
    pub(super) fn per_record(
        &mut self,
        split: &RecordSplit,
        vertices: &[VertexId],
        mut analyse: impl FnMut(&mut ReadAnalysis<'_>, &NodeSet) -> Option<()>,
    ) -> Option<EvaluationTime> {
        let mut analyse = |analysis: &mut ReadAnalysis<'_>| {
            analysis.bind(split.var, analysis.anchor());
            let focus = analysis.document();
            analyse(analysis, &focus)
        };
        if self.reach != Reach::Own {
            let &[only] = vertices else { return None };
            return self.reach_from_record(only, &mut analyse);
        }
        let mut time = EvaluationTime::AtStartTag;
        for &vertex in vertices {
            let analysis = ReadAnalysis::new(self, vertex);
            let mut analysis = if vertices.len() > 1 {
                analysis.without_rewrites()
            } else {
                analysis
            };
            analyse(&mut analysis)?;
            time = time.max(analysis.time());
        }
        Some(time)
    }

    fn add_spines(&mut self, split: &RecordSplit) -> Option<Vec<VertexId>> {
        let mut vertices = Vec::new();
        let waits = self.reach != Reach::Own;
        if waits && (split.outermost || split.at.is_some()) {
            return None;
        }
        for mut chain in paths::forward(split.chains.clone(), &mut self.program)
            .or_else(|| self.refuse(Reason::Axis))?
        {
            if waits {
                // A step with a predicate gets a vertex of its own, to which the wait can be added.
                let always = Expr::new(Op::Literal(Atomic::Boolean(true)), self.span.clone());
                chain.last_mut()?.predicates.push(always);
            }
            let (outermost, chain) = match chain.split_last() {
                Some((last, before)) if split.outermost => (Some(last), before),
                _ => (None, &chain[..]),
            };
            let mut last = self
                .add_chain(VertexId::ROOT, chain, Role::Spine)?
                .last()
                .copied()
                .unwrap_or(VertexId::ROOT);
            if let Some(step) = outermost {
                let test = self.node_test(&step.test, super::steps::kinds_along(Axis::Outermost));
                last = self.vertex(last, Axis::Outermost, test, Role::Spine, Share::Equal)?;
            }
            // A stream whose one record is the document gains nothing over holding the document.
            if last == VertexId::ROOT && self.start == Start::Document && split.rest.is_some() {
                return None;
            }
            self.tree[last].returning = true;
            self.tree[last].need |= Need::IDENTITY;
            vertices.push(last);
        }
        vertices.sort_unstable();
        vertices.dedup();
        if split.at.is_none() || self.is_numbered_in_order(&vertices) {
            Some(vertices)
        } else {
            self.refuse(Reason::Position)
        }
    }

    /// Whether each record is known to be one, and so has its number, before the next starts.
    fn is_numbered_in_order(&self, vertices: &[VertexId]) -> bool {
        let &[last] = vertices else { return false };
        let above =
            |vertex: &VertexId| (*vertex != VertexId::ROOT).then(|| self.tree[*vertex].parent);
        let mut spine = std::iter::successors(Some(last), above).map(|vertex| &self.tree[vertex]);
        let is_own_in_time =
            !self.is_late(last) && (!self.may_nest(last) || self.tree[last].stages.is_empty());
        spine.next();
        is_own_in_time && spine.all(|vertex| vertex.stages.is_empty())
    }
}
