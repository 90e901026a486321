//! Calls of built-in and declared functions.

use smallvec::SmallVec;

use super::{CONTINUE, Evaluator, Focus, Progress, Selection, boolean, present};
use crate::error::{Code, Error, Result};
use crate::functions::{self, Accumulator, Family, Function};
use crate::plan::algebra::{Expr, FunctionId, Op, Step};
use crate::xdm::{Atomic, Item, Map, Sequence};

impl Evaluator<'_> {
    pub(super) fn call(
        &mut self,
        function: Function,
        arguments: &[Expr],
        focus: Option<&Focus>,
    ) -> Result<Sequence> {
        let integer = |count: usize| Sequence::one(Atomic::Integer(count as i64));
        match (function, arguments) {
            (Function::Position, _) => Ok(integer(present(focus)?.position)),
            (Function::Last, _) => Ok(integer(present(focus)?.size)),
            (Function::Not | Function::Boolean, [only]) => Ok(boolean(
                self.test(only, focus)? == (function == Function::Boolean),
            )),
            (Function::Exists | Function::Empty, [only]) => Ok(boolean(
                self.exists(only, focus)? == (function == Function::Exists),
            )),
            (
                _,
                [
                    Expr {
                        op: Op::Path(from, step),
                        ..
                    },
                ],
            ) if let Some(folded) = self.folded(function, from, step, focus)? => {
                folded.finish(self.rules()).map(Sequence::from)
            }
            (Function::Count, [only]) => match &only.op {
                Op::Probe(probe) => self.count_matches(probe, focus).map(integer),
                Op::Range(first, last) => {
                    let count = self
                        .range(first, last, focus)?
                        .size_hint()
                        .1
                        .filter(|&it| i64::try_from(it).is_ok());
                    count.map(integer).ok_or_else(|| {
                        Error::dynamic(Code::FOAR0002, "the range is too long to count")
                    })
                }
                Op::Var(var) if self.scans(only) => Ok(integer(self.rows_of(*var, false)?.len())),
                op if matches!(op, Op::Flwor(..)) || self.scans(only) => {
                    self.aggregate(function, only, focus)
                }
                _ => Ok(integer(self.select(only, focus)?.len())),
            },
            (Function::Sum | Function::Avg | Function::Min | Function::Max, [only]) => {
                self.aggregate(function, only, focus)
            }
            (Function::Doc | Function::DocAvailable | Function::Collection, _) => {
                let uri = arguments
                    .first()
                    .map(|uri| self.eval(uri, focus))
                    .transpose()?;
                self.state.open(function, &uri.unwrap_or_default())
            }
            (Function::MapOf, _) => self.map_of(arguments, focus),
            (Function::FoldLeft, _) => self
                .continue_fold(arguments, focus, &mut Progress::default())
                .map(std::mem::take),
            _ => {
                let mut values = SmallVec::<[Sequence; 3]>::with_capacity(arguments.len());
                for argument in arguments {
                    values.push(self.eval(argument, focus)?);
                }
                match function.family() {
                    Family::HigherOrder | Family::Json => {
                        functions::call_with(function, &mut values, self)
                    }
                    Family::Markup => self.call_on_markup(function, &mut values),
                    Family::Resources => self.call_on_resource(function, &mut values),
                    _ => functions::call(function, &mut values, &self.state.cx),
                }
            }
        }
    }

    /// A map is often made for each record, so its keys and values are not gathered first.
    fn map_of(&mut self, entries: &[Expr], focus: Option<&Focus>) -> Result<Sequence> {
        let mut map = Map::with_capacity(entries.len() / 2);
        for [key, value] in entries.as_chunks().0 {
            let key = match &key.op {
                Op::Literal(key) => key.clone(),
                _ => {
                    functions::one_key(&self.eval(key, focus)?, self.rules()).map_err(|error| {
                        let error = error.in_query(key.span.clone());
                        match key.op {
                            Op::Step(_) => error.with_help("a name without quotes is a path"),
                            _ => error,
                        }
                    })?
                }
            };
            let value = match self.plain_path(value, focus) {
                Some(nodes) => nodes.into_sequence(&self.state.cx.budget)?,
                None => self.eval(value, focus)?,
            };
            map.insert_new(key, value)
                .map_err(|key| functions::repeated_key(Code::XQDY0137, &key))?;
        }
        self.state.cx.held(map.into_item()?)
    }

    /// The aggregate of `from/step`, if the pattern has folded it.
    fn folded(
        &mut self,
        function: Function,
        from: &Expr,
        step: &Expr,
        focus: Option<&Focus>,
    ) -> Result<Option<Accumulator>> {
        let (
            Op::Var(_) | Op::ContextItem,
            &Op::Step(Step {
                vertex: Some(vertex),
                ..
            }),
        ) = (&from.op, &step.op)
        else {
            return Ok(None);
        };
        match &self.eval(from, focus)?[..] {
            [Item::Node(node)] => self
                .groups
                .fold(vertex, function, node, self.rules())
                .transpose(),
            _ => Ok(None),
        }
    }

    fn aggregate(
        &mut self,
        function: Function,
        input: &Expr,
        focus: Option<&Focus>,
    ) -> Result<Sequence> {
        let Some(mut accumulator) = Accumulator::new(function) else {
            return Ok(Sequence::new());
        };
        if matches!(input.op, Op::Flwor(..) | Op::Range(..)) || self.scans(input) {
            _ = self.each(input, focus, &mut |this, item| {
                accumulator.push(&item, this.rules()).and(CONTINUE)
            })?;
        } else {
            match self.select(input, focus)? {
                nodes @ Selection::Nodes(..) => nodes
                    .scalars()
                    .try_for_each(|it| accumulator.push_scalar(it, self.rules())),
                other => (0..other.len())
                    .try_for_each(|index| accumulator.push(&other.item(index), self.rules())),
            }?;
        }
        accumulator.finish(self.rules()).map(Sequence::from)
    }

    pub(super) fn call_declared(
        &mut self,
        id: FunctionId,
        arguments: &[Expr],
        focus: Option<&Focus>,
    ) -> Result<Sequence> {
        let function = self.program.function(id);
        let mut values = Vec::with_capacity(arguments.len());
        for (argument, parameter) in arguments.iter().zip(&function.parameters) {
            let value = self.eval(argument, focus)?;
            values.push(match &parameter.declared {
                Some(declared) => self
                    .rules()
                    .convert(value, declared)
                    .map_err(|it| it.in_query(argument.span.clone()))?,
                None => value,
            });
        }
        self.enter(id, values)
    }

    /// Runs the body of a function on arguments that have been converted.
    pub(super) fn enter(
        &mut self,
        id: FunctionId,
        values: impl IntoIterator<Item = Sequence>,
    ) -> Result<Sequence> {
        let function = self.program.function(id);
        let index = id.0 as usize;
        let frame = &mut self.state.frames[index];
        let reentered = std::mem::replace(&mut frame.active, true);
        let outer = frame.locals.iter().filter(|_| reentered);
        let saved: Vec<_> = outer
            .map(|&var| (var, std::mem::take(&mut self.state.slots[var.0 as usize])))
            .collect();
        function
            .parameters
            .iter()
            .zip(values)
            .for_each(|(parameter, value)| self.state.bind(parameter.var, value));
        let result = self
            .state
            .cx
            .budget
            .check(0)
            .and_then(|()| self.eval(&function.body, None));
        saved
            .into_iter()
            .for_each(|(var, slot)| self.state.put(var, slot));
        self.state.frames[index].active = reentered;
        match &function.result {
            Some(declared) => self.rules().convert(result?, declared),
            None => result,
        }
    }
}
