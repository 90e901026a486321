//! Puts the body of a small function that is not recursive in the place of each call, so that its
//! paths join those of the caller.
//!
//! A declared type that the value is not known to have becomes a call of a function that only
//! converts.

use rustc_hash::FxHashMap;

use crate::plan::algebra::{
    Clause, Expr, FunctionId, NodeTest, Op, Parameter, Program, Under, UserFunction, VarId,
};
use crate::plan::facts;
use crate::plan::properties::{FocusUse, depth, reachable, reads};
use crate::syntax::{MAX_DEPTH, Occurrence};
use crate::xdm::{AtomicType, Item, ItemType, NameTest, SequenceType};

const MAX_BODY: usize = 200;
/// For all calls together, since each level of them may multiply the size.
const MAX_GROWTH: usize = 5000;

struct Inliner<'p> {
    program: &'p mut Program,
    /// For each declared function, the size of its body if it can be inlined.
    sizes: Vec<Option<usize>>,
    room: usize,
    /// The variables that are one node, each with a test that it passes.
    nodes: FxHashMap<VarId, NodeTest>,
}

pub(crate) fn inline_functions(program: &mut Program, fields: &mut [Expr]) {
    if program.functions.is_empty() {
        return;
    }
    let sizes = (0..program.functions.len() as u32)
        .map(|id| size(FunctionId(id), program))
        .collect();
    let mut body = program.body.take();
    let mut inliner = Inliner {
        program,
        sizes,
        room: MAX_GROWTH,
        nodes: Default::default(),
    };
    fields
        .iter_mut()
        .chain([&mut body])
        .for_each(|top| inliner.visit(top, None, 0));
    program.body = body;
}

fn size(id: FunctionId, program: &Program) -> Option<usize> {
    let body = &program.function(id).body;
    let mut size = 0;
    body.walk(&mut |_| size += 1);
    let mut calls_it = |part: &Expr| matches!(part.op, Op::UserCall(callee, _) if callee == id);
    // A body has no focus, so reading it must stay an error.
    let fits = size <= MAX_BODY
        && FocusUse::of(body).is_none()
        && !reachable(body, program)
            .iter()
            .any(|it| it.any(&mut calls_it));
    fits.then_some(size)
}

