//! Whether tables are read an item at a time. One that is wanted whole gains nothing over holding
//! the projection.

use crate::functions::Function;
use crate::plan::algebra::{Clause, Expr, Op, VarId};
use crate::plan::extract::predicate::is_aggregate;
use crate::plan::facts::literal_positions;

/// The expression's own items are taken one by one.
pub(in crate::plan) fn are_read_in_turn(expr: &Expr, is_table: &dyn Fn(VarId) -> bool) -> bool {
    visit(expr, true, is_table)
}

fn visit(expr: &Expr, in_turn: bool, is_table: &dyn Fn(VarId) -> bool) -> bool {
    let taking = |part: &Expr| visit(part, true, is_table);
    let whole = |part: &Expr| visit(part, false, is_table);
    let passing = |part: &Expr| visit(part, in_turn, is_table);
    match &expr.op {
        Op::Var(var) => in_turn || !is_table(*var),
        Op::Path(input, each) | Op::Map(input, each) => taking(input) && passing(each),
        Op::Filter(input, predicate) => taking(input) && whole(predicate),
        Op::Once(_, inner) => passing(inner),
        Op::Call(Function::Data | Function::Flatten | Function::Reverse, only) => passing(&only[0]),
        Op::Call(Function::FoldLeft, all) => taking(&all[0]) && all[1..].iter().all(whole),
        Op::Call(Function::Subsequence, all) if literal_positions(&all[1..]).is_some() => {
            taking(&all[0])
        }
        Op::Sequence(parts) => parts.iter().all(passing),
        Op::If(test, then, otherwise) => taking(test) && passing(then) && passing(otherwise),
        Op::Flwor(clauses, result) => {
            let mut fine = passing(result);
            for clause in clauses {
                let takes = matches!(
                    clause,
                    Clause::For { .. } | Clause::Window(_) | Clause::Let { .. } | Clause::Where(_)
                );
                clause.for_each_expr(|part| fine &= visit(part, takes, is_table));
            }
            fine
        }
        Op::Quantified(it) => taking(&it.source) && taking(&it.test),
        Op::Probe(it) => {
            taking(&it.source)
                && whole(&it.key)
                && visit(&it.outer, it.comparison.is_structural(), is_table)
        }
        op => {
            let takes = match op {
                Op::Call(function, arguments) => {
                    arguments.len() == 1
                        && (is_aggregate(*function)
                            || matches!(
                                function,
                                Function::DistinctValues
                                    | Function::Exists
                                    | Function::Empty
                                    | Function::Not
                                    | Function::Boolean
                            ))
                }
                other => matches!(
                    other,
                    Op::Union(_)
                        | Op::Intersect(..)
                        | Op::Except(..)
                        | Op::Element(_)
                        | Op::And(_)
                        | Op::Or(_)
                ),
            };
            let mut fine = true;
            expr.for_each_child(|child, _| fine &= visit(child, takes, is_table));
            fine
        }
    }
}
