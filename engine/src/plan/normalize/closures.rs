//! Function items. Each stands for a declared function, which is made here if the query has none.

use super::Normalizer;
use super::calls::Callee;
use super::casts::Target;
use super::scope::Captures;
use crate::error::{Code, Error, Result};
use crate::functions::Function;
use crate::plan::algebra::{
    Catch, Expr, FunctionId, FunctionRef, Op, Parameter, Span, UserFunction, VarId,
};
use crate::syntax::ast::{self, LexicalName};
use crate::xdm::{ItemType, NameTest, QName, SequenceType, Signature, uri};

/// Only `concat` takes so many.
const MOST_PARAMETERS: usize = 200_000;
/// And `function-lookup` finds it with up to so many.
const MOST_LOOKED_UP: usize = 20;

impl Normalizer {
    /// What stands for a local variable in the inline functions that it lies outside. `index` is its
    /// place in the scope.
    pub(super) fn captured(&mut self, mut var: VarId, index: usize) -> VarId {
        for closure in self.scope.closures.iter_mut().filter(|it| it.first > index) {
            let known = closure
                .captured
                .iter()
                .find(|it| it.0 == var)
                .map(|it| it.1);
            var = known.unwrap_or_else(|| {
                let inner = self
                    .program
                    .new_named_var(self.program.var_name(var).clone());
                closure.captured.push((var, inner));
                inner
            });
        }
        var
    }

    pub(super) fn inline_function(&mut self, function: ast::Function) -> Result<Op> {
        let span = function.name.span.clone();
        if self
            .visibility(&function.annotations, Code::XQST0125)?
            .is_some()
        {
            let message = "an inline function is neither public nor private";
            return Err(Error::query(Code::XQST0125, message, span));
        }
        let id = self.declare_function(QName::default(), &function)?;
        let signature = self.signature_of(id, None);
        self.scope.closures.push(Captures {
            first: self.scope.variables.len(),
            captured: Vec::new(),
        });
        self.scoped(|this| this.function_body(id, function))?;
        let captured = self
            .scope
            .closures
            .pop()
            .map_or(Vec::new(), |it| it.captured);
        let parameters = captured.iter().map(|&(_, var)| Parameter {
            var,
            declared: None,
        });
        self.program.functions[id.0 as usize]
            .parameters
            .splice(0..0, parameters);
        let captured = captured
            .iter()
            .map(|it| Expr::new(Op::Var(it.0), span.clone()));
        Ok(self.item_of(id, captured.collect(), signature))
    }

    fn signature_of(&self, id: FunctionId, name: Option<QName>) -> Signature {
        let function = self.program.function(id);
        let or_any =
            |declared: &Option<SequenceType>| declared.clone().unwrap_or(SequenceType::ANY);
        Signature {
            name,
            parameters: function
                .parameters
                .iter()
                .map(|it| or_any(&it.declared))
                .collect(),
            result: or_any(&function.result),
        }
    }

    fn item_of(&mut self, id: FunctionId, captured: Vec<Expr>, signature: Signature) -> Op {
        self.makes_functions = true;
        self.program.functions[id.0 as usize].is_value = true;
        let signature = signature.into();
        Op::Function(Box::new(FunctionRef {
            id,
            captured,
            signature,
        }))
    }

    pub(super) fn function_ref(&mut self, name: &LexicalName, arity: &str) -> Result<Op> {
        let arity = arity.parse().ok().filter(|&it| it <= MOST_PARAMETERS);
        let arity = arity.ok_or_else(|| {
            Error::query(Code::FOAR0002, "this arity is too large", name.span.clone())
        })?;
        let callee = self.callee(name, arity)?;
        Ok(self.function_item(callee, arity, &name.span)?.op)
    }

    pub(super) fn function_item(
        &mut self,
        callee: Callee,
        arity: usize,
        span: &Span,
    ) -> Result<Expr> {
        let here = |op| Expr::new(op, span.clone());
        let (signature, built_in) = match callee {
            Callee::Declared(id) => {
                let signature = self.signature_of(id, Some(self.program.function(id).name.clone()));
                return Ok(here(self.item_of(id, Vec::new(), signature)));
            }
            Callee::BuiltIn(function) => (function.signature(arity), Some(function)),
            Callee::Constructor(target) => (target.signature(), None),
        };
        let focus = built_in.and_then(|function| match function {
            Function::Position | Function::Last => Some(Op::Call(function, Vec::new())),
            _ if function == Function::LookUpByName
                || function.context_argument() == Some(arity) =>
            {
                Some(Op::ContextItem)
            }
            _ => None,
        });
        let known = built_in.and_then(|it| self.scope.wrappers.get(&(it, arity)).copied());
        let id = match known {
            Some(id) => id,
            None => self.wrapper(callee, &signature, focus.as_ref(), span)?,
        };
        let captured = focus
            .map(|it| self.if_present(here(it)))
            .into_iter()
            .collect();
        Ok(here(self.item_of(id, captured, signature)))
    }

