//! The variables of the prolog, those that are given from outside, and the context item.

use rustc_hash::FxHashSet;

use super::scope::Variable;
use super::{Normalizer, StaticOptions};
use crate::error::{Code, Error, ErrorKind, Result};
use crate::functions::Function;
use crate::mode::Mode;
use crate::plan::algebra::{Expr, FunctionId, Global, Initializer, Op, VarId};
use crate::plan::properties::{FocusUse, free_variables, reachable};
use crate::plan::stack::deeper;
use crate::syntax::ast::{self, BoundName, Initial, LexicalName};
use crate::syntax::chars::{split_braced_name, split_qname};
use crate::xdm::{Atomic, ItemType, NameTest, NodeKind, NodeTest, QName, Rules, SequenceType, uri};

/// What a module makes public.
#[derive(Default)]
pub(super) struct Exports {
    pub variables: Vec<Variable>,
    pub functions: Vec<FunctionId>,
}

/// What a variable is until its expression has been compiled.
fn unknown() -> Initializer {
    Initializer::Expr(Expr::new(Op::Sequence(Vec::new()), 0..0))
}

fn missing(name: &QName) -> Initializer {
    let code = QName::new("err", Code::XPDY0002.as_str(), uri::ERRORS);
    let arguments = [
        Atomic::QName(code.into()),
        Atomic::string(&format!("${name} has no value")),
    ];
    let arguments = arguments.map(|value| Expr::new(Op::Literal(value), 0..0));
    Initializer::Expr(Expr::new(Op::Call(Function::Error, arguments.into()), 0..0))
}

impl Normalizer {
    /// Puts the given variables in scope from the start.
    pub(super) fn define_given(&mut self, options: &StaticOptions) -> Result<()> {
        let values = options.variables.iter().map(|it| (&it.0, Some(&it.1)));
        for (name, value) in values.chain(options.parameters.iter().map(|it| (it, None))) {
            let name = self.external_name(name)?;
            let value = value.map_or_else(|| missing(&name), |it| Initializer::Given(it.clone()));
            let var = self.declare_resolved(name);
            self.program.globals.push(Global { var, value });
        }
        Ok(())
    }

    fn external_name(&self, name: &str) -> Result<QName> {
        if let Some((uri, local)) = split_braced_name(name) {
            return Ok(QName::new("", local, uri));
        }
        let (prefix, local) = split_qname(name).ok_or_else(|| {
            Error::new(
                ErrorKind::Query,
                format!("{name:?} cannot be the name of a variable"),
            )
        })?;
        self.resolve(&LexicalName::new(prefix, local, 0..0), "")
    }

    pub(super) fn announce_variable(
        &mut self,
        written: &BoundName,
        initial: &Initial,
        options: &StaticOptions,
    ) -> Result<Variable> {
        let name = self.resolve(&written.name, "")?;
        let span = &written.name.span;
        if self
            .scope
            .later_variables
            .iter()
            .any(|it| name.expands_like(&it.0))
        {
            return Err(Error::query(
                Code::XQST0049,
                format!("${name} is declared twice"),
                span.clone(),
            ));
        }
        let is_given = |other: &str| {
            initial.is_external
                && self
                    .external_name(other)
                    .is_ok_and(|it| it.expands_like(&name))
        };
        let given = options.variables.iter().rfind(|it| is_given(&it.0));
        let value = match (given, self.declared(&written.declared)?) {
            (Some((_, given)), Some(declared)) => {
                let converted = Rules::new(Mode::Strict).convert(given.clone(), &declared);
                let refusal = |it: Error| {
                    Error::query(
                        Code::XPTY0004,
                        format!("${name}: {}", it.message()),
                        span.clone(),
                    )
                };
                Some(Initializer::Given(converted.map_err(refusal)?))
            }
            (Some((_, given)), None) => Some(Initializer::Given(given.clone())),
            (None, _) if options.parameters.iter().any(|it| is_given(it)) => Some(missing(&name)),
            (None, _) => initial.value.as_ref().map(|_| unknown()),
        };
        let var = value.map(|value| {
            let var = self.program.new_named_var(name.local.clone());
            self.program.globals.push(Global { var, value });
            var
        });
        self.scope.later_variables.push((name.clone(), var));
        Ok((name, var))
    }

