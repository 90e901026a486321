//! Works out what an expression reads of the input, and adds that to the pattern as optional edges.
//!
//! The expression is run on vertices instead of nodes. It will be evaluated once its *anchor* node
//! has ended, so all it may read is the anchor's subtree and the names and attributes of the open
//! ancestors. If it reads more, the analysis gives up, and the caller tries wider *surroundings* or
//! an anchor further up.

mod axes;
mod calls;
mod fold;
mod node_set;
mod surroundings;

use rustc_hash::FxHashMap;
use twigrep_operators::{Kinds, Need, Role, VertexId};

use super::builder::PatternBuilder;
use crate::functions::Function;
use crate::plan::algebra::{
    Clause, Comparison, Expr, FunctionId, Initializer, NodeTest, Op, VarId,
};
use crate::plan::chain::Start;
use crate::plan::chain::goes_down;
use crate::plan::physical::{EvaluationTime, Holding, Reason};
use crate::plan::properties;
use crate::plan::stack::deeper;
use crate::xdm::{ItemType, SequenceType};
pub(super) use node_set::NodeSet;
pub(super) use surroundings::Beyond;
use surroundings::Surroundings;

pub(super) struct ReadAnalysis<'d> {
    builder: &'d mut PatternBuilder,
    anchor: VertexId,
    surroundings: Surroundings,
    /// Whether steps may be replaced by their vertices: not in an expression that serves several
    /// anchors.
    rewrites: bool,
    variables: FxHashMap<VarId, NodeSet>,
    calls: Vec<FunctionId>,
    time: EvaluationTime,
}

impl<'d> ReadAnalysis<'d> {
    pub(super) fn new(builder: &'d mut PatternBuilder, anchor: VertexId) -> Self {
        builder.navigates = true;
        Self {
            builder,
            anchor,
            surroundings: Surroundings::None,
            rewrites: true,
            variables: FxHashMap::default(),
            calls: vec![],
            time: EvaluationTime::AtStartTag,
        }
    }

    pub(super) fn without_rewrites(self) -> Self {
        Self {
            rewrites: false,
            ..self
        }
    }

    pub(super) fn anchor(&self) -> NodeSet {
        self.nodes_of(self.anchor)
    }

    /// The vertex whose labels keep alive what is read below this one.
    fn holder(&self, vertex: VertexId) -> VertexId {
        match self.builder.tree[vertex].role {
            Role::Grouped(holder) | Role::Projected(holder) => holder,
            Role::Context => self.anchor,
            Role::Spine | Role::Witness | Role::Neighbour { .. } => vertex,
        }
    }

    pub(super) fn with_neighbours(self) -> Self {
        Self {
            surroundings: Surroundings::Neighbours(Vec::new()),
            ..self
        }
    }

    /// `top` matches an ancestor of the anchor, and `parent`, at or below it, the anchor's parent.
    pub(super) fn within_level(self, top: VertexId, parent: VertexId, beyond: Beyond) -> Self {
        Self {
            surroundings: Surroundings::Level {
                top,
                parent,
                beyond,
            },
            ..self
        }
    }

    /// `top` matches the outermost elements that pass the test.
    pub(super) fn within_named(self, top: VertexId, test: NodeTest) -> Self {
        Self {
            surroundings: Surroundings::Named { top, test },
            ..self
        }
    }

