//! Finds the ways to split an expression into records.

use twigrep_operators::{Bound, CompareOp};

use super::named_ancestor;
use super::predicate::position;
use super::record_split::RecordSplit;
use super::record_split::is_flat;
use crate::functions::Function;
use crate::plan::algebra::{Axis, Expr, Op, Program, Step};
use crate::plan::chain::{Start, chains, step};
use crate::plan::facts::{self, counts, descent, is_positional};
use crate::plan::physical::Slice;

/// The splits, those with the smallest records first.
pub(super) fn splits(expr: &Expr, start: Start, program: &mut Program) -> Vec<RecordSplit> {
    let wrap = |split: RecordSplit, op: &dyn Fn(Expr) -> Op| RecordSplit {
        rest: Some(Expr::new(op(split.result(expr)), expr.span.clone())),
        ..split
    };
    match &expr.op {
        Op::Once(_, inner) => splits(inner, start, program),
        Op::Call(Function::Unordered, arguments) => splits(&arguments[0], start, program),
        Op::Call(function @ (Function::Data | Function::Flatten), arguments) => {
            let inner = splits(&arguments[0], start, program).into_iter();
            inner
                .map(|split| wrap(split, &|rest| Op::Call(*function, vec![rest])))
                .collect()
        }
        Op::Map(input, each) if !counts(each) => {
            let inner = splits(input, start, program).into_iter();
            inner
                .map(|split| wrap(split, &|rest| Op::Map(Box::new(rest), each.clone())))
                .collect()
        }
        Op::Flwor(clauses, result) => super::flwor::splits(clauses, result, start, program, splits),
        _ => path_splits(expr, start, program),
    }
}

fn path_splits(expr: &Expr, start: Start, program: &mut Program) -> Vec<RecordSplit> {
    // The operators down the left edge of the expression, outermost first.
    let edge: Vec<&Expr> = std::iter::successors(Some(expr), |expr| left_of(expr)).collect();
    let mut found = Vec::new();
    for (level, &part) in edge.iter().enumerate() {
        let Some(chains) = chains(part, start) else {
            continue;
        };
        if start == Start::Document && chains.iter().any(Vec::is_empty) && level > 0 {
            break;
        }
        let var = program.new_var();
        let record = Expr::new(Op::Var(var), part.span.clone());
        let slice = level.checked_sub(1).and_then(|outer| slice_of(edge[outer]));
        let later = &edge[..level - usize::from(slice.is_some())];
        let slice = slice.unwrap_or(Slice::All);
        let is_single = matches!(&slice, Slice::Range(range) if range.start() == range.end())
            || slice == Slice::Last;
        let is_apart = matches!(&chains[..], [only] if is_flat(only));
        let split = |chains, outermost, rest| RecordSplit {
            chains,
            outermost,
            slice: slice.clone(),
            var,
            at: None,
            rest,
            rules: Vec::new(),
        };
        if later.is_empty() {
            found.push(split(chains.clone(), false, None));
        } else if is_single || is_itemwise(later) || is_apart && is_confined(later) {
            found.push(split(
                chains.clone(),
                false,
                Some(graft(later, record.clone())),
            ));
        }
        if slice == Slice::All
            && is_confined(later)
            && let Some(search) = named_ancestor::split(part, start, program)
        {
            let rest = Some(graft(later, search.result(part)));
            found.push(RecordSplit { rest, ..search });
        }
        // Records that may nest become a search within each outermost one.
        if let [only] = &chains[..]
            && let Some((last, before)) = only.split_last()
            && last.axis == Axis::Descendant
            && !last.predicates.iter().any(is_positional)
            && slice == Slice::All
            && is_flat(before)
            && is_confined(later)
        {
            let within = Expr::new(
                Op::Step(Step {
                    axis: Axis::DescendantOrSelf,
                    ..last.clone()
                }),
                part.span.clone(),
            );
            let search = Expr::new(
                Op::Path(Box::new(record), Box::new(within)),
                part.span.clone(),
            );
            let bare = [
                before,
                &[step(Axis::Descendant, last.test.clone(), Vec::new())],
            ]
            .concat();
            found.push(split(vec![bare], true, Some(graft(later, search))));
        }
    }
    found
}

