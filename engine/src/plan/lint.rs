//! What a valid query is refused or warned for, because it would not do what it seems to.

use super::algebra::{Expr, Op, Program};
use super::facts;
use super::normalize::StaticOptions;
use crate::error::{Error, ErrorKind, Note, Result};
use crate::syntax::chars::first_non_char;
use crate::xdm::Atomic;

/// From here on, neighbouring integers are the same double.
const INEXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

fn top_level(program: &Program) -> impl Iterator<Item = &Expr> {
    let globals = program
        .globals
        .iter()
        .filter_map(|global| global.value.as_expr());
    let functions = program.functions.iter().map(|function| &function.body);
    globals.chain(functions).chain([&program.body])
}

pub(super) fn constructs_markup(program: &Program) -> bool {
    let mut is_constructor = |expr: &Expr| {
        matches!(
            expr.op,
            Op::Element(_) | Op::Document(_) | Op::Comment(_) | Op::Instruction(..)
        )
    };
    top_level(program).any(|top| top.any(&mut is_constructor))
}

/// For a query whose output is XML of its own making. Elsewhere a value may hold any character, as
/// a separator does.
pub(crate) fn refuse_forbidden_characters(options: &StaticOptions) -> Result<()> {
    let in_variables = options.variables.iter().find_map(|(name, value)| {
        let found = value
            .iter()
            .find_map(|item| first_non_char(item.scalar().as_str()?))?;
        Some((format!("the variable ${name}"), found))
    });
    let in_namespaces = || {
        let in_uri = |(prefix, uri): &(String, String)| {
            Some((format!("the URI for `{prefix}`"), first_non_char(uri)?))
        };
        options.namespaces.iter().find_map(in_uri)
    };
    in_variables
        .or_else(in_namespaces)
        .map_or(Ok(()), |(what, found)| {
            let message = format!(
                "{what} holds U+{:04X}, which XML forbids, and could end up in XML",
                found as u32
            );
            Err(Error::new(ErrorKind::Query, message))
        })
}

/// A note for each long integer that text is compared with: the text is read as a double, and loses
/// digits.
pub(super) fn long_integers(program: &Program, fields: &[Expr], text: &str) -> Vec<Note> {
    let mut notes = Vec::new();
    for top in top_level(program).chain(fields) {
        top.walk(&mut |expr| {
            let Op::GeneralCompare(_, left, right) = &expr.op else { return };
            for (constants, other) in [(left, right), (right, left)] {
                let is_exact = matches!(other.op, Op::Cast(..)) || (facts::is_atomic(other) && !is_double(other));
                if let Some(digits) = long_integer(constants, text).filter(|_| !is_exact) {
                    notes.push(Note::new(format!(
                        "{digits} is compared as a double, which cannot tell it from its neighbours; \
                        quote it, as '{digits}', to compare the text"
                    )));
                }
            }
        });
    }
    notes
}

fn is_double(expr: &Expr) -> bool {
    matches!(
        expr.op,
        Op::Call(
            crate::functions::Function::Number | crate::functions::Function::Data,
            _
        )
    )
}

fn long_integer<'t>(expr: &Expr, text: &'t str) -> Option<&'t str> {
    match &expr.op {
        Op::Sequence(all) => all.iter().find_map(|one| long_integer(one, text)),
        Op::Unary(_, operand) => long_integer(operand, text),
        Op::Literal(value) if Atomic::as_double(value).is_some_and(|number| number >= INEXACT) => {
            text.get(expr.span.clone())
                .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))
        }
        _ => None,
    }
}
