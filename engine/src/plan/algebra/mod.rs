//! The one intermediate form: what the normaliser makes, the rules rewrite, the planner cuts and
//! the evaluator runs.
//!
//! Every binding has a [`VarId`] of its own, so an expression can be moved or inlined without
//! capture.

mod children;
mod ids;
mod paths;
mod program;

use std::sync::Arc;

pub(crate) use children::Under;
pub(crate) use ids::CacheId;
pub(crate) use ids::FunctionId;
pub(crate) use ids::VarId;
pub(crate) use program::{Global, Initializer, ModuleText, Parameter, Program, UserFunction};
use twigrep_operators::VertexId;

use crate::error::Code;
use crate::functions::{Function, StaticContext};
pub(crate) use crate::syntax::{ArithOp, Axis, CompareOp, NodeOrder, Quantifier, Sign, Span};
use crate::xdm::{Atomic, AtomicType, Direction, NameTest, QName, SequenceType, Signature};
pub(crate) use crate::xdm::{Namespace, NodeTest};

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub op: Op,
    pub span: Span,
}

impl Expr {
    pub(crate) fn new(op: Op, span: Span) -> Self {
        Self { op, span }
    }

    /// `function(arguments)`, at the place of the first argument.
    pub(crate) fn passed_to(
        self,
        function: Function,
        others: impl IntoIterator<Item = Expr>,
    ) -> Expr {
        let span = self.span.clone();
        Expr::new(
            Op::Call(function, [self].into_iter().chain(others).collect()),
            span,
        )
    }

    /// The text of a literal string.
    pub(crate) fn as_text(&self) -> Option<&str> {
        match &self.op {
            Op::Literal(Atomic::String(text) | Atomic::Untyped(text)) => Some(text),
            _ => None,
        }
    }

