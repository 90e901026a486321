//! Visiting the operands of any operator.

use super::{Clause, ConstructedName, Expr, Op, VarId};

/// The focus under which an operand is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Under {
    SameFocus,
    NewFocus,
}

macro_rules! visitors {
    ($children:ident, $exprs:ident $(, $mut:tt)?) => {
        impl Expr {
            /// Visits the operands in the order of the query text.
            pub(crate) fn $children<'e>(&'e $($mut)? self, mut visit: impl FnMut(&'e $($mut)? Expr, Under)) {
                let mut same = |child| visit(child, Under::SameFocus);
                match & $($mut)? self.op {
                    Op::Literal(_) | Op::Var(_) | Op::ContextItem | Op::Root => {}
                    Op::Step(step) => {
                        for predicate in & $($mut)? step.predicates {
                            visit(predicate, Under::NewFocus);
                        }
                    }
                    Op::Path(input, each) | Op::Filter(input, each) | Op::Map(input, each) => {
                        same(input);
                        visit(each, Under::NewFocus);
                    }
                    Op::Sequence(all) | Op::Union(all) | Op::And(all) | Op::Or(all) | Op::Call(_, all)
                    | Op::UserCall(_, all) => IntoIterator::into_iter(all).for_each(same),
                    Op::Range(left, right) | Op::Intersect(left, right) | Op::Except(left, right)
                    | Op::GeneralCompare(_, left, right) | Op::ValueCompare(_, left, right)
                    | Op::NodeCompare(_, left, right) | Op::Arithmetic(_, left, right)
                    | Op::Instruction(left, right) => [left, right].into_iter().for_each(|child| same(child)),
                    Op::Unary(_, only) | Op::InstanceOf(only, _) | Op::Treat(only, ..) | Op::Cast(only, _)
                    | Op::Castable(only, _) | Op::Document(only) | Op::Text(only) | Op::Comment(only)
                    | Op::Once(_, only) | Op::Scoped(_, only) => same(only),
                    Op::Function(it) => IntoIterator::into_iter(& $($mut)? it.captured).for_each(same),
                    Op::DynamicCall(callee, arguments) => {
                        same(callee);
                        IntoIterator::into_iter(arguments).flatten().for_each(same);
                    }
                    Op::Try(body, catches) => {
                        same(body);
                        IntoIterator::into_iter(catches).for_each(|it| same(& $($mut)? it.body));
                    }
                    Op::If(test, then, otherwise) => [test, then, otherwise].into_iter().for_each(|child| same(child)),
                    Op::Flwor(clauses, result) => {
                        for clause in clauses {
                            clause.$exprs(&mut same);
                        }
                        same(result);
                    }
                    Op::Quantified(it) => [& $($mut)? it.source, & $($mut)? it.test].into_iter().for_each(same),
                    Op::Typeswitch(input, cases) => {
                        same(input);
                        IntoIterator::into_iter(cases).for_each(|case| same(& $($mut)? case.body));
                    }
                    Op::Element(element) => {
                        if let ConstructedName::Computed(name, _) = & $($mut)? element.name {
                            same(name);
                        }
                        for attribute in & $($mut)? element.attributes {
                            IntoIterator::into_iter(& $($mut)? attribute.value).for_each(&mut same);
                        }
                        IntoIterator::into_iter(& $($mut)? element.content).for_each(same);
                    }
                    Op::Attribute(attribute) => {
                        if let ConstructedName::Computed(name, _) = & $($mut)? attribute.name {
                            same(name);
                        }
                        IntoIterator::into_iter(& $($mut)? attribute.value).for_each(same);
                    }
                    Op::Probe(it) => {
                        [& $($mut)? it.source, & $($mut)? it.key, & $($mut)? it.outer].into_iter().for_each(same)
                    }
                }
            }
        }

        impl Clause {
            /// Visits the expressions of the clause, which all have the focus of their FLWOR.
            pub(crate) fn $exprs<'e>(&'e $($mut)? self, mut visit: impl FnMut(&'e $($mut)? Expr)) {
                match self {
                    Clause::For { source: only, .. } | Clause::Let { value: only, .. } | Clause::Where(only) => {
                        visit(only)
                    }
                    Clause::Window(window) => {
                        visit(& $($mut)? window.source);
                        visit(& $($mut)? window.start.test);
                        IntoIterator::into_iter(& $($mut)? window.end).for_each(|it| visit(& $($mut)? it.test));
                    }
                    Clause::Count(_) => {}
                    Clause::OrderBy(keys) => IntoIterator::into_iter(keys).for_each(|key| visit(& $($mut)? key.key)),
                    Clause::GroupBy { keys, gathered } => {
                        IntoIterator::into_iter(keys).chain(gathered).for_each(|it| visit(& $($mut)? it.value))
                    }
                }
            }
        }
    };
}

visitors!(for_each_child, for_each_expr);
visitors!(for_each_child_mut, for_each_expr_mut, mut);

impl Expr {
    /// Whether this expression or any within it passes the test.
    pub(crate) fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        let mut found = test(self);
        self.for_each_child(|child, _| found = found || child.any(test));
        found
    }

    /// Visits this expression and all within it, outermost first.
    pub(crate) fn walk<'e>(&'e self, visit: &mut impl FnMut(&'e Expr)) {
        visit(self);
        self.for_each_child(|child, _| child.walk(visit));
    }

    /// Visits the variables that this operator itself binds.
    pub(crate) fn for_each_binding(&self, mut visit: impl FnMut(VarId)) {
        match &self.op {
            Op::Flwor(clauses, _) => clauses
                .iter()
                .for_each(|clause| clause.for_each_binding(&mut visit)),
            Op::Quantified(quantified) => visit(quantified.var),
            Op::Typeswitch(_, cases) => cases.iter().for_each(|case| visit(case.var)),
            Op::Probe(probe) => visit(probe.var),
            Op::Try(_, catches) => catches.iter().flat_map(|it| it.vars).for_each(visit),
            _ => {}
        }
    }
}

impl Clause {
    /// Whether what it makes of a tuple depends on the other tuples.
    pub(crate) fn relates_tuples(&self) -> bool {
        matches!(
            self,
            Clause::OrderBy(_) | Clause::GroupBy { .. } | Clause::Count(_)
        )
    }

    /// Whether it may give several tuples for one.
    pub(crate) fn is_loop(&self) -> bool {
        matches!(self, Clause::For { .. } | Clause::Window(_))
    }

    pub(crate) fn for_each_binding(&self, mut visit: impl FnMut(VarId)) {
        match self {
            Clause::For { var, at, .. } => std::iter::once(*var).chain(*at).for_each(visit),
            Clause::Let { var, .. } | Clause::Count(var) => visit(*var),
            Clause::Window(window) => {
                let conditions = std::iter::once(&window.start).chain(&window.end);
                let vars = conditions.flat_map(|it| it.vars).flatten();
                vars.chain([window.var]).for_each(visit)
            }
            Clause::GroupBy { keys, gathered } => keys
                .iter()
                .chain(gathered)
                .for_each(|binding| visit(binding.var)),
            Clause::Where(_) | Clause::OrderBy(_) => {}
        }
    }
}
