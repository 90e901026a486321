//! Calls of built-in and declared functions.

use rustc_hash::FxHashSet;
use twigrep_operators::Need;

use super::{NodeSet, ReadAnalysis};
use crate::functions::{Function, Usage};
use crate::plan::algebra::{Axis, Expr, FunctionId, NodeTest, Op};
use crate::plan::extract::predicate::is_aggregate;
use crate::xdm::{ItemType, NameTest, NodeKind};

/// Calls are followed this deep; each level may multiply the work.
const MAX_CALL_DEPTH: usize = 4;

fn is_indirect_call(op: &Op) -> bool {
    matches!(op, Op::DynamicCall(..))
        || matches!(op, Op::Call(function, _) if function.calls_argument())
}

impl ReadAnalysis<'_> {
    pub(super) fn call(
        &mut self,
        function: Function,
        arguments: &mut [Expr],
        focus: &NodeSet,
    ) -> Option<NodeSet> {
        if let [only] = arguments
            && is_aggregate(function)
            && self.fold_in_pattern(function, only, focus).is_some()
        {
            return Some(NodeSet::NONE);
        }
        if let (
            Function::FoldLeft,
            [
                items,
                first,
                Expr {
                    op: Op::Function(action),
                    ..
                },
            ],
        ) = (function, &mut *arguments)
            && action.signature.parameters.len() == 2
        {
            let mut passed = action
                .captured
                .iter_mut()
                .map(|it| self.visit(it, focus))
                .collect::<Option<Vec<_>>>()?;
            let first = self.visit(first, focus)?;
            passed.extend([
                NodeSet::FOREIGN.with_attributes().or(first.clone()),
                self.visit(items, focus)?,
            ]);
            let result = self.call_on(action.id, passed.clone())?;
            // Nodes of the input that it gives would come back as its argument.
            return match result.is_input() {
                true => self.unknown_call(passed.into_iter().fold(result, NodeSet::or)),
                false => Some(result.or(first)),
            };
        }
        if function.calls_argument()
            && (!function.takes_fallback() || self.builder.program.has_closures())
        {
            let all = self.either(arguments, focus)?;
            return self.unknown_call(all);
        }
        let mut result = match function {
            Function::Doc | Function::Collection => NodeSet::FOREIGN,
            Function::Namespace => NodeSet::FOREIGN.with_attributes(),
            _ if function.makes_nodes() => NodeSet::FOREIGN,
            _ => NodeSet::NONE,
        };
        for (index, argument) in arguments.iter_mut().enumerate() {
            let node_set = self.visit(argument, focus)?;
            match function.usage(index) {
                Usage::Identity => {}
                Usage::Value => self.need(&node_set, Need::VALUE)?,
                Usage::Content => self.need(&node_set, Need::CONTENT)?,
                Usage::Returned => result = result.or(node_set),
                Usage::Document => result = result.or(self.around(function, &node_set)?),
            }
        }
        Some(result)
    }

    /// A call of some closure of the program, which may be given or have captured these nodes.
    pub(super) fn unknown_call(&mut self, nodes: NodeSet) -> Option<NodeSet> {
        let program = &self.builder.program;
        let mut closures = program
            .functions
            .iter()
            .zip(0..)
            .filter(|(it, _)| it.is_value);
        let nodes = match closures.any(|(_, id)| self.looks_outside(FunctionId(id))) {
            true => self.document().or(nodes),
            false => nodes,
        };
        self.whole(&nodes.or(NodeSet::FOREIGN.with_attributes()))
    }

    /// A function that looks outside its argument.
    fn around(&mut self, function: Function, node_set: &NodeSet) -> Option<NodeSet> {
        let inherited = match function {
            Function::Root => return Some(self.root_of(node_set)),
            // Namespaces are kept with every node.
            Function::InScopePrefixes
            | Function::NamespaceUriForPrefix
            | Function::ResolveQName
            | Function::DocumentUri => {
                return Some(NodeSet::NONE);
            }
            Function::Lang => "lang",
            Function::BaseUri => "base",
            _ => return self.whole(&self.root_of(node_set)),
        };
        let owners = self.along(
            Axis::AncestorOrSelf,
            &NodeTest::Any,
            node_set,
            Need::IDENTITY,
        )?;
        let found = self.attributes(
            &NodeTest::Kind(NodeKind::Attribute, NameTest::Local(inherited.into())),
            &owners,
        )?;
        self.need(&found, Need::VALUE).map(|()| NodeSet::NONE)
    }

    /// Keeps whole subtrees, and gives any node in them.
    pub(super) fn whole(&mut self, node_set: &NodeSet) -> Option<NodeSet> {
        self.need(node_set, Need::CONTENT)?;
        let within = self.along(
            Axis::DescendantOrSelf,
            &NodeTest::Any,
            node_set,
            Need::IDENTITY,
        )?;
        Some(
            self.attributes(&NodeTest::Any, &within)?
                .or(within)
                .or(node_set.clone()),
        )
    }

    pub(super) fn user_call(
        &mut self,
        id: FunctionId,
        arguments: &mut [Expr],
        focus: &NodeSet,
    ) -> Option<NodeSet> {
        let passed = arguments
            .iter_mut()
            .map(|it| self.visit(it, focus))
            .collect::<Option<_>>()?;
        self.call_on(id, passed)
    }

    fn call_on(&mut self, id: FunctionId, arguments: Vec<NodeSet>) -> Option<NodeSet> {
        let function = self.builder.program.function(id).clone();
        let mut passed = Vec::new();
        for (node_set, parameter) in arguments.into_iter().zip(&function.parameters) {
            passed.push(self.convert(node_set, parameter.declared.as_ref())?);
        }
        let result = if self.calls.contains(&id) || self.calls.len() == MAX_CALL_DEPTH {
            let all = passed
                .into_iter()
                .fold(NodeSet::FOREIGN.with_attributes(), NodeSet::or);
            let read = if self.looks_outside(id) {
                self.document().or(all)
            } else {
                all
            };
            self.whole(&read)?
        } else {
            function
                .parameters
                .iter()
                .zip(passed)
                .for_each(|(parameter, node_set)| self.bind(parameter.var, node_set));
            self.calls.push(id);
            let result = self.visit_copy(&mut function.body.clone(), &NodeSet::NONE);
            self.calls.pop();
            result?
        };
        self.convert(result, function.result.as_ref())
    }

    /// A declared atomic type atomises.
    fn convert(
        &mut self,
        node_set: NodeSet,
        declared: Option<&crate::xdm::SequenceType>,
    ) -> Option<NodeSet> {
        match declared {
            Some(wanted) if matches!(wanted.item, ItemType::Atomic(_)) => {
                self.need(&node_set, Need::VALUE).map(|()| NodeSet::NONE)
            }
            Some(wanted) => self.check_type(&node_set, wanted).map(|()| node_set),
            None => Some(node_set),
        }
    }

    /// Whether a function, or one that it calls, may read more of the input than its arguments'
    /// subtrees.
    fn looks_outside(&self, id: FunctionId) -> bool {
        let program = &self.builder.program;
        let mut seen = FxHashSet::from_iter([id]);
        let mut todo = vec![id];
        while let Some(id) = todo.pop() {
            let outside = program.function(id).body.any(&mut |part| match &part.op {
                Op::UserCall(callee, _) => {
                    todo.extend(seen.insert(*callee).then_some(*callee));
                    false
                }
                Op::Root => true,
                op if is_indirect_call(op) => {
                    let closures = program
                        .functions
                        .iter()
                        .zip(0..)
                        .filter(|(it, _)| it.is_value);
                    todo.extend(
                        closures
                            .map(|(_, id)| FunctionId(id))
                            .filter(|&it| seen.insert(it)),
                    );
                    false
                }
                Op::Step(step) => {
                    step.axis.is_reverse()
                        || matches!(step.axis, Axis::Following | Axis::FollowingSibling)
                }
                Op::Var(var) => {
                    program.global(*var).is_some() && !self.builder.constants.contains(var)
                }
                Op::Call(function, all) => {
                    (0..all.len()).any(|index| function.usage(index) == Usage::Document)
                }
                _ => false,
            });
            if outside {
                return true;
            }
        }
        false
    }
}
