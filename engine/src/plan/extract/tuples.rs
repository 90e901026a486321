//! FLWORs that sort or group: the clauses before that run for each record, and only what comes
//! after is kept.

use twigrep_operators::Need;

use super::builder::PatternBuilder;
use super::predicate::is_aggregate;
use super::record::OutputUse;
use crate::functions::Function;
use crate::plan::algebra::{Axis, Binding, Clause, Expr, Op, VarId};
use crate::plan::facts::{self, is_positional};
use crate::plan::physical::{Consumer, Grouping, RecordBody};
use crate::plan::properties;
use crate::xdm::Atomic;

/// What a tuple returns, how that is read, and what is put around it.
pub(super) type Returned<'a> = (&'a Expr, OutputUse, &'a dyn Fn(Expr) -> Expr);

impl PatternBuilder {
    pub(super) fn add_tuples(
        &mut self,
        clauses: &[Clause],
        mut columns: Vec<Expr>,
        result: Option<Returned<'_>>,
        consumer: &Consumer,
    ) -> Option<()> {
        // The columns and the result are wrapped in one sequence, so that splitting treats them as
        // one expression.
        let span = self.span.clone();
        let count = columns.len();
        columns.extend(result.map(|(result, ..)| result.clone()));
        columns.push(Expr::new(Op::Literal(Atomic::Boolean(true)), span.clone()));
        let flwor = Op::Flwor(
            clauses.to_vec(),
            Box::new(Expr::new(Op::Sequence(columns), span.clone())),
        );
        self.add_stream(
            &Expr::new(flwor, span),
            consumer,
            |builder, split, vertices| {
                let (mut clauses, parts) = match split.rest.clone()?.op {
                    Op::Flwor(clauses, parts) => (clauses, parts.op),
                    parts => (Vec::new(), parts),
                };
                let Op::Sequence(mut columns) = parts else {
                    return None;
                };
                let mut returned = columns.drain(count..).next().filter(|_| result.is_some());
                move_lets(&mut clauses, &mut columns, returned.as_ref());
                let time = builder.per_record(split, vertices, |analysis, focus| {
                    analysis.clauses(&mut clauses, focus)?;
                    columns.iter_mut().try_for_each(|column| {
                        analysis.read(column, focus, Need::VALUE).map(drop)
                    })?;
                    let Some((returned, (_, wanted, _))) = returned.as_mut().zip(result) else {
                        return Some(());
                    };
                    analysis
                        .visit(returned, focus)
                        .and_then(|origin| analysis.output(&origin, wanted))
                })?;
                let result = returned
                    .zip(result)
                    .map(|(returned, (.., wrap))| wrap(returned));
                Some((
                    RecordBody::Tuples {
                        clauses,
                        columns,
                        result,
                    },
                    time,
                ))
            },
        )
    }

    /// Folds a `group by` whose gathered variables are read through aggregates alone. Gives the
    /// FLWOR over the groups.
    pub(super) fn add_grouping(&mut self, clauses: &[Clause], result: &Expr) -> Option<Op> {
        let at = clauses
            .iter()
            .position(|clause| matches!(clause, Clause::GroupBy { .. }))?;
        let Clause::GroupBy { keys, gathered } = &clauses[at] else {
            return None;
        };
        let new = |op| Expr::new(op, result.span.clone());
        let mut after = new(Op::Flwor(
            clauses[at + 1..].to_vec(),
            Box::new(result.clone()),
        ));
        let mut folds = Vec::new();
        self.find_folds(&mut after, gathered, &clauses[..at], &mut folds);
        if properties::free_variables(&after)
            .iter()
            .any(|var| gathered.iter().any(|binding| binding.var == *var))
        {
            return None;
        }
        let groups = self.program.new_var();
        let group = self.program.new_var();
        let numbers = Op::Range(
            Box::new(new(Op::Literal(Atomic::Integer(1)))),
            Box::new(new(Op::Var(groups))),
        );
        let mut over_groups = vec![Clause::For {
            var: group,
            at: None,
            source: new(numbers),
        }];
        let mut grouping = Grouping {
            groups,
            keys: keys.len(),
            aggregates: Vec::new(),
            columns: Vec::new(),
        };
        let mut columns = Vec::new();
        for (binding, function) in keys
            .iter()
            .map(|key| (key, None))
            .chain(folds.iter().map(|(fold, function)| (fold, Some(*function))))
        {
            let values = self.program.new_var();
            let present = self.program.new_var();
            let filter = |input, predicate| new(Op::Filter(Box::new(input), Box::new(predicate)));
            let of_group = |all| filter(new(Op::Var(all)), new(Op::Var(group)));
            let value = filter(of_group(values), of_group(present));
            over_groups.push(Clause::Let {
                var: binding.var,
                value,
            });
            grouping.columns.push((values, present));
            grouping.aggregates.extend(function);
            columns.push(binding.value.clone());
        }
        self.add_tuples(&clauses[..at], columns, None, &Consumer::Group(grouping))?;
        self.program.record("fold-grouped-aggregates");
        let Op::Flwor(later, result) = after.op else {
            return None;
        };
        Some(Op::Flwor([over_groups, later].concat(), result))
    }

