//! Evaluates the algebra by navigating trees.
//!
//! An expression can be asked for its items ([`Evaluator::eval`]), for node ids that borrow their
//! tree ([`Evaluator::select`]), for one item after another ([`Evaluator::each`]), for its truth
//! ([`Evaluator::test`]), or to write itself into a tree ([`Evaluator::content`]). Each operator is
//! implemented for the form that suits it, and the other forms convert.

mod cache;
mod cache_entry;
mod call;
mod call_frame;
mod construct;
mod control;
mod documents;
mod dynamic_call;
mod environment_variables;
mod flwor;
mod focus;
mod incremental;
mod join;
mod key_sorter;
mod known_documents;
mod lifetime;
pub(crate) mod load;
mod markup;
mod order;
mod output;
mod path;
mod plain_path;
mod predicate;
mod resources;
mod rows;
mod scan;
mod scan_path;
mod selection;
mod spilled_flwor;
mod stack;
mod stack_room;
mod state;
mod step;
mod store;
mod tables;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod truth;
mod try_catch;
mod variable;
mod window;

pub(crate) use documents::unreadable;
pub(crate) use environment_variables::EnvironmentVariables;
pub(crate) use incremental::Progress;
pub(crate) use key_sorter::KeySorter;
pub use known_documents::Resolver;
use order::sorted_rows;
pub(crate) use output::{Elements, Output};
pub(crate) use plain_path::EntryValue;
use selection::Collector;
pub(crate) use selection::Selection;
use stack_room::Stack;
pub(crate) use state::{Environment, State};
pub(crate) use store::{DocumentStore, Failures};
pub(crate) use tables::{DocumentTable, TableSource};
use twigrep_operators::VertexId;

use crate::error::{Code, Error, Result};
use crate::functions::{Accumulator, Function};
use crate::plan::algebra::{CastTarget, Expr, NodeOrder, Op, Program};
use crate::xdm::{Atomic, AtomicType, Item, Node, Rules, Sequence};
pub(crate) use control::CONTINUE;
pub(crate) use control::LoopResult;
pub(crate) use control::stop_if;
use control::until_break;
pub(crate) use focus::Focus;
use focus::present;

/// The matches of a pattern, which stand in for navigation.
pub(crate) trait Groups {
    /// Appends the nodes that pass a step's axis and test from `of`, in document order and in the
    /// same tree. With the answer `false` the evaluator navigates instead.
    fn group(&self, vertex: VertexId, of: &Node, out: &mut Sequence) -> bool;

    /// The aggregate of a group that is only folded, and whose nodes may be gone.
    fn fold(
        &self,
        _vertex: VertexId,
        _function: Function,
        _of: &Node,
        _rules: &Rules,
    ) -> Option<Result<Accumulator>> {
        None
    }
}

/// Leaves every step to navigation.
pub(crate) struct NoGroups;

impl Groups for NoGroups {
    fn group(&self, _: VertexId, _: &Node, _: &mut Sequence) -> bool {
        false
    }
}

/// Is called for each tuple.
type Each<'e, 'a> = &'e mut dyn FnMut(&mut Evaluator<'a>) -> LoopResult;

pub(crate) struct Evaluator<'a> {
    program: &'a Program,
    state: &'a mut State,
    groups: &'a dyn Groups,
    stack: Stack,
}

impl<'a> Evaluator<'a> {
    #[inline]
    pub(crate) fn new(program: &'a Program, state: &'a mut State, groups: &'a dyn Groups) -> Self {
        Self {
            program,
            state,
            groups,
            stack: Stack::here(),
        }
    }

    #[inline]
    pub(crate) fn rules(&self) -> &Rules {
        self.state.rules()
    }

    pub(crate) fn eval(&mut self, expr: &Expr, focus: Option<&Focus>) -> Result<Sequence> {
        self.within(expr, |this| this.eval_op(expr, focus))
    }

