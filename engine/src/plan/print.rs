//! The algebra as one line of XQuery, for plans and tests. `once(…)` and `probe(…)` are not part of
//! the language.

use std::fmt::{self, Display, Formatter};

use super::algebra::{
    ArithOp, AttributeConstructor, Axis, Binding, Clause, ConstructedName, Element, Expr, NodeTest,
    Op, Program, Quantifier, Sign, Step, VarId,
};
use crate::functions::Function;
use crate::mode::Mode;
use crate::xdm::{Atomic, NodeKind};

/// How tightly an operator binds, from the loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Single,
    Or,
    And,
    Comparison,
    Range,
    Additive,
    Multiplicative,
    Union,
    Intersect,
    Typed,
    Unary,
    Map,
    Path,
    Step,
    Primary,
}

pub(crate) fn print(expr: &Expr, program: &Program) -> String {
    AlgebraPrinter(program)
        .at(expr, Precedence::Single)
        .to_string()
}

pub(crate) fn print_clause(clause: &Clause, program: &Program) -> String {
    Lazy(|f: &mut Formatter| AlgebraPrinter(program).clause(clause, f)).to_string()
}

struct Lazy<F>(F);

impl<F: Fn(&mut Formatter) -> fmt::Result> Display for Lazy<F> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.0(f)
    }
}

fn join<T>(
    f: &mut Formatter,
    items: &[T],
    separator: &str,
    each: impl Fn(&mut Formatter, &T) -> fmt::Result,
) -> fmt::Result {
    items.iter().enumerate().try_for_each(|(index, item)| {
        f.write_str(if index > 0 { separator } else { "" })?;
        each(f, item)
    })
}

fn level(op: &Op) -> Precedence {
    match op {
        Op::If(..) | Op::Flwor(..) | Op::Quantified(_) | Op::Typeswitch(..) | Op::Try(..) => {
            Precedence::Single
        }
        Op::Or(_) => Precedence::Or,
        Op::And(_) => Precedence::And,
        Op::GeneralCompare(..) | Op::ValueCompare(..) | Op::NodeCompare(..) => {
            Precedence::Comparison
        }
        Op::Range(..) => Precedence::Range,
        Op::Arithmetic(ArithOp::Add | ArithOp::Subtract, ..) => Precedence::Additive,
        Op::Arithmetic(..) => Precedence::Multiplicative,
        Op::Union(_) => Precedence::Union,
        Op::Intersect(..) | Op::Except(..) => Precedence::Intersect,
        Op::InstanceOf(..) | Op::Treat(..) | Op::Castable(..) => Precedence::Typed,
        Op::Cast(_, target) if !target.optional => Precedence::Typed,
        Op::Unary(..) => Precedence::Unary,
        Op::Map(..) => Precedence::Map,
        Op::Path(..) => Precedence::Path,
        Op::Step(_) => Precedence::Step,
        _ => Precedence::Primary,
    }
}

#[derive(Clone, Copy)]
struct AlgebraPrinter<'p>(&'p Program);

