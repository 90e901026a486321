//! Evaluates the fields of a result. A field of an ancestor that is still open is deferred until
//! that ends.

use std::num::NonZeroU64;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use twigrep_operators::NestedList;

use super::context::EvaluationContext;
use super::plain_fields::{PlainFields, Sources};
use crate::error::Result;
use crate::eval::Focus;
use crate::plan::physical::{AncestorField, FieldFocus, WhichAncestor};
use crate::run::results::DeferredCells;
use crate::serialize::cells::{self, DeferredId};
use crate::xdm::{Item, NodeId, Tree};

/// The nodes that an [`AncestorField`] means for one match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Ancestors {
    focus: u32,
    /// The one that ends last.
    outermost: u32,
}

impl Ancestors {
    fn of(node: NodeId, which: &WhichAncestor, tree: &Tree) -> Option<Ancestors> {
        let mut above = std::iter::successors(Some(node), |&node| tree.parent(node));
        let (focus, outermost) = match which {
            WhichAncestor::Document => (above.last()?, None),
            WhichAncestor::Levels(levels) => (above.nth(*levels)?, None),
            WhichAncestor::Passing(test) => {
                let mut passing = above
                    .skip(1)
                    .filter(|&ancestor| test.accepts(tree, ancestor));
                (passing.next()?, passing.last())
            }
        };
        Some(Ancestors {
            focus: focus.0,
            outermost: outermost.unwrap_or(focus).0,
        })
    }

    fn are_open(self, field: &AncestorField, lists: &NestedList) -> bool {
        lists
            .find(field.vertex, self.outermost)
            .is_some_and(|label| label.region.is_open())
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct DeferredField {
    field: usize,
    ancestors: Ancestors,
}

#[derive(Debug, Default)]
pub(super) struct FieldEvaluator {
    /// The cells of the result in hand.
    pub cells: Vec<u8>,
    deferred: FxHashMap<DeferredField, DeferredId>,
    ids_given: u64,
    /// For each field, the closed ancestor that it was last evaluated on in this round, and its
    /// cell.
    last: Vec<(u32, Vec<u8>)>,
    plain: PlainFields,
}

impl FieldEvaluator {
    /// [`FieldEvaluator::evaluate`] for a node of the input. Gives the cells too.
    #[inline(always)]
    pub(super) fn evaluate_record<'a>(
        &'a mut self,
        node: u32,
        context: &mut EvaluationContext<'_>,
        lists: &NestedList,
        sources: Sources<'a>,
    ) -> Result<(&'a [u8], Option<DeferredId>)> {
        let fields = &context.plan.fields;
        if !self.plain.has_all(fields.len()) {
            let deferred = self.evaluate(Focus::on(context.node(node)), context, lists, sources)?;
            return Ok((&self.cells, deferred));
        }
        let node = NodeId(node);
        if let Some(row) = self.plain.written_row(context.tree, node, sources.passing) {
            return Ok((row, None));
        }
        self.cells.clear();
        self.plain.find(fields, context.tree, node, sources);
        (0..fields.len()).for_each(|field| self.plain.write(field, &mut self.cells));
        Ok((&self.cells, None))
    }

    /// Fills [`FieldEvaluator::cells`], and gives the deferred cell that will be the last to become
    /// known.
    #[inline]
    pub(super) fn evaluate(
        &mut self,
        focus: Focus,
        context: &mut EvaluationContext<'_>,
        lists: &NestedList,
        sources: Sources<'_>,
    ) -> Result<Option<DeferredId>> {
        let plan = context.plan;
        let mut outermost: Option<(u32, DeferredId)> = None;
        self.cells.clear();
        let node = focus.item.as_node();
        let is_input = node.is_some_and(|node| Arc::ptr_eq(&node.tree, context.tree));
        if let Some(node) = node.filter(|_| is_input) {
            self.plain.find(&plan.fields, &node.tree, node.id, sources);
        }
        for (index, field) in plan.fields.iter().enumerate() {
            let expr = match (&field.focus, &focus.item) {
                (FieldFocus::Position, _) => {
                    cells::end(&mut self.cells);
                    continue;
                }
                (FieldFocus::Match, _) if is_input && self.plain.has(index) => {
                    self.plain.write(index, &mut self.cells);
                    continue;
                }
                (FieldFocus::Match, _) => &field.expr,
                (FieldFocus::Ancestor(of), Item::Node(node))
                    if let Some(ancestors) = Ancestors::of(node.id, &of.which, context.tree) =>
                {
                    if ancestors.are_open(of, lists) {
                        let waiting = (ancestors.outermost, self.defer(index, ancestors));
                        cells::write_deferred(&mut self.cells, waiting.1);
                        outermost = Some(outermost.map_or(waiting, |outer| outer.min(waiting)));
                        continue;
                    }
                    if self.last[index].0 != ancestors.focus {
                        self.last[index] = (
                            ancestors.focus,
                            cell(index, ancestors.focus, context, lists)?,
                        );
                    }
                    self.cells.extend_from_slice(&self.last[index].1);
                    continue;
                }
                (FieldFocus::Ancestor(of), _) => &of.of_match,
            };
            let values = context.eval(expr, Some(&focus), lists)?;
            cells::write(&mut self.cells, &values, context.state.rules())?;
        }
        Ok(outermost.map(|(_, id)| id))
    }

    fn defer(&mut self, field: usize, ancestors: Ancestors) -> DeferredId {
        *self
            .deferred
            .entry(DeferredField { field, ancestors })
            .or_insert_with(|| {
                self.ids_given += 1;
                DeferredId(NonZeroU64::MIN.saturating_add(self.ids_given))
            })
    }

    /// Evaluates the deferred fields whose ancestors have ended.
    pub(super) fn begin_round(
        &mut self,
        context: &mut EvaluationContext<'_>,
        lists: &NestedList,
        known: &mut DeferredCells,
    ) {
        self.plain.begin_round(&context.plan.fields);
        self.last.clear();
        self.last
            .resize(context.plan.fields.len(), (u32::MAX, Vec::new()));
        self.deferred.retain(|deferred, id| {
            let FieldFocus::Ancestor(of) = &context.plan.fields[deferred.field].focus else {
                return false;
            };
            let is_open = deferred.ancestors.are_open(of, lists);
            if !is_open {
                known.insert(
                    *id,
                    cell(deferred.field, deferred.ancestors.focus, context, lists),
                );
            }
            is_open
        });
    }

    pub(super) fn renumber(&mut self, moved: impl Fn(u32) -> u32) {
        let renumbered = |(mut deferred, id): (DeferredField, _)| {
            deferred.ancestors.focus = moved(deferred.ancestors.focus);
            deferred.ancestors.outermost = moved(deferred.ancestors.outermost);
            (deferred, id)
        };
        self.deferred = self.deferred.drain().map(renumbered).collect();
    }
}

fn cell(
    field: usize,
    ancestor: u32,
    context: &mut EvaluationContext<'_>,
    lists: &NestedList,
) -> Result<Vec<u8>> {
    let plan = context.plan;
    let mut cell = Vec::new();
    let values = context.eval(
        &plan.fields[field].expr,
        Some(&Focus::on(context.node(ancestor))),
        lists,
    )?;
    cells::write(&mut cell, &values, context.state.rules())?;
    Ok(cell)
}
