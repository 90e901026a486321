//! Function items, and their calls.

use std::mem::take;

use smallvec::SmallVec;

use super::{Evaluator, Focus};
use crate::error::{Code, Error, Result};
use crate::functions::{CallContext, Caller, look_up, permuted, random_generator};
use crate::plan::algebra::{Expr, FunctionId, FunctionRef};
use crate::xdm::{Body, Closure, FunctionItem, FunctionValue, Item, Sequence, Signature};

type Arguments = SmallVec<[Sequence; 4]>;

impl Evaluator<'_> {
    pub(super) fn function_item(
        &mut self,
        function: &FunctionRef,
        focus: Option<&Focus>,
    ) -> Result<Sequence> {
        let captured = function
            .captured
            .iter()
            .map(|it| self.eval(it, focus).map(Sequence::shared));
        let body = Body::Declared(function.id.0, captured.collect::<Result<_>>()?);
        Closure::item(function.signature.clone(), body).map(Sequence::one)
    }

    pub(super) fn dynamic_call(
        &mut self,
        callee: &Expr,
        arguments: &[Option<Expr>],
        focus: Option<&Focus>,
    ) -> Result<Sequence> {
        let value = self.eval(callee, focus)?;
        let function = match &value[..] {
            [Item::Function(function)] if function.arity() == arguments.len() => function,
            [Item::Function(function)] => {
                let message = format!(
                    "{function} that takes {} is given {} arguments",
                    function.arity(),
                    arguments.len()
                );
                return Err(Error::dynamic(Code::XPTY0004, message));
            }
            _ => {
                return Err(Error::dynamic(Code::XPTY0004, "this is not one function")
                    .in_query(callee.span.clone()));
            }
        };
        if arguments.iter().all(Option::is_some) {
            let values = arguments.iter().flatten().map(|it| self.eval(it, focus));
            let mut values = values.collect::<Result<Arguments>>()?;
            return self.apply(function, &mut values);
        }
        let whole = function.signature();
        let mut rest = Signature::anonymous(Vec::new(), whole.result.clone());
        let mut given = Vec::new();
        for (argument, wanted) in arguments.iter().zip(&whole.parameters) {
            let value = argument
                .as_ref()
                .map(|it| self.eval(it, focus))
                .transpose()?;
            rest.parameters
                .extend(value.is_none().then(|| wanted.clone()));
            given.push(
                value
                    .map(|it| self.rules().convert(it, wanted).map(Sequence::shared))
                    .transpose()?,
            );
        }
        Closure::item(rest.into(), Body::Partial(function.clone(), given)).map(Sequence::one)
    }

    fn call_closure(&mut self, closure: &Closure, arguments: &mut [Sequence]) -> Result<Sequence> {
        match &closure.body {
            &Body::Declared(id, ref captured) => {
                let parameters =
                    &self.program.function(FunctionId(id)).parameters[captured.len()..];
                let mut values: Arguments = captured.iter().cloned().collect();
                for (value, parameter) in arguments.iter_mut().map(take).zip(parameters) {
                    values.push(match &parameter.declared {
                        Some(declared) => self.rules().convert(value, declared)?,
                        None => value,
                    });
                }
                self.enter(FunctionId(id), values)
            }
            Body::Partial(target, given) => {
                let mut others = arguments.iter_mut().map(take);
                let mut all: Arguments = given
                    .iter()
                    .filter_map(|it| it.clone().or_else(|| others.next()))
                    .collect();
                self.apply(target, &mut all)
            }
            Body::Coerced(target) => {
                for (value, wanted) in arguments.iter_mut().zip(&closure.signature.parameters) {
                    *value = self.rules().convert(take(value), wanted)?;
                }
                let result = self.apply(target, arguments)?;
                self.rules().convert(result, &closure.signature.result)
            }
            Body::NextRandom(seed) => random_generator(*seed),
            Body::Permute(seed) => Ok(permuted(take(&mut arguments[0]), *seed)),
        }
    }
}

impl Caller for Evaluator<'_> {
    fn context(&self) -> &CallContext {
        &self.state.cx
    }

    fn apply(&mut self, function: &FunctionItem, arguments: &mut [Sequence]) -> Result<Sequence> {
        match function.value() {
            FunctionValue::Closure(closure) => {
                self.guarded(|this| this.call_closure(closure, arguments))
            }
            other => look_up(
                other,
                &self
                    .rules()
                    .flatten(take(&mut arguments[0]), Some(Code::FOTY0013))?,
                self.rules(),
            ),
        }
    }
}
