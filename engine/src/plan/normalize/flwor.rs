//! The expressions that bind variables.

use super::Normalizer;
use crate::error::{Code, Error, Result};
use crate::functions::{Collation, Function};
use crate::plan::algebra::{Binding, Clause, Expr, Op, OrderKey, Quantified, Quantifier, VarId};
use crate::syntax::ast::{self, Ast, BoundName, GroupSpec, OrderSpec};
use crate::xdm::Atomic;

impl Normalizer {
    pub(super) fn flwor(&mut self, written: Vec<ast::Clause>, result: Ast) -> Result<Op> {
        let mut clauses = Vec::new();
        let outer = self.scope.variables.len();
        for clause in written {
            match clause {
                ast::Clause::Window(window) => self.window(*window, &mut clauses)?,
                ast::Clause::Count(name) => clauses.push(Clause::Count(self.declare(&name)?)),
                ast::Clause::For {
                    variable,
                    allows_empty,
                    at,
                    source,
                } => {
                    let source = self.expr(source)?;
                    if let Some(at) = &at
                        && self
                            .resolve(at, "")?
                            .expands_like(&self.resolve(&variable.name, "")?)
                    {
                        return Err(Error::query(
                            Code::XQST0089,
                            "the position needs a name of its own",
                            at.span.clone(),
                        ));
                    }
                    if allows_empty {
                        self.allowing_empty(&variable, at, source, &mut clauses)?;
                        continue;
                    }
                    let (var, check) = self.iterated(&variable)?;
                    clauses.push(Clause::For {
                        var,
                        at: at.map(|at| self.declare(&at)).transpose()?,
                        source,
                    });
                    clauses.extend(check);
                }
                ast::Clause::Let(variable, value) => {
                    let value = self.expr(value)?;
                    clauses.push(self.let_clause(&variable, value)?);
                }
                ast::Clause::Where(test) => clauses.push(Clause::Where(self.expr(test)?)),
                ast::Clause::OrderBy(specs) => {
                    clauses.push(Clause::OrderBy(
                        specs
                            .into_iter()
                            .map(|spec| self.order_key(spec))
                            .collect::<Result<_>>()?,
                    ));
                }
                ast::Clause::GroupBy(specs) => self.group_by(specs, outer, &mut clauses)?,
            }
        }
        Ok(Op::Flwor(clauses, self.boxed(result)?))
    }

    /// A loop over the items, or over one that stands in if there is none.
    fn allowing_empty(
        &mut self,
        variable: &BoundName,
        at: Option<ast::LexicalName>,
        source: Expr,
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        let span = source.span.clone();
        let new = |op| Expr::new(op, span.clone());
        let zero = || Op::Literal(Atomic::Integer(0));
        let [all, item, position] = [(); 3].map(|()| self.program.new_var());
        let unless_empty = |var, otherwise| {
            let has_items = new(Op::Var(all)).passed_to(Function::Exists, []);
            new(Op::If(
                has_items.into(),
                new(Op::Var(var)).into(),
                new(otherwise).into(),
            ))
        };
        clauses.push(Clause::Let {
            var: all,
            value: source,
        });
        clauses.push(Clause::For {
            var: item,
            at: Some(position),
            source: unless_empty(all, zero()),
        });
        clauses.push(self.let_clause(variable, unless_empty(item, Op::Sequence(Vec::new())))?);
        if let Some(at) = at {
            let (var, value) = (self.declare(&at)?, unless_empty(position, zero()));
            clauses.push(Clause::Let { var, value });
        }
        Ok(())
    }

    pub(super) fn let_clause(&mut self, variable: &BoundName, value: Expr) -> Result<Clause> {
        Ok(Clause::Let {
            value: self.checked(value, &variable.declared)?,
            var: self.declare(&variable.name)?,
        })
    }

    /// The variable that takes each item and, if a type is declared, the clause that checks it and
    /// gives it its name.
    pub(super) fn iterated(&mut self, variable: &BoundName) -> Result<(VarId, Option<Clause>)> {
        if variable.declared.is_none() {
            return Ok((self.declare(&variable.name)?, None));
        }
        let var = self.program.new_var();
        Ok((
            var,
            Some(self.let_clause(
                variable,
                Expr::new(Op::Var(var), variable.name.span.clone()),
            )?),
        ))
    }

