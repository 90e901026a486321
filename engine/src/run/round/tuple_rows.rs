//! Evaluates a tuple of an `order by` or a folded `group by` into a row. The value of a node is
//! copied only there.

use crate::error::Result;
use crate::eval::{Evaluator, Focus, Selection};
use crate::functions::Function;
use crate::memory::{Share, Spool};
use crate::plan::algebra::{Expr, Op};
use crate::plan::physical::Grouping;
use crate::run::results::{Terms, TupleRow};
use crate::xdm::codec::write_bytes;
use crate::xdm::{Atomic, AtomicType};

/// The buffer of a larger row is freed after it.
const LARGEST_KEPT: usize = 64 << 10;

#[derive(Debug, Default)]
pub(super) struct TupleRowWriter {
    keys: Vec<u8>,
    rest: Vec<u8>,
    values: Vec<u8>,
}

impl TupleRowWriter {
    /// `render` appends the frames of the result, and says how many there are.
    #[inline]
    pub(super) fn write_for_sort<'a>(
        &mut self,
        evaluator: &mut Evaluator<'a>,
        keys: &[Expr],
        focus: &Focus,
        render: impl FnOnce(&mut Evaluator<'a>, &mut Spool) -> Result<u64>,
        out: &mut Spool,
    ) -> Result<()> {
        self.begin(evaluator, keys, focus)?;
        // A sort holds each row whole, so the frames count against the limit and do not spill.
        let mut frames = Spool::new(Share::UNLIMITED);
        *frames.tail() = std::mem::take(&mut self.rest);
        frames.tail().extend([0; 8]);
        let items = render(evaluator, &mut frames)?;
        frames.overwrite(0, &items.to_le_bytes())?;
        self.rest = std::mem::take(frames.tail());
        self.end(out)
    }

    #[inline]
    pub(super) fn write_for_group(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        grouping: &Grouping,
        columns: &[Expr],
        focus: &Focus,
        out: &mut Spool,
    ) -> Result<()> {
        let (keys, arguments) = columns.split_at(grouping.keys);
        self.begin(evaluator, keys, focus)?;
        for (argument, function) in arguments.iter().zip(&grouping.aggregates) {
            let terms = evaluator.select(argument, Some(focus))?;
            // A tuple brings its own count.
            if *function == Function::Count {
                let count = match &terms {
                    Selection::Value(count) => count.as_integer(),
                    other => other.item(0).atomize().as_integer(),
                };
                Terms::Count(count.unwrap_or(0) as u64).write(&mut self.rest);
                continue;
            }
            self.values.clear();
            for index in 0..terms.len() {
                let term = match terms.scalar(index).as_untyped() {
                    Some(text) => Atomic::Double(evaluator.rules().number(text)?),
                    None => terms.item(index).atomize(),
                };
                term.encode(&mut self.values);
            }
            Terms::Values(&self.values).write(&mut self.rest);
        }
        self.end(out)
    }

    #[inline]
    fn begin(&mut self, evaluator: &mut Evaluator<'_>, keys: &[Expr], focus: &Focus) -> Result<()> {
        self.keys.clear();
        self.rest.clear();
        keys.iter()
            .try_for_each(|key| self.write_key(evaluator, key, focus))
    }

    #[inline]
    fn end(&mut self, out: &mut Spool) -> Result<()> {
        let row = TupleRow {
            keys: &self.keys,
            rest: &self.rest,
        };
        row.write(out)?;
        if self.rest.capacity() > LARGEST_KEPT {
            self.rest = Vec::new();
        }
        Ok(())
    }

    #[inline]
    fn write_key(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        key: &Expr,
        focus: &Focus,
    ) -> Result<()> {
        let (found, kind) = match &key.op {
            Op::Call(Function::String, only) if matches!(&only[..], [it] if is_path(it)) => {
                (evaluator.select(&only[0], Some(focus))?, AtomicType::String)
            }
            _ => (evaluator.select(key, Some(focus))?, AtomicType::Untyped),
        };
        if found.len() == 1
            && let Some(text) = found.scalar(0).as_untyped()
        {
            self.keys.extend([1, kind as u8]);
            write_bytes(&mut self.keys, text.as_bytes());
            return Ok(());
        }
        let value = match kind {
            AtomicType::String => evaluator.key(key, Some(focus))?,
            _ => {
                let single = found.single(evaluator.rules());
                let single = single.map_err(|error| error.in_query(key.span.clone()))?;
                single.map(|_| found.item(0).atomize())
            }
        };
        self.keys.push(u8::from(value.is_some()));
        value.iter().for_each(|it| it.encode(&mut self.keys));
        Ok(())
    }
}

/// Whether it costs little to evaluate it again, where it does not give one node.
fn is_path(expr: &Expr) -> bool {
    match &expr.op {
        Op::Var(_) | Op::ContextItem => true,
        Op::Step(step) => step.predicates.is_empty(),
        Op::Path(left, right) => is_path(left) && is_path(right),
        Op::Call(Function::Data, only) => only.iter().all(is_path),
        _ => false,
    }
}
