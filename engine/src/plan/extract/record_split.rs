//! An expression as a path for the pattern, and a rest that is evaluated for each of its nodes.

use crate::plan::algebra::{Axis, Clause, Expr, Op, Step, VarId};
use crate::plan::chain::Chain;
use crate::plan::physical::Slice;

/// `for $var at $at in (chains)[slice] return rest`
#[derive(Clone, Debug)]
pub(super) struct RecordSplit {
    pub chains: Vec<Chain>,
    /// Whether only the matches of the last step that lie in no other are records.
    pub outermost: bool,
    pub slice: Slice,
    pub var: VarId,
    pub at: Option<VarId>,
    /// `None` for the record itself.
    pub rest: Option<Expr>,
    /// The rewrites that led to it, which have fired only if it is chosen.
    pub rules: Vec<&'static str>,
}

impl RecordSplit {
    /// The rest, written out.
    pub(super) fn result(&self, like: &Expr) -> Expr {
        self.rest
            .clone()
            .unwrap_or_else(|| Expr::new(Op::Var(self.var), like.span.clone()))
    }
}

/// `for $var at $at in (what the split gives)`, then `clauses` and `result`.
pub(super) fn iterate(
    split: RecordSplit,
    var: VarId,
    at: Option<VarId>,
    clauses: &[Clause],
    result: &Expr,
) -> Option<RecordSplit> {
    let flwor = |clauses: Vec<Clause>| match clauses.is_empty() {
        true => result.clone(),
        false => Expr::new(
            Op::Flwor(clauses, Box::new(result.clone())),
            result.span.clone(),
        ),
    };
    match split.rest.clone() {
        None if at.is_some() && split.slice != Slice::All => None,
        None if clauses.is_empty() && matches!(result.op, Op::Var(returned) if returned == var) => {
            Some(split)
        }
        None => Some(RecordSplit {
            var,
            at,
            rest: Some(flwor(clauses.to_vec())),
            ..split
        }),
        Some(_) if at.is_some() => None,
        Some(source) => Some(RecordSplit {
            rest: Some(flwor(
                [&[Clause::For { var, at, source }], clauses].concat(),
            )),
            ..split
        }),
    }
}

/// Whether no match of the chain can lie in another.
pub(super) fn is_flat(chain: &[Step]) -> bool {
    chain.iter().all(|step| {
        matches!(
            step.axis,
            Axis::Child | Axis::Attribute | Axis::Itself | Axis::FollowingSibling
        )
    })
}
