//! The pattern under construction, with a way to try something and take it back.

use rustc_hash::FxHashSet;
use twigrep_operators::{Axis, BlossomTree, Formula, Kinds, Role, TestId, VertexId, VertexTest};

use super::reach::Reach;
use crate::functions::Function;
use crate::plan::algebra::{self, Expr, Op, Program, Span, VarId};
use crate::plan::chain::Start;
use crate::plan::physical::{Gate, Holding, Obstacle, Reason, RecordStream, Test};
use crate::plan::properties;
use crate::plan::stack::deeper;
use crate::xdm::NameTest;

/// Past this many vertices a pattern costs more than it saves.
const MAX_VERTICES: usize = 20_000;
/// Attempts nest, so their total work is capped; once it is spent, the evaluator gets the rest.
const MAX_WORK: usize = 20_000_000;

/// A vertex whose group stands in for a step with these predicates.
pub(super) struct GroupedStep {
    pub vertex: VertexId,
    pub predicates: Vec<Expr>,
    /// How many of them the pattern tests.
    pub taken: usize,
}

pub(super) struct PatternBuilder {
    pub program: Program,
    pub tree: BlossomTree,
    pub spans: Vec<Span>,
    pub gates: Vec<Gate>,
    pub tests: Vec<Test>,
    pub folds: Vec<(VertexId, Function)>,
    pub grouped: Vec<GroupedStep>,
    pub streams: Vec<RecordStream>,
    pub holding: Holding,
    pub start: Start,
    pub navigates: bool,
    /// How far outside itself the record in hand is read.
    pub reach: Reach,
    /// The globals whose values do not depend on the input.
    pub constants: FxHashSet<VarId>,
    /// The part of the query in hand.
    pub span: Span,
    /// Why the attempt in hand is giving up.
    pub refusal: Option<Obstacle>,
    /// Why each expression that could not be made a stream was refused.
    pub refused: Vec<(Span, Obstacle)>,
    work_left: usize,
}

impl PatternBuilder {
    pub(super) fn new(
        program: Program,
        holding: Holding,
        start: Start,
        constants: FxHashSet<VarId>,
    ) -> PatternBuilder {
        let span = program.body.span.clone();
        PatternBuilder {
            program,
            tree: BlossomTree::default(),
            spans: vec![span.clone()],
            gates: Vec::new(),
            tests: Vec::new(),
            folds: Vec::new(),
            grouped: Vec::new(),
            streams: Vec::new(),
            reach: Reach::Own,
            holding,
            start,
            navigates: false,
            constants,
            span,
            refusal: None,
            refused: Vec::new(),
            work_left: MAX_WORK,
        }
    }

    /// Runs `build`, and leaves no trace of it if it gives up.
    pub(super) fn attempt<T>(
        &mut self,
        build: impl FnOnce(&mut PatternBuilder) -> Option<T>,
    ) -> Option<T> {
        self.work_left = self.work_left.checked_sub(self.spans.len() + 100)?;
        let tree = self.tree.clone();
        let navigates = self.navigates;
        let spans = self.spans.len();
        let gates = self.gates.len();
        let tests = self.tests.len();
        let folds = self.folds.len();
        let grouped = self.grouped.len();
        let streams = self.streams.len();
        let fired = self.program.fired.len();
        let built = deeper(|| build(self));
        self.refusal = None;
        if built.is_none() {
            self.tree = tree;
            self.navigates = navigates;
            self.spans.truncate(spans);
            self.gates.truncate(gates);
            self.tests.truncate(tests);
            self.folds.truncate(folds);
            self.grouped.truncate(grouped);
            self.streams.truncate(streams);
            self.program.fired.truncate(fired);
        }
        built
    }

    pub(super) fn with_reach<T>(
        &mut self,
        reach: Reach,
        build: impl FnOnce(&mut PatternBuilder) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.reach, reach);
        let built = build(self);
        self.reach = outer;
        built
    }

    /// Gives up on the part of the query in hand.
    pub(super) fn refuse<T>(&mut self, reason: Reason) -> Option<T> {
        self.refusal.get_or_insert(Obstacle {
            reason,
            span: self.span.clone(),
        });
        None
    }

    /// A vertex of its own, or with `share` an equal one if there is one.
    pub(super) fn vertex(
        &mut self,
        parent: VertexId,
        axis: Axis,
        test: VertexTest,
        role: Role,
        share: Share,
    ) -> Option<VertexId> {
        self.work_left = self
            .work_left
            .checked_sub(1 + self.tree[parent].children.len())?;
        let id = match share {
            Share::Equal => self.tree.share(parent, axis, test, role),
            Share::Nothing => self.tree.add(parent, axis, test, role),
        };
        self.spans.resize(self.tree.ids().len(), self.span.clone());
        if self.spans.len() <= MAX_VERTICES {
            Some(id)
        } else {
            self.refuse(Reason::Size)
        }
    }

    /// The nodes among `kinds` that pass a step's test.
    pub(super) fn node_test(&mut self, test: &algebra::NodeTest, kinds: Kinds) -> VertexTest {
        match test {
            algebra::NodeTest::Kind(kind, name) => {
                self.tree.test(kinds.and(Kinds::only(*kind)), name.clone())
            }
            _ => self.tree.test(kinds, NameTest::Any),
        }
    }

    /// Registers a test, and gives the leaf that runs it.
    pub(super) fn add_test(&mut self, test: Test) -> Formula {
        let id = TestId(self.tests.len() as u32);
        let is_late = matches!(test, Test::Late(..));
        self.tests.push(test);
        if is_late {
            Formula::LateTest(id)
        } else {
            Formula::Test(id)
        }
    }

    /// Whether one match of a vertex may lie in another.
    pub(super) fn may_nest(&self, vertex: VertexId) -> bool {
        let above = |id: &VertexId| (*id != VertexId::ROOT).then(|| self.tree[*id].parent);
        std::iter::successors(Some(vertex), above).any(|id| self.tree[id].axis.is_global())
    }

    /// Whether the expression can be evaluated apart from the bindings around it, and before the
    /// input has ended.
    pub(super) fn is_closed(&self, expr: &Expr) -> bool {
        self.is_closed_but_for(expr, &[])
    }

    pub(super) fn is_closed_but_for(&self, expr: &Expr, allowed: &[VarId]) -> bool {
        let all_constant = self.constants.len() == self.program.globals.len();
        properties::free_variables(expr)
            .iter()
            .all(|var| self.constants.contains(var) || allowed.contains(var))
            && (all_constant || !expr.any(&mut |part| matches!(part.op, Op::UserCall(..))))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Share {
    Equal,
    Nothing,
}