impl Inliner<'_> {
    /// `focus` is a test that the context item passes, if it is known to be a node.
    fn visit(&mut self, expr: &mut Expr, focus: Option<&NodeTest>, levels: usize) {
        if let Op::UserCall(id, arguments) = &mut expr.op
            && let Some(&Some(size)) = self.sizes.get(id.0 as usize)
            && size <= self.room
            && levels
                + depth(&self.program.function(*id).body)
                + arguments.iter().map(depth).max().unwrap_or(0)
                + 4
                <= MAX_DEPTH
        {
            self.room -= size;
            self.program.record("inline-function");
            *expr = self.inlined(*id, std::mem::take(arguments), focus);
            return self.visit(expr, focus, levels);
        }
        let inner = match &expr.op {
            Op::Step(step) => Some(step.test.clone()),
            Op::Path(input, _) | Op::Filter(input, _) | Op::Map(input, _) => {
                self.node_test(input, focus)
            }
            Op::Flwor(clauses, _) => {
                for clause in clauses {
                    if let Clause::For { var, source, .. } = clause
                        && let Some(test) = self.node_test(source, focus)
                    {
                        self.nodes.insert(*var, test);
                    }
                }
                None
            }
            _ => None,
        };
        expr.for_each_child_mut(|child, under| {
            self.visit(
                child,
                if under == Under::SameFocus {
                    focus
                } else {
                    inner.as_ref()
                },
                levels + 1,
            )
        });
    }

    fn inlined(&mut self, id: FunctionId, arguments: Vec<Expr>, focus: Option<&NodeTest>) -> Expr {
        let UserFunction {
            parameters,
            result,
            mut body,
            ..
        } = self.program.function(id).clone();
        let mut renamed = FxHashMap::default();
        let mut rename = |var| {
            _ = renamed.insert(
                var,
                self.program
                    .new_named_var(self.program.var_name(var).clone()),
            )
        };
        parameters
            .iter()
            .for_each(|parameter| rename(parameter.var));
        body.walk(&mut |part| part.for_each_binding(&mut rename));
        rename_variables(&mut body, &renamed);
        let mut lets = Vec::new();
        for (parameter, argument) in parameters.iter().zip(arguments) {
            let var = renamed[&parameter.var];
            let value = self.converted(id, argument, parameter.declared.as_ref(), focus);
            if matches!(value.op, Op::ContextItem | Op::Var(_)) {
                substitute_in_focus(&mut body, var, &value.op);
            }
            if reads(&body, var) || !matches!(value.op, Op::ContextItem | Op::Var(_)) {
                lets.push(Clause::Let { var, value });
            }
        }
        let body = self.converted(id, body, result.as_ref(), focus);
        let span = body.span.clone();
        if lets.is_empty() {
            body
        } else {
            Expr::new(Op::Flwor(lets, Box::new(body)), span)
        }
    }

    fn converted(
        &mut self,
        of: FunctionId,
        value: Expr,
        declared: Option<&SequenceType>,
        focus: Option<&NodeTest>,
    ) -> Expr {
        let Some(declared) = declared.filter(|declared| !self.has_type(&value, declared, focus))
        else {
            return value;
        };
        let var = self.program.new_var();
        let span = value.span.clone();
        self.program.functions.push(UserFunction {
            name: self.program.function(of).name.clone(),
            parameters: vec![Parameter {
                var,
                declared: Some(declared.clone()),
            }],
            result: None,
            is_value: false,
            body: Expr::new(Op::Var(var), span.clone()),
        });
        Expr::new(
            Op::UserCall(
                FunctionId(self.program.functions.len() as u32 - 1),
                vec![value],
            ),
            span,
        )
    }

    fn has_type(&self, value: &Expr, declared: &SequenceType, focus: Option<&NodeTest>) -> bool {
        let is_one = matches!(value.op, Op::ContextItem | Op::Var(_));
        match (&value.op, &declared.item) {
            (Op::Literal(value), _) => declared.matches(&[Item::from(value.clone())]),
            (_, ItemType::Any) if declared.occurrence == Occurrence::Any => true,
            _ if declared.occurrence == Occurrence::Zero => false,
            (_, ItemType::Atomic(kind)) => *kind == AtomicType::Boolean && facts::is_boolean(value),
            _ if declared.occurrence != Occurrence::Any && !is_one => false,
            (_, wanted) => {
                self.node_test(value, focus)
                    .is_some_and(|known| match (wanted, &known) {
                        (ItemType::Any | ItemType::Node(NodeTest::Any), _) => true,
                        (
                            ItemType::Node(NodeTest::Kind(kind, NameTest::Any)),
                            NodeTest::Kind(other, _),
                        ) => kind == other,
                        (wanted, _) => *wanted == ItemType::Node(known.clone()),
                    })
            }
        }
    }

    /// A test that all the items of an expression pass, if they are known to be nodes.
    fn node_test(&self, expr: &Expr, focus: Option<&NodeTest>) -> Option<NodeTest> {
        match &expr.op {
            Op::ContextItem => focus.cloned(),
            Op::Var(var) => self.nodes.get(var).cloned(),
            Op::Step(step) => Some(step.test.clone()),
            Op::Path(_, last) if matches!(last.op, Op::Step(_)) => self.node_test(last, None),
            Op::Filter(input, _) => self.node_test(input, focus),
            _ => None,
        }
    }
}

/// A variable is replaced everywhere, and the context item where it is the same.
fn substitute_in_focus(expr: &mut Expr, var: VarId, value: &Op) {
    match expr.op {
        Op::Var(used) if used == var => expr.op = value.clone(),
        _ => expr.for_each_child_mut(|child, under| {
            if under == Under::SameFocus || matches!(value, Op::Var(_)) {
                substitute_in_focus(child, var, value);
            }
        }),
    }
}

fn rename_variables(expr: &mut Expr, renamed: &FxHashMap<VarId, VarId>) {
    let rename = |var: &mut VarId| *var = renamed.get(var).copied().unwrap_or(*var);
    match &mut expr.op {
        Op::Var(var) => rename(var),
        Op::Quantified(it) => rename(&mut it.var),
        Op::Probe(it) => rename(&mut it.var),
        Op::Typeswitch(_, cases) => cases.iter_mut().for_each(|case| rename(&mut case.var)),
        Op::Try(_, catches) => catches
            .iter_mut()
            .flat_map(|it| &mut it.vars)
            .for_each(rename),
        Op::Flwor(clauses, _) => {
            for clause in clauses {
                match clause {
                    Clause::Window(window) => {
                        let conditions = std::iter::once(&mut window.start).chain(&mut window.end);
                        let vars = conditions.flat_map(|it| &mut it.vars).flatten();
                        vars.chain([&mut window.var]).for_each(rename)
                    }
                    Clause::For { var, at, .. } => std::iter::once(var).chain(at).for_each(rename),
                    Clause::Let { var, .. } | Clause::Count(var) => rename(var),
                    Clause::GroupBy { keys, gathered } => keys
                        .iter_mut()
                        .chain(gathered)
                        .for_each(|it| rename(&mut it.var)),
                    Clause::Where(_) | Clause::OrderBy(_) => {}
                }
            }
        }
        _ => {}
    }
    expr.for_each_child_mut(|child, _| rename_variables(child, renamed));
}
