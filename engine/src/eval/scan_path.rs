//! Paths and set operators on tables: the nodes are put in order without holding them all.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::path::{mixed_results, not_from_nodes, not_nodes};
use super::scan::Take;
use super::tables::Unloaded;
use super::{CONTINUE, Evaluator, Focus, LoopResult, stop_if, until_break};
use crate::error::Result;
use crate::memory::{ItemOrder, RowOrder, Sorter};
use crate::plan::algebra::{Comparison, Expr, Op};
use crate::plan::facts::descent;
use crate::plan::properties::uses_last;
use crate::xdm::codec::{read_varint, write_varint};
use crate::xdm::{Direction, Item, ItemCodec, Node};

/// A node's rank, offset and tie.
struct DocumentOrder;

impl RowOrder for DocumentOrder {
    type Key = [u64; 3];

    fn compare(&self, left: &[u64; 3], right: &[u64; 3]) -> Ordering {
        left.cmp(right)
    }

    fn prefix(&self, &[rank, offset, _]: &[u64; 3]) -> u128 {
        u128::from(rank) << 64 | u128::from(offset)
    }

    fn encode(&self, key: &[u64; 3], out: &mut Vec<u8>) {
        key.iter().for_each(|&part| write_varint(out, part));
    }

    fn decode(&self, input: &mut &[u8]) -> [u64; 3] {
        [(); 3].map(|()| read_varint(input))
    }

    fn heap_bytes(&self, _: &[u64; 3]) -> usize {
        0
    }
}

struct NodeSorter {
    sorter: Sorter<DocumentOrder>,
    /// The node before, which often comes again at once.
    last: Option<[u64; 3]>,
    row: Vec<u8>,
}

impl NodeSorter {
    /// Without a codec the node is only marked.
    fn push(&mut self, node: &Node, codec: Option<&mut ItemCodec>) -> Result<()> {
        let (rank, place) = node.key();
        let key = [rank.number(), place.offset, place.tie];
        if self.last.replace(key) == Some(key) {
            return Ok(());
        }
        self.row.clear();
        codec
            .into_iter()
            .for_each(|codec| codec.write(&node.clone().into(), &mut self.row));
        self.sorter.push(key, &self.row)
    }
}

impl<'a> Evaluator<'a> {
    pub(super) fn scan_path(
        &mut self,
        input: &Expr,
        each: &Expr,
        focus: Option<&Focus>,
        take: Take<'_, 'a>,
    ) -> LoopResult {
        if descent(each, 0).is_some() && self.is_in_document_order(input) {
            self.merge_path(input, each, focus, take)
        } else {
            self.sort_path(input, each, focus, take)
        }
    }

    /// If its items are nodes.
    fn is_in_document_order(&self, expr: &Expr) -> bool {
        match &expr.op {
            Op::Var(var) => match self.state.slots[var.0 as usize].unloaded.as_deref() {
                Some(Unloaded::Table { table, .. }) => table.order == ItemOrder::Document,
                other => other.is_some(),
            },
            Op::Filter(input, _) | Op::Once(_, input) => self.is_in_document_order(input),
            Op::Probe(probe) => {
                probe.comparison != Comparison::Preceding(Direction::Outward)
                    && self.is_in_document_order(&probe.source)
            }
            other => matches!(
                other,
                Op::Path(..) | Op::Union(_) | Op::Intersect(..) | Op::Except(..)
            ),
        }
    }

    /// No node leads to one before itself, so all that lies before the next can go.
    fn merge_path(
        &mut self,
        input: &Expr,
        each: &Expr,
        focus: Option<&Focus>,
        take: Take<'_, 'a>,
    ) -> LoopResult {
        let mut pending = BTreeSet::<Node>::new();
        let flow = self.each_focus(input, focus, false, &mut |this, inner| {
            let from = inner.item.as_node().ok_or_else(not_from_nodes)?;
            while pending.first().is_some_and(|first| first < from) {
                let flow = until_break(pending.pop_first(), |node| take(this, node.into()))?;
                if flow.is_break() {
                    return Ok(flow);
                }
            }
            pending.extend(
                this.eval(each, Some(inner))?
                    .iter()
                    .filter_map(Item::as_node)
                    .cloned(),
            );
            CONTINUE
        })?;
        if flow.is_break() {
            return Ok(flow);
        }
        until_break(pending, |node| take(self, node.into()))
    }

    /// Values and new elements pass straight through, and other nodes are sorted.
    fn sort_path(
        &mut self,
        input: &Expr,
        each: &Expr,
        focus: Option<&Focus>,
        take: Take<'_, 'a>,
    ) -> LoopResult {
        let mut nodes = self.node_sorter();
        let mut are_nodes = None;
        let flow = self.each_focus(input, focus, uses_last(each), &mut |this, inner| {
            inner.item.as_node().ok_or_else(not_from_nodes)?;
            this.each(each, Some(inner), &mut |this, item| {
                if *are_nodes.get_or_insert(item.as_node().is_some()) != item.as_node().is_some() {
                    return Err(mixed_results());
                }
                match item
                    .as_node()
                    .filter(|_| !matches!(each.op, Op::Element(_)))
                {
                    Some(node) => nodes.push(node, Some(&mut this.state.codec)).and(CONTINUE),
                    None => take(this, item),
                }
            })
        })?;
        if flow.is_break() {
            Ok(flow)
        } else {
            self.take_sorted(nodes, false, take)
        }
    }

    pub(super) fn scan_sets(
        &mut self,
        expr: &Expr,
        focus: Option<&Focus>,
        take: Take<'_, 'a>,
    ) -> LoopResult {
        let mut nodes = self.node_sorter();
        // The right operand only marks nodes, and comes first among equals.
        let operands: Vec<_> = match &expr.op {
            Op::Intersect(left, right) | Op::Except(left, right) => {
                vec![(&**right, false), (&**left, true)]
            }
            Op::Union(parts) => parts.iter().map(|part| (part, true)).collect(),
            _ => Vec::new(),
        };
        for (operand, is_result) in operands {
            nodes.last = None;
            _ = self.each(operand, focus, &mut |this, item| {
                let node = item.as_node().ok_or_else(not_nodes)?;
                nodes
                    .push(node, is_result.then_some(&mut this.state.codec))
                    .and(CONTINUE)
            })?;
        }
        self.take_sorted(nodes, matches!(expr.op, Op::Intersect(..)), take)
    }

    fn node_sorter(&self) -> NodeSorter {
        NodeSorter {
            sorter: Sorter::new(DocumentOrder, self.state.cx.budget.sorting.part(2)),
            last: None,
            row: Vec::new(),
        }
    }

    /// Each node once: those that are marked, or those that are not.
    fn take_sorted(
        &mut self,
        mut nodes: NodeSorter,
        marked: bool,
        take: Take<'_, 'a>,
    ) -> LoopResult {
        let mut flow = stop_if(false);
        let mut mark = None;
        let mut last = None;
        nodes.sorter.for_each(&mut |row, mut bytes| {
            if bytes.is_empty() {
                mark = Some(row.key);
            } else if last.replace(row.key) != Some(row.key) && (mark == last) == marked {
                self.state.codec.read(&mut bytes);
                flow = until_break(self.state.codec.take(), |item| take(self, item))?;
            }
            Ok(flow.is_continue())
        })?;
        self.state.spilled += nodes.sorter.spilled();
        Ok(flow)
    }
}
