//! Coarse static types.

use super::FocusUse;
use crate::functions::{Function, ItemClass};
use crate::mode::Mode;
use crate::plan::algebra::{Axis, Clause, Expr, Initializer, NodeTest, Op, Program, Under, VarId};
use crate::syntax::Occurrence;
use crate::xdm::{AtomicType, Item, ItemType, NameTest, NodeKind, SequenceType};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StaticType {
    pub class: ItemClass,
    pub occurrence: Occurrence,
}

impl StaticType {
    const ANYTHING: Self = Self {
        class: ItemClass::Item,
        occurrence: Occurrence::Any,
    };
    const EMPTY: Self = Self {
        class: ItemClass::Node,
        occurrence: Occurrence::Zero,
    };

    fn one(class: ItemClass) -> Self {
        Self {
            class,
            occurrence: Occurrence::One,
        }
    }

    fn optional(class: ItemClass) -> Self {
        Self {
            class,
            occurrence: Occurrence::Optional,
        }
    }

    fn many(class: ItemClass) -> Self {
        Self {
            class,
            occurrence: Occurrence::Any,
        }
    }

    fn declared(declared: &SequenceType) -> Self {
        let class = match declared.item {
            ItemType::Any | ItemType::Function(_) | ItemType::Map(_) | ItemType::Array(_) => {
                ItemClass::Item
            }
            ItemType::Atomic(kind) => class_of(kind),
            ItemType::Node(_) | ItemType::Namespace => ItemClass::Node,
        };
        Self {
            class,
            occurrence: declared.occurrence,
        }
    }

    /// Surely nodes, if anything.
    pub(crate) fn is_nodes(self) -> bool {
        self.class == ItemClass::Node
    }

    /// Surely one boolean.
    pub(crate) fn is_boolean(self) -> bool {
        self == Self::one(ItemClass::Boolean)
    }

    pub(crate) fn may_be_numeric(self) -> bool {
        matches!(
            self.class,
            ItemClass::Number | ItemClass::Atomic | ItemClass::Item
        )
    }

    pub(crate) fn at_most_one(self) -> bool {
        matches!(
            self.occurrence,
            Occurrence::Zero | Occurrence::One | Occurrence::Optional
        )
    }

    /// The type of some of the items.
    fn filtered(self) -> Self {
        if self.at_most_one() {
            Self::optional(self.class)
        } else {
            Self::many(self.class)
        }
    }

    /// The type of a value that is one or the other.
    fn or(self, other: Self) -> Self {
        let class = match (self.class, other.class) {
            (_, only) if self == Self::EMPTY => only,
            (only, _) if other == Self::EMPTY => only,
            (a, b) if a == b => a,
            (ItemClass::Node | ItemClass::Item, _) | (_, ItemClass::Node | ItemClass::Item) => {
                ItemClass::Item
            }
            _ => ItemClass::Atomic,
        };
        match () {
            _ if self.occurrence == other.occurrence => Self { class, ..self },
            _ if self.at_most_one() && other.at_most_one() => Self::optional(class),
            _ => Self::many(class),
        }
    }
}

fn class_of(kind: AtomicType) -> ItemClass {
    match kind.primitive() {
        AtomicType::Any => ItemClass::Atomic,
        AtomicType::Untyped => ItemClass::Untyped,
        AtomicType::String | AtomicType::AnyUri => ItemClass::String,
        AtomicType::Boolean => ItemClass::Boolean,
        _ if kind.is_numeric() => ItemClass::Number,
        _ => ItemClass::Other,
    }
}

/// The types of a program's variables, from which those of its expressions follow.
///
/// It stays true while rewrites keep the meaning of each variable. One that it has not seen may be
/// anything.
#[derive(Clone, Debug)]
pub(crate) struct Analysis {
    pub(super) mode: Mode,
    variables: Vec<StaticType>,
}

impl Analysis {
    /// Knows nothing of any variable, and costs nothing to make.
    pub(crate) fn without_variables(mode: Mode) -> Self {
        Self {
            mode,
            variables: Vec::new(),
        }
    }

    pub(crate) fn new(program: &Program) -> Self {
        let mut analysis = Self {
            mode: program.mode,
            variables: vec![StaticType::ANYTHING; program.var_count()],
        };
        if program.var_count() == 0 {
            return analysis;
        }
        for global in &program.globals {
            let found = match &global.value {
                Initializer::Expr(value) => analysis.learn_and_type(value, ItemClass::Node),
                Initializer::Table => StaticType::many(ItemClass::Node),
                Initializer::Given(items) => match &items[..] {
                    [Item::Atomic(value)] => StaticType::one(class_of(value.kind())),
                    _ => StaticType::ANYTHING,
                },
            };
            analysis.set(global.var, found);
        }
        for function in &program.functions {
            for parameter in &function.parameters {
                analysis.set(
                    parameter.var,
                    parameter
                        .declared
                        .as_ref()
                        .map_or(StaticType::ANYTHING, StaticType::declared),
                );
            }
            analysis.learn(&function.body, ItemClass::Item);
        }
        analysis.learn(&program.body, ItemClass::Node);
        analysis
    }