impl<'p> AlgebraPrinter<'p> {
    /// In parentheses if it binds more loosely than `least`.
    fn at(self, expr: &'p Expr, least: Precedence) -> impl Display + 'p {
        self.wrapped(
            expr,
            level(&expr.op) < least || matches!(expr.op, Op::Root) && least > Precedence::Single,
        )
    }

    /// In parentheses unless it binds more tightly than `than`.
    fn above(self, expr: &'p Expr, than: Precedence) -> impl Display + 'p {
        self.wrapped(expr, level(&expr.op) <= than || matches!(expr.op, Op::Root))
    }

    fn wrapped(self, expr: &'p Expr, parentheses: bool) -> impl Display + 'p {
        Lazy(move |f: &mut Formatter| {
            f.write_str(if parentheses { "(" } else { "" })?;
            stacker::maybe_grow(64 << 10, 1 << 20, || self.write(expr, f))?;
            f.write_str(if parentheses { ")" } else { "" })
        })
    }

    fn single(self, expr: &'p Expr) -> impl Display + 'p {
        self.at(expr, Precedence::Single)
    }

    fn list(self, all: &'p [Expr]) -> impl Display + 'p {
        Lazy(move |f: &mut Formatter| join(f, all, ", ", |f, it| self.write(it, f)))
    }

    fn var(self, var: VarId) -> String {
        match &**self.0.var_name(var) {
            "" => format!("$_{}", var.0),
            name => format!("${name}"),
        }
    }

    fn write(self, expr: &Expr, f: &mut Formatter) -> fmt::Result {
        let this = AlgebraPrinter(self.0);
        let own = level(&expr.op);
        let chain = |f: &mut Formatter, all: &[Expr], symbol| {
            join(f, all, symbol, |f, it| this.above(it, own).fmt(f))
        };
        let binary = |f: &mut Formatter, left, symbol: &str, right| {
            let left: &Expr = left;
            let chains = !matches!(own, Precedence::Comparison | Precedence::Range);
            if chains {
                this.at(left, own).fmt(f)
            } else {
                this.above(left, own).fmt(f)
            }?;
            write!(f, " {symbol} {}", this.above(right, own))
        };
        let typed = |operand| this.above(operand, Precedence::Typed);
        match &expr.op {
            Op::Literal(value) => literal(value, f),
            Op::Scoped(_, inner) => this.write(inner, f),
            Op::Function(it) => match &it.signature.name {
                Some(name) => write!(f, "{name}#{}", it.signature.parameters.len()),
                None => {
                    let function = this.0.function(it.id);
                    let own = &function.parameters[it.captured.len()..];
                    let own: Vec<_> = own.iter().map(|it| this.var(it.var)).collect();
                    write!(
                        f,
                        "function({}) {{ {} }}",
                        own.join(", "),
                        this.single(&function.body)
                    )
                }
            },
            Op::DynamicCall(callee, arguments) => {
                write!(f, "{}(", this.at(callee, Precedence::Primary))?;
                join(f, arguments, ", ", |f, argument| match argument {
                    Some(argument) => this.write(argument, f),
                    None => f.write_str("?"),
                })?;
                f.write_str(")")
            }
            Op::Try(body, catches) => {
                write!(f, "try {{ {} }}", this.single(body))?;
                catches.iter().try_for_each(|catch| {
                    f.write_str(" catch ")?;
                    join(f, &catch.names, " | ", |f, name| name.fmt(f))?;
                    write!(f, " {{ {} }}", this.single(&catch.body))
                })
            }
            Op::Call(Function::MapOf, parts) => {
                f.write_str("map { ")?;
                join(f, parts.as_chunks().0, ", ", |f, [key, value]| {
                    write!(f, "{}: {}", this.single(key), this.single(value))
                })?;
                f.write_str(" }")
            }
            Op::Call(Function::ArrayOf, members) => write!(f, "[{}]", this.list(members)),
            Op::Call(Function::ArrayOfItems, all) => write!(f, "array {{ {} }}", this.list(all)),
            Op::Call(Function::Lookup, all) => {
                write!(f, "{}?", this.at(&all[0], Precedence::Primary))?;
                match all.get(1) {
                    Some(keys) => write!(f, "({})", this.single(keys)),
                    None => f.write_str("*"),
                }
            }
            Op::Sequence(all) => write!(f, "({})", this.list(all)),
            Op::Range(left, right) => binary(f, left, "to", right),
            Op::Var(var) => this.var(*var).fmt(f),
            Op::ContextItem => f.write_str("."),
            Op::Root => f.write_str("/"),
            Op::Step(step) => this.step(step, f),
            Op::Path(left, right) if matches!(left.op, Op::Root) => {
                write!(f, "/{}", this.above(right, own))
            }
            Op::Path(left, right) => write!(f, "{}/{}", this.at(left, own), this.above(right, own)),
            Op::Filter(input, predicate) => {
                write!(f, "{}[{}]", this.at(input, own), this.single(predicate))
            }
            Op::Map(left, right) => binary(f, left, "!", right),
            Op::Union(all) => chain(f, all, " | "),
            Op::Intersect(left, right) => binary(f, left, "intersect", right),
            Op::Except(left, right) => binary(f, left, "except", right),
            Op::And(all) => chain(f, all, " and "),
            Op::Or(all) => chain(f, all, " or "),
            Op::GeneralCompare(op, left, right) => binary(f, left, op.symbol(), right),
            Op::ValueCompare(op, left, right) => binary(f, left, op.keyword(), right),
            Op::NodeCompare(op, left, right) => binary(f, left, op.symbol(), right),
            Op::Arithmetic(op, left, right) => binary(f, left, op.symbol(), right),
            Op::Unary(sign, operand) => {
                write!(
                    f,
                    "{}{}",
                    if *sign == Sign::Minus { '-' } else { '+' },
                    this.at(operand, own)
                )
            }
            Op::If(test, then, otherwise) => {
                write!(
                    f,
                    "if ({}) then {} else {}",
                    this.single(test),
                    this.at(then, Precedence::Or),
                    this.single(otherwise)
                )
            }
            Op::Flwor(clauses, result) => {
                join(f, clauses, " ", |f, clause| this.clause(clause, f))?;
                write!(f, " return {}", this.single(result))
            }
            Op::Quantified(it) => {
                let word = if it.quantifier == Quantifier::Some {
                    "some"
                } else {
                    "every"
                };
                let var = this.var(it.var);
                write!(
                    f,
                    "{word} {var} in {} satisfies {}",
                    this.at(&it.source, Precedence::Or),
                    this.single(&it.test)
                )
            }
            Op::Typeswitch(input, cases) => {
                write!(f, "typeswitch ({})", this.single(input))?;
                cases.iter().enumerate().try_for_each(|(index, case)| {
                    let var = this.var(case.var);
                    let body = this.at(&case.body, Precedence::Or);
                    match index + 1 == cases.len() {
                        true => write!(f, " default {var} return {body}"),
                        false => {
                            let types: Vec<_> =
                                case.matches.iter().map(ToString::to_string).collect();
                            write!(f, " case {var} as {} return {body}", types.join(" | "))
                        }
                    }
                })
            }
            Op::InstanceOf(operand, target) => write!(f, "{} instance of {target}", typed(operand)),
            Op::Treat(operand, target, _) => write!(f, "{} treat as {target}", typed(operand)),
            Op::Cast(operand, target) if target.optional => {
                write!(f, "{}({})", target.kind, this.single(operand))
            }
            Op::Cast(operand, target) => write!(f, "{} cast as {}", typed(operand), target.kind),
            Op::Castable(operand, target) => {
                write!(
                    f,
                    "{} castable as {}{}",
                    typed(operand),
                    target.kind,
                    if target.optional { "?" } else { "" }
                )
            }
            Op::Call(function, arguments) => {
                write!(f, "{}({})", function.name(), this.list(arguments))
            }
            Op::UserCall(id, arguments) => {
                write!(f, "{}({})", this.0.function(*id).name, this.list(arguments))
            }
            Op::Element(element) => this.element(element, f),
            Op::Attribute(it) => write!(
                f,
                "attribute {} {{{}}}",
                this.name(&it.name),
                this.list(&it.value)
            ),
            Op::Document(content) => write!(f, "document {{{}}}", this.single(content)),
            Op::Text(content) => write!(f, "text {{{}}}", this.single(content)),
            Op::Comment(content) => write!(f, "comment {{{}}}", this.single(content)),
            Op::Instruction(target, content) => {
                write!(
                    f,
                    "processing-instruction {{{}}} {{{}}}",
                    this.single(target),
                    this.single(content)
                )
            }
            Op::Once(_, inner) => write!(f, "once({})", this.single(inner)),
            Op::Probe(it) => {
                let symbol = it.comparison.symbol();
                let [key, outer] =
                    [&it.key, &it.outer].map(|side| this.above(side, Precedence::Comparison));
                write!(
                    f,
                    "probe({} in {} on {key} {symbol} {outer})",
                    this.var(it.var),
                    this.at(&it.source, Precedence::Or)
                )
            }
        }
    }

    fn step(self, step: &'p Step, f: &mut Formatter) -> fmt::Result {
        match (step.axis, &step.test) {
            (Axis::Parent, NodeTest::Any) => f.write_str(".."),
            (Axis::Attribute, NodeTest::Kind(NodeKind::Attribute, name)) => write!(f, "@{name}"),
            (Axis::Child, NodeTest::Kind(NodeKind::Element, name)) => name.fmt(f),
            (Axis::Child, test) if !matches!(test, NodeTest::Kind(NodeKind::Attribute, _)) => {
                test.fmt(f)
            }
            (axis, NodeTest::Kind(NodeKind::Element, name)) if axis != Axis::Attribute => {
                write!(f, "{}::{name}", axis.name())
            }
            (axis, test) => write!(f, "{}::{test}", axis.name()),
        }?;
        step.predicates
            .iter()
            .try_for_each(|predicate| write!(f, "[{}]", self.single(predicate)))
    }

    fn clause(self, clause: &Clause, f: &mut Formatter) -> fmt::Result {
        let this = AlgebraPrinter(self.0);
        let binding = |f: &mut Formatter, it: &Binding| {
            write!(
                f,
                "{} := {}",
                this.var(it.var),
                this.at(&it.value, Precedence::Or)
            )
        };
        match clause {
            Clause::For { var, at, source } => {
                let at = at.map_or(String::new(), |at| format!(" at {}", this.var(at)));
                write!(
                    f,
                    "for {}{at} in {}",
                    this.var(*var),
                    this.at(source, Precedence::Or)
                )
            }
            Clause::Let { var, value } => write!(
                f,
                "let {} := {}",
                this.var(*var),
                this.at(value, Precedence::Or)
            ),
            Clause::Count(var) => write!(f, "count {}", this.var(*var)),
            Clause::Window(window) => {
                let kind = if window.is_sliding {
                    "sliding"
                } else {
                    "tumbling"
                };
                let source = this.at(&window.source, Precedence::Or);
                write!(f, "for {kind} window {} in {source}", this.var(window.var))?;
                let end = if window.needs_end { "only end" } else { "end" };
                let ends = window.end.iter().map(|it| (end, it));
                for (word, condition) in [("start", &window.start)].into_iter().chain(ends) {
                    write!(f, " {word}")?;
                    for (var, word) in condition.vars.iter().zip(["", " at", " previous", " next"])
                    {
                        var.iter()
                            .try_for_each(|&var| write!(f, "{word} {}", this.var(var)))?;
                    }
                    write!(f, " when {}", this.at(&condition.test, Precedence::Or))?;
                }
                Ok(())
            }
            Clause::Where(test) => write!(f, "where {}", this.at(test, Precedence::Or)),
            Clause::OrderBy(keys) => {
                f.write_str("order by ")?;
                join(f, keys, ", ", |f, it| {
                    let direction = if it.descending { " descending" } else { "" };
                    write!(
                        f,
                        "{}{direction}{}",
                        this.at(&it.key, Precedence::Or),
                        if it.empty_greatest {
                            " empty greatest"
                        } else {
                            ""
                        }
                    )
                })
            }
            Clause::GroupBy { keys, gathered } => {
                f.write_str("group by ")?;
                join(f, keys, ", ", binding)?;
                f.write_str(if gathered.is_empty() { "" } else { " gather " })?;
                join(f, gathered, ", ", binding)
            }
        }
    }

    fn name(self, name: &'p ConstructedName) -> String {
        match name {
            ConstructedName::Fixed(name) => name.to_string(),
            ConstructedName::Computed(name, _) => format!("{{{}}}", self.single(name)),
        }
    }

    fn element(self, element: &'p Element, f: &mut Formatter) -> fmt::Result {
        let name = self.name(&element.name);
        if matches!(element.name, ConstructedName::Computed(..)) {
            return write!(f, "element {name} {{{}}}", self.list(&element.content));
        }
        let parts = |f: &mut Formatter, parts: &[Expr]| {
            join(f, parts, "", |f, part| match &part.op {
                Op::Element(inner) if matches!(inner.name, ConstructedName::Fixed(_)) => {
                    AlgebraPrinter(self.0).single(part).fmt(f)
                }
                _ => write!(f, "{{{}}}", AlgebraPrinter(self.0).single(part)),
            })
        };
        write!(f, "<{name}")?;
        for AttributeConstructor { name, value } in &element.attributes {
            write!(
                f,
                " {}=\"{}\"",
                self.name(name),
                Lazy(|f: &mut Formatter| parts(f, value))
            )?;
        }
        if element.content.is_empty() {
            return f.write_str("/>");
        }
        write!(
            f,
            ">{}</{name}>",
            Lazy(|f: &mut Formatter| parts(f, &element.content))
        )
    }
}

fn literal(value: &Atomic, f: &mut Formatter) -> fmt::Result {
    let text = value.to_text(Mode::Lenient);
    let quoted = || {
        text.replace('&', "&amp;")
            .replace('\'', "''")
            .replace('\n', "&#10;")
            .replace('\r', "&#13;")
    };
    match value {
        Atomic::String(_) => write!(f, "'{}'", quoted()),
        Atomic::Boolean(_) => write!(f, "{text}()"),
        Atomic::Integer(_) => f.write_str(&text),
        Atomic::Decimal(_) => write!(f, "{text}{}", if text.contains('.') { "" } else { ".0" }),
        Atomic::Double(number) if number.is_finite() => {
            write!(f, "{text}{}", if text.contains('E') { "" } else { "e0" })
        }
        _ => write!(f, "{}('{}')", value.kind(), quoted()),
    }
}
