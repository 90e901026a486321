//! Paths and the set operators.

use std::borrow::Cow;
use std::sync::Arc;

use super::selection::{Collector, Ids};
use super::step::Want;
use super::{Evaluator, Focus, Selection, present};
use crate::error::{Code, Error, Result};
use crate::functions::{self, Function};
use crate::plan::algebra::{Expr, Op};
use crate::xdm::{Item, Node, NodeKind, Sequence, TreeOrigin};

impl Evaluator<'_> {
    /// The same items as [`Evaluator::eval`] gives.
    #[inline]
    pub(crate) fn select<'f>(
        &mut self,
        expr: &'f Expr,
        focus: Option<&'f Focus>,
    ) -> Result<Selection<'f>> {
        match (&expr.op, focus) {
            (Op::Literal(value), _) => Ok(Selection::Value(value)),
            (Op::ContextItem, Some(focus)) => Ok(Selection::of(&focus.item)),
            (Op::Path(..), _) if let Some(found) = self.plain_path(expr, focus) => Ok(found),
            _ => self.select_some(expr, focus, Want::All),
        }
    }

    pub(super) fn select_some<'f>(
        &mut self,
        expr: &'f Expr,
        focus: Option<&'f Focus>,
        want: Want,
    ) -> Result<Selection<'f>> {
        self.within(expr, |this| match &expr.op {
            Op::Root => {
                let Node { tree, id } = context_node(focus)?;
                let root =
                    Some(tree.root_of(*id)).filter(|&root| tree.kind(root) == NodeKind::Document);
                let root = root.ok_or_else(|| {
                    Error::dynamic(
                        Code::XPDY0050,
                        "`/` is used on a node that is in no document",
                    )
                })?;
                Ok(Selection::node(Cow::Borrowed(tree), root))
            }
            Op::Var(var) => Ok(match &**this.variable(*var)? {
                [Item::Node(node)] => Selection::node(Cow::Owned(node.tree.clone()), node.id),
                _ => Selection::Items(this.state.value(*var).clone()),
            }),
            Op::Step(step) => {
                let Node { tree, id } = context_node(focus)?;
                Ok(Selection::Nodes(
                    Cow::Borrowed(tree),
                    this.step(step, tree, &[*id], want)?,
                ))
            }
            Op::Path(..) | Op::Filter(..) | Op::Union(_) | Op::Intersect(..) | Op::Except(..)
                if this.scans(expr) =>
            {
                this.gathered(expr, focus).map(Selection::Items)
            }
            Op::Path(left, right) => this
                .select(left, focus)
                .and_then(|input| this.path(input, right, want)),
            Op::Filter(input, predicate) => this.filter(input, predicate, focus),
            Op::Union(operands) => this.union(operands, focus),
            Op::Intersect(left, right) | Op::Except(left, right) => {
                let mut nodes = |side| sorted_nodes(&this.eval(side, focus)?).ok_or_else(not_nodes);
                let left = nodes(left)?;
                let right = nodes(right)?;
                let shared = matches!(expr.op, Op::Intersect(..));
                Ok(Selection::Items(
                    left.into_iter()
                        .filter(|node| right.binary_search(node).is_ok() == shared)
                        .collect(),
                ))
            }
            Op::Call(function @ (Function::ExactlyOne | Function::ZeroOrOne), only) => {
                this.select_argument(*function, &only[0], focus)
            }
            _ => this.eval_op(expr, focus).map(Selection::Items),
        })
    }

    /// For a call that one node can stand for: that node if the argument is one, else the result.
    #[inline]
    pub(super) fn select_argument<'f>(
        &mut self,
        function: Function,
        argument: &'f Expr,
        focus: Option<&'f Focus>,
    ) -> Result<Selection<'f>> {
        let found = self.select(argument, focus)?;
        if matches!(&found, Selection::Nodes(_, ids) if ids.len() == 1) {
            return Ok(found);
        }
        let cx = &self.state.cx;
        functions::call(function, &mut [found.into_sequence(&cx.budget)?], cx).map(Selection::Items)
    }

    fn path<'f>(
        &mut self,
        input: Selection<'f>,
        right: &Expr,
        want: Want,
    ) -> Result<Selection<'f>> {
        if !input.is_nodes() {
            return Err(not_from_nodes());
        }
        let Op::Step(step) = &right.op else {
            return self.map(&input, right).and_then(path_result);
        };
        let items = match input {
            Selection::Nodes(tree, ids) => {
                return self
                    .step(step, &tree, &ids, want)
                    .map(|ids| Selection::Nodes(tree, ids));
            }
            other => other.into_sequence(&self.state.cx.budget)?,
        };
        let mut nodes: Vec<&Node> = items.iter().filter_map(Item::as_node).collect();
        nodes.sort();
        nodes.dedup();
        let mut all = Collector::default();
        for group in nodes.chunk_by(|a, b| Arc::ptr_eq(&a.tree, &b.tree)) {
            let tree = &group[0].tree;
            let context = group.iter().map(|node| node.id).collect::<Ids>();
            let found = Selection::Nodes(
                Cow::Owned(tree.clone()),
                self.step(step, tree, &context, want)?,
            );
            if group.len() == nodes.len() {
                return Ok(found);
            }
            all.append(
                found.into_sequence(&self.state.cx.budget)?,
                &self.state.cx.budget,
            )?;
        }
        // Stored trees of one document overlap.
        if nodes
            .iter()
            .any(|node| node.tree.origin == TreeOrigin::Stored)
        {
            return path_result(all.items);
        }
        Ok(Selection::Items(all.items))
    }

    fn union<'f>(
        &mut self,
        operands: &'f [Expr],
        focus: Option<&'f Focus>,
    ) -> Result<Selection<'f>> {
        let mut all = Selection::Items(Sequence::new());
        for operand in operands {
            all = match (all, self.select(operand, focus)?) {
                (Selection::Nodes(tree, mut ids), Selection::Nodes(other, more))
                    if Arc::ptr_eq(&tree, &other) =>
                {
                    ids.extend_from_slice(&more);
                    ids.sort();
                    ids.dedup();
                    Selection::Nodes(tree, ids)
                }
                (none, nodes @ Selection::Nodes(..)) if none.is_empty() => nodes,
                (left, right) => {
                    let mut both = left.into_sequence(&self.state.cx.budget)?;
                    both.append(right.into_sequence(&self.state.cx.budget)?);
                    Selection::Items(
                        sorted_nodes(&both)
                            .ok_or_else(not_nodes)?
                            .into_iter()
                            .collect(),
                    )
                }
            };
        }
        Ok(all)
    }
}

