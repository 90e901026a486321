//! Evaluates the fields of a result. A field of an ancestor that is still open is deferred until
//! that ends.

use std::num::NonZeroU64;

use twigrep_operators::NestedList;

use super::context::EvaluationContext;
use crate::error::Result;
use crate::eval::Focus;
use crate::plan::algebra::{Axis, Op, Step};
use crate::plan::physical::FieldFocus;
use crate::run::results::DeferredCells;
use crate::serialize::cells::{self, DeferredId};
use crate::xdm::{Item, Node, NodeId};

#[derive(Debug)]
struct DeferredField {
    field: usize,
    ancestor: u32,
    id: DeferredId,
}

#[derive(Debug, Default)]
pub(super) struct FieldEvaluator {
    /// The cells of the result in hand.
    pub cells: Vec<u8>,
    deferred: Vec<DeferredField>,
    ids_given: u64,
    /// For each field, the closed ancestor that it was last evaluated on in this round, and its
    /// cell.
    last: Vec<(u32, Vec<u8>)>,
}

impl FieldEvaluator {
    /// Fills [`FieldEvaluator::cells`], and gives the deferred cell that will be the last to become
    /// known.
    #[inline]
    pub(super) fn evaluate(
        &mut self,
        focus: Focus,
        context: &mut EvaluationContext<'_>,
        lists: &NestedList,
    ) -> Result<Option<DeferredId>> {
        let plan = context.plan;
        let mut outermost: Option<(u32, DeferredId)> = None;
        self.cells.clear();
        for (index, field) in plan.fields.iter().enumerate() {
            if field.focus == FieldFocus::Position {
                cells::write(&mut self.cells, &[], plan.program.mode);
                continue;
            }
            if let (FieldFocus::Match, Op::Step(step), Item::Node(node)) =
                (field.focus, &field.expr.op, &focus.item)
                && write_plain_step(&mut self.cells, step, node)
            {
                continue;
            }
            let (FieldFocus::Ancestor(vertex, levels), Item::Node(node)) =
                (field.focus, &focus.item)
            else {
                cells::write(
                    &mut self.cells,
                    &context.eval(&field.expr, Some(&focus), lists)?,
                    plan.program.mode,
                );
                continue;
            };
            let mut above = std::iter::successors(Some(node.id), |&node| context.tree.parent(node));
            let ancestor = if levels == u32::MAX {
                above.last()
            } else {
                above.nth(levels as usize)
            };
            let Some(NodeId(ancestor)) = ancestor else {
                let written = field.of_match.as_ref().unwrap_or(&field.expr);
                cells::write(
                    &mut self.cells,
                    &context.eval(written, Some(&focus), lists)?,
                    plan.program.mode,
                );
                continue;
            };
            if lists
                .find(vertex, ancestor)
                .is_some_and(|label| label.region.is_open())
            {
                let id = self.defer(index, ancestor);
                cells::write_deferred(&mut self.cells, id);
                outermost =
                    Some(outermost.map_or((ancestor, id), |outer| outer.min((ancestor, id))));
                continue;
            }
            if self.last[index].0 != ancestor {
                self.last[index] = (ancestor, cell(index, ancestor, context, lists)?);
            }
            self.cells.extend_from_slice(&self.last[index].1);
        }
        Ok(outermost.map(|(_, id)| id))
    }

    fn defer(&mut self, field: usize, ancestor: u32) -> DeferredId {
        if let Some(known) = self
            .deferred
            .iter()
            .rev()
            .find(|it| it.field == field && it.ancestor == ancestor)
        {
            return known.id;
        }
        let id = DeferredId(NonZeroU64::MIN.saturating_add(self.ids_given));
        self.ids_given += 1;
        self.deferred.push(DeferredField {
            field,
            ancestor,
            id,
        });
        id
    }

    /// Evaluates the deferred fields whose ancestors have ended.
    pub(super) fn begin_round(
        &mut self,
        context: &mut EvaluationContext<'_>,
        lists: &NestedList,
        known: &mut DeferredCells,
    ) {
        self.last.clear();
        self.last
            .resize(context.plan.fields.len(), (u32::MAX, Vec::new()));
        self.deferred.retain(|deferred| {
            let FieldFocus::Ancestor(vertex, _) = context.plan.fields[deferred.field].focus else {
                return false;
            };
            let is_open = lists
                .find(vertex, deferred.ancestor)
                .is_some_and(|label| label.region.is_open());
            if !is_open {
                known.insert(
                    deferred.id,
                    cell(deferred.field, deferred.ancestor, context, lists),
                );
            }
            is_open
        });
    }

    pub(super) fn renumber(&mut self, moved: impl Fn(u32) -> u32) {
        self.deferred
            .iter_mut()
            .for_each(|deferred| deferred.ancestor = moved(deferred.ancestor));
    }
}

/// Most fields are one name, and need no evaluator. Says whether this is one.
#[inline]
fn write_plain_step(out: &mut Vec<u8>, step: &Step, node: &Node) -> bool {
    let Node { tree, id } = node;
    let value = |node| step.test.accepts(tree, node).then(|| tree.value(node));
    match step.axis {
        _ if step.vertex.is_some() || !step.predicates.is_empty() => return false,
        Axis::Child => cells::write_untyped(out, tree.children(*id).filter_map(value)),
        Axis::Attribute => cells::write_untyped(out, tree.attributes(*id).filter_map(value)),
        _ => return false,
    }
    true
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
    cells::write(&mut cell, &values, plan.program.mode);
    Ok(cell)
}
