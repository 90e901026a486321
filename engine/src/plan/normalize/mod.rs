//! From query text to the algebra: names are resolved, defaults made explicit, and static errors
//! raised.

mod atomize;
mod branches;
mod built_in;
mod calls;
mod casts;
mod closures;
mod constructors;
mod declarations;
mod flwor;
mod globals;
mod modules;
mod names;
mod options;
mod prolog;
mod scope;
#[cfg(test)]
mod tests;
mod types;
mod window;

use std::sync::Arc;

pub(crate) use options::{ModuleSource, StaticOptions};
use scope::Scope;

use super::algebra::{Expr, ModuleText, Op, Program, Step};
use super::properties::depth;
use crate::error::{Code, Error, Result};
use crate::functions::Function;
use crate::syntax::ast::{Ast, BinaryOp, Kind, ListOp};
use crate::syntax::{self, MAX_DEPTH, too_deep, with_stack};
use crate::xdm::{Atomic, parse_number_literal};

#[cfg(test)]
pub(crate) fn compile(text: &str, options: &StaticOptions) -> Result<Program> {
    compile_with(text, &[], options).map(|(program, _)| program)
}

/// Also compiles further expressions under the query's prolog.
///
/// Spans run on as if the texts were joined with one byte between them. An error's line and column
/// count within the text that it lies in.
pub(crate) fn compile_with(
    text: &str,
    extra: &[&str],
    options: &StaticOptions,
) -> Result<(Program, Vec<Expr>)> {
    let mut normalizer = Normalizer::new(options);
    for text in [text].iter().chain(extra) {
        normalizer.add_text((*text).into(), None);
    }
    let compiled = normalizer.modules(text, options).and_then(|()| {
        normalizer.pinning = true;
        let fields = extra.iter().enumerate().map(|(index, text)| {
            let offset = normalizer.program.texts[index + 1].offset;
            normalizer.top(syntax::parse_expression(text, offset, options.mode)?)
        });
        fields.collect::<Result<Vec<_>>>()
    });
    let Normalizer {
        mut program,
        scope,
        makes_functions,
        ..
    } = normalizer;
    let mut exprs = compiled.map_err(|error| locate(error, &program))?;
    let mut given = options.variables.iter().flat_map(|it| &it.1);
    if makes_functions || given.any(|it| it.as_function().is_some()) {
        atomize::flatten_operands(&mut program, &mut exprs);
    }
    program.bound_prefixes = scope.namespaces.into_iter().map(|it| it.0).collect();
    Ok((program, exprs))
}

fn locate(error: Error, program: &Program) -> Error {
    let error = program.with_module_named(error);
    match error
        .query_span()
        .and_then(|span| program.locate(span.start))
    {
        Some((_, position)) => error.at(position),
        None => error,
    }
}

struct Normalizer {
    program: Program,
    /// That of the module in hand.
    scope: Scope,
    /// Whether what is being compiled lies outside the program.
    pinning: bool,
    /// Whether any expression may give a function item.
    makes_functions: bool,
    depth: usize,
}

impl Normalizer {
    fn new(options: &StaticOptions) -> Self {
        Self {
            program: Program::new(options.mode),
            scope: Scope::of_main(options),
            pinning: false,
            makes_functions: false,
            depth: 0,
        }
    }

    /// Gives where its spans start.
    fn add_text(&mut self, text: Arc<str>, uri: Option<Arc<str>>) -> usize {
        let texts = &mut self.program.texts;
        let offset = texts.last().map_or(0, |it| it.offset + it.text.len() + 1);
        texts.push(ModuleText { offset, text, uri });
        offset
    }

    /// An expression that is no part of another.
    fn top(&mut self, ast: Ast) -> Result<Expr> {
        let expr = self.expr(ast)?;
        if depth(&expr) > MAX_DEPTH {
            Err(too_deep(expr.span))
        } else {
            Ok(expr)
        }
    }

    fn expr(&mut self, ast: Ast) -> Result<Expr> {
        self.depth += 1;
        let expr = with_stack(self.depth, || self.lower(ast));
        self.depth -= 1;
        expr
    }

    fn boxed(&mut self, ast: Ast) -> Result<Box<Expr>> {
        self.expr(ast).map(Box::new)
    }

    fn all(&mut self, asts: Vec<Ast>) -> Result<Vec<Expr>> {
        asts.into_iter().map(|ast| self.expr(ast)).collect()
    }