#[inline]
fn context_node(focus: Option<&Focus>) -> Result<&Node> {
    present(focus)?.item.as_node().ok_or_else(|| {
        Error::dynamic(
            Code::XPTY0020,
            "a path cannot start from a value that is no node",
        )
    })
}

/// In document order without duplicates; `None` if any item is no node.
fn sorted_nodes(items: &[Item]) -> Option<Vec<Node>> {
    let mut nodes = items
        .iter()
        .map(|item| item.as_node().cloned())
        .collect::<Option<Vec<_>>>()?;
    nodes.sort();
    nodes.dedup();
    Some(nodes)
}

fn path_result<'f>(items: Sequence) -> Result<Selection<'f>> {
    if items.len() == 1 || items.iter().all(|item| item.as_node().is_none()) {
        return Ok(Selection::Items(items));
    }
    Ok(Selection::Items(
        sorted_nodes(&items)
            .ok_or_else(mixed_results)?
            .into_iter()
            .collect(),
    ))
}

pub(super) fn not_from_nodes() -> Error {
    Error::dynamic(Code::XPTY0019, "a path can only go on from nodes")
}

pub(super) fn mixed_results() -> Error {
    Error::dynamic(
        Code::XPTY0018,
        "the last step of a path gives both nodes and values",
    )
}

pub(super) fn not_nodes() -> Error {
    Error::dynamic(
        Code::XPTY0004,
        "`|`, `intersect` and `except` take only nodes",
    )
}
