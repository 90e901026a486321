//! Spares a table that only windows, a count or a fold would go through, once and in order.

use super::builder::PatternBuilder;
use super::tables::tops;
use super::targets::Goal;
use crate::functions::Function;
use crate::plan::algebra::{Clause, Expr, Op, VarId};
use crate::plan::facts::{counts, is_atomic, is_positional};
use crate::plan::physical::{Consumer, Incremental};
use crate::plan::properties::{FocusUse, free_variables, reachable};

impl PatternBuilder {
    pub(super) fn consume_incrementally(&mut self, goal: &mut Goal) {
        for index in 0..self.streams.len() {
            let Consumer::Store(table) = self.streams[index].consumer else {
                continue;
            };
            let mut reads = 0;
            for top in tops(goal, &mut self.program) {
                top.walk(&mut |it| {
                    reads += usize::from(matches!(it.op, Op::Var(var) if var == table))
                });
            }
            if let Some(work) = (reads == 1)
                .then(|| {
                    self.take_tuples(goal, table)
                        .or_else(|| self.take_fold(goal, table))
                })
                .flatten()
            {
                self.streams[index].consumer = Consumer::Incremental(table, work.into());
            }
        }
    }

    fn take_tuples(&self, goal: &mut Goal, table: VarId) -> Option<Incremental> {
        let [
            (
                channel,
                whole @ Expr {
                    op: Op::Flwor(clauses, result),
                    ..
                },
            ),
        ] = &goal.results[..]
        else {
            return None;
        };
        let source = match clauses.first()? {
            Clause::For { source, .. } => source,
            Clause::Window(window) => &window.source,
            _ => return None,
        };
        let waits = |it: &Clause| matches!(it, Clause::OrderBy(_) | Clause::GroupBy { .. });
        let fits = self.streams.len() == 1
            && is_itemwise(source, table)
            && !clauses.iter().any(waits)
            && self.reads_only(whole, table)
            && goal.fields.iter().all(|it| !counts(&it.expr));
        let work =
            fits.then(|| Incremental::Tuples(*channel, clauses.clone(), (**result).clone()))?;
        goal.results.clear();
        Some(work)
    }

    fn take_fold(&mut self, goal: &mut Goal, table: VarId) -> Option<Incremental> {
        let call = goal
            .results
            .iter_mut()
            .find_map(|(_, result)| sure_fold(result, table))?;
        let var = self
            .reads_only(call, table)
            .then(|| self.program.new_var())?;
        match std::mem::replace(&mut call.op, Op::Var(var)) {
            Op::Call(_, arguments) => Some(Incremental::Fold(arguments, var)),
            _ => unreachable!("a fold is a call"),
        }
    }

    /// Whether it needs nothing but the table that is known only when the input has ended.
    fn reads_only(&self, expr: &Expr, table: VarId) -> bool {
        let is_known = |var: &VarId| *var == table || self.constants.contains(var);
        let read = reachable(expr, &self.program)
            .into_iter()
            .flat_map(free_variables);
        FocusUse::of(expr).is_none()
            && free_variables(expr).iter().all(is_known)
            && read
                .filter(|&it| self.program.global(it).is_some())
                .all(|it| is_known(&it))
    }
}

/// A `fold-left` over the table that is evaluated whenever the expression is.
fn sure_fold(expr: &mut Expr, table: VarId) -> Option<&mut Expr> {
    let operands = match &expr.op {
        Op::Call(Function::FoldLeft, arguments) if is_itemwise(&arguments[0], table) => {
            return Some(expr);
        }
        Op::Call(Function::Exists | Function::Empty, _) => 0,
        Op::Call(..)
        | Op::UserCall(..)
        | Op::DynamicCall(..)
        | Op::Sequence(_)
        | Op::Element(_) => usize::MAX,
        Op::Arithmetic(..) | Op::ValueCompare(..) | Op::GeneralCompare(..) => usize::MAX,
        Op::Flwor(clauses, _) => {
            1 + clauses
                .iter()
                .take_while(|it| matches!(it, Clause::Let { .. }))
                .count()
        }
        Op::Path(..)
        | Op::Filter(..)
        | Op::Map(..)
        | Op::If(..)
        | Op::Cast(..)
        | Op::Treat(..)
        | Op::Once(..)
        | Op::Scoped(..) => 1,
        _ => 0,
    };
    let mut children = Vec::new();
    expr.for_each_child_mut(|child, _| children.push(child));
    children
        .into_iter()
        .take(operands)
        .find_map(|it| sure_fold(it, table))
}

/// Whether its value on the table is its values on each batch, one after the other.
fn is_itemwise(expr: &Expr, table: VarId) -> bool {
    match &expr.op {
        Op::Map(input, each) => !counts(each) && is_itemwise(input, table),
        Op::Filter(input, predicate) => !is_positional(predicate) && is_itemwise(input, table),
        Op::Path(input, each) => is_atomic(each) && !counts(each) && is_selection(input, table),
        Op::Call(Function::Data | Function::Flatten, only) => is_itemwise(&only[0], table),
        Op::Flwor(clauses, _) => {
            matches!(clauses.first(), Some(Clause::For { at: None, source, .. }) if is_itemwise(source, table))
                && !clauses.iter().any(Clause::relates_tuples)
        }
        Op::Once(_, inner) => is_itemwise(inner, table),
        _ => is_selection(expr, table),
    }
}

/// Whether it gives some of the table's own nodes, in their order.
fn is_selection(expr: &Expr, table: VarId) -> bool {
    match &expr.op {
        Op::Filter(input, predicate) => !is_positional(predicate) && is_selection(input, table),
        other => matches!(other, Op::Var(var) if *var == table),
    }
}
