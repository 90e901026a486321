//! Keeps recursion from overflowing the stack, at the price of one comparison per operator.

use super::Evaluator;
use super::stack_room::Stack;
use super::stack_room::TRUSTED;
use super::stack_room::address;
use crate::error::{Error, ErrorKind, Result};
use crate::plan::algebra::Expr;

/// Kept free for what runs between two checks: a pass over an expression, or compiling a pattern.
const RESERVE: usize = 512 << 10;
const SEGMENT: usize = 8 << 20;
const MOST: usize = 256 << 20;

impl Evaluator<'_> {
    /// Runs one operator, and gives its span to any error that has none yet.
    #[inline(always)]
    pub(super) fn within<T>(
        &mut self,
        expr: &Expr,
        run: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.guarded(run).map_err(|error| self.blamed(error, expr))
    }

    #[cold]
    #[inline(never)]
    fn blamed(&self, error: Error, expr: &Expr) -> Error {
        self.program
            .with_module_named(error.in_query(expr.span.clone()))
    }

    /// Gives errors no span, since those of a loop may come from its caller's body.
    #[inline(always)]
    pub(super) fn guarded<T>(&mut self, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if address() > self.stack.floor {
            run(self)
        } else {
            self.with_more_stack(run)
        }
    }

    #[cold]
    #[inline(never)]
    fn with_more_stack<T>(&mut self, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut run = Some(run);
        let mut result = None;
        self.grow(&mut |this| result = run.take().map(|run| run(this)));
        result.unwrap_or_else(|| {
            let error = Error::new(ErrorKind::Limit, "the query recurses too deeply");
            Err(if self.state.cx.budget.evaluation < MOST {
                error.with_help("raise --max-memory")
            } else {
                error
            })
        })
    }

    /// Does not call `run` if the stack may grow no more.
    fn grow(&mut self, run: &mut dyn FnMut(&mut Self)) {
        if let Some(room) = stacker::remaining_stack()
            .and_then(|left| left.checked_sub(RESERVE))
            .filter(|&it| it > TRUSTED)
        {
            self.stack.floor = address() - room;
            return run(self);
        }
        let outer = self.stack;
        if outer.grown < MOST.min(self.state.cx.budget.evaluation) {
            stacker::grow(SEGMENT, || {
                self.stack = Stack {
                    floor: address() - (SEGMENT - RESERVE),
                    grown: outer.grown + SEGMENT,
                };
                run(self);
            });
            self.stack = outer;
        }
    }
}
