//! Calls of built-in functions: their defaults are made explicit, and some become other expressions.

use std::sync::Arc;

use super::Normalizer;
use crate::error::Result;
use crate::functions::{Function, StaticContext};
use crate::plan::algebra::{Clause, Expr, Op, Span};
use crate::xdm::{Atomic, AtomicType, ItemType, SequenceType};

impl Normalizer {
    pub(super) fn built_in(
        &mut self,
        function: Function,
        mut arguments: Vec<Expr>,
        span: &Span,
    ) -> Result<Op> {
        let here = |op| Expr::new(op, span.clone());
        let integer = |value| here(Op::Literal(Atomic::Integer(value)));
        let text = |value| here(Op::Literal(Atomic::string(value)));
        self.makes_functions |= function.may_make_function_item();
        if function.context_argument() == Some(arguments.len()) {
            arguments.push(match function {
                Function::StringLength | Function::NormalizeSpace => {
                    here(Op::ContextItem).passed_to(Function::String, [])
                }
                _ => here(Op::ContextItem),
            });
        }
        // Only the main module's base URI is known to a run.
        let base = self
            .scope
            .base_uri
            .as_deref()
            .filter(|_| self.scope.is_library);
        match (function, &mut arguments[..], base) {
            (Function::StaticBaseUri, _, Some(base)) => {
                return Ok(Op::Literal(Atomic::AnyUri(base.into())));
            }
            (Function::ResolveUri, [_], Some(base)) => arguments.push(text(base)),
            (_, [uri, ..], Some(base)) if function.reads_resource() => {
                *uri = uri.take().passed_to(Function::InModule, [text(base)]);
            }
            (Function::Head, [all], _) => {
                return Ok(Op::Filter(all.take().into(), integer(1).into()));
            }
            (Function::Tail, [all], _) => {
                return Ok(all.take().passed_to(Function::Subsequence, [integer(2)]).op);
            }
            (Function::StringJoin | Function::Trace, [_], _) => arguments.push(text("")),
            (Function::Tokenize, [only], _) => {
                *only = only.take().passed_to(Function::NormalizeSpace, []);
                arguments.push(text(" "));
            }
            (Function::ElementWithId, ..) => return Ok(Op::Call(Function::Id, arguments)),
            (Function::ForEach | Function::Filter, [items, action], _) => {
                return Ok(self.as_loop(function, items.take(), action.take()));
            }
            (Function::LookUpByName, ..) => arguments.push(self.all_functions(span)?),
            _ => {}
        }
        Ok(match function {
            Function::Trace => {
                // Reading the value and returning it are kept apart, so that each argument of a
                // function has one usage.
                let var = self.program.new_var();
                let value = std::mem::replace(&mut arguments[0], here(Op::Var(var)));
                let both = Op::Sequence(vec![
                    here(Op::Call(function, arguments)),
                    here(Op::Var(var)),
                ]);
                Op::Flwor(vec![Clause::Let { var, value }], here(both).into())
            }
            _ if function.resolves_names() => self.scoped_call(here(Op::Call(function, arguments))),
            _ => Op::Call(function, arguments),
        })
    }

    pub(super) fn scoped_call(&self, call: Expr) -> Op {
        let context = StaticContext {
            namespaces: self.known_namespaces(),
            decimal_formats: self.scope.decimal_formats.clone(),
        };
        Op::Scoped(Arc::new(context), call.into())
    }

    /// `for-each` or `filter` as a FLWOR, which can stream.
    fn as_loop(&mut self, function: Function, items: Expr, action: Expr) -> Op {
        let span = action.span.clone();
        let here = |op| Expr::new(op, span.clone());
        let [callee, item] = [(); 2].map(|()| self.program.new_var());
        let mut clauses = vec![Clause::For {
            var: item,
            at: None,
            source: items,
        }];
        let call = here(match action.op {
            // A call that names its function can be inlined, and its reads are known.
            Op::Function(known) if known.signature.parameters.len() == 1 => Op::UserCall(
                known.id,
                known
                    .captured
                    .into_iter()
                    .chain([here(Op::Var(item))])
                    .collect(),
            ),
            _ => {
                let takes_one = function.signature(2).parameters.swap_remove(1);
                let value = here(Op::UserCall(self.converter(takes_one, &span), vec![action]));
                clauses.insert(0, Clause::Let { var: callee, value });
                Op::DynamicCall(
                    here(Op::Var(callee)).into(),
                    vec![Some(here(Op::Var(item)))],
                )
            }
        });
        if function == Function::ForEach {
            return Op::Flwor(clauses, call.into());
        }
        let boolean = self.converter(
            SequenceType::one(ItemType::Atomic(AtomicType::Boolean)),
            &span,
        );
        clauses.push(Clause::Where(here(Op::UserCall(boolean, vec![call]))));
        Op::Flwor(clauses, here(Op::Var(item)).into())
    }
}