    /// Replaces each aggregate of a gathered variable by a new variable, and notes its argument for
    /// one tuple.
    fn find_folds(
        &mut self,
        expr: &mut Expr,
        gathered: &[Binding],
        before: &[Clause],
        folds: &mut Vec<(Binding, Function)>,
    ) {
        if let Op::Call(function, arguments) = &expr.op
            && let [argument] = &arguments[..]
            && is_aggregate(*function)
            && let Some(binding) = gathered
                .iter()
                .find(|binding| distributes(argument, binding, before))
            && self.is_closed_but_for(argument, &[binding.var])
        {
            let bound = vec![Clause::Let {
                var: binding.var,
                value: binding.value.clone(),
            }];
            let mut value = Expr::new(
                Op::Flwor(bound, Box::new(argument.clone())),
                expr.span.clone(),
            );
            let is_one = |var| {
                before
                    .iter()
                    .any(|it| matches!(it, Clause::For { var: bound, .. } if *bound == var))
            };
            if let (Function::Count, Op::Var(_), &Op::Var(var)) =
                (function, &argument.op, &binding.value.op)
                && is_one(var)
            {
                value.op = Op::Literal(Atomic::Integer(1));
            } else if *function == Function::Count {
                value = Expr::new(Op::Call(Function::Count, vec![value]), expr.span.clone());
            }
            let var = self.program.new_var();
            folds.push((Binding { var, value }, *function));
            expr.op = Op::Var(var);
        }
        expr.for_each_child_mut(|child, _| self.find_folds(child, gathered, before, folds));
    }
}

/// Moves the value of each last `let` into the one column that is its variable, if nothing else
/// reads that.
fn move_lets(clauses: &mut Vec<Clause>, columns: &mut [Expr], result: Option<&Expr>) {
    while let Some(Clause::Let { var, value }) = clauses.last_mut() {
        let mut readers = columns.iter_mut().filter(|it| properties::reads(it, *var));
        match (readers.next(), readers.next()) {
            (Some(only @ Expr { op: Op::Var(_), .. }), None)
                if !result.is_some_and(|it| properties::reads(it, *var)) =>
            {
                *only = value.take()
            }
            _ => return,
        }
        clauses.pop();
    }
}

/// Whether the expression on a whole group is its values on each tuple, one after the other.
fn distributes(expr: &Expr, binding: &Binding, before: &[Clause]) -> bool {
    let is_apart = |part: &Expr| {
        !properties::free_variables(part).contains(&binding.var) && !facts::counts(part)
    };
    match &expr.op {
        Op::Var(var) => *var == binding.var,
        Op::Once(_, inner) => distributes(inner, binding, before),
        Op::Call(Function::Data, only) => distributes(&only[0], binding, before),
        Op::Map(left, right) => is_apart(right) && distributes(left, binding, before),
        Op::Filter(left, test) => {
            is_apart(test) && !is_positional(test) && distributes(left, binding, before)
        }
        Op::Path(left, right) => {
            let is_own = matches!(&right.op, Op::Step(step) if matches!(step.axis, Axis::Child | Axis::Attribute));
            is_apart(right)
                && (is_own || facts::is_atomic(right))
                && is_distinct(left, binding, before)
                && distributes(left, binding, before)
        }
        Op::Flwor(clauses, result) => match clauses.split_first() {
            Some((
                Clause::For {
                    at: None, source, ..
                },
                others,
            )) => {
                let rest = Expr::new(
                    Op::Flwor(others.to_vec(), result.clone()),
                    result.span.clone(),
                );
                others
                    .iter()
                    .all(|clause| !matches!(clause, Clause::GroupBy { .. } | Clause::Count(_)))
                    && is_apart(&rest)
                    && distributes(source, binding, before)
            }
            _ => false,
        },
        _ => false,
    }
}

/// Whether no node comes twice in a group, since `/` would drop the second.
fn is_distinct(expr: &Expr, binding: &Binding, before: &[Clause]) -> bool {
    match &expr.op {
        Op::Var(_) => {
            let mut loops = before.iter().filter(|clause| clause.is_loop());
            let is_record =
                |record: VarId| matches!(binding.value.op, Op::Var(var) if var == record);
            matches!(loops.next(), Some(Clause::For { var, source: Expr { op: Op::Path(..) | Op::Step(_) | Op::Union(_), .. }, .. }) if is_record(*var))
                && loops.next().is_none()
        }
        Op::Path(left, _) | Op::Filter(left, _) | Op::Once(_, left) => {
            is_distinct(left, binding, before)
        }
        _ => false,
    }
}
