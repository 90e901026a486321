//! The physical plan: one pattern for the scan, and what is done with its matches.

use std::ops::RangeInclusive;
use std::sync::Arc;

use twigrep_operators::{CounterId, NameRef, Need, Operator, Pattern, VertexId};

use super::algebra::{Clause, Expr, NodeTest, Op, OrderKey, Program, Span, VarId};
use super::position_test::PositionTest;
use super::properties::reachable;
use super::text_test::TextTest;
use super::value_test::ValueTest;
use crate::functions::Function;
use crate::serialize::{Channel, Form, Spliced};
use crate::xdm::{FragmentContent, NameTest, NodeKind};

#[derive(Debug)]
pub(crate) struct Plan {
    pub program: Program,
    pub pattern: Arc<Pattern>,
    /// The operator that runs, and the one that was forced or that suits the shape of the pattern.
    pub operator: Operator,
    pub wanted_operator: Operator,
    pub is_operator_forced: bool,
    pub gates: Vec<Gate>,
    pub tests: Vec<Test>,
    /// The vertices whose groups are only folded, each with its function.
    pub folds: Vec<(VertexId, Function)>,
    pub streams: Vec<RecordStream>,
    /// What is evaluated once the input has ended, with the streams' results bound.
    pub final_expressions: Vec<(Channel, Expr)>,
    /// The other documents that are scanned for patterns, and not loaded.
    pub documents: Vec<DocumentScan>,
    /// What is written of a stored record, if any stream stores its records.
    pub stored: Option<FragmentContent>,
    pub holding: Holding,
    /// For [`Holding::Document`]: the read of the input that could not be made a stream, and why
    /// not.
    pub unstreamed: Option<(Span, Obstacle)>,
    pub scope: InputScope,
    pub form: Form,
    pub fields: Vec<Field>,
    /// Whether something walks the projected tree, which then needs every kept node's ancestors.
    pub navigates: bool,
    /// The part of the query that each vertex came from.
    pub spans: Vec<Span>,
}

/// A document of `doc()`, whose plan has only streams that store their records.
#[derive(Clone, Debug)]
pub(crate) struct DocumentScan {
    pub uri: Arc<str>,
    pub plan: Arc<Plan>,
}

impl Plan {
    /// Whether any node is written out from the bytes of the input.
    pub(crate) fn copies(&self) -> bool {
        let tree = self.pattern.tree();
        tree.ids().any(|id| tree[id].need.has(Need::COPY))
    }

    /// Whether each result leaves as its record ends, and does not depend on how many came before.
    pub(crate) fn may_run_on_ranges(&self) -> bool {
        let is_local = |stream: &RecordStream| {
            stream.at.is_none()
                && stream.slice == Slice::All
                && matches!(stream.consumer, Consumer::Emit(_))
        };
        self.holding == Holding::Records
            && self.scope == InputScope::OneInput
            && self.final_expressions.is_empty()
            && self.streams.iter().all(is_local)
            && !self
                .fields
                .iter()
                .any(|it| matches!(it.focus, FieldFocus::Position))
    }

    /// Whether it is the plain walk of the whole tree, with which all other plans are compared.
    pub(crate) fn is_navigation(&self) -> bool {
        matches!(&self.unstreamed, Some((_, it)) if it.reason == Reason::Navigation)
    }

    /// The tables that are the source of a join in a final expression, under any name.
    pub(crate) fn joined_tables(&self) -> Vec<VarId> {
        let mut aliases = Vec::new();
        let mut tables = Vec::new();
        let mut visit = |part: &Expr| match &part.op {
            Op::Flwor(clauses, _) => aliases.extend(clauses.iter().filter_map(|it| match it {
                Clause::Let {
                    var,
                    value:
                        Expr {
                            op: Op::Var(same), ..
                        },
                } => Some((*var, *same)),
                _ => None,
            })),
            Op::Probe(probe) if let Op::Var(source) = probe.source.op => {
                let alias = aliases.iter().find(|(var, _)| *var == source);
                tables.push(alias.map_or(source, |(_, same)| *same));
            }
            _ => {}
        };
        for (_, expr) in &self.final_expressions {
            reachable(expr, &self.program)
                .iter()
                .for_each(|it| it.walk(&mut visit));
        }
        tables.retain(|&var| self.stream_of_table(var).is_some());
        tables.sort_unstable();
        tables.dedup();
        tables
    }

    /// The stream whose records a variable stands for.
    pub(crate) fn stream_of_table(&self, table: VarId) -> Option<&RecordStream> {
        self.streams
            .iter()
            .find(|stream| matches!(stream.consumer, Consumer::Store(var) if var == table))
    }
}