fn left_of(expr: &Expr) -> Option<&Expr> {
    match &expr.op {
        Op::Path(left, _) | Op::Filter(left, _) | Op::Once(_, left) => Some(left),
        Op::Call(Function::Subsequence, arguments) => arguments.first(),
        _ => None,
    }
}

/// The operators of `later` around a new innermost operand.
fn graft(later: &[&Expr], innermost: Expr) -> Expr {
    later.iter().rev().fold(innermost, |left, outer| {
        let op = match &outer.op {
            Op::Path(_, right) => Op::Path(Box::new(left), right.clone()),
            Op::Filter(_, predicate) => Op::Filter(Box::new(left), predicate.clone()),
            Op::Call(function, arguments) => {
                Op::Call(*function, [&[left], &arguments[1..]].concat())
            }
            _ => return left,
        };
        Expr::new(op, outer.span.clone())
    })
}

/// A positional slice, and what it is taken of.
pub(super) fn sliced(expr: &Expr) -> Option<(&Expr, Slice)> {
    left_of(expr).zip(slice_of(expr))
}

/// Reads `(…)[3]`, `(…)[position() <= 10]`, `(…)[last()]` and `subsequence(…, 5, 10)`.
fn slice_of(expr: &Expr) -> Option<Slice> {
    Some(Slice::Range(match &expr.op {
        Op::Filter(_, predicate) => match position::simple(predicate)? {
            (CompareOp::Eq, Bound::FromEnd(0)) => return Some(Slice::Last),
            (_, Bound::FromEnd(_)) | (CompareOp::Ne, _) => return None,
            (CompareOp::Eq, Bound::FromStart(at)) => at..=at,
            (CompareOp::Lt, Bound::FromStart(at)) => 1..=at.saturating_sub(1),
            (CompareOp::Le, Bound::FromStart(at)) => 1..=at,
            (CompareOp::Gt, Bound::FromStart(at)) => at + 1..=u64::MAX,
            (CompareOp::Ge, Bound::FromStart(at)) => at..=u64::MAX,
        },
        Op::Call(Function::Subsequence, arguments) => facts::literal_positions(&arguments[1..])?,
        _ => return None,
    }))
}

fn is_new_tree(expr: &Expr) -> bool {
    matches!(expr.op, Op::Element(_))
        || matches!(expr.op, Op::Call(function, _) if function.makes_nodes())
}

/// Whether a step's results are values or new nodes, which `/` leaves in the order of its input.
fn is_unsorted(expr: &Expr) -> bool {
    fn gives_no_input(expr: &Expr) -> bool {
        match &expr.op {
            Op::Function(_) => true,
            _ => is_new_tree(expr) || facts::is_map_or_array(expr) || facts::is_atomic(expr),
        }
    }
    !counts(expr) && gives_no_input(expr)
}

/// Whether the operators can be applied to one node at a time, wherever the nodes lie.
fn is_itemwise(later: &[&Expr]) -> bool {
    let (mut paths, mut in_new_trees) = (0, false);
    later.iter().rev().all(|outer| match &outer.op {
        // A step stays in its tree, and new trees are in the order in which they were made.
        Op::Path(_, right) if in_new_trees && matches!(right.op, Op::Step(_)) => true,
        Op::Path(_, right) => {
            paths += 1;
            let is_apart = paths == 1 || in_new_trees;
            in_new_trees = is_new_tree(right);
            is_apart && is_unsorted(right)
        }
        Op::Filter(_, predicate) => !is_positional(predicate),
        Op::Once(..) => true,
        _ => false,
    })
}

/// Whether the operators, applied to a node, never leave its subtree. Then records that do not nest
/// can be taken apart.
fn is_confined(later: &[&Expr]) -> bool {
    let mut depth = 0;
    for (level, outer) in later.iter().enumerate().rev() {
        match &outer.op {
            _ if is_itemwise(&later[..=level]) => return true,
            Op::Path(_, right) if let Some(deeper) = descent(right, depth) => depth = deeper,
            Op::Filter(_, predicate) if !is_positional(predicate) => {}
            Op::Once(..) => {}
            _ => return false,
        }
    }
    true
}
