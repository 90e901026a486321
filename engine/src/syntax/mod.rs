//! Query text to a syntax tree with spans.
//!
//! XQuery has no reserved words and changes its lexical rules inside constructors, so there is no
//! token stream: the parser asks the [`cursor`] for what the grammar allows next.

pub(crate) mod ast;
pub(crate) mod chars;
mod constructor;
mod cursor;
mod depth;
mod expression;
mod flwor;
mod function;
mod operator;
mod path;
mod prolog;
mod types;
mod window;

use cursor::QueryParser;
pub(crate) use operator::{ArithOp, Axis, CompareOp, NodeOrder, Occurrence, Quantifier, Sign};

use crate::error::Result;
use crate::mode::Mode;
pub(crate) use ast::Span;
pub(crate) use depth::MAX_DEPTH;
pub(crate) use depth::too_deep;
pub(crate) use depth::with_stack;

/// Parses a main module or a library module. Its spans start at `offset`.
pub(crate) fn parse_module(text: &str, offset: usize, mode: Mode) -> Result<ast::Module<'_>> {
    QueryParser::new(text, offset, mode).whole(QueryParser::module)
}

/// Parses an expression alone. Its spans start at `offset`.
pub(crate) fn parse_expression(text: &str, offset: usize, mode: Mode) -> Result<ast::Ast<'_>> {
    QueryParser::new(text, offset, mode).whole(QueryParser::expr)
}
