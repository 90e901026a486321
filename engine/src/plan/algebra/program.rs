//! A whole query: its body and what its prolog declares.

use std::sync::Arc;

use super::ids::CacheId;
use super::ids::FunctionId;
use super::ids::VarId;
use super::{Expr, Op};
use crate::error::{Error, Position};
use crate::mode::Mode;
use crate::serialize::method::Parameters;
use crate::xdm::{QName, Sequence, SequenceType};

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub mode: Mode,
    pub body: Expr,
    /// Each is evaluated when first read, with the context item of the run as its focus.
    pub globals: Vec<Global>,
    pub functions: Vec<UserFunction>,
    pub base_uri: Option<Arc<str>>,
    /// Those that the options and the prolog bind. The default namespace has the empty one.
    pub bound_prefixes: Vec<Arc<str>>,
    /// Whether a copied element keeps the namespaces that its names do not use.
    pub preserve_namespaces: bool,
    /// Whether a copied element takes on the namespaces of its new parent.
    pub inherit_namespaces: bool,
    /// Globals that expressions outside the program read, and that no rule may remove.
    pub pinned: Vec<VarId>,
    /// The rules that changed the program, in the order in which they first did.
    pub fired: Vec<&'static str>,
    /// The text of the query and of each field, and then of each library module, by their spans.
    pub texts: Vec<ModuleText>,
    /// The serialization options of the prolog, if it has any.
    pub output: Option<Arc<Parameters>>,
    var_names: Vec<Arc<str>>,
    caches: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct ModuleText {
    /// Where its spans start.
    pub offset: usize,
    pub text: Arc<str>,
    /// That of a library module.
    pub uri: Option<Arc<str>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Global {
    pub var: VarId,
    pub value: Initializer,
}

#[derive(Clone, Debug)]
pub(crate) enum Initializer {
    Expr(Expr),
    /// Bound from outside.
    Given(Sequence),
    /// The stored records of a stream, of the input or of another document.
    Table,
}

#[derive(Clone, Debug)]
pub(crate) struct UserFunction {
    pub name: QName,
    pub parameters: Vec<Parameter>,
    pub result: Option<SequenceType>,
    pub body: Expr,
    /// Whether a function item is made of it.
    pub is_value: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub var: VarId,
    /// An atomic type atomises the argument.
    pub declared: Option<SequenceType>,
}

impl Program {
    /// The program `()`.
    pub(crate) fn new(mode: Mode) -> Self {
        Self {
            mode,
            body: Expr::new(Op::Sequence(Vec::new()), 0..0),
            globals: Vec::new(),
            functions: Vec::new(),
            base_uri: None,
            bound_prefixes: Vec::new(),
            preserve_namespaces: true,
            inherit_namespaces: true,
            pinned: Vec::new(),
            fired: Vec::new(),
            texts: Vec::new(),
            output: None,
            var_names: Vec::new(),
            caches: 0,
        }
    }

    /// The library module, if it is one, and the position there at which a span starts.
    pub(crate) fn locate(&self, start: usize) -> Option<(Option<&Arc<str>>, Position)> {
        let module = self.texts.iter().rfind(|it| it.offset <= start)?;
        let before = module.text.get(..start - module.offset)?;
        Some((module.uri.as_ref(), Position::START.after(before)))
    }

    /// Names the file, line and column of an error that blames a part of a library module.
    #[cold]
    pub(crate) fn with_module_named(&self, error: Error) -> Error {
        let has_modules = self.texts.last().is_some_and(|it| it.uri.is_some());
        let span = error.query_span().filter(|_| has_modules);
        match span.and_then(|span| self.locate(span.start)) {
            Some((Some(uri), position)) => error.in_module(&format!(
                "{}:{position}",
                uri.strip_prefix("file://").unwrap_or(uri)
            )),
            _ => error,
        }
    }

    pub(crate) fn new_var(&mut self) -> VarId {
        self.new_named_var(Arc::default())
    }

    /// The name is only for printing.
    pub(crate) fn new_named_var(&mut self, name: Arc<str>) -> VarId {
        self.var_names.push(name);
        VarId(self.var_names.len() as u32 - 1)
    }

    /// Empty for a variable that the query did not write.
    pub(crate) fn var_name(&self, var: VarId) -> &Arc<str> {
        &self.var_names[var.0 as usize]
    }

    pub(crate) fn var_count(&self) -> usize {
        self.var_names.len()
    }

    pub(crate) fn new_cache(&mut self) -> CacheId {
        self.caches += 1;
        CacheId(self.caches - 1)
    }

    /// With other settings of `copy-namespaces`, a copy differs from its original.
    #[inline]
    pub(crate) fn copies_exactly(&self) -> bool {
        self.preserve_namespaces && self.inherit_namespaces
    }

    pub(crate) fn global(&self, var: VarId) -> Option<&Global> {
        self.globals.iter().find(|global| global.var == var)
    }

    pub(crate) fn is_table(&self, var: VarId) -> bool {
        self.global(var)
            .is_some_and(|global| matches!(global.value, Initializer::Table))
    }

    /// The values of the globals, and the bodies of the functions.
    pub(crate) fn declared_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let values = self
            .globals
            .iter_mut()
            .filter_map(|global| match &mut global.value {
                Initializer::Expr(value) => Some(value),
                Initializer::Given(_) | Initializer::Table => None,
            });
        values.chain(self.functions.iter_mut().map(|function| &mut function.body))
    }

    /// Whether it makes function items of any of its functions.
    pub(crate) fn has_closures(&self) -> bool {
        self.functions.iter().any(|it| it.is_value)
    }

    pub(crate) fn function(&self, id: FunctionId) -> &UserFunction {
        &self.functions[id.0 as usize]
    }

    /// Records that a rule changed the program.
    pub(crate) fn record(&mut self, rule: &'static str) {
        if !self.fired.contains(&rule) {
            self.fired.push(rule);
        }
    }
}
