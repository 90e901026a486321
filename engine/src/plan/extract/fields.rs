//! The query's own result with its fields, which join the same pattern.

use twigrep_operators::{Axis, Need, VertexId};

use super::builder::PatternBuilder;
use super::projection::{NodeSet, ReadAnalysis};
use super::record::OutputUse;
use super::record_split::RecordSplit;
use crate::plan::algebra::{self, Expr, NodeTest, Op, Step};
use crate::plan::chain::{Start, step};
use crate::plan::facts::{counts, is_positional};
use crate::plan::physical::{Consumer, EvaluationTime, Field, FieldFocus, RecordBody};
use crate::plan::properties;
use crate::plan::rewrite::paths::{from_parent, from_root};
use crate::serialize::{Channel, Form};

impl ReadAnalysis<'_> {
    pub(super) fn fields(&mut self, fields: &mut [Field], focus: &NodeSet) -> Option<()> {
        fields
            .iter_mut()
            .try_for_each(|field| self.read(&mut field.expr, focus, Need::VALUE).map(drop))
    }
}

impl PatternBuilder {
    /// Streams the body, with the fields evaluated for each of its items.
    pub(super) fn add_rows(
        &mut self,
        body: &Expr,
        fields: &[Field],
        form: Form,
    ) -> Option<Vec<Field>> {
        let mut fields = fields.to_vec();
        for field in fields.iter_mut().filter(|field| counts(&field.expr)) {
            // A field cannot read both the match and its position: the nodes are freed before that
            // is known.
            let reads_collection = |var| properties::reads(&field.expr, var);
            if properties::uses_focus(&field.expr)
                || matches!(self.start, Start::Collection(all) if reads_collection(all))
            {
                return None;
            }
            field.focus = FieldFocus::Position;
        }
        let consumer = Consumer::Emit(Channel::Matches);
        let wanted = OutputUse::new(form);
        let mut planned = Vec::new();
        // A field that reads `../name` needs a vertex for the parent, which `//a` has only when it
        // is spelled out.
        let reads_parent = |field: &Field| from_parent(&field.expr).is_some();
        let spelled_out = fields
            .iter()
            .any(reads_parent)
            .then(|| with_parent_step(body))
            .flatten();
        let mut add = |builder: &mut PatternBuilder, body: &Expr, only_itself: bool| {
            builder.add_stream(body, &consumer, |builder, split, vertices| {
                planned.clone_from(&fields);
                match &split.rest {
                    None => {
                        let mut time = builder.itself(vertices, wanted, true)?;
                        for field in planned
                            .iter_mut()
                            .filter(|field| field.focus == FieldFocus::Match)
                        {
                            time = time.max(builder.add_field(field, split, vertices)?);
                        }
                        Some((RecordBody::Itself, time))
                    }
                    Some(_) if only_itself => None,
                    Some(rest) => {
                        let mut rest = rest.clone();
                        let time = builder.per_record(split, vertices, |analysis, focus| {
                            let origin = analysis.visit(&mut rest, focus)?;
                            analysis.output(&origin, wanted)?;
                            analysis.fields(&mut planned, &origin)
                        })?;
                        Some((RecordBody::Items(rest), time))
                    }
                }
            })
        };
        add(self, body, true)
            .or_else(|| add(self, &spelled_out?, true))
            .or_else(|| add(self, body, false))?;
        Some(planned)
    }

    fn add_field(
        &mut self,
        field: &mut Field,
        split: &RecordSplit,
        vertices: &[VertexId],
    ) -> Option<EvaluationTime> {
        let inside = self.attempt(|builder| {
            let mut planned = [field.clone()];
            let time = builder.per_record(split, vertices, |analysis, _| {
                analysis.fields(&mut planned, &analysis.anchor())
            })?;
            [*field] = planned;
            Some(time)
        });
        inside.or_else(|| {
            self.add_ancestor_field(field, vertices)
                .map(|()| EvaluationTime::AtStartTag)
        })
    }

    /// A field that reads only from one ancestor is evaluated when that has ended.
    fn add_ancestor_field(&mut self, field: &mut Field, vertices: &[VertexId]) -> Option<()> {
        let mut expr = field.expr.clone();
        let mut ancestor = VertexId::ROOT;
        let mut levels = u32::MAX;
        if let Some(moved) = from_root(&expr) {
            expr = moved;
        } else {
            ancestor = *vertices.first().filter(|_| vertices.len() == 1)?;
            levels = 0;
            while let Some(moved) = from_parent(&expr) {
                ancestor = self.parent_vertex(ancestor)?;
                expr = moved;
                levels += 1;
            }
        }
        if levels == 0 {
            return None;
        }
        self.tree[ancestor].returning = true;
        self.tree[ancestor].need |= Need::EXTENT;
        let mut analysis = ReadAnalysis::new(self, ancestor);
        analysis.read(&mut expr, &analysis.anchor(), Need::VALUE)?;
        *field = Field {
            expr,
            focus: FieldFocus::Ancestor(ancestor, levels),
        };
        Some(())
    }

    /// The vertex that the parents of a spine vertex's nodes match.
    fn parent_vertex(&self, mut vertex: VertexId) -> Option<VertexId> {
        while vertex != VertexId::ROOT {
            match self.tree[vertex].axis {
                Axis::Child | Axis::Attribute => return Some(self.tree[vertex].parent),
                Axis::Itself | Axis::FollowingSibling | Axis::NextSibling(_) => {
                    vertex = self.tree[vertex].parent
                }
                Axis::Descendant | Axis::DescendantOrSelf | Axis::Outermost => break,
            }
        }
        None
    }
}

/// `p//a` as `p/descendant-or-self::node()[true()]/a`; the predicate keeps the steps from being
/// joined again.
fn with_parent_step(path: &Expr) -> Option<Expr> {
    let at = |op| Expr::new(op, path.span.clone());
    let (before, last) = match &path.op {
        Op::Path(before, last) => (before.clone(), &last.op),
        only => (Box::new(at(Op::Root)), only),
    };
    let Op::Step(last) = last else { return None };
    let always = at(Op::Literal(crate::xdm::Atomic::Boolean(true)));
    let parents = at(Op::Step(step(
        algebra::Axis::DescendantOrSelf,
        NodeTest::Any,
        vec![always],
    )));
    let child = Box::new(at(Op::Step(Step {
        axis: algebra::Axis::Child,
        ..last.clone()
    })));
    (last.axis == algebra::Axis::Descendant && !last.predicates.iter().any(is_positional)).then(
        || {
            at(Op::Path(
                Box::new(at(Op::Path(before, Box::new(parents)))),
                child,
            ))
        },
    )
}
