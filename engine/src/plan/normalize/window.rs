//! Window clauses.

use super::Normalizer;
use crate::error::{Code, Error, Result};
use crate::plan::algebra::{Clause, Window, WindowCondition};
use crate::syntax::ast;

impl Normalizer {
    pub(super) fn window(&mut self, window: ast::Window, clauses: &mut Vec<Clause>) -> Result<()> {
        let conditions = std::iter::once(&window.start).chain(&window.end);
        let names = conditions.flat_map(|it| &it.variables).flatten();
        let mut seen = Vec::new();
        for written in names.chain([&window.variable.name]) {
            let name = self.resolve(written, "")?;
            if seen.iter().any(|other| name.expands_like(other)) {
                let message = format!("the window binds ${name} twice");
                return Err(Error::query(Code::XQST0103, message, written.span.clone()));
            }
            seen.push(name);
        }
        let source = self.expr(window.source)?;
        let start = self.window_condition(window.start)?;
        let end = window.end.map(|it| self.window_condition(it)).transpose()?;
        let (var, check) = self.iterated(&window.variable)?;
        clauses.push(Clause::Window(Box::new(Window {
            is_sliding: window.is_sliding,
            var,
            source,
            start,
            end,
            needs_end: window.needs_end,
        })));
        clauses.extend(check);
        Ok(())
    }

    fn window_condition(&mut self, written: ast::WindowCondition) -> Result<WindowCondition> {
        let mut vars = [None; 4];
        for (var, name) in vars.iter_mut().zip(&written.variables) {
            *var = name.as_ref().map(|it| self.declare(it)).transpose()?;
        }
        let test = self.expr(written.test)?;
        Ok(WindowCondition { vars, test })
    }
}
