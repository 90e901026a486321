//! What one module has declared, and what is in scope at the expression in hand.

use std::sync::Arc;

use foldhash::HashMap;

use super::StaticOptions;
use crate::functions::{DecimalFormats, Function};
use crate::plan::algebra::{FunctionId, Namespace, VarId};
use crate::xdm::QName;

/// `None` is an external variable that was given no value.
pub(super) type Variable = (QName, Option<VarId>);

#[derive(Default)]
pub(super) struct Scope {
    /// Whether it is that of a library module.
    pub is_library: bool,
    /// What the query has bound, innermost last.
    pub namespaces: Vec<Namespace>,
    /// Where the bindings of direct constructors start among them.
    pub prolog_namespaces: usize,
    /// Innermost last.
    pub variables: Vec<Variable>,
    /// Those that the prolog declares further on. The one that is being declared is not among them.
    pub later_variables: Vec<Variable>,
    /// The inline functions around, outermost first.
    pub closures: Vec<Captures>,
    /// The module's own, and the public ones of its imports.
    pub functions: Vec<FunctionId>,
    /// The functions that stand for built-in ones in function items, by their arities.
    pub wrappers: HashMap<(Function, usize), FunctionId>,
    pub function_namespace: Option<Arc<str>>,
    pub base_uri: Option<Arc<str>>,
    pub decimal_formats: DecimalFormats,
    pub preserve_boundary_space: bool,
    pub empty_greatest: bool,
}

/// What an inline function reads from around it.
pub(super) struct Captures {
    /// Where its own variables start.
    pub first: usize,
    /// Each variable, and the parameter that stands for it.
    pub captured: Vec<(VarId, VarId)>,
}

impl Scope {
    pub(super) fn of_main(options: &StaticOptions) -> Scope {
        let bound = options.namespaces.iter();
        let namespaces: Vec<Namespace> = bound
            .map(|(prefix, uri)| ((&**prefix).into(), (&**uri).into()))
            .collect();
        Scope {
            prolog_namespaces: namespaces.len(),
            namespaces,
            base_uri: options.base_uri.as_deref().map(Arc::from),
            decimal_formats: options.decimal_formats.clone(),
            ..Scope::default()
        }
    }
}
