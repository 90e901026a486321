//! A subscription as a formula over shared atoms.
//!
//! An atom says that *some* node of a path passes a test, wherever in the message. That is all
//! there is to know while a path has one node. Where it has several, `a and b` may be true of none
//! though each is true of one, so the formula has a third value for what the atoms cannot tell,
//! which also stands for any part of a query that is no pattern.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use twigrep_operators::{CompareOp, Hop, PathId, PathTrie};

use crate::functions::Function;
use crate::mode::Mode;
use crate::plan::algebra::{Axis, Clause, Expr, NodeTest, Op, Step};
use crate::plan::chain::{Start, chains, conjuncts};
use crate::plan::facts;
use crate::plan::rewrite::paths::merged;
use crate::plan::stack::deeper;
use crate::plan::value_test::{Tested, ValueTest};
use crate::xdm::{NameTest, NodeKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct AtomId(pub u32);

#[derive(Debug)]
pub(super) struct Atom {
    pub path: PathId,
    pub test: ValueTest,
    /// How many subscriptions mention it: the more, the less it is likely to tell them apart.
    pub users: u32,
}

#[derive(Debug)]
pub(super) enum Filter {
    /// A node of the path passes the filter.
    At(PathId, Box<Filter>),
    /// The node's value passes a test.
    Atom(AtomId),
    And(Box<[Filter]>),
    Or(Box<[Filter]>),
    Not(Box<Filter>),
    Unknown,
}

/// The paths and atoms of all subscriptions, each once.
#[derive(Debug, Default)]
pub(super) struct Vocabulary {
    pub paths: PathTrie,
    pub atoms: Vec<Atom>,
    ids: FxHashMap<(PathId, Box<str>), AtomId>,
    free: Vec<AtomId>,
}

fn all(mut parts: Vec<Filter>) -> Filter {
    if parts.len() == 1 {
        parts.remove(0)
    } else {
        Filter::And(parts.into())
    }
}

fn any(mut parts: Vec<Filter>) -> Filter {
    if parts.len() == 1 {
        parts.remove(0)
    } else {
        Filter::Or(parts.into())
    }
}

/// Where a part of a query stands.
#[derive(Clone, Copy)]
struct PathContext {
    path: PathId,
    mode: Mode,
}

impl Vocabulary {
    /// Whether a query has a result other than `false`.
    pub(super) fn compile(&mut self, body: &Expr, mode: Mode) -> Filter {
        let at = PathContext {
            path: PathId::DOCUMENT,
            mode,
        };
        match &body.op {
            Op::Flwor(clauses, _) if let Some(Clause::For { source, .. }) = clauses.first() => {
                // Tuples only ever come from the items of the first clause.
                all(vec![self.path(source, at, None), Filter::Unknown])
            }
            _ if facts::is_boolean(body) && !facts::can_fail(body, mode) => self.test(body, at),
            _ => self.path(body, at, None),
        }
    }

    /// The effective boolean value of an expression that cannot fail.
    fn test(&mut self, expr: &Expr, at: PathContext) -> Filter {
        match &expr.op {
            Op::And(parts) => all(parts.iter().map(|part| self.test(part, at)).collect()),
            Op::Or(parts) => any(parts.iter().map(|part| self.test(part, at)).collect()),
            Op::Call(Function::Not, only) => Filter::Not(Box::new(self.test(&only[0], at))),
            Op::Call(Function::Empty, only) => Filter::Not(Box::new(self.path(&only[0], at, None))),
            Op::Call(Function::Boolean, only) => self.test(&only[0], at),
            Op::Call(Function::Exists, only) => self.path(&only[0], at, None),
            Op::Once(_, inner) => self.test(inner, at),
            _ if let Some((nodes, test, tested)) = ValueTest::of(expr) => {
                // An atom is about any node, which is the first one only if there is no other.
                let is_exact = tested == Tested::Any
                    || matches!(nodes.op, Op::ContextItem)
                    || facts::at_most_one(nodes);
                let passing = self.path(nodes, at, Some(&test));
                if is_exact {
                    passing
                } else {
                    all(vec![passing, Filter::Unknown])
                }
            }
            _ => self.path(expr, at, None),
        }
    }

    /// Whether a path has a node, and one that passes the test if there is one.
    fn path(&mut self, expr: &Expr, at: PathContext, test: Option<&ValueTest>) -> Filter {
        let start = if at.path == PathId::DOCUMENT {
            Start::Document
        } else {
            Start::Relative
        };
        let Some(chains) = chains(expr, start) else {
            return Filter::Unknown;
        };
        any(chains
            .into_iter()
            .filter_map(merged)
            .map(|chain| deeper(|| self.steps(&chain, at, test)))
            .collect())
    }

    fn steps(&mut self, steps: &[Step], at: PathContext, test: Option<&ValueTest>) -> Filter {
        let is_double_slash = |step: &Step| {
            step.axis == Axis::DescendantOrSelf
                && step.test == NodeTest::Any
                && step.predicates.is_empty()
        };
        let (is_global, step, rest) = match steps {
            [] => return test.map_or(all(Vec::new()), |test| self.atoms(at.path, test)),
            [first, step, rest @ ..] if is_double_slash(first) => (true, step, rest),
            [step, rest @ ..] => (false, step, rest),
        };
        let (hop, name) = match (step.axis, &step.test, is_global) {
            (Axis::Child, NodeTest::Kind(NodeKind::Element, name), false) => (Hop::Child, name),
            (Axis::Child | Axis::Descendant, NodeTest::Kind(NodeKind::Element, name), _) => {
                (Hop::Descendant, name)
            }
            (Axis::Attribute, NodeTest::Kind(NodeKind::Attribute, name), false) => {
                (Hop::Attribute, name)
            }
            (Axis::Attribute, NodeTest::Kind(NodeKind::Attribute, name), true) => {
                (Hop::AnyAttribute, name)
            }
            (Axis::Child, NodeTest::Kind(NodeKind::Text, _), false) => (Hop::Text, &NameTest::Any),
            _ => return Filter::Unknown,
        };
        let at = PathContext {
            path: self.paths.acquire(at.path, hop, name),
            ..at
        };
        let mut parts = Vec::new();
        for predicate in &step.predicates {
            if facts::is_positional(predicate) {
                parts.push(Filter::Unknown);
                continue;
            }
            for part in conjuncts(predicate) {
                parts.push(if facts::predicate_can_fail(&part, at.mode) {
                    Filter::Unknown
                } else {
                    self.test(&part, at)
                });
            }
        }
        if !rest.is_empty() || test.is_some() {
            parts.push(self.steps(rest, at, test));
        }
        Filter::At(at.path, Box::new(all(parts)))
    }

    fn atoms(&mut self, path: PathId, test: &ValueTest) -> Filter {
        match test {
            _ if path == PathId::DOCUMENT => Filter::Unknown,
            ValueTest::OneOfNumbers(numbers) => any(numbers
                .iter()
                .map(|&number| self.atom(path, ValueTest::Number(CompareOp::Eq, number)))
                .collect()),
            ValueTest::OneOf(texts) => any(texts
                .iter()
                .map(|text| self.atom(path, ValueTest::Text(CompareOp::Eq, Arc::clone(text))))
                .collect()),
            _ => self.atom(path, test.clone()),
        }
    }

    fn atom(&mut self, path: PathId, test: ValueTest) -> Filter {
        let id = *self
            .ids
            .entry((path, test.to_string().into()))
            .or_insert_with(|| {
                self.paths.count_reader(path, 1);
                let id = self.free.pop().unwrap_or(AtomId(self.atoms.len() as u32));
                let atom = Atom {
                    path,
                    test,
                    users: 0,
                };
                match self.atoms.get_mut(id.0 as usize) {
                    Some(slot) => *slot = atom,
                    None => self.atoms.push(atom),
                }
                id
            });
        self.atoms[id.0 as usize].users += 1;
        Filter::Atom(id)
    }

    /// Gives back one mention of an atom.
    pub(super) fn release(&mut self, id: AtomId) {
        let atom = &mut self.atoms[id.0 as usize];
        atom.users -= 1;
        if atom.users == 0 {
            self.ids.remove(&(atom.path, atom.test.to_string().into()));
            self.paths.count_reader(atom.path, -1);
            self.free.push(id);
        }
    }
}
