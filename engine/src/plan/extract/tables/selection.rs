//! Moves a `where` into the path of its `for`, so that the nodes which fail it are not stored.

use super::prefix::starts_from;
use super::tops;
use crate::plan::algebra::{Clause, Comparison, Expr, Op, VarId};
use crate::plan::extract::builder::PatternBuilder;
use crate::plan::extract::flwor::as_predicate;
use crate::plan::extract::targets::Goal;
use crate::plan::facts::predicate_can_fail;
use crate::plan::properties::free_variables;
use crate::plan::stack::deeper;

impl PatternBuilder {
    pub(super) fn push_selections(&mut self, goal: &mut Goal, document: VarId) {
        let mut all: Vec<_> = tops(goal, &mut self.program).map(Expr::take).collect();
        all.iter_mut().for_each(|top| self.push_in(top, document));
        for (place, top) in tops(goal, &mut self.program).zip(all) {
            *place = top;
        }
    }

    fn push_in(&mut self, expr: &mut Expr, document: VarId) {
        expr.for_each_child_mut(|child, _| deeper(|| self.push_in(child, document)));
        let Op::Flwor(clauses, result) = &mut expr.op else {
            return;
        };
        let mut kept = Vec::new();
        for clause in std::mem::take(clauses) {
            let before = kept.iter_mut().rfind(|it| !matches!(it, Clause::Where(_)));
            if let (Some(before), Clause::Where(test)) = (before, &clause)
                && self.push(test, before, document).is_some()
            {
                self.program.record("selection-to-predicate");
            } else {
                kept.push(clause);
            }
        }
        *clauses = kept;
        if let [Clause::For { var, source, .. }] = &mut clauses[..]
            && matches!(result.op, Op::Var(returned) if returned == *var)
        {
            *expr = source.take();
        }
    }

    /// Changes nothing unless the scan can make the test.
    fn push(&self, test: &Expr, before: &mut Clause, document: VarId) -> Option<()> {
        let Clause::For {
            var,
            at: None,
            source,
        } = before
        else {
            return None;
        };
        let predicate = as_predicate(test, *var).filter(|it| {
            self.is_closed(it)
                && !free_variables(it).contains(&document)
                && !predicate_can_fail(it, self.program.mode)
        })?;
        let path = match &mut source.op {
            Op::Probe(probe) => match probe.comparison {
                Comparison::General(_) | Comparison::Value(_) => &mut probe.source,
                _ => return None,
            },
            _ => source,
        };
        (starts_from(path, document) && self.is_closed_but_for(path, &[document])).then_some(())?;
        path.op = Op::Filter(Box::new(path.take()), Box::new(predicate));
        Some(())
    }
}