    /// For each that has been announced, in turn.
    pub(super) fn define_variable(&mut self, written: &BoundName, initial: Initial) -> Result<()> {
        let variable = self.scope.later_variables.remove(0);
        if let Some(value) = initial.value {
            let value = self.top(value)?;
            let value = self.checked(value, &written.declared)?;
            let mut globals = self.program.globals.iter_mut();
            if let Some(Global {
                value:
                    Initializer::Expr(
                        own @ Expr {
                            op: Op::Sequence(_),
                            ..
                        },
                    ),
                ..
            }) = globals.find(|it| Some(it.var) == variable.1)
            {
                *own = value;
            }
        }
        self.scope.variables.push(variable);
        Ok(())
    }

    /// What takes the place of the run's context item, if the declaration changes or checks that.
    pub(super) fn context_item(
        &mut self,
        declared: Option<ast::SequenceType>,
        initial: Initial,
    ) -> Result<Option<Expr>> {
        let wanted = self
            .declared(&declared)?
            .unwrap_or(SequenceType::one(ItemType::Any));
        let default = initial.value.map(|it| self.top(it)).transpose()?;
        let span = declared
            .map(|it| it.span)
            .or(default.as_ref().map(|it| it.span.clone()))
            .unwrap_or(0..0);
        let here = |op| Expr::new(op, span.clone());
        let any_document = ItemType::Node(NodeTest::Kind(NodeKind::Document, NameTest::Any));
        let value = match default {
            None if SequenceType::one(any_document).is_within(&wanted) => return Ok(None),
            None => here(Op::ContextItem),
            Some(value) if !initial.is_external => value,
            Some(default) => {
                let is_given = self
                    .if_present(here(Op::ContextItem))
                    .passed_to(Function::Exists, []);
                here(Op::If(
                    is_given.into(),
                    here(Op::ContextItem).into(),
                    default.into(),
                ))
            }
        };
        Ok(Some(here(Op::Treat(value.into(), wanted, Code::XPTY0004))))
    }

    /// Evaluates the body and the globals with this as their context item.
    pub(super) fn set_context_item(&mut self, value: Expr) {
        let var = self.program.new_named_var("context".into());
        let span = value.span.clone();
        let values = self
            .program
            .globals
            .iter_mut()
            .filter_map(|it| match &mut it.value {
                Initializer::Expr(value) => Some(value),
                _ => None,
            });
        let tops = values.filter(|it| !FocusUse::of(it).is_none());
        for top in tops.chain([&mut self.program.body]) {
            top.op = Op::Map(
                Expr::new(Op::Var(var), span.clone()).into(),
                top.take().into(),
            );
        }
        self.program.globals.push(Global {
            var,
            value: Initializer::Expr(value),
        });
    }

    /// Puts each global after those that it may read. A cycle through a function is an error only
    /// if a run comes round it.
    pub(super) fn order_globals(&mut self) -> Result<()> {
        self.globals_in_order(Reads::Directly)?;
        let order = self.globals_in_order(Reads::ThroughFunctions)?;
        self.program
            .globals
            .sort_by_cached_key(|global| order.iter().position(|&it| it == global.var));
        Ok(())
    }

    fn globals_in_order(&self, reads: Reads) -> Result<Vec<VarId>> {
        let (mut begun, mut order) = (FxHashSet::default(), Vec::new());
        let mut globals = self.program.globals.iter();
        globals.try_for_each(|it| self.add_in_order(it, reads, &mut begun, &mut order))?;
        Ok(order)
    }

    fn add_in_order(
        &self,
        global: &Global,
        reads: Reads,
        begun: &mut FxHashSet<VarId>,
        order: &mut Vec<VarId>,
    ) -> Result<()> {
        let value = global.value.as_expr();
        if !begun.insert(global.var) {
            let message = format!("${} depends on itself", self.program.var_name(global.var));
            return match value.filter(|_| reads == Reads::Directly && !order.contains(&global.var))
            {
                Some(value) => Err(Error::query(Code::XQDY0054, message, value.span.clone())),
                None => Ok(()),
            };
        }
        let parts = value.into_iter().flat_map(|value| match reads {
            Reads::Directly => vec![value],
            Reads::ThroughFunctions => reachable(value, &self.program),
        });
        for read in parts
            .flat_map(free_variables)
            .filter_map(|it| self.program.global(it))
        {
            deeper(|| self.add_in_order(read, reads, begun, order))?;
        }
        order.push(global.var);
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reads {
    Directly,
    ThroughFunctions,
}
