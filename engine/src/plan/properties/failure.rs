//! Whether an expression can raise an error, and so whether it may run on more, fewer or other
//! items than written.

use super::{Analysis, StaticType};
use crate::functions::{Function, ItemClass, is_plain_pattern};
use crate::mode::Mode;
use crate::plan::algebra::{ArithOp, Clause, Expr, Op, Under};
use crate::syntax::Occurrence;

impl Analysis {
    /// Given that the context item is a node of a document. Running out of memory does not count.
    pub(crate) fn can_fail(&self, expr: &Expr) -> bool {
        self.fails_under(expr, ItemClass::Node)
    }

    /// Like [`Analysis::can_fail`], where the effective boolean value is taken too.
    pub(crate) fn can_fail_as_test(&self, expr: &Expr) -> bool {
        self.can_fail(expr) || !has_truth(self.type_under(expr, ItemClass::Node))
    }

    fn fails_under(&self, expr: &Expr, focus: ItemClass) -> bool {
        let mut fails = !self.is_safe(expr, focus);
        expr.for_each_child(|child, under| {
            fails = fails
                || self.fails_under(
                    child,
                    if under == Under::SameFocus {
                        focus
                    } else {
                        self.inner_focus(expr, focus)
                    },
                );
        });
        fails
    }

    /// Whether the operator itself succeeds on whatever its operands give.
    fn is_safe(&self, expr: &Expr, focus: ItemClass) -> bool {
        let of = |expr: &Expr| self.type_under(expr, focus);
        let tests = |expr: &Expr| has_truth(of(expr));
        let lenient = self.mode == Mode::Lenient;
        let comparable = |left: StaticType, right: StaticType| {
            is_textual(left) && is_textual(right)
                || left.class == right.class
                    && matches!(left.class, ItemClass::Number | ItemClass::Boolean)
                || lenient && is_basic(left) && is_basic(right)
        };
        match &expr.op {
            Op::Literal(_)
            | Op::Sequence(_)
            | Op::Var(_)
            | Op::ContextItem
            | Op::Map(..)
            | Op::Function(_)
            | Op::Once(..) => true,
            Op::InstanceOf(..) | Op::Castable(..) | Op::Typeswitch(..) | Op::Text(_) => true,
            Op::Root => focus == ItemClass::Node,
            Op::Step(step) => {
                focus == ItemClass::Node
                    && step
                        .predicates
                        .iter()
                        .all(|it| has_truth(self.type_under(it, focus)))
            }
            Op::Path(left, right) => {
                of(left).is_nodes()
                    && self.type_under(right, ItemClass::Node).class != ItemClass::Item
            }
            Op::Filter(input, predicate) => has_truth(self.type_under(predicate, of(input).class)),
            Op::Union(operands) => operands.iter().all(|it| of(it).is_nodes()),
            Op::Intersect(left, right) | Op::Except(left, right) => {
                of(left).is_nodes() && of(right).is_nodes()
            }
            Op::And(operands) | Op::Or(operands) => operands.iter().all(tests),
            Op::If(test, ..) => tests(test),
            Op::Quantified(quantified) => tests(&quantified.test),
            Op::Flwor(clauses, _) => clauses.iter().all(|clause| match clause {
                Clause::For { .. } | Clause::Let { .. } | Clause::Count(_) => true,
                Clause::Where(test) => tests(test),
                Clause::OrderBy(_) | Clause::GroupBy { .. } | Clause::Window(_) => false,
            }),
            Op::GeneralCompare(_, left, right) => comparable(of(left), of(right)),
            Op::ValueCompare(_, left, right) => {
                let left = of(left);
                let right = of(right);
                comparable(left, right) && self.is_single(left) && self.is_single(right)
            }
            Op::NodeCompare(_, left, right) => [of(left), of(right)]
                .iter()
                .all(|&it| it.is_nodes() && self.is_single(it)),
            Op::Arithmetic(op, left, right) => {
                *op != ArithOp::IntegerDivide
                    && self.is_convertible(of(left))
                    && self.is_convertible(of(right))
            }
            Op::Unary(_, operand) => self.is_convertible(of(operand)),
            Op::Call(Function::Matches, arguments) => {
                let pattern = arguments[1]
                    .as_text()
                    .zip(arguments.get(2).map_or(Some(""), Expr::as_text));
                pattern.is_some_and(|(source, flags)| is_plain_pattern(source, flags))
                    && self.is_safe_call(Function::StringLength, &[of(&arguments[0])])
            }
            Op::Call(function, arguments) => {
                self.is_safe_call(*function, &arguments.iter().map(of).collect::<Vec<_>>())
            }
            _ => false,
        }
    }

    fn is_safe_call(&self, function: Function, arguments: &[StaticType]) -> bool {
        use Function::*;
        let is_string =
            |&it: &StaticType| is_textual(it) && self.is_single(it) || self.is_convertible(it);
        match function {
            _ if function
                .collation_argument()
                .is_some_and(|index| index < arguments.len()) =>
            {
                false
            }
            True | False | Position | Last | Count | Exists | Empty | Data | Reverse
            | Unordered => true,
            DistinctValues => true,
            // A function cannot be compared, and has no string value.
            DeepEqual => arguments.iter().all(|it| it.class != ItemClass::Item),
            Not | Boolean => has_truth(arguments[0]),
            String if arguments.iter().any(|it| it.class == ItemClass::Item) => false,
            String | Number | Concat => arguments.iter().all(|&it| self.is_single(it)),
            Name | LocalName | NamespaceUri | NodeName | Root => {
                arguments[0].is_nodes() && self.is_single(arguments[0])
            }
            Contains | StartsWith | EndsWith | SubstringBefore | SubstringAfter | StringLength
            | NormalizeSpace | UpperCase | LowerCase => arguments.iter().all(is_string),
            Lang | Id => {
                is_string(&arguments[0])
                    && arguments[1]
                        == StaticType {
                            class: ItemClass::Node,
                            occurrence: Occurrence::One,
                        }
            }
            Round if arguments.len() > 1 => false,
            Substring | Translate | Floor | Ceiling | Round | Abs => {
                arguments.iter().all(|&it| self.is_convertible(it))
            }
            Sum | Avg => {
                self.mode == Mode::Lenient && arguments.len() == 1 && is_basic(arguments[0])
            }
            _ => false,
        }
    }

    /// Whether it may stand where one item is wanted.
    fn is_single(&self, found: StaticType) -> bool {
        found.at_most_one() || self.mode == Mode::Lenient && found.is_nodes()
    }

    /// Whether XPath 1.0's conversions make a number or a string of it.
    fn is_convertible(&self, found: StaticType) -> bool {
        self.mode == Mode::Lenient && is_basic(found) && self.is_single(found)
    }
}

fn is_textual(found: StaticType) -> bool {
    matches!(
        found.class,
        ItemClass::Node | ItemClass::String | ItemClass::Untyped
    )
}

/// Of the types that XPath 1.0 has.
fn is_basic(found: StaticType) -> bool {
    is_textual(found) || matches!(found.class, ItemClass::Number | ItemClass::Boolean)
}

fn has_truth(found: StaticType) -> bool {
    found.is_nodes() || is_basic(found) && found.at_most_one()
}
