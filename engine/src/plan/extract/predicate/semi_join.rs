//! `a[b//c]`: the path becomes a branch, and `a` needs one witness of it.

use twigrep_operators::{Formula, Role, VertexId};

use crate::functions::Function;
use crate::plan::algebra::{Expr, Op};
use crate::plan::chain::{Start, chains};
use crate::plan::extract::builder::PatternBuilder;
use crate::plan::rewrite::paths::merged;

pub(super) fn apply(
    builder: &mut PatternBuilder,
    vertex: VertexId,
    expr: &Expr,
) -> Option<Formula> {
    match &expr.op {
        Op::Call(Function::Exists, arguments) => exists(builder, vertex, &arguments[0]),
        _ => exists(builder, vertex, expr),
    }
}

pub(super) fn exists(
    builder: &mut PatternBuilder,
    vertex: VertexId,
    path: &Expr,
) -> Option<Formula> {
    let mut branches = Vec::new();
    for chain in chains(path, Start::Relative)?
        .into_iter()
        .filter_map(merged)
    {
        let first = builder
            .add_chain(vertex, &chain, Role::Witness)?
            .first()
            .copied();
        branches.push(first.map_or(Formula::And(Vec::new()), Formula::Branch));
    }
    Some(if branches.len() == 1 {
        branches.remove(0)
    } else {
        Formula::Or(branches)
    })
}