    /// A function that only calls a built-in one. Its first parameter is what that reads of the
    /// focus, if it reads any.
    fn wrapper(
        &mut self,
        callee: Callee,
        signature: &Signature,
        focus: Option<&Op>,
        span: &Span,
    ) -> Result<FunctionId> {
        let here = |op| Expr::new(op, span.clone());
        let arity = signature.parameters.len();
        let vars: Vec<_> = (0..arity + usize::from(focus.is_some()))
            .map(|_| self.program.new_var())
            .collect();
        let id = self.add_function(UserFunction {
            name: signature.name.clone().unwrap_or_default(),
            parameters: vars
                .iter()
                .map(|&var| Parameter {
                    var,
                    declared: None,
                })
                .collect(),
            result: None,
            body: here(Op::Sequence(Vec::new())),
            is_value: true,
        });
        if let Callee::BuiltIn(function) = callee {
            self.scope.wrappers.insert((function, arity), id);
        }
        let arguments = vars[vars.len() - arity..]
            .iter()
            .map(|&it| here(Op::Var(it)));
        let call = here(self.static_call(callee, arguments.collect(), span)?);
        let present = || {
            let one = SequenceType::one(ItemType::Any);
            here(Op::Treat(
                here(Op::Var(vars[0])).into(),
                one,
                Code::XPDY0002,
            ))
        };
        self.program.functions[id.0 as usize].body = match (focus, callee) {
            (None, _) => call,
            (_, Callee::BuiltIn(Function::LookUpByName)) => {
                let has_focus = here(Op::Var(vars[0])).passed_to(Function::Exists, []);
                let under_focus = here(Op::Map(present().into(), call.clone().into()));
                here(Op::If(has_focus.into(), under_focus.into(), call.into()))
            }
            (Some(Op::ContextItem), _) => here(Op::Map(present().into(), call.into())),
            (Some(_), _) => present(),
        };
        Ok(id)
    }

    /// A part of the focus, or nothing where there is none.
    pub(super) fn if_present(&mut self, part: Expr) -> Expr {
        let span = part.span.clone();
        let catch = Catch {
            names: vec![NameTest::Expanded(
                uri::ERRORS.into(),
                Code::XPDY0002.as_str().into(),
            )],
            vars: Catch::VARIABLES.map(|_| self.program.new_var()),
            body: Expr::new(Op::Sequence(Vec::new()), span.clone()),
        };
        Expr::new(Op::Try(part.into(), vec![catch]), span)
    }

    /// All that `function-lookup` can find here.
    pub(super) fn all_functions(&mut self, span: &Span) -> Result<Expr> {
        let built_in = Function::ALL
            .iter()
            .filter(|it| !it.is_internal())
            .flat_map(|&function| {
                let arities = function.arity().take_while(|&it| it <= MOST_LOOKED_UP);
                let arities = arities.filter(move |&it| function.has_arity(it));
                arities.map(move |arity| (Callee::BuiltIn(function), arity))
            });
        let constructors = Target::all().map(|it| (Callee::Constructor(it), 1));
        let declared = self
            .scope
            .functions
            .iter()
            .map(|&id| (Callee::Declared(id), 0));
        let all: Vec<_> = built_in.chain(constructors).chain(declared).collect();
        let items = all
            .into_iter()
            .map(|(callee, arity)| self.function_item(callee, arity, span));
        Ok(Expr::new(
            Op::Sequence(items.collect::<Result<_>>()?),
            span.clone(),
        ))
    }

    /// A function that gives its argument, converted to a type.
    pub(super) fn converter(&mut self, to: SequenceType, span: &Span) -> FunctionId {
        let var = self.program.new_var();
        self.add_function(UserFunction {
            name: QName::new("", "convert", ""),
            parameters: vec![Parameter {
                var,
                declared: Some(to),
            }],
            result: None,
            body: Expr::new(Op::Var(var), span.clone()),
            is_value: false,
        })
    }

    pub(super) fn add_function(&mut self, function: UserFunction) -> FunctionId {
        self.program.functions.push(function);
        FunctionId(self.program.functions.len() as u32 - 1)
    }
}
