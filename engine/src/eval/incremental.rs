//! A loop or a fold whose source comes a batch at a time, while the input is read.

use std::mem::take;

use super::window::Windows;
use super::{CONTINUE, Each, Evaluator, Focus, LoopResult};
use crate::error::Result;
use crate::functions::{Caller, Function};
use crate::plan::algebra::{Clause, Expr};
use crate::xdm::{Atomic, Sequence};

/// What lasts from one batch to the next.
#[derive(Default)]
pub(crate) struct Progress {
    windows: Windows,
    /// The position in the source, and then a number for each clause.
    counts: Vec<i64>,
    /// The value so far, and the function.
    fold: Option<[Sequence; 2]>,
}

impl<'a> Evaluator<'a> {
    /// Calls back for each tuple that the items at hand complete. The first clause is a loop, and
    /// none sorts or groups.
    pub(crate) fn continue_tuples(
        &mut self,
        clauses: &[Clause],
        progress: &mut Progress,
        each: Each<'_, 'a>,
    ) -> LoopResult {
        progress.counts.resize(clauses.len(), 0);
        let (position, counts) = progress.counts.split_at_mut(1);
        let rest = &mut |this: &mut Self| this.counted_tuples(&clauses[1..], counts, each);
        match &clauses[0] {
            Clause::Window(window) => self.each(&window.source, None, &mut |this, item| {
                this.add_to_windows(window, &mut progress.windows, item, None, rest)
            }),
            Clause::For { var, at, source } => self.each(source, None, &mut |this, item| {
                position[0] += 1;
                this.state.bind(*var, Sequence::one(item));
                at.iter().for_each(|&at| {
                    this.state
                        .bind(at, Sequence::one(Atomic::Integer(position[0])))
                });
                rest(this)
            }),
            _ => CONTINUE,
        }
    }

    /// The source has ended.
    pub(crate) fn finish_tuples(
        &mut self,
        clauses: &[Clause],
        progress: &mut Progress,
        each: Each<'_, 'a>,
    ) -> LoopResult {
        let Clause::Window(window) = &clauses[0] else {
            return CONTINUE;
        };
        progress.counts.resize(clauses.len(), 0);
        let rest = &mut |this: &mut Self| {
            this.counted_tuples(&clauses[1..], &mut progress.counts[1..], each)
        };
        self.close_windows(window, &mut progress.windows, None, rest)
    }

    fn counted_tuples(
        &mut self,
        clauses: &[Clause],
        counts: &mut [i64],
        each: Each<'_, 'a>,
    ) -> LoopResult {
        let first = clauses.iter().enumerate().find_map(|(at, it)| {
            if let Clause::Count(var) = it {
                Some((at, *var))
            } else {
                None
            }
        });
        let Some((at, var)) = first else {
            return self.tuples(clauses, None, each);
        };
        self.tuples(&clauses[..at], None, &mut |this| {
            counts[at] += 1;
            this.state
                .bind(var, Sequence::one(Atomic::Integer(counts[at])));
            this.counted_tuples(&clauses[at + 1..], &mut counts[at + 1..], each)
        })
    }

    /// `fold-left` over the items at hand. Gives the value so far.
    pub(crate) fn continue_fold<'p>(
        &mut self,
        arguments: &[Expr],
        focus: Option<&Focus>,
        progress: &'p mut Progress,
    ) -> Result<&'p mut Sequence> {
        let [so_far, action] = match &mut progress.fold {
            Some(begun) => begun,
            vacant => {
                let mut values = [
                    Sequence::new(),
                    self.eval(&arguments[1], focus)?,
                    self.eval(&arguments[2], focus)?,
                ];
                Function::FoldLeft.convert_arguments(&mut values, self.rules())?;
                let [_, first, action] = values;
                vacant.insert([first, action])
            }
        };
        let action = action[0].as_function().expect("it has been converted");
        _ = self.each(&arguments[0], focus, &mut |this, item| {
            *so_far = this.apply(action, &mut [take(so_far), Sequence::one(item)])?;
            CONTINUE
        })?;
        Ok(so_far)
    }
}