    fn eval_op(&mut self, expr: &Expr, focus: Option<&Focus>) -> Result<Sequence> {
        match &expr.op {
            Op::Literal(value) => Ok(Sequence::one(value.clone())),
            Op::Var(var) => self.variable(*var).cloned(),
            Op::ContextItem => Ok(Sequence::one(present(focus)?.item.clone())),
            Op::Root
            | Op::Step(_)
            | Op::Path(..)
            | Op::Filter(..)
            | Op::Union(_)
            | Op::Intersect(..)
            | Op::Except(..) => self
                .select(expr, focus)?
                .into_sequence(&self.state.cx.budget),
            Op::And(_) | Op::Or(_) | Op::GeneralCompare(..) | Op::Quantified(_) => {
                self.test(expr, focus).map(boolean)
            }
            Op::Sequence(parts) => {
                let mut all = Collector::default();
                for part in parts {
                    all.append(self.eval(part, focus)?, &self.state.cx.budget)?;
                }
                Ok(all.items)
            }
            Op::Flwor(..) | Op::Probe(_) if self.scans(expr) => self.gathered(expr, focus),
            Op::Flwor(clauses, result) => {
                let mut all = Collector::default();
                _ = self.tuples(clauses, focus, &mut |this| {
                    all.append(this.eval(result, focus)?, &this.state.cx.budget)
                        .and(CONTINUE)
                })?;
                Ok(all.items)
            }
            Op::Map(input, _) if self.scans(input) => self.gathered(expr, focus),
            Op::Map(input, each) => self
                .select(input, focus)
                .and_then(|input| self.map(&input, each)),
            Op::Range(first, last) => {
                let range = self.range(first, last, focus)?;
                self.state
                    .cx
                    .budget
                    .check(range.size_hint().0.saturating_mul(size_of::<Item>()))?;
                Ok(range.map(Atomic::Integer).collect())
            }
            Op::If(test, then, otherwise) => self
                .test(test, focus)
                .and_then(|it| self.eval(if it { then } else { otherwise }, focus)),
            Op::Typeswitch(input, cases) => {
                let input = self.eval(input, focus)?;
                let Some(case) = cases
                    .iter()
                    .find(|case| case.matches.iter().any(|it| it.matches(&input)))
                else {
                    return Ok(Sequence::new());
                };
                self.state.bind(case.var, input);
                self.eval(&case.body, focus)
            }
            Op::InstanceOf(operand, target) => {
                Ok(boolean(target.matches(&self.eval(operand, focus)?)))
            }
            Op::Treat(operand, target, code) => target.check(self.eval(operand, focus)?, *code),
            Op::ValueCompare(..) | Op::NodeCompare(..) | Op::Arithmetic(..) | Op::Unary(..) => {
                self.on_single_values(&expr.op, focus).map(Sequence::from)
            }
            Op::Cast(operand, target) => self
                .select(operand, focus)
                .and_then(|it| self.cast(&it, *target)),
            Op::Castable(operand, target) => self
                .select(operand, focus)
                .map(|it| boolean(self.cast(&it, *target).is_ok())),
            Op::Call(..) if self.scans(expr) => self.gathered(expr, focus),
            Op::Call(function, arguments) => self.call(*function, arguments, focus),
            Op::UserCall(id, arguments) => self.call_declared(*id, arguments, focus),
            Op::Function(function) => self.function_item(function, focus),
            Op::DynamicCall(callee, arguments) => self.dynamic_call(callee, arguments, focus),
            Op::Try(body, catches) => self.try_catch(body, catches, focus),
            Op::Scoped(scope, call) => {
                let outer = self.state.cx.scope.replace(scope.clone());
                let result = self.eval(call, focus);
                self.state.cx.scope = outer;
                result
            }
            Op::Element(_)
            | Op::Attribute(_)
            | Op::Document(_)
            | Op::Text(_)
            | Op::Comment(_)
            | Op::Instruction(..) => self
                .construct(&expr.op, control::Content::Held, focus)
                .map(Sequence::from),
            Op::Once(cache, inner) => self.once(*cache, inner, focus),
            Op::Probe(probe) => {
                let mut all = Sequence::new();
                _ = self.probe(probe, focus, &mut |_, item| {
                    all.push(item);
                    CONTINUE
                })?;
                Ok(all)
            }
        }
    }