/// Why a part of the query cannot be evaluated on a smaller part of the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Obstacle {
    pub reason: Reason,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    /// Navigation was asked for, or the query opens its own input.
    Navigation,
    /// A variable of the prolog holds nodes or values of the input.
    InputInProlog,
    /// It reads content that lies outside the record.
    OutsideRecord,
    /// It has a step that the pattern has no edge for.
    Axis,
    /// It counts positions in a way that the pattern cannot.
    Position,
    /// A predicate reads a variable that is bound around it.
    OuterVariable,
    /// The pattern would be too large.
    Size,
    /// No consumer takes its items one at a time.
    NoConsumer,
}

/// How long the projection of the input is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holding {
    /// Until the record that needs it has ended.
    Records,
    /// To the end of the input, as the final expressions read it.
    Document,
}

/// What one run reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputScope {
    OneInput,
    /// Every input in turn: the query starts from `collection()`, for which this variable stands.
    Collection(VarId),
}

/// A test on a start tag.
#[derive(Clone, Debug)]
pub(crate) enum Gate {
    /// Some attribute of this name is there, and passes the test.
    Attribute {
        name: NameRef,
        test: Option<ValueTest>,
        /// At most one attribute of a tag has the name, so the search can end at it.
        is_single: bool,
    },
    /// The value of the one attribute of this name passes, or the empty string if there is none.
    AttributeText(NameRef, TextTest),
    /// These two let pass all but an element whose whole text is at hand and fails. The vertex has
    /// the same test again.
    Text(TextTest),
    Value(ValueTest),
    /// The position among the siblings that have come as far as this.
    Position(CounterId, PositionTest),
    And(Vec<Gate>),
    Or(Vec<Gate>),
    Not(Box<Gate>),
}

impl Gate {
    /// The names of the attributes that it reads.
    pub(crate) fn names(&self) -> Vec<NameRef> {
        match self {
            Gate::Attribute { name, .. } | Gate::AttributeText(name, _) => vec![*name],
            Gate::And(parts) | Gate::Or(parts) => parts.iter().flat_map(Gate::names).collect(),
            Gate::Not(inner) => inner.names(),
            Gate::Text(_) | Gate::Value(_) | Gate::Position(..) => Vec::new(),
        }
    }

    /// What it asks of this counter.
    pub(crate) fn position_test(&self, counter: CounterId) -> Option<&PositionTest> {
        match self {
            Gate::And(parts) => parts.iter().find_map(|part| part.position_test(counter)),
            Gate::Position(own, test) if *own == counter => Some(test),
            _ => None,
        }
    }

    pub(crate) fn counts(&self) -> bool {
        match self {
            Gate::And(parts) => parts.iter().any(Gate::counts),
            other => matches!(other, Gate::Position(..)),
        }
    }
}

/// A leaf of a vertex's formula.
#[derive(Clone, Debug)]
pub(crate) enum Test {
    /// On the whole value.
    Value(ValueTest),
    Text(TextTest),
    /// A predicate for the evaluator, with the labelled node as its focus.
    Residual(Predicate, EvaluationTime),
    /// Likewise, for one that reads only attributes and the first child that passes each of these
    /// tests. Once each has a second, which is all that the rest could change, it is decided.
    FirstChildren(Predicate, Vec<NodeTest>),
    /// Likewise, for one that reads what comes after its node.
    Late(Expr, Wait),
}

#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    pub expr: Expr,
    /// If it only tests the text of a path's first node: that path, and the test.
    pub compiled: Option<(Expr, TextTest)>,
}

impl From<Expr> for Predicate {
    fn from(expr: Expr) -> Predicate {
        let test = match &expr.op {
            Op::Call(Function::Boolean, only) => &only[0],
            _ => &expr,
        };
        let compiled = TextTest::of_first(test).map(|(path, test)| (path.clone(), test));
        Predicate { expr, compiled }
    }
}

/// What a late test waits for, once its own node has ended.
#[derive(Clone, Debug)]
pub(crate) enum Wait {
    /// For the end of an ancestor.
    Ancestor(WhichAncestor),
    /// For so many later siblings of each of these vertices, or else for the end of the parent.
    Siblings(Vec<(VertexId, u32)>),
}

/// When all that an expression reads of an element has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum EvaluationTime {
    AtStartTag,
    AtEndTag,
    /// When the late test of its label has been run.
    WhenDecided,
}

