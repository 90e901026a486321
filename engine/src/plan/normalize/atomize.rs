//! Flattens what might be an array wherever it is atomised. The evaluator can then take every item
//! there to have one value, and a query without function items pays nothing for them.

use crate::functions::{Function, ItemClass};
use crate::plan::algebra::{Clause, ConstructedName, Expr, Op, Program, Under};
use crate::plan::properties::Analysis;
use crate::plan::stack::deeper;

pub(super) fn flatten_operands(program: &mut Program, fields: &mut [Expr]) {
    let analysis = Analysis::new(program);
    let mut body = program.body.take();
    let tops = fields
        .iter_mut()
        .chain([&mut body])
        .chain(program.declared_mut());
    tops.for_each(|top| visit(top, ItemClass::Item, &analysis));
    program.body = body;
}

fn visit(expr: &mut Expr, focus: ItemClass, analysis: &Analysis) {
    let inner = analysis.inner_focus(expr, focus);
    expr.for_each_child_mut(|child, under| {
        let focus = if under == Under::SameFocus {
            focus
        } else {
            inner
        };
        deeper(|| visit(child, focus, analysis));
    });
    for_each_atomised(expr, &mut |operand| {
        if analysis.type_under(operand, focus).class == ItemClass::Item {
            *operand = operand.take().passed_to(Function::Flatten, []);
        }
    });
}

/// The content of an element is flattened as it is built.
fn for_each_atomised(expr: &mut Expr, visit: &mut dyn FnMut(&mut Expr)) {
    match &mut expr.op {
        Op::Range(..)
        | Op::GeneralCompare(..)
        | Op::ValueCompare(..)
        | Op::Arithmetic(..)
        | Op::Unary(..)
        | Op::Cast(..)
        | Op::Castable(..)
        | Op::Attribute(_)
        | Op::Text(_)
        | Op::Comment(_)
        | Op::Instruction(..) => expr.for_each_child_mut(|child, _| visit(child)),
        Op::Element(element) => {
            if let ConstructedName::Computed(name, _) = &mut element.name {
                visit(name);
            }
            element
                .attributes
                .iter_mut()
                .flat_map(|it| &mut it.value)
                .for_each(visit);
        }
        Op::Call(function, arguments) => {
            let atomised = arguments
                .iter_mut()
                .enumerate()
                .filter(|it| function.atomises(it.0));
            atomised.for_each(|(_, argument)| visit(argument));
        }
        Op::Flwor(clauses, _) => {
            for clause in clauses {
                match clause {
                    Clause::OrderBy(keys) => keys.iter_mut().for_each(|it| visit(&mut it.key)),
                    Clause::GroupBy { keys, .. } => {
                        keys.iter_mut().for_each(|it| visit(&mut it.value))
                    }
                    _ => {}
                }
            }
        }
        _ => {}
    }
}