    fn lower(&mut self, Ast { kind, span }: Ast) -> Result<Expr> {
        let op = match kind {
            Kind::Number(text) => Op::Literal(
                parse_number_literal(text, self.program.mode).ok_or_else(|| {
                    Error::query(Code::FOAR0002, "this number is too large", span.clone())
                })?,
            ),
            Kind::String(text) => Op::Literal(Atomic::string(&text)),
            Kind::Characters(text) | Kind::BoundarySpace(text) => {
                Op::Literal(Atomic::string(&text))
            }
            Kind::Var(name) => Op::Var(self.variable(&name)?),
            Kind::ContextItem => Op::ContextItem,
            Kind::Root => Op::Root,
            Kind::Step(axis, test, predicates) => {
                let test = self.node_test(axis, *test)?;
                Op::Step(Step {
                    axis,
                    test,
                    predicates: self.all(predicates)?,
                    vertex: None,
                })
            }
            Kind::List(op, operands) => {
                let mut operands = self.all(operands)?;
                match op {
                    ListOp::Sequence if operands.len() == 1 => return Ok(operands.swap_remove(0)),
                    ListOp::Sequence => Op::Sequence(operands),
                    ListOp::Or => Op::Or(operands),
                    ListOp::And => Op::And(operands),
                    ListOp::Union => Op::Union(operands),
                    ListOp::Concat => Op::Call(Function::Concat, operands),
                }
            }
            Kind::Binary(op, left, right) => binary(op, self.boxed(*left)?, self.boxed(*right)?),
            Kind::Unary(sign, operand) => Op::Unary(sign, self.boxed(*operand)?),
            Kind::Typed(op, operand, target) => self.typed(op, *operand, *target)?,
            Kind::If(test, then, otherwise) => Op::If(
                self.boxed(*test)?,
                self.boxed(*then)?,
                self.boxed(*otherwise)?,
            ),
            Kind::Flwor(clauses, result) => self.scoped(|this| this.flwor(clauses, *result))?,
            Kind::Quantified(quantifier, variable, source, test) => {
                self.scoped(|this| this.quantified(quantifier, *variable, *source, *test))?
            }
            Kind::Typeswitch(input, cases) => self.typeswitch(*input, cases)?,
            Kind::Switch(input, cases) => self.switch(*input, cases)?,
            Kind::Try(body, catches) => self.try_catch(*body, catches)?,
            Kind::Call(name, arguments) => self.call(&name, arguments, &span)?,
            Kind::DynamicCall(callee, arguments) => {
                Op::DynamicCall(self.boxed(*callee)?, self.arguments(arguments)?)
            }
            Kind::Placeholder => unreachable!("it is parsed only as an argument"),
            Kind::FunctionRef(name, arity) => self.function_ref(&name, arity)?,
            Kind::InlineFunction(function) => self.inline_function(*function)?,
            Kind::Map(entries) => {
                let parts = entries.into_iter().flat_map(<[_; 2]>::from).collect();
                Op::Call(Function::MapOf, self.all(parts)?)
            }
            Kind::SquareArray(members) => Op::Call(Function::ArrayOf, self.all(members)?),
            Kind::CurlyArray(items) => Op::Call(Function::ArrayOfItems, vec![self.expr(*items)?]),
            Kind::Lookup(input, keys) => {
                let parts = [input].into_iter().chain(keys).map(|it| *it).collect();
                Op::Call(Function::Lookup, self.all(parts)?)
            }
            Kind::StringConstructor(parts) => {
                let literal = |text| Expr::new(Op::Literal(Atomic::string(text)), span.clone());
                let spaced = |part: Expr| part.passed_to(Function::StringJoin, [literal(" ")]);
                let parts = self.all(parts)?.into_iter().map(spaced);
                Op::Call(Function::Concat, parts.chain([literal("")]).collect())
            }
            Kind::Namespace(prefix, uri) => Op::Call(
                Function::Namespace,
                vec![self.name_text(prefix)?, self.expr(*uri)?],
            ),
            Kind::Extension(pragmas, fallback) => {
                pragmas
                    .iter()
                    .try_for_each(|name| self.namespace_of(name, "").map(drop))?;
                return self.expr(*fallback);
            }
            Kind::DirectElement(element) => self.direct_element(*element)?,
            Kind::Element(name, content) => self.computed_element(name, *content)?,
            Kind::Attribute(name, value) => self.computed_attribute(name, *value)?,
            Kind::Instruction(target, content) => {
                Op::Instruction(self.name_text(target)?.into(), self.boxed(*content)?)
            }
            Kind::Document(content) => Op::Document(self.boxed(*content)?),
            Kind::Text(content) => Op::Text(self.boxed(*content)?),
            Kind::Comment(content) => Op::Comment(self.boxed(*content)?),
        };
        self.makes_functions |= match &op {
            Op::Call(function, _) => function.may_make_function_item(),
            other => matches!(other, Op::Function(_)),
        };
        Ok(Expr::new(op, span))
    }
}

fn binary(op: BinaryOp, left: Box<Expr>, right: Box<Expr>) -> Op {
    match op {
        BinaryOp::General(op) => Op::GeneralCompare(op, left, right),
        BinaryOp::Value(op) => Op::ValueCompare(op, left, right),
        BinaryOp::Node(op) => Op::NodeCompare(op, left, right),
        BinaryOp::Arithmetic(op) => Op::Arithmetic(op, left, right),
        BinaryOp::Range => Op::Range(left, right),
        BinaryOp::Intersect => Op::Intersect(left, right),
        BinaryOp::Except => Op::Except(left, right),
        BinaryOp::Path => Op::Path(left, right),
        BinaryOp::Filter => Op::Filter(left, right),
        BinaryOp::Map => Op::Map(left, right),
    }
}