/// A stream of records: the valid labels of some returning vertices, in document order.
#[derive(Clone, Debug)]
pub(crate) struct RecordStream {
    pub vertices: Vec<VertexId>,
    /// Bound to the record, and to its number.
    pub var: VarId,
    pub at: Option<VarId>,
    pub slice: Slice,
    pub body: RecordBody,
    pub time: EvaluationTime,
    pub consumer: Consumer,
    /// Why its records are not smaller, if smaller ones were tried.
    pub widened_by: Option<Obstacle>,
    pub span: Span,
}

/// Which records count, by their numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Slice {
    All,
    Range(RangeInclusive<u64>),
    Last,
}

/// What a record gives.
#[derive(Clone, Debug)]
pub(crate) enum RecordBody {
    Itself,
    Items(Expr),
    /// For each tuple, the atomised columns and the rendered result.
    Tuples {
        clauses: Vec<Clause>,
        columns: Vec<Expr>,
        result: Option<Expr>,
    },
}

#[derive(Clone, Debug)]
pub(crate) enum Consumer {
    /// Results go out as they come.
    Emit(Channel),
    /// Results are rendered and kept; the variable stands for them in a final expression.
    Splice(VarId, Spliced),
    /// Likewise, once sorted by the columns. The slice is of the sorted items.
    Sort(VarId, Spliced, Vec<OrderKey>, Slice),
    Count(VarId),
    /// A count that is only compared with 0, so that an error after the first item does not matter.
    Exists(VarId),
    /// `sum`, `avg`, `min` or `max`.
    Fold(VarId, Function),
    Distinct(VarId, DistinctUse),
    Values(VarId),
    /// The first two nodes, without their subtrees: enough for a parameter that takes one.
    First(VarId, Form),
    Group(Grouping),
    /// The records themselves, with all that is read of them, go into a table.
    Store(VarId),
    /// Likewise, but each batch of them is bound to the variable in turn, and then dropped.
    Incremental(VarId, Box<Incremental>),
}

/// What goes on from one batch of records to the next.
#[derive(Clone, Debug)]
pub(crate) enum Incremental {
    /// A FLWOR with windows or counts, whose results go out as they come.
    Tuples(Channel, Vec<Clause>, Expr),
    /// The arguments of `fold-left`, and the variable that stands for it in a final expression.
    Fold(Vec<Expr>, VarId),
}

impl Consumer {
    /// What is rendered of each item.
    pub(crate) fn spliced(&self) -> Spliced {
        match self {
            Consumer::Splice(_, spliced) | Consumer::Sort(_, spliced, ..) => *spliced,
            _ => Spliced::Item,
        }
    }

    /// Whether it takes each record as a fragment.
    pub(crate) fn takes_fragments(&self) -> bool {
        matches!(self, Consumer::Store(_) | Consumer::Incremental(..))
    }
}

/// What the variable of a stream's distinct values is bound to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DistinctUse {
    Count,
    /// A splice of their rendering.
    Output,
    /// A table of the values.
    Values,
}

/// The columns are the keys, then the aggregates' arguments.
#[derive(Clone, Debug)]
pub(crate) struct Grouping {
    /// Bound to the number of groups.
    pub groups: VarId,
    pub keys: usize,
    pub aggregates: Vec<Function>,
    /// For each column, a value for each group, and whether the group really has that.
    pub columns: Vec<(VarId, VarId)>,
}

/// A column of the output.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub expr: Expr,
    pub focus: FieldFocus,
}

impl Field {
    /// So many of the first fields may be plain.
    pub(crate) const MOST_PLAIN: usize = 64;

    /// If it is only the name of the match's attributes or child elements: that kind and name.
    pub(crate) fn plain_step(&self) -> Option<(NodeKind, &NameTest)> {
        self.expr.as_plain_step().filter(|(kind, _)| {
            matches!(self.focus, FieldFocus::Match)
                && matches!(kind, NodeKind::Element | NodeKind::Attribute)
        })
    }
}

/// A field that reads only from ancestors of the match. Its row waits until they have ended.
#[derive(Clone, Debug)]
pub(crate) struct AncestorField {
    /// Matches the ancestor that is waited for.
    pub vertex: VertexId,
    pub which: WhichAncestor,
    /// The expression as it was written, for a match that has no such ancestor.
    pub of_match: Expr,
}

#[derive(Clone, Debug)]
pub(crate) enum WhichAncestor {
    Document,
    /// So many levels up.
    Levels(usize),
    /// Those that pass the test. The outermost is waited for; a field has the innermost as its
    /// focus.
    Passing(NodeTest),
}

#[derive(Clone, Debug)]
pub(crate) enum FieldFocus {
    Match,
    Ancestor(Box<AncestorField>),
    /// Only `position()` and `last()`, which are known once the result is on its way out.
    Position,
}