    /// The vertices of later siblings that are read, each with how many are.
    pub(super) fn later_neighbours(&self) -> Vec<(VertexId, u32)> {
        match &self.surroundings {
            Surroundings::Neighbours(all) => all
                .iter()
                .copied()
                .filter(|&(_, later)| later > 0)
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The document node.
    pub(super) fn document(&self) -> NodeSet {
        if self.anchor == VertexId::ROOT {
            self.anchor()
        } else {
            NodeSet::ABOVE
        }
    }

    pub(super) fn time(&self) -> EvaluationTime {
        self.time
    }

    pub(super) fn bind(&mut self, var: VarId, node_set: NodeSet) {
        self.variables.insert(var, node_set);
    }

    /// Records what is read of some nodes.
    pub(super) fn need(&mut self, node_set: &NodeSet, need: Need) -> Option<()> {
        if node_set.above && need != Need::IDENTITY {
            return self.builder.refuse(Reason::OutsideRecord);
        }
        for &vertex in &node_set.vertices {
            self.builder.tree[vertex].need |= need;
            if vertex == self.anchor && need != Need::IDENTITY {
                self.time = EvaluationTime::AtEndTag;
            }
        }
        Some(())
    }

    /// Visits an expression whose nodes are read in this way and go no further.
    pub(super) fn read(&mut self, expr: &mut Expr, focus: &NodeSet, need: Need) -> Option<NodeSet> {
        let node_set = self.visit(expr, focus)?;
        self.need(&node_set, need)?;
        Some(NodeSet::NONE)
    }

    fn read_operands(&mut self, expr: &mut Expr, focus: &NodeSet, need: Need) -> Option<NodeSet> {
        let mut fine = Some(NodeSet::NONE);
        expr.for_each_child_mut(|operand, _| {
            fine = fine.take().and_then(|_| self.read(operand, focus, need))
        });
        fine
    }

    fn either<'e>(
        &mut self,
        parts: impl IntoIterator<Item = &'e mut Expr>,
        focus: &NodeSet,
    ) -> Option<NodeSet> {
        parts.into_iter().try_fold(NodeSet::NONE, |all, part| {
            Some(all.or(self.visit(part, focus)?))
        })
    }

    /// Where the nodes of an expression may come from. Their identity is kept; `None` if the anchor
    /// is too low.
    pub(super) fn visit(&mut self, expr: &mut Expr, focus: &NodeSet) -> Option<NodeSet> {
        let outer = std::mem::replace(&mut self.builder.span, expr.span.clone());
        let found = deeper(|| self.visit_op(expr, focus));
        self.builder.span = outer;
        // A step alone says little, so a refusal names the path that it is part of.
        if let (None, Some(refusal), Op::Path(left, right)) =
            (&found, &mut self.builder.refusal, &expr.op)
            && [&left.span, &right.span].contains(&&refusal.span)
        {
            refusal.span = expr.span.clone();
        }
        found
    }

    fn visit_op(&mut self, expr: &mut Expr, focus: &NodeSet) -> Option<NodeSet> {
        match &mut expr.op {
            Op::Literal(_) => Some(NodeSet::NONE),
            Op::Var(var) => self.variable(*var),
            Op::ContextItem => Some(focus.clone()),
            Op::Root => Some(self.root_of(focus)),
            Op::Step(step) => self.step(step, focus, Need::IDENTITY),
            Op::Path(left, right) => {
                let from = match &right.op {
                    Op::Step(next) if goes_down(next) => self.pass_through(left, focus)?,
                    _ => self.visit(left, focus)?,
                };
                self.visit(right, &from)
            }
            Op::Map(left, right) => self
                .visit(left, focus)
                .and_then(|from| self.visit(right, &from)),
            Op::Filter(input, predicate) => {
                let node_set = self.visit(input, focus)?;
                self.visit(predicate, &node_set).map(|_| node_set)
            }
            Op::Sequence(parts) | Op::Union(parts) => self.either(parts, focus),
            Op::Intersect(left, right) | Op::Except(left, right) => {
                self.visit(right, focus).and(self.visit(left, focus))
            }
            Op::Once(_, inner) | Op::Scoped(_, inner) => self.visit(inner, focus),
            Op::Function(it) => self.either(&mut it.captured, focus),
            Op::DynamicCall(callee, arguments) => {
                let given = self.either(arguments.iter_mut().flatten(), focus)?;
                let held = self.visit(callee, focus)?;
                if self.builder.program.has_closures() {
                    return self.unknown_call(held.or(given));
                }
                self.need(&given, Need::VALUE).map(|()| held)
            }
            Op::Try(body, catches) => {
                // A predicate that the pattern took over would fail outside the `try`.
                let mut all = self.visit_copy(body, focus)?;
                let raises_value =
                    |it: &Expr| matches!(&it.op, Op::Call(Function::Error, all) if all.len() == 3);
                for catch in catches {
                    let is_read = properties::reads(&catch.body, catch.vars[2]);
                    let reached = properties::reachable(body, &self.builder.program);
                    let value = match is_read
                        && reached.iter().any(|it| it.any(&mut |it| raises_value(it)))
                    {
                        true => self.whole(&self.document().or(NodeSet::FOREIGN))?,
                        false => NodeSet::NONE,
                    };
                    self.bind(catch.vars[2], value);
                    all = all.or(self.visit(&mut catch.body, focus)?);
                }
                Some(all)
            }
            Op::If(test, then, otherwise) => self
                .visit(test, focus)
                .and(self.either([&mut **then, otherwise], focus)),
            Op::Flwor(clauses, result) => self
                .clauses(clauses, focus)
                .and_then(|()| self.visit(result, focus)),
            Op::Quantified(it) => {
                let source = self.visit(&mut it.source, focus)?;
                self.bind(it.var, source);
                self.read(&mut it.test, focus, Need::IDENTITY)
            }
            Op::Probe(it) => {
                let source = self.visit(&mut it.source, focus)?;
                self.bind(it.var, source.clone());
                let need = match it.comparison {
                    Comparison::General(_) | Comparison::Value(_) => Need::VALUE,
                    Comparison::DeepEqual => Need::CONTENT,
                    Comparison::Order(_) | Comparison::Following | Comparison::Preceding(_) => {
                        Need::IDENTITY
                    }
                };
                self.read(&mut it.key, focus, need)?;
                self.read(&mut it.outer, focus, need).map(|_| source)
            }
            Op::Typeswitch(input, cases) => {
                let node_set = self.visit(input, focus)?;
                for case in &*cases {
                    case.matches
                        .iter()
                        .try_for_each(|it| self.check_type(&node_set, it))?;
                    self.bind(case.var, node_set.clone());
                }
                self.either(cases.iter_mut().map(|case| &mut case.body), focus)
            }
            Op::InstanceOf(input, wanted) | Op::Treat(input, wanted, _) => {
                let node_set = self.visit(input, focus)?;
                self.check_type(&node_set, wanted).map(|()| node_set)
            }
            Op::Call(function, arguments) => self.call(*function, arguments, focus),
            Op::UserCall(function, arguments) => self.user_call(*function, arguments, focus),
            Op::And(_) | Op::Or(_) | Op::NodeCompare(..) => {
                self.read_operands(expr, focus, Need::IDENTITY)
            }
            Op::Element(element) => {
                let mut content = std::mem::take(&mut element.content);
                let read = content
                    .iter_mut()
                    .try_for_each(|part| self.read(part, focus, Need::CONTENT).map(drop));
                let read = read.and(self.read_operands(expr, focus, Need::VALUE));
                if let Op::Element(element) = &mut expr.op {
                    element.content = content;
                }
                read.map(|_| NodeSet::FOREIGN)
            }
            Op::Document(content) => self
                .read(content, focus, Need::CONTENT)
                .map(|_| NodeSet::FOREIGN),
            Op::Attribute(_) => self
                .read_operands(expr, focus, Need::VALUE)
                .map(|_| NodeSet::FOREIGN.with_attributes()),
            Op::Text(_) | Op::Comment(_) | Op::Instruction(..) => self
                .read_operands(expr, focus, Need::VALUE)
                .map(|_| NodeSet::FOREIGN),
            Op::Range(..)
            | Op::GeneralCompare(..)
            | Op::ValueCompare(..)
            | Op::Arithmetic(..)
            | Op::Unary(..)
            | Op::Cast(..)
            | Op::Castable(..) => self.read_operands(expr, focus, Need::VALUE),
        }
    }

    /// Visits the left of a downward step. Its last nodes matter only if something below them is
    /// kept.
    fn pass_through(&mut self, expr: &mut Expr, focus: &NodeSet) -> Option<NodeSet> {
        match &mut expr.op {
            Op::Step(step) if step.predicates.is_empty() => self.step(step, focus, Need::NOTHING),
            Op::Path(left, right) if matches!(&right.op, Op::Step(step) if step.predicates.is_empty()) =>
            {
                let from = match &right.op {
                    Op::Step(next) if goes_down(next) => self.pass_through(left, focus)?,
                    _ => self.visit(left, focus)?,
                };
                self.pass_through(right, &from)
            }
            _ => self.visit(expr, focus),
        }
    }

    pub(super) fn clauses(&mut self, clauses: &mut [Clause], focus: &NodeSet) -> Option<()> {
        for clause in clauses {
            match clause {
                Clause::For {
                    var, source: value, ..
                }
                | Clause::Let { var, value } => {
                    let node_set = self.visit(value, focus)?;
                    self.bind(*var, node_set);
                }
                Clause::Window(window) => {
                    let items = self.visit(&mut window.source, focus)?;
                    self.bind(window.var, items.clone());
                    for condition in std::iter::once(&mut window.start).chain(&mut window.end) {
                        let [item, _, previous, next] = condition.vars;
                        for var in [item, previous, next].into_iter().flatten() {
                            self.bind(var, items.clone());
                        }
                        self.visit(&mut condition.test, focus)?;
                    }
                }
                Clause::Count(_) => {}
                Clause::Where(test) => drop(self.visit(test, focus)?),
                Clause::OrderBy(keys) => {
                    keys.iter_mut().try_for_each(|key| {
                        self.read(&mut key.key, focus, Need::VALUE).map(drop)
                    })?;
                }
                Clause::GroupBy { keys, gathered } => {
                    keys.iter_mut().try_for_each(|key| {
                        self.read(&mut key.value, focus, Need::VALUE).map(drop)
                    })?;
                    for binding in gathered {
                        let node_set = self.visit(&mut binding.value, focus)?;
                        self.bind(binding.var, node_set);
                    }
                }
            }
        }
        Some(())
    }

    fn variable(&mut self, var: VarId) -> Option<NodeSet> {
        if let Some(node_set) = self.variables.get(&var) {
            return Some(node_set.clone());
        }
        match self.builder.program.global(var).map(|global| &global.value) {
            Some(Initializer::Expr(value)) if !self.builder.constants.contains(&var) => {
                if (self.builder.holding, self.anchor) != (Holding::Document, VertexId::ROOT) {
                    return None;
                }
                let mut value = value.clone();
                // A cycle is an error that the evaluator reports.
                self.bind(var, NodeSet::NONE);
                let node_set = self.visit_copy(&mut value, &self.document())?;
                self.bind(var, node_set.clone());
                Some(node_set)
            }
            Some(_) => Some(NodeSet::FOREIGN.with_attributes()),
            // `collection()` is all the inputs, which are only there when the whole of them is
            // held.
            None if self.builder.start == Start::Collection(var) => {
                ((self.builder.holding, self.anchor) == (Holding::Document, VertexId::ROOT))
                    .then(|| self.anchor())
            }
            None => Some(NodeSet::NONE),
        }
    }

    /// Visits a copy of an expression that the evaluator will run as it stands.
    fn visit_copy(&mut self, copy: &mut Expr, focus: &NodeSet) -> Option<NodeSet> {
        let rewrites = std::mem::replace(&mut self.rewrites, false);
        let node_set = self.visit(copy, focus);
        self.rewrites = rewrites;
        node_set
    }

    fn check_type(&mut self, node_set: &NodeSet, wanted: &SequenceType) -> Option<()> {
        match &wanted.item {
            ItemType::Node(test) => self.check_test(node_set, test),
            ItemType::Map(Some(types)) => self.check_type(node_set, &types.1),
            ItemType::Array(Some(member)) => self.check_type(node_set, member),
            _ => Some(()),
        }
    }

    /// `document-node(element(a))` looks at children.
    fn check_test(&mut self, node_set: &NodeSet, test: &NodeTest) -> Option<()> {
        if matches!(test, NodeTest::DocumentOf(_)) {
            self.need(node_set, Need::CONTENT)
        } else {
            Some(())
        }
    }

    fn nodes_of(&self, vertex: VertexId) -> NodeSet {
        let attributes = !Kinds::CHILDREN
            .or(Kinds::PARENTS)
            .meets(self.builder.tree[vertex].test.kinds);
        NodeSet {
            vertices: [vertex].into_iter().collect(),
            attributes,
            ..NodeSet::NONE
        }
    }

    fn root_of(&self, node_set: &NodeSet) -> NodeSet {
        let root = if node_set.is_input() {
            self.document()
        } else {
            NodeSet::NONE
        };
        NodeSet {
            foreign: node_set.foreign,
            ..root
        }
    }
}
