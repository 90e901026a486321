//! Window clauses.

use super::QueryParser;
use super::ast::{Clause, Window, WindowCondition};
use crate::error::Result;

impl<'q> QueryParser<'q> {
    /// `("tumbling" | "sliding") "window" "$" VarName TypeDeclaration? "in" ExprSingle "start"
    /// WindowCondition ("only"? "end" WindowCondition)?`
    pub(super) fn window(&mut self) -> Result<Clause<'q>> {
        let is_sliding = self.either("sliding", "tumbling")?;
        self.expect_keyword("window")?;
        let variable = self.variable()?;
        self.expect_keyword("in")?;
        let source = self.single()?;
        let start = self.window_condition("start")?;
        let needs_end = self.keyword("only");
        let has_end = is_sliding || needs_end || self.word() == "end";
        let end = has_end.then(|| self.window_condition("end")).transpose()?;
        Ok(Clause::Window(Box::new(Window {
            is_sliding,
            variable,
            source,
            start,
            end,
            needs_end,
        })))
    }

    /// `("$" VarName)? ("at" "$" VarName)? ("previous" "$" VarName)? ("next" "$" VarName)? "when"
    /// ExprSingle`
    fn window_condition(&mut self, keyword: &str) -> Result<WindowCondition<'q>> {
        self.expect_keyword(keyword)?;
        let mut variables = [None, None, None, None];
        for (variable, word) in variables.iter_mut().zip(["", "at", "previous", "next"]) {
            let is_there = match word {
                "" => self.next().starts_with('$'),
                word => self.keyword(word),
            };
            *variable = is_there.then(|| self.variable_name()).transpose()?;
        }
        self.expect_keyword("when")?;
        Ok(WindowCondition {
            variables,
            test: self.single()?,
        })
    }
}
