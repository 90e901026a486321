//! Splits `where a and b`, and moves each test to just after the last clause that it needs.

use super::{RuleContext, conjuncts};
use crate::plan::algebra::{Clause, Expr, Op};
use crate::plan::properties::free_variables;

pub(super) fn apply(expr: &mut Expr, cx: &mut RuleContext) -> bool {
    let Op::Flwor(clauses, _) = &mut expr.op else {
        return false;
    };
    let mut changed = false;
    for clause in std::mem::take(clauses) {
        let Clause::Where(test) = clause else {
            clauses.push(clause);
            continue;
        };
        changed |= matches!(test.op, Op::And(_));
        for test in conjuncts(test) {
            let place = earliest(&test, clauses, cx);
            changed |= place < clauses.len();
            clauses.insert(place, Clause::Where(test));
        }
    }
    changed
}

/// Never before the first clause, and never just before other tests, which keep their order.
fn earliest(test: &Expr, before: &[Clause], cx: &RuleContext) -> usize {
    let needs = free_variables(test);
    let may_fail = cx.analysis.can_fail_as_test(test);
    let holds_back = |clause: &Clause| {
        let mut needed = false;
        clause.for_each_binding(|var| needed |= needs.contains(&var));
        // Before a clause that drops tuples, the test would run on values that it did not see
        // before.
        needed
            || matches!(clause, Clause::GroupBy { .. } | Clause::Count(_))
            || may_fail && (clause.is_loop() || matches!(clause, Clause::Where(_)))
    };
    let place = (before.iter().rposition(holds_back).unwrap_or(0) + 1).min(before.len());
    place
        + before[place..]
            .iter()
            .take_while(|clause| matches!(clause, Clause::Where(_)))
            .count()
}
