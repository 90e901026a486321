//! The functions and variables that a module declares.

use super::globals::Exports;
use super::{Normalizer, StaticOptions};
use crate::error::{Code, Error, Result};
use crate::plan::algebra::{Expr, FunctionId, Op, Parameter, UserFunction};
use crate::syntax::ast::{self, Declaration, LexicalName, Module};
use crate::xdm::{QName, collapse_space, uri};

const RESERVED: [&str; 8] = [
    uri::XML,
    uri::SCHEMA,
    uri::SCHEMA_INSTANCE,
    uri::FUNCTIONS,
    uri::MATH,
    uri::MAP,
    uri::ARRAY,
    uri::XQUERY,
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Visibility {
    Public,
    Private,
}

impl Normalizer {
    /// Gives each function its signature and each variable its id, since any expression may use them.
    pub(super) fn announce(&mut self, module: &Module, options: &StaticOptions) -> Result<Exports> {
        let mut exports = Exports::default();
        let target = module.namespace.as_deref().map(collapse_space);
        for (declaration, span) in &module.prolog {
            let name = match declaration {
                Declaration::Variable(annotations, written, initial) => {
                    let visibility = self.visibility(annotations, Code::XQST0116)?;
                    let variable = self.announce_variable(written, initial, options)?;
                    exports.variables.extend(
                        (visibility != Some(Visibility::Private)).then(|| variable.clone()),
                    );
                    variable.0
                }
                Declaration::Function(function) => {
                    let visibility = self.visibility(&function.annotations, Code::XQST0106)?;
                    let id = self.announce_function(function)?;
                    exports
                        .functions
                        .extend((visibility != Some(Visibility::Private)).then_some(id));
                    self.program.function(id).name.clone()
                }
                _ => continue,
            };
            if target.as_ref().is_some_and(|it| *it != *name.uri) {
                let message = format!("`{name}` is not in the namespace of its module");
                return Err(Error::query(Code::XQST0048, message, span.clone()));
            }
        }
        Ok(exports)
    }

    /// Compiles the expressions of a module that has been announced.
    pub(super) fn definitions(&mut self, module: Module) -> Result<()> {
        let mut functions = self.scope.functions.clone().into_iter();
        let mut context_item = None;
        for (declaration, span) in module.prolog {
            match declaration {
                Declaration::Variable(_, written, initial) => {
                    self.define_variable(&written, initial)?
                }
                Declaration::Function(function) if let Some(id) = functions.next() => {
                    self.scoped(|this| this.function_body(id, function))?
                }
                Declaration::ContextItem(_, initial)
                    if self.scope.is_library && initial.value.is_some() =>
                {
                    let message = "only the main module can give the context item a value";
                    return Err(Error::query(Code::XQST0113, message, span));
                }
                Declaration::ContextItem(declared, initial) => {
                    context_item = self.context_item(declared, initial)?
                }
                _ => {}
            }
        }
        if let Some(body) = module.body {
            self.program.body = self.top(body)?;
            context_item
                .into_iter()
                .for_each(|it| self.set_context_item(it));
        }
        Ok(())
    }

    /// Checks the annotations. `twice` is the error for more than one `%public` or `%private`.
    pub(super) fn visibility(
        &self,
        annotations: &[LexicalName],
        twice: Code,
    ) -> Result<Option<Visibility>> {
        let mut found = None;
        for written in annotations {
            let refuse = |code, fault: &str| {
                Err(Error::query(
                    code,
                    format!("%{written} {fault}"),
                    written.span.clone(),
                ))
            };
            let visibility = match (self.namespace_of(written, uri::XQUERY)?, written.local) {
                (uri::XQUERY, "public") => Visibility::Public,
                (uri::XQUERY, "private") => Visibility::Private,
                (namespace, _) if RESERVED.contains(&namespace) => {
                    return refuse(Code::XQST0045, "is in a reserved namespace");
                }
                _ => continue,
            };
            if found.replace(visibility).is_some() {
                return refuse(twice, "cannot stand beside another %public or %private");
            }
        }
        Ok(found)
    }

    fn announce_function(&mut self, function: &ast::Function) -> Result<FunctionId> {
        let name = self.function_name(&function.name)?;
        let refuse = |code, fault: &str| {
            Err(Error::query(
                code,
                format!("the function {name}() {fault}"),
                function.name.span.clone(),
            ))
        };
        if name.uri.is_empty() {
            return refuse(Code::XQST0060, "is in no namespace");
        }
        if RESERVED.contains(&&*name.uri) {
            return refuse(
                Code::XQST0045,
                "is in a reserved namespace; give it the prefix `local`",
            );
        }
        if self
            .user_function(&name, function.parameters.len())
            .is_some()
        {
            return refuse(Code::XQST0034, "is declared twice");
        }
        if function.body.is_none() {
            return refuse(Code::XPST0017, "is external, which is not supported");
        }
        let id = self.declare_function(name, function)?;
        self.scope.functions.push(id);
        Ok(id)
    }

    /// Its body is left empty.
    pub(super) fn declare_function(
        &mut self,
        name: QName,
        function: &ast::Function,
    ) -> Result<FunctionId> {
        let mut parameters = Vec::new();
        for parameter in &function.parameters {
            parameters.push(Parameter {
                var: self.program.new_named_var(parameter.name.local.into()),
                declared: self.declared(&parameter.declared)?,
            });
        }
        Ok(self.add_function(UserFunction {
            name,
            parameters,
            result: self.declared(&function.result)?,
            body: Expr::new(Op::Sequence(Vec::new()), 0..0),
            is_value: false,
        }))
    }

    pub(super) fn function_body(&mut self, id: FunctionId, function: ast::Function) -> Result<()> {
        let outer = self.scope.variables.len();
        for (position, parameter) in function.parameters.into_iter().enumerate() {
            let name = self.resolve(&parameter.name, "")?;
            if self.scope.variables[outer..]
                .iter()
                .any(|other| other.0.expands_like(&name))
            {
                let message = format!("the parameter ${name} comes twice");
                return Err(Error::query(Code::XQST0039, message, parameter.name.span));
            }
            let var = self.program.function(id).parameters[position].var;
            self.scope.variables.push((name, Some(var)));
        }
        if let Some(body) = function.body {
            self.program.functions[id.0 as usize].body = self.top(body)?;
        }
        Ok(())
    }
}
