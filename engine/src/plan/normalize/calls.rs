//! Function calls.

use super::Normalizer;
use super::casts::Target;
use crate::error::{Code, Error, Result};
use crate::functions::Function;
use crate::plan::algebra::{Expr, FunctionId, Op, Span};
use crate::syntax::ast::{Ast, Kind, LexicalName};
use crate::xdm::{QName, uri};

/// What a name and an arity stand for.
#[derive(Clone, Copy)]
pub(super) enum Callee {
    BuiltIn(Function),
    Constructor(Target),
    Declared(FunctionId),
}

impl Normalizer {
    pub(super) fn function_name(&self, name: &LexicalName) -> Result<QName> {
        let default = self.scope.function_namespace.as_deref();
        self.resolve(name, default.unwrap_or(uri::FUNCTIONS))
    }

    pub(super) fn user_function(&self, name: &QName, arity: usize) -> Option<FunctionId> {
        self.scope.functions.iter().copied().find(|&id| {
            let function = self.program.function(id);
            function.name.expands_like(name) && function.parameters.len() == arity
        })
    }

    pub(super) fn callee(&self, written: &LexicalName, arity: usize) -> Result<Callee> {
        let name = self.function_name(written)?;
        let built_in = Function::named(&name);
        let constructor =
            Target::named(&name.local).filter(|_| *name.uri == *uri::SCHEMA && arity == 1);
        let fitting = built_in.filter(|it| it.has_arity(arity));
        (fitting.map(Callee::BuiltIn))
            .or(constructor.map(Callee::Constructor))
            .or_else(|| self.user_function(&name, arity).map(Callee::Declared))
            .ok_or_else(|| unknown(written, built_in, arity))
    }

    /// `None` for each placeholder.
    pub(super) fn arguments(&mut self, written: Vec<Ast>) -> Result<Vec<Option<Expr>>> {
        let argument = |it: Ast| (!matches!(it.kind, Kind::Placeholder)).then(|| self.expr(it));
        written
            .into_iter()
            .map(argument)
            .map(Option::transpose)
            .collect()
    }

    pub(super) fn call(
        &mut self,
        name: &LexicalName,
        arguments: Vec<Ast>,
        span: &Span,
    ) -> Result<Op> {
        let arguments = self.arguments(arguments)?;
        let callee = self.callee(name, arguments.len())?;
        if arguments.iter().all(Option::is_some) {
            return self.static_call(callee, arguments.into_iter().flatten().collect(), span);
        }
        let function = self.function_item(callee, arguments.len(), span)?;
        Ok(Op::DynamicCall(function.into(), arguments))
    }

    pub(super) fn static_call(
        &mut self,
        callee: Callee,
        mut arguments: Vec<Expr>,
        span: &Span,
    ) -> Result<Op> {
        match callee {
            Callee::BuiltIn(function) => self.built_in(function, arguments, span),
            Callee::Constructor(target) => self.cast(arguments.swap_remove(0), target, true),
            Callee::Declared(id) => Ok(Op::UserCall(id, arguments)),
        }
    }
}

fn unknown(name: &LexicalName, built_in: Option<Function>, count: usize) -> Error {
    let error = |message| Error::query(Code::XPST0017, message, name.span.clone());
    let arguments = |count| format!("{count} argument{}", if count == 1 { "" } else { "s" });
    if let Some(function) = built_in {
        return error(match function.arity().into_inner() {
            (least, usize::MAX) => {
                format!("{name}() takes at least {}, not {count}", arguments(least))
            }
            (least, most) if (least..most).contains(&count) => {
                format!("{name}() takes {least} or {}, not {count}", arguments(most))
            }
            (least, most) if least == most => {
                format!("{name}() takes {}, not {count}", arguments(least))
            }
            (least, most) => format!("{name}() takes {least} to {}, not {count}", arguments(most)),
        });
    }
    let error = error(format!(
        "there is no function {name}() of {}",
        arguments(count)
    ));
    let letters = |name: &str| {
        name.chars()
            .filter(char::is_ascii_alphabetic)
            .collect::<String>()
            .to_lowercase()
    };
    let written = letters(name.local);
    let is_close = |known: &str| {
        known == written
            || written.len() > 3 && (known.starts_with(&written) || known.ends_with(&written))
    };
    match Function::ALL
        .iter()
        .filter(|known| !known.is_internal())
        .filter(|known| is_close(&letters(known.name())))
        .min_by_key(|known| known.name().len())
    {
        Some(known) => error.with_help(format!("did you mean {}()?", known.name())),
        None => error,
    }
}
