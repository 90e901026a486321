//! The query's own result with its fields, which join the same pattern.

use twigrep_operators::{Axis, ColumnId, Kinds, Need, Role, VertexId};

use super::builder::{PatternBuilder, Share};
use super::projection::{NodeSet, ReadAnalysis};
use super::reach::Reach;
use super::record::OutputUse;
use super::record_split::RecordSplit;
use crate::plan::algebra::{self, Expr};
use crate::plan::chain::Start;
use crate::plan::facts::counts;
use crate::plan::physical::{
    AncestorField, Consumer, EvaluationTime, Field, FieldFocus, RecordBody, WhichAncestor,
};
use crate::plan::properties;
use crate::plan::rewrite::paths::{along_instead_of_ancestors, from_parent, from_root};
use crate::serialize::{Channel, Form};
use crate::xdm::{NameTest, NodeKind};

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
        let mut add = |builder: &mut PatternBuilder, only_itself: bool| {
            builder.add_stream(body, &consumer, |builder, split, vertices| {
                planned.clone_from(&fields);
                match &split.rest {
                    Some(_) if only_itself => None,
                    // A copy made by the scan is gone before a record that waits is evaluated.
                    None if builder.reach == Reach::Own => {
                        let mut time = builder.itself(vertices, wanted, true)?;
                        for (index, field) in planned.iter_mut().enumerate() {
                            time = time.max(match (field.plain_step(), &field.focus) {
                                (Some(step), _) if index < Field::MOST_PLAIN => {
                                    builder.add_column(ColumnId(index as u32), step, vertices)?
                                }
                                (_, FieldFocus::Match) => {
                                    builder.add_field(field, split, vertices)?
                                }
                                _ => continue,
                            });
                        }
                        Some((RecordBody::Itself, time))
                    }
                    _ => {
                        let mut rest = split.result(body);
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
        let reaches = Reach::wider(fields.iter().map(|field| &field.expr));
        add(self, true)
            .or_else(|| {
                reaches
                    .into_iter()
                    .find_map(|reach| self.with_reach(reach, |builder| add(builder, true)))
            })
            .or_else(|| add(self, false))?;
        Some(planned)
    }

    /// A plain field has vertices of its own, so that the scan can tell when nothing else reads
    /// a node.
    fn add_column(
        &mut self,
        column: ColumnId,
        (kind, name): (NodeKind, &NameTest),
        records: &[VertexId],
    ) -> Option<EvaluationTime> {
        let (axis, time) = match kind {
            NodeKind::Attribute => (Axis::Attribute, EvaluationTime::AtStartTag),
            _ => (Axis::Child, EvaluationTime::AtEndTag),
        };
        // A value that the scan cannot take as it passes is looked for in the tree.
        self.navigates = true;
        let test = self.tree.test(Kinds::only(kind), name.clone());
        for &record in records {
            let vertex =
                self.vertex(record, axis, test, Role::Projected(record), Share::Nothing)?;
            self.tree[vertex].need = Need::VALUE;
            self.tree[vertex].column = Some(column);
        }
        Some(time)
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

    /// A field that reads only from ancestors is evaluated when those have ended.
    fn add_ancestor_field(&mut self, field: &mut Field, vertices: &[VertexId]) -> Option<()> {
        let written = &field.expr;
        let (mut expr, vertex, which) = if let Some(expr) = from_root(written) {
            (expr, VertexId::ROOT, WhichAncestor::Document)
        } else if let Some(from_parent_on) = from_parent(written) {
            let moved = std::iter::successors(Some(from_parent_on), from_parent);
            let (expr, levels) = moved.zip(1..).last()?;
            let exact = match vertices {
                &[record] => self.spine_ancestor(record, levels),
                _ => None,
            };
            (
                expr,
                exact.or_else(|| self.any_ancestor_vertex())?,
                WhichAncestor::Levels(levels),
            )
        } else {
            let (test, expr) = along_instead_of_ancestors(written, algebra::Axis::AncestorOrSelf)?;
            (
                expr,
                self.outermost_vertex(&test)?,
                WhichAncestor::Passing(test),
            )
        };
        let mut analysis = ReadAnalysis::new(self, vertex);
        let anchor = analysis.anchor();
        if let WhichAncestor::Passing(test) = &which {
            // All the ancestors that pass the test lie in the outermost, so they are among its
            // descendants.
            let (_, mut from_above) =
                along_instead_of_ancestors(written, algebra::Axis::DescendantOrSelf)?;
            analysis.along(
                algebra::Axis::DescendantOrSelf,
                test,
                &anchor,
                Need::IDENTITY,
            )?;
            analysis
                .without_rewrites()
                .read(&mut from_above, &anchor, Need::VALUE)?;
        } else {
            analysis.read(&mut expr, &anchor, Need::VALUE)?;
        }
        self.hold_while_open(vertex);
        let of_match = std::mem::replace(&mut field.expr, expr);
        field.focus = FieldFocus::Ancestor(Box::new(AncestorField {
            vertex,
            which,
            of_match,
        }));
        Some(())
    }
}