    fn set(&mut self, var: VarId, found: StaticType) {
        self.variables[var.0 as usize] = found;
    }

    fn learn_and_type(&mut self, expr: &Expr, focus: ItemClass) -> StaticType {
        self.learn(expr, focus);
        self.type_under(expr, focus)
    }

    /// Notes the types of the variables that the expression binds.
    fn learn(&mut self, expr: &Expr, focus: ItemClass) {
        let each = |this: &mut Self, var, source| {
            let class = this.learn_and_type(source, focus).class;
            this.set(var, StaticType::one(class));
        };
        match &expr.op {
            Op::Flwor(clauses, result) => {
                for clause in clauses {
                    match clause {
                        Clause::For { var, at, source } => {
                            each(self, *var, source);
                            at.iter()
                                .for_each(|&at| self.set(at, StaticType::one(ItemClass::Number)));
                        }
                        Clause::Let { var, value } => {
                            let found = self.learn_and_type(value, focus);
                            self.set(*var, found);
                        }
                        Clause::GroupBy { keys, gathered } => {
                            keys.iter().for_each(|key| self.learn(&key.value, focus));
                            keys.iter().for_each(|key| {
                                self.set(key.var, StaticType::optional(ItemClass::Atomic))
                            });
                            for binding in gathered {
                                let class = self.learn_and_type(&binding.value, focus).class;
                                self.set(binding.var, StaticType::many(class));
                            }
                        }
                        Clause::Count(var) => self.set(*var, StaticType::one(ItemClass::Number)),
                        Clause::Window(window) => {
                            let class = self.learn_and_type(&window.source, focus).class;
                            self.set(window.var, StaticType::many(class));
                            for condition in std::iter::once(&window.start).chain(&window.end) {
                                let classes = [class, ItemClass::Number, class, class];
                                for (var, class) in condition.vars.into_iter().zip(classes) {
                                    var.into_iter()
                                        .for_each(|it| self.set(it, StaticType::optional(class)));
                                }
                                self.learn(&condition.test, focus);
                            }
                        }
                        Clause::Where(_) | Clause::OrderBy(_) => {
                            clause.for_each_expr(|it| self.learn(it, focus))
                        }
                    }
                }
                self.learn(result, focus);
            }
            Op::Quantified(quantified) => {
                each(self, quantified.var, &quantified.source);
                self.learn(&quantified.test, focus);
            }
            Op::Probe(probe) => {
                each(self, probe.var, &probe.source);
                [&probe.key, &probe.outer]
                    .into_iter()
                    .for_each(|it| self.learn(it, focus));
            }
            _ => expr.for_each_child(|child, under| {
                self.learn(
                    child,
                    if under == Under::SameFocus {
                        focus
                    } else {
                        self.inner_focus(expr, focus)
                    },
                );
            }),
        }
    }

    /// The class of the context item of those operands that have a focus of their own.
    pub(crate) fn inner_focus(&self, expr: &Expr, focus: ItemClass) -> ItemClass {
        match &expr.op {
            Op::Filter(input, _) | Op::Map(input, _) => self.type_under(input, focus).class,
            _ => ItemClass::Node,
        }
    }

    /// Whether, as a predicate on nodes, the expression may depend on their positions or their
    /// number.
    pub(crate) fn is_positional(&self, predicate: &Expr) -> bool {
        let used = FocusUse::of(predicate);
        used.position || used.last || self.type_under(predicate, ItemClass::Node).may_be_numeric()
    }

    /// With a context item that may be anything.
    pub(crate) fn static_type(&self, expr: &Expr) -> StaticType {
        self.type_under(expr, ItemClass::Item)
    }

