//! Which documents a query opens, and whether it could tell one of them from its input.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::algebra::{Expr, FunctionId, Initializer, Op, Program, VarId};
use super::facts;
use super::physical::InputScope;
use super::stack::deeper;
use crate::functions::{Function, resolve_uri};
use crate::xdm::Item;

/// What a query names with a constant. The default collection has the empty URI.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Named {
    Document(Arc<str>),
    Collection(Arc<str>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DocumentUse {
    pub named: Vec<Named>,
    /// Nodes of the input are compared or sorted with nodes from a URI that is only known at run
    /// time.
    pub mixes_computed: bool,
}

/// Where the nodes of a value may come from.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Origins {
    input: bool,
    computed: bool,
}

impl Origins {
    const INPUT: Origins = Origins {
        input: true,
        computed: false,
    };

    fn or(self, other: Origins) -> Origins {
        Origins {
            input: self.input || other.input,
            computed: self.computed || other.computed,
        }
    }
}

struct OriginAnalysis<'p> {
    program: &'p Program,
    variables: FxHashMap<VarId, Origins>,
    /// The result of each function, for the origins of its arguments.
    calls: FxHashMap<(FunctionId, Origins), Origins>,
    has_computed: bool,
    found: DocumentUse,
}

/// The URI that a literal names, made absolute if the query has a base URI.
pub(super) fn literal_uri(uri: &Expr, program: &Program) -> Option<Arc<str>> {
    let Op::Literal(value) = &uri.op else {
        return None;
    };
    let written = value.as_str()?;
    match &program.base_uri {
        Some(base) => resolve_uri(written, base).map(Arc::from),
        None => Some(written.into()),
    }
}

impl DocumentUse {
    pub(super) fn of(program: &Program, fields: &[Expr], scope: InputScope) -> DocumentUse {
        let (variables, calls, found) = Default::default();
        let mut walk = OriginAnalysis {
            program,
            variables,
            calls,
            has_computed: false,
            found,
        };
        if let InputScope::Collection(all) = scope {
            walk.variables.insert(all, Origins::INPUT);
        }
        for global in &program.globals {
            let origins = global
                .value
                .as_expr()
                .map(|value| walk.visit(value, Origins::INPUT));
            walk.variables
                .insert(global.var, origins.unwrap_or_default());
        }
        let results = walk.visit(&program.body, Origins::INPUT);
        fields
            .iter()
            .for_each(|field| _ = walk.visit(field, results));
        walk.found.mixes_computed &= walk.has_computed;
        walk.found
    }
}

impl OriginAnalysis<'_> {
    fn visit(&mut self, expr: &Expr, focus: Origins) -> Origins {
        let origins = deeper(|| self.origins(expr, focus));
        let goes_by_identity = matches!(
            expr.op,
            Op::Path(..) | Op::Union(_) | Op::Intersect(..) | Op::Except(..) | Op::NodeCompare(..)
        );
        self.found.mixes_computed |= goes_by_identity && origins.input && origins.computed;
        origins
    }

    fn origins(&mut self, expr: &Expr, focus: Origins) -> Origins {
        match &expr.op {
            Op::Var(var) => self.variables.get(var).copied().unwrap_or_default(),
            Op::ContextItem | Op::Root => focus,
            Op::Step(_) => {
                self.operands(expr, focus);
                focus
            }
            Op::Path(input, each) | Op::Map(input, each) => {
                let input = self.visit(input, focus);
                self.visit(each, input)
            }
            Op::Filter(input, predicate) => {
                let input = self.visit(input, focus);
                self.visit(predicate, input);
                input
            }
            Op::Flwor(clauses, result) => {
                for clause in clauses {
                    let mut bound = Origins::default();
                    clause.for_each_expr(|value| bound = bound.or(self.visit(value, focus)));
                    clause.for_each_binding(|var| _ = self.variables.insert(var, bound));
                }
                self.visit(result, focus)
            }
            Op::Probe(probe) => {
                self.operands(expr, focus);
                self.variables[&probe.var]
            }
            Op::Call(
                function @ (Function::Doc | Function::DocAvailable | Function::Collection),
                arguments,
            ) => {
                self.operands(expr, focus);
                let computed = !self.note_named(*function, arguments.first());
                self.has_computed |= computed;
                Origins {
                    input: false,
                    computed,
                }
            }
            Op::UserCall(id, _) => {
                let arguments = self.operands(expr, focus);
                self.call(*id, arguments)
            }
            Op::Function(function) => {
                // It may be called on anything.
                let captured = self.operands(expr, focus);
                captured.or(self.call(
                    function.id,
                    Origins {
                        input: true,
                        computed: true,
                    },
                ))
            }
            Op::NodeCompare(..) => self.operands(expr, focus),
            op => {
                let operands = self.operands(expr, focus);
                let is_new = matches!(op, Op::Element(_) | Op::Document(_));
                if operands == Origins::default() || is_new || facts::is_atomic(expr) {
                    Origins::default()
                } else {
                    operands
                }
            }
        }
    }

    /// A variable that the operator binds gets the origins of its first operand.
    fn operands(&mut self, expr: &Expr, focus: Origins) -> Origins {
        let mut all = None;
        expr.for_each_child(|operand, _| {
            let origins = self.visit(operand, focus);
            if all.is_none() {
                expr.for_each_binding(|var| _ = self.variables.insert(var, origins));
            }
            all = Some(origins.or(all.unwrap_or_default()));
        });
        all.unwrap_or_default()
    }

    fn call(&mut self, id: FunctionId, arguments: Origins) -> Origins {
        if let Some(&known) = self.calls.get(&(id, arguments)) {
            return known;
        }
        // What a recursive call gives is not known yet.
        self.calls.insert(
            (id, arguments),
            Origins {
                computed: true,
                ..arguments
            },
        );
        let function = self.program.function(id);
        self.variables.extend(
            function
                .parameters
                .iter()
                .map(|parameter| (parameter.var, arguments)),
        );
        let result = self.visit(&function.body, Origins::default());
        self.calls.insert((id, arguments), result);
        result
    }

    /// Says whether the URI is a constant.
    fn note_named(&mut self, function: Function, uri: Option<&Expr>) -> bool {
        let Some(written) = uri.map_or(Some(Arc::default()), |uri| self.constant(uri)) else {
            return false;
        };
        let absolute = self
            .program
            .base_uri
            .as_ref()
            .and_then(|base| resolve_uri(&written, base));
        let uri = absolute
            .filter(|_| uri.is_some())
            .map_or(written, Arc::from);
        let named = if function == Function::Collection {
            Named::Collection(uri)
        } else {
            Named::Document(uri)
        };
        if !self.found.named.contains(&named) {
            self.found.named.push(named);
        }
        true
    }

    fn constant(&self, expr: &Expr) -> Option<Arc<str>> {
        match &expr.op {
            Op::Literal(value) => value.scalar().as_str().map(Arc::from),
            Op::Once(_, inner) => self.constant(inner),
            Op::Call(Function::Concat, parts) => {
                let parts: Option<Vec<_>> = parts.iter().map(|part| self.constant(part)).collect();
                Some(parts?.concat().into())
            }
            Op::Var(var) => match &self.program.global(*var)?.value {
                Initializer::Given(value) => match &value[..] {
                    [Item::Atomic(value)] => value.scalar().as_str().map(Arc::from),
                    _ => None,
                },
                Initializer::Table => None,
                Initializer::Expr(value) => {
                    matches!(value.op, Op::Literal(_)).then(|| self.constant(value))?
                }
            },
            _ => None,
        }
    }
}