    /// What a value is sorted or grouped by under a collation, unless that is the value itself.
    fn collated(&self, value: Expr, name: Option<&str>) -> Result<Option<Expr>> {
        let name = name.map(|it| Collation::absolute(it, self.scope.base_uri.as_deref()));
        let Some(name) = name else { return Ok(None) };
        let refusal = |it: Error| Error::query(Code::XQST0076, it.message(), value.span.clone());
        if Collation::named(&name).map_err(refusal)?.is_codepoint() {
            return Ok(None);
        }
        let name = Expr::new(Op::Literal(Atomic::string(&name)), value.span.clone());
        Ok(Some(value.passed_to(Function::Collated, [name])))
    }

    fn order_key(&mut self, spec: OrderSpec) -> Result<OrderKey> {
        let key = self.expr(spec.key)?;
        Ok(OrderKey {
            key: self
                .collated(key.clone(), spec.collation.as_deref())?
                .unwrap_or(key),
            descending: spec.descending,
            empty_greatest: spec.empty_greatest.unwrap_or(self.scope.empty_greatest),
        })
    }

    /// `outer` is where the variables of this FLWOR start.
    fn group_by(
        &mut self,
        specs: Vec<GroupSpec>,
        outer: usize,
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        let mut names = Vec::new();
        for GroupSpec {
            variable,
            value,
            collation,
        } in specs
        {
            if let Some(value) = value {
                let mut value = self.expr(value)?;
                if variable.declared.is_some() {
                    value = Expr::new(
                        Op::Call(Function::Data, vec![value]),
                        variable.name.span.clone(),
                    );
                }
                clauses.push(self.let_clause(&variable, value)?);
            }
            names.push((
                self.resolve(&variable.name, "")?,
                variable.name.span,
                collation,
            ));
        }
        let before = self.scope.variables.split_off(outer);
        if let Some((name, span, _)) = names
            .iter()
            .find(|(name, ..)| !before.iter().any(|it| it.0.expands_like(name)))
        {
            return Err(Error::query(
                Code::XQST0094,
                format!("${name} is not bound by this FLWOR"),
                span.clone(),
            ));
        }
        let mut keys = Vec::new();
        let mut gathered = Vec::new();
        let mut firsts = Vec::new();
        for (index, (name, old)) in before.iter().enumerate() {
            let Some(old) = old.filter(|_| {
                !before[index + 1..]
                    .iter()
                    .any(|later| later.0.expands_like(name))
            }) else {
                continue;
            };
            let key = names.iter().find(|key| key.0.expands_like(name));
            let value = Expr::new(Op::Var(old), key.unwrap_or(&names[0]).1.clone());
            if let Some(collated) =
                self.collated(value.clone(), key.and_then(|it| it.2.as_deref()))?
            {
                // The group's key is the value in its first tuple.
                let [by, all] = [(); 2].map(|()| self.program.new_var());
                let new = |op| Expr::new(op, value.span.clone());
                let first = Op::Filter(
                    new(Op::Var(all)).into(),
                    new(Op::Literal(Atomic::Integer(1))).into(),
                );
                firsts.push(Clause::Let {
                    var: self.declare_resolved(name.clone()),
                    value: new(first).passed_to(Function::Data, []),
                });
                keys.push(Binding {
                    var: by,
                    value: collated,
                });
                gathered.push(Binding { var: all, value });
                continue;
            }
            if key.is_some() {
                &mut keys
            } else {
                &mut gathered
            }
            .push(Binding {
                var: self.declare_resolved(name.clone()),
                value,
            });
        }
        clauses.push(Clause::GroupBy { keys, gathered });
        clauses.append(&mut firsts);
        Ok(())
    }

    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        variable: BoundName,
        source: Ast,
        test: Ast,
    ) -> Result<Op> {
        let source = self.expr(source)?;
        let (var, check) = self.iterated(&variable)?;
        let mut test = self.expr(test)?;
        if let Some(check) = check {
            test.op = Op::Flwor(vec![check], test.take().into());
        }
        Ok(Op::Quantified(
            Quantified {
                quantifier,
                var,
                source,
                test,
            }
            .into(),
        ))
    }
}
