//! Query text to a syntax tree with spans.
//!
//! XQuery has no reserved words and changes its lexical rules inside constructors, so there is no token stream: the
//! parser asks the [`cursor`] for what the grammar allows next.

pub(crate) mod ast;
pub(crate) mod chars;
mod constructor;
mod cursor;
mod expression;
mod flwor;
mod operator;
mod path;
mod prolog;
mod types;

use cursor::Parser;
pub(crate) use operator::{ArithOp, Axis, CompareOp, NodeOrder, Occurrence, Quantifier, Sign};

use crate::error::{Error, ErrorKind, Result};
use crate::mode::Mode;

/// Bytes of the query text.
pub(crate) type Span = std::ops::Range<usize>;

/// How deep an expression may nest, so that a recursive pass over it is safe on a small stack.
pub(crate) const MAX_DEPTH: usize = 400;

/// Parses a prolog and a body.
pub(crate) fn parse_module(text: &str, mode: Mode) -> Result<ast::Module<'_>> {
    Parser::new(text, 0, mode).whole(Parser::module)
}

/// Parses an expression alone. Its spans start at `offset`.
pub(crate) fn parse_expression(text: &str, offset: usize, mode: Mode) -> Result<ast::Ast<'_>> {
    Parser::new(text, offset, mode).whole(Parser::expr)
}

pub(crate) fn too_deep(span: Span) -> Error {
    Error::new(ErrorKind::Query, format!("the query nests more than {MAX_DEPTH} levels deep"))
        .in_query(span)
        .with_help("each step, operator and clause of a chain is a level")
}

/// Runs one level of a recursion whose frames are large. Ordinary queries never pay for a look at the stack.
pub(crate) fn with_stack<T>(depth: usize, run: impl FnOnce() -> T) -> T {
    if depth < 12 { run() } else { stacker::maybe_grow(256 << 10, 2 << 20, run) }
}