    /// Hands over the items in order. Loops, ranges and tables are not gathered first.
    pub(crate) fn each(
        &mut self,
        expr: &Expr,
        focus: Option<&Focus>,
        take: &mut dyn FnMut(&mut Self, Item) -> LoopResult,
    ) -> LoopResult {
        self.guarded(|this| match &expr.op {
            Op::Range(first, last) => until_break(this.range(first, last, focus)?, |n| {
                take(this, Atomic::Integer(n).into())
            }),
            Op::Flwor(clauses, result) => {
                this.tuples(clauses, focus, &mut |this| this.each(result, focus, take))
            }
            Op::Sequence(parts) => until_break(parts, |part| this.each(part, focus, take)),
            Op::Probe(probe) => this.probe(probe, focus, take),
            _ if this.scans(expr) => this.scan(expr, focus, take),
            _ => {
                let all = this.select(expr, focus)?;
                until_break(0..all.len(), |index| take(this, all.item(index)))
            }
        })
    }

    /// `each` for every item of the input, concatenated.
    fn map(&mut self, input: &Selection, each: &Expr) -> Result<Sequence> {
        let mut all = Collector::default();
        input.for_each_focus(|focus| {
            all.append(self.eval(each, Some(focus))?, &self.state.cx.budget)
        })?;
        Ok(all.items)
    }

    fn range(
        &mut self,
        first: &Expr,
        last: &Expr,
        focus: Option<&Focus>,
    ) -> Result<std::ops::RangeInclusive<i64>> {
        let mut bound = |expr| {
            let items = self.eval(expr, focus)?;
            Ok::<_, Error>(
                self.rules()
                    .typed(&items, AtomicType::Integer)?
                    .and_then(|value| value.as_integer()),
            )
        };
        let (first, last) = bound(first)?.zip(bound(last)?).unwrap_or((1, 0));
        Ok(first..=last)
    }

    /// The operators that take at most one item on each side, and are empty if an operand is.
    fn on_single_values(&mut self, op: &Op, focus: Option<&Focus>) -> Result<Option<Atomic>> {
        let (left, right) = match op {
            Op::ValueCompare(_, left, right)
            | Op::NodeCompare(_, left, right)
            | Op::Arithmetic(_, left, right) => {
                (self.select(left, focus)?, self.select(right, focus)?)
            }
            Op::Unary(sign, operand) => {
                let operand = self.select(operand, focus)?;
                return operand
                    .single(self.rules())?
                    .map(|value| self.rules().unary(*sign, value))
                    .transpose();
            }
            _ => return Ok(None),
        };
        let rules = self.rules();
        let Some((a, b)) = left.single(rules)?.zip(right.single(rules)?) else {
            return Ok(None);
        };
        Ok(Some(match op {
            Op::Arithmetic(op, ..) => rules.arithmetic(*op, a, b)?,
            Op::ValueCompare(op, ..) => Atomic::Boolean(rules.value_compare(*op, a, b)?),
            Op::NodeCompare(order, ..) => {
                Atomic::Boolean(compare_nodes(*order, &left.item(0), &right.item(0))?)
            }
            _ => return Ok(None),
        }))
    }

    fn cast(&self, operand: &Selection, target: CastTarget) -> Result<Sequence> {
        match operand.len() {
            0 if target.optional => Ok(Sequence::new()),
            1 => match (operand.scalar(0).as_untyped(), operand.item(0)) {
                (Some(text), _) => Atomic::parse(text, target.kind),
                (None, item) => item.atomize().cast(target.kind, self.program.mode),
            }
            .map(Sequence::one),
            count => Err(Error::dynamic(
                Code::XPTY0004,
                format!("{count} items cannot be cast to one {}", target.kind),
            )),
        }
    }
}

fn boolean(value: bool) -> Sequence {
    Sequence::one(Atomic::Boolean(value))
}

fn compare_nodes(order: NodeOrder, left: &Item, right: &Item) -> Result<bool> {
    let (Item::Node(left), Item::Node(right)) = (left, right) else {
        return Err(Error::dynamic(
            Code::XPTY0004,
            "only nodes have an identity and an order",
        ));
    };
    Ok(match order {
        NodeOrder::Is => left == right,
        NodeOrder::Precedes => left < right,
        NodeOrder::Follows => left > right,
    })
}
