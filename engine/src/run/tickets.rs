//! The fields of a result, some of which may have to wait for an ancestor to end.

use rustc_hash::FxHashMap;
use twigrep_operators::NestedList;

use super::cells;
use crate::eval::Focus;
use super::frames::{self, Flow, Writer};
use super::scene::Scene;
use crate::memory::Spool;
use crate::error::{Error, Result};
use crate::plan::algebra::{Axis, Op, Step};
use crate::plan::physical::FieldFocus;
use crate::xdm::{Item, Node, NodeId};

/// A field of an ancestor that is still open.
#[derive(Debug)]
struct Open {
    field: usize,
    node: u32,
    ticket: u64,
}

#[derive(Debug, Default)]
pub(super) struct Tickets {
    open: Vec<Open>,
    redeemed: FxHashMap<u64, Result<Vec<u8>>>,
    issued: u64,
    bytes: usize,
    /// For each field, the closed ancestor that it was last evaluated on in this round, and its cell.
    last: Vec<(u32, Vec<u8>)>,
}

impl Tickets {
    /// Writes an item's cells, and gives the ticket that will be the last to be redeemed, or 0.
    #[inline]
    pub(super) fn cells(
        &mut self,
        out: &mut Vec<u8>,
        focus: Focus,
        scene: &mut Scene<'_>,
        lists: &NestedList,
    ) -> Result<u64> {
        let plan = scene.plan;
        let mut outermost = (u32::MAX, 0);
        for (index, field) in plan.fields.iter().enumerate() {
            if field.focus == FieldFocus::Position {
                cells::write(out, &[], plan.program.mode);
                continue;
            }
            if let (FieldFocus::Match, Op::Step(step), Item::Node(node)) = (field.focus, &field.expr.op, &focus.item)
                && write_plain_step(out, step, node)
            {
                continue;
            }
            let (FieldFocus::Ancestor(vertex, levels), Item::Node(node)) = (field.focus, &focus.item) else {
                cells::write(out, &scene.eval(&field.expr, Some(&focus), lists)?, plan.program.mode);
                continue;
            };
            let above = std::iter::successors(Some(node.id), |&node| scene.tree.parent(node));
            let NodeId(ancestor) = above.take((levels as usize).saturating_add(1)).last().unwrap_or(node.id);
            if lists.find(vertex, ancestor).is_some_and(|label| label.region.is_open()) {
                let ticket = self.ticket(index, ancestor);
                cells::write_ticket(out, ticket);
                outermost = outermost.min((ancestor, ticket));
                continue;
            }
            if self.last[index].0 != ancestor {
                self.last[index] = (ancestor, cell(index, ancestor, scene, lists)?);
            }
            out.extend_from_slice(&self.last[index].1);
        }
        Ok(outermost.1)
    }

    fn ticket(&mut self, field: usize, node: u32) -> u64 {
        if let Some(open) = self.open.iter().rev().find(|open| (open.field, open.node) == (field, node)) {
            return open.ticket;
        }
        self.issued += 1;
        self.open.push(Open { field, node, ticket: self.issued });
        self.issued
    }

    /// Evaluates the fields whose ancestors have ended.
    pub(super) fn begin_round(&mut self, scene: &mut Scene<'_>, lists: &NestedList) {
        self.last.clear();
        self.last.resize(scene.plan.fields.len(), (u32::MAX, Vec::new()));
        self.open.retain(|open| {
            let FieldFocus::Ancestor(vertex, _) = scene.plan.fields[open.field].focus else { return false };
            let is_open = lists.find(vertex, open.node).is_some_and(|label| label.region.is_open());
            if !is_open {
                let cell = cell(open.field, open.node, scene, lists);
                self.bytes += 64 + cell.as_ref().map_or(0, Vec::len);
                self.redeemed.insert(open.ticket, cell);
            }
            is_open
        });
    }

    pub(super) fn is_redeemed(&self, ticket: u64) -> bool {
        ticket == 0 || self.redeemed.contains_key(&ticket)
    }

    /// Copies frames, with the cells in place of their tickets.
    pub(super) fn redeem(&self, from: &mut Spool, frames: std::ops::Range<u64>, to: &mut Spool) -> Result<()> {
        let mut cells = Vec::new();
        let copied = frames::for_each(from, frames, |item| {
            cells.clear();
            cells::redeem(item.cells, &mut cells, |ticket| self.redeemed[&ticket].as_deref().map_err(Error::clone))?;
            let frame = Writer::begin(to, item.kind, item.extent, &cells);
            item.read(|piece| to.append(piece))?;
            frame.end(to).map(|()| Flow::Continue)
        });
        copied.map(drop)
    }

    /// No row waits any more.
    pub(super) fn forget_redeemed(&mut self) {
        self.redeemed.clear();
        self.bytes = 0;
    }

    pub(super) fn renumber(&mut self, moved: impl Fn(u32) -> u32) {
        self.open.iter_mut().for_each(|open| open.node = moved(open.node));
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}

/// Most fields are one name, and need no evaluator. Says whether this is one.
#[inline]
fn write_plain_step(out: &mut Vec<u8>, step: &Step, Node { tree, id }: &Node) -> bool {
    let value = |node| step.test.accepts(tree, node).then(|| tree.value(node));
    match step.axis {
        _ if step.vertex.is_some() || !step.predicates.is_empty() => return false,
        Axis::Child => cells::write_strings(out, tree.children(*id).filter_map(value)),
        Axis::Attribute => cells::write_strings(out, tree.attributes(*id).filter_map(value)),
        _ => return false,
    }
    true
}

fn cell(field: usize, ancestor: u32, scene: &mut Scene<'_>, lists: &NestedList) -> Result<Vec<u8>> {
    let (plan, mut cell) = (scene.plan, Vec::new());
    let values = scene.eval(&plan.fields[field].expr, Some(&Focus::on(scene.node(ancestor))), lists)?;
    cells::write(&mut cell, &values, plan.program.mode);
    Ok(cell)
}
