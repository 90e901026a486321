//! The globals that can be evaluated while a document is being scanned.

use rustc_hash::FxHashSet;

use crate::plan::algebra::{Expr, Initializer, Op, Program, VarId};
use crate::plan::physical::InputScope;
use crate::plan::properties;

/// The scan of the input can read the tables of other documents, and their scans cannot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tables {
    AreConstant,
    Vary,
}

pub(super) fn constants(program: &Program, scope: InputScope, tables: Tables) -> FxHashSet<VarId> {
    let varies = |value: &Initializer| match value {
        Initializer::Expr(value) => {
            properties::uses_focus(value)
                || matches!(scope, InputScope::Collection(all) if properties::reads(value, all))
        }
        Initializer::Given(_) => false,
        Initializer::Table => tables == Tables::Vary,
    };
    let globals = || program.globals.iter();
    let mut constants: FxHashSet<VarId> = globals().map(|global| global.var).collect();
    let mut varying: Vec<VarId> = globals()
        .filter(|global| varies(&global.value))
        .map(|global| global.var)
        .collect();
    while let Some(var) = varying.pop() {
        if constants.remove(&var) {
            let mut reads = |part: &Expr| {
                matches!(part.op, Op::UserCall(..) | Op::Function(_))
                    || matches!(part.op, Op::Var(read) if read == var)
            };
            let readers = globals().filter(|global| {
                global
                    .value
                    .as_expr()
                    .is_some_and(|value| value.any(&mut reads))
            });
            varying.extend(readers.map(|global| global.var));
        }
    }
    constants
}