    /// With a context item of this class.
    pub(crate) fn type_under(&self, expr: &Expr, focus: ItemClass) -> StaticType {
        let of = |expr: &Expr| self.type_under(expr, focus);
        match &expr.op {
            Op::Literal(value) => StaticType::one(class_of(value.kind())),
            Op::Sequence(items) if items.is_empty() => StaticType::EMPTY,
            Op::Sequence(items) => StaticType::many(
                items
                    .iter()
                    .map(of)
                    .fold(StaticType::EMPTY, StaticType::or)
                    .class,
            ),
            Op::Range(..) => StaticType::many(ItemClass::Number),
            Op::Var(var) => self
                .variables
                .get(var.0 as usize)
                .copied()
                .unwrap_or(StaticType::ANYTHING),
            Op::ContextItem => StaticType::one(focus),
            Op::Step(step) => {
                let by_name = matches!(
                    step.test,
                    NodeTest::Kind(
                        NodeKind::Attribute,
                        NameTest::Expanded(..) | NameTest::Written(..)
                    )
                );
                let single = matches!(step.axis, Axis::Itself | Axis::Parent)
                    || step.axis == Axis::Attribute && by_name
                    || step.predicates.iter().any(picks_one);
                if single {
                    StaticType::optional(ItemClass::Node)
                } else {
                    StaticType::many(ItemClass::Node)
                }
            }
            Op::Path(input, each) | Op::Map(input, each) => {
                let input = of(input);
                let each = self.type_under(
                    each,
                    if matches!(expr.op, Op::Map(..)) {
                        input.class
                    } else {
                        ItemClass::Node
                    },
                );
                if input.at_most_one() {
                    each.filtered()
                } else {
                    StaticType::many(each.class)
                }
            }
            Op::Filter(input, predicate) if picks_one(predicate) => {
                StaticType::optional(of(input).class)
            }
            Op::Filter(input, _) => of(input).filtered(),
            Op::Union(_) | Op::Intersect(..) | Op::Except(..) => StaticType::many(ItemClass::Node),
            Op::And(_)
            | Op::Or(_)
            | Op::GeneralCompare(..)
            | Op::Quantified(_)
            | Op::InstanceOf(..)
            | Op::Castable(..) => StaticType::one(ItemClass::Boolean),
            Op::ValueCompare(..) | Op::NodeCompare(..) => StaticType::optional(ItemClass::Boolean),
            Op::Arithmetic(_, left, right) => {
                let temporal = |side| {
                    matches!(
                        of(side).class,
                        ItemClass::Other | ItemClass::Atomic | ItemClass::Item
                    )
                };
                StaticType::optional(if temporal(left) || temporal(right) {
                    ItemClass::Atomic
                } else {
                    ItemClass::Number
                })
            }
            Op::Unary(..) => StaticType::optional(ItemClass::Number),
            Op::If(_, then, otherwise) => of(then).or(of(otherwise)),
            Op::Flwor(clauses, result)
                if clauses.iter().all(|it| matches!(it, Clause::Let { .. })) =>
            {
                of(result)
            }
            Op::Flwor(_, result) => StaticType::many(of(result).class),
            Op::Typeswitch(_, cases) => cases
                .iter()
                .map(|it| of(&it.body))
                .reduce(StaticType::or)
                .unwrap_or(StaticType::EMPTY),
            Op::Treat(_, declared, _) => StaticType::declared(declared),
            Op::Cast(_, target) if target.optional => StaticType::optional(class_of(target.kind)),
            Op::Cast(_, target) => StaticType::one(class_of(target.kind)),
            Op::Call(function, arguments) => self.call_type(*function, arguments, focus),
            Op::UserCall(..) | Op::DynamicCall(..) => StaticType::ANYTHING,
            Op::Function(_) => StaticType::one(ItemClass::Item),
            Op::Try(body, catches) => catches
                .iter()
                .map(|it| of(&it.body))
                .fold(of(body), StaticType::or),
            Op::Root
            | Op::Element(_)
            | Op::Attribute(_)
            | Op::Document(_)
            | Op::Comment(_)
            | Op::Instruction(..) => StaticType::one(ItemClass::Node),
            Op::Text(_) => StaticType::optional(ItemClass::Node),
            Op::Once(_, inner) | Op::Scoped(_, inner) => of(inner),
            Op::Probe(probe) => of(&probe.source).filtered(),
        }
    }

    fn call_type(&self, function: Function, arguments: &[Expr], focus: ItemClass) -> StaticType {
        let (class, occurrence) = function.result();
        let first = || self.type_under(&arguments[0], focus).class;
        let class = match function {
            _ if function.selects_from_first() => first(),
            Function::Sum | Function::Avg
                if arguments.len() == 1
                    && matches!(first(), ItemClass::Node | ItemClass::Number) =>
            {
                ItemClass::Number
            }
            _ => class,
        };
        StaticType { class, occurrence }
    }
}

fn picks_one(predicate: &Expr) -> bool {
    matches!(&predicate.op, Op::Literal(value) if value.is_numeric())
        || matches!(predicate.op, Op::Call(Function::Last, _))
}
