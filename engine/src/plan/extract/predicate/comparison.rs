//! `a[b = 'x']` is `a[b[. = 'x']]`: a semi-join with a value test at its end.

use twigrep_operators::{Formula, Need, VertexId};

use crate::plan::algebra::{Expr, Op};
use crate::plan::extract::draft::Draft;
use crate::plan::physical::Test;
use crate::plan::value_test::ValueTest;

pub(super) fn apply(draft: &mut Draft, vertex: VertexId, expr: &Expr) -> Option<Formula> {
    let (nodes, test) = ValueTest::comparison(expr).or_else(|| ValueTest::call(expr))?;
    if matches!(nodes.op, Op::ContextItem) {
        draft.tree[vertex].need |= Need::VALUE;
        return Some(super::add_test(draft, Test::Value(test)));
    }
    let Op::GeneralCompare(op, left, right) = &expr.op else { return None };
    let dot = || Box::new(Expr::new(Op::ContextItem, nodes.span.clone()));
    let (left, right) = if std::ptr::eq(nodes, &**left) { (dot(), right.clone()) } else { (left.clone(), dot()) };
    let each = Expr::new(Op::GeneralCompare(*op, left, right), expr.span.clone());
    let passing = Expr::new(Op::Filter(Box::new(nodes.clone()), Box::new(each)), expr.span.clone());
    super::semi_join::exists(draft, vertex, &passing)
}
