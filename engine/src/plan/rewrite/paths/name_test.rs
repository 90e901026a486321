//! `*[local-name() = 'a']` is the name test `*:a`; likewise for `name()`, and with
//! `namespace-uri()`.

use std::sync::Arc;

use crate::functions::Function;
use crate::plan::algebra::{CompareOp, Expr, NodeTest, Op, Step};
use crate::plan::chain::conjuncts;
use crate::plan::facts::is_positional;
use crate::xdm::{Atomic, NameTest, NodeKind};

/// Whether anything changed.
pub(crate) fn apply(expr: &mut Expr) -> bool {
    let mut changed = false;
    expr.for_each_child_mut(|child, _| changed |= apply(child));
    while let Op::Step(step) = &mut expr.op
        && narrow(step)
    {
        changed = true;
    }
    changed
}

fn narrow(step: &mut Step) -> bool {
    let NodeTest::Kind(NodeKind::Element | NodeKind::Attribute, name) = &mut step.test else {
        return false;
    };
    for (index, predicate) in step
        .predicates
        .iter()
        .take_while(|predicate| !is_positional(predicate))
        .enumerate()
    {
        let mut parts = conjuncts(predicate);
        let found = parts.iter().enumerate().find_map(|(part, it)| {
            Some((
                part,
                asked(it).and_then(|(function, text)| narrowed(name, function, text))?,
            ))
        });
        if let Some((part, narrower)) = found {
            *name = narrower;
            parts.remove(part);
            step.predicates.splice(index..=index, parts);
            return true;
        }
    }
    false
}

/// Reads `function(.) = 'text'`.
fn asked(predicate: &Expr) -> Option<(Function, &Arc<str>)> {
    let (Op::GeneralCompare(CompareOp::Eq, a, b) | Op::ValueCompare(CompareOp::Eq, a, b)) =
        &predicate.op
    else {
        return None;
    };
    match (&a.op, &b.op) {
        (
            Op::Call(function, arguments),
            Op::Literal(Atomic::String(text) | Atomic::Untyped(text)),
        )
        | (
            Op::Literal(Atomic::String(text) | Atomic::Untyped(text)),
            Op::Call(function, arguments),
        ) if matches!(
            arguments[..],
            [Expr {
                op: Op::ContextItem,
                ..
            }]
        ) =>
        {
            Some((*function, text))
        }
        _ => None,
    }
}

fn narrowed(name: &NameTest, function: Function, text: &Arc<str>) -> Option<NameTest> {
    Some(match (name, function) {
        (NameTest::Any, Function::LocalName) => NameTest::Local(text.clone()),
        (NameTest::Any, Function::NamespaceUri) => NameTest::Namespace(text.clone()),
        (NameTest::Any, Function::Name) => match text.split_once(':') {
            Some(("", _)) => return None,
            Some((prefix, local)) => NameTest::Written(prefix.into(), local.into()),
            None => NameTest::Written(Arc::default(), text.clone()),
        },
        (NameTest::Local(local), Function::NamespaceUri) => {
            NameTest::Expanded(text.clone(), local.clone())
        }
        (NameTest::Namespace(uri), Function::LocalName) => {
            NameTest::Expanded(uri.clone(), text.clone())
        }
        _ => return None,
    })
}