    /// Moves the expression out, leaving `()`.
    pub(crate) fn take(&mut self) -> Expr {
        Expr::new(
            std::mem::replace(&mut self.op, Op::Sequence(Vec::new())),
            self.span.clone(),
        )
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Op {
    Literal(Atomic),
    /// `a, b, c`; with no operands, `()`.
    Sequence(Vec<Expr>),
    Range(Box<Expr>, Box<Expr>),
    /// A local or a global variable.
    Var(VarId),
    ContextItem,
    /// The document node above the context item.
    Root,
    /// An axis step from the context item.
    Step(Step),
    /// `left/right`, nested to the left.
    Path(Box<Expr>, Box<Expr>),
    /// `input[predicate]`
    Filter(Box<Expr>, Box<Expr>),
    /// `left ! right`
    Map(Box<Expr>, Box<Expr>),
    Union(Vec<Expr>),
    Intersect(Box<Expr>, Box<Expr>),
    Except(Box<Expr>, Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    GeneralCompare(CompareOp, Box<Expr>, Box<Expr>),
    ValueCompare(CompareOp, Box<Expr>, Box<Expr>),
    NodeCompare(NodeOrder, Box<Expr>, Box<Expr>),
    Arithmetic(ArithOp, Box<Expr>, Box<Expr>),
    Unary(Sign, Box<Expr>),
    /// Condition, then, else.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// Tuple operators, and what is returned for each tuple.
    Flwor(Vec<Clause>, Box<Expr>),
    Quantified(Box<Quantified>),
    /// The first case that matches is taken; the last matches everything.
    Typeswitch(Box<Expr>, Vec<Case>),
    InstanceOf(Box<Expr>, SequenceType),
    /// The operand if it has the type, else the error: `treat as`, and the declared type of a
    /// variable.
    Treat(Box<Expr>, SequenceType, Code),
    Cast(Box<Expr>, CastTarget),
    Castable(Box<Expr>, CastTarget),
    Call(Function, Vec<Expr>),
    /// The body of a declared function has no focus.
    UserCall(FunctionId, Vec<Expr>),
    /// A function item.
    Function(Box<FunctionRef>),
    /// If an argument is left out, this gives the function that still takes it.
    DynamicCall(Box<Expr>, Vec<Option<Expr>>),
    /// The first catch that has the error's name is taken.
    Try(Box<Expr>, Vec<Catch>),
    /// A call that resolves names as it runs, with those that are declared where it stands.
    Scoped(Arc<StaticContext>, Box<Expr>),
    Element(Box<Element>),
    Attribute(Box<AttributeConstructor>),
    Document(Box<Expr>),
    Text(Box<Expr>),
    Comment(Box<Expr>),
    /// Target and content.
    Instruction(Box<Expr>, Box<Expr>),
    /// Means its operand, whose value is kept until a variable or the part of the focus that it
    /// reads changes.
    ///
    /// What it reads is worked out when it first runs, so the operand may still be rewritten.
    Once(CacheId, Box<Expr>),
    Probe(Box<Probe>),
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Expr>,
    /// The pattern vertex whose matches stand in for the axis, the test and any predicates that it
    /// has taken from the step.
    pub vertex: Option<VertexId>,
}

impl Step {
    /// Whether it gives every node of its axis that passes its test.
    #[inline]
    pub(crate) fn is_unfiltered(&self) -> bool {
        self.vertex.is_none() && self.predicates.is_empty()
    }
}

/// An inline function becomes a declared one, whose first parameters are the variables that it
/// reads from around it.
#[derive(Clone, Debug)]
pub(crate) struct FunctionRef {
    pub id: FunctionId,
    pub captured: Vec<Expr>,
    pub signature: Arc<Signature>,
}

#[derive(Clone, Debug)]
pub(crate) struct Catch {
    pub names: Vec<NameTest>,
    /// For each of [`Catch::VARIABLES`].
    pub vars: [VarId; 7],
    pub body: Expr,
}

impl Catch {
    pub(crate) const VARIABLES: [&str; 7] = [
        "code",
        "description",
        "value",
        "module",
        "line-number",
        "column-number",
        "additional",
    ];
}

#[derive(Clone, Debug)]
pub(crate) struct Window {
    pub is_sliding: bool,
    pub var: VarId,
    pub source: Expr,
    pub start: WindowCondition,
    /// Without one, a window ends where the next starts.
    pub end: Option<WindowCondition>,
    /// Whether a window that the source ends in is dropped.
    pub needs_end: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct WindowCondition {
    /// For the item, its position, and the items before and after it.
    pub vars: [Option<VarId>; 4],
    pub test: Expr,
}

/// A tuple operator.
#[derive(Clone, Debug)]
pub(crate) enum Clause {
    For {
        var: VarId,
        at: Option<VarId>,
        source: Expr,
    },
    Let {
        var: VarId,
        value: Expr,
    },
    Window(Box<Window>),
    /// Numbers the tuples.
    Count(VarId),
    Where(Expr),
    /// A stable sort.
    OrderBy(Vec<OrderKey>),
    /// One tuple per distinct combination of `keys`, each atomised to at most one value, in order
    /// of first appearance. Each of `gathered` is bound to its values in all the tuples of the
    /// group. Earlier variables go out of scope.
    GroupBy {
        keys: Vec<Binding>,
        gathered: Vec<Binding>,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Binding {
    pub var: VarId,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct OrderKey {
    pub key: Expr,
    pub descending: bool,
    pub empty_greatest: bool,
}

/// `some $var in source satisfies test`, or `every`.
#[derive(Clone, Debug)]
pub(crate) struct Quantified {
    pub quantifier: Quantifier,
    pub var: VarId,
    pub source: Expr,
    pub test: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Case {
    /// One of these.
    pub matches: Vec<SequenceType>,
    pub var: VarId,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CastTarget {
    pub kind: AtomicType,
    /// Whether the empty sequence passes.
    pub optional: bool,
}

/// An element constructor, direct or computed.
#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub name: ConstructedName,
    /// What this constructor and the direct ones around it declare with `xmlns`, outermost first.
    pub namespaces: Vec<Namespace>,
    /// Whether it is written directly in another's content. Then it is not copied there, and does
    /// not take on the namespaces that the other merely uses.
    pub is_nested: bool,
    /// The attributes of a direct constructor. More may come at the start of `content`.
    pub attributes: Vec<AttributeConstructor>,
    /// Adjacent atomic values are joined with a space within one part, and without one across
    /// parts. Literal text is a part that is a string literal.
    pub content: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub(crate) struct AttributeConstructor {
    pub name: ConstructedName,
    /// The parts, each atomised and joined with spaces, are concatenated.
    pub value: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub(crate) enum ConstructedName {
    Fixed(QName),
    /// An expression, and the namespaces that resolve its prefix, innermost last.
    Computed(Expr, Arc<[Namespace]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    General(CompareOp),
    Value(CompareOp),
    DeepEqual,
    /// `<<` or `>>`.
    Order(NodeOrder),
    /// The key lies on the `following` axis of one of the outer nodes.
    Following,
    /// Likewise `preceding`. Outward, the matches come nearest first, as positions count them.
    Preceding(Direction),
}

impl Comparison {
    /// Whether it is answered by a range of the source in document order.
    pub(crate) fn is_structural(self) -> bool {
        matches!(
            self,
            Comparison::Order(_) | Comparison::Following | Comparison::Preceding(_)
        )
    }

    /// Whether it is answered by hashing.
    pub(crate) fn is_equality(self) -> bool {
        matches!(
            self,
            Comparison::General(CompareOp::Eq)
                | Comparison::Value(CompareOp::Eq)
                | Comparison::DeepEqual
        )
    }

    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Comparison::General(op) => op.symbol(),
            Comparison::Value(op) => op.keyword(),
            Comparison::DeepEqual => "deep-equal",
            Comparison::Order(NodeOrder::Precedes) => "<<",
            Comparison::Order(_) => ">>",
            Comparison::Following => "following",
            Comparison::Preceding(_) => "preceding",
        }
    }
}

/// An outer join fused with its group-by. It means
/// `for $var in source where key COMPARISON outer return $var`.
///
/// `source` is indexed by `key` once, and again only when something that they read changes; `outer`
/// does not read `var`.
#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub cache: CacheId,
    pub var: VarId,
    pub source: Expr,
    pub key: Expr,
    pub comparison: Comparison,
    pub outer: Expr,
}
