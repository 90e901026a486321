//! The function library, a file per family.
//!
//! The functions that read the focus, open anything, or read or write XML are the evaluator's.

mod aggregate;
mod arrays;
mod catalog;
mod collated;
mod collation;
mod context;
mod dates;
mod deep_equal;
mod diagnostics;
mod digits;
mod format;
mod function_items;
mod higher_order;
mod identifiers;
mod json;
mod maps;
mod math;
mod names;
mod nodes;
mod numbers;
mod options;
mod pattern;
mod relative;
mod results;
mod sequences;
mod signatures;
mod static_context;
mod strings;
mod syntax;
mod traits;
mod uris;

pub(crate) use aggregate::Accumulator;
pub(crate) use catalog::{Family, Function, ItemClass, Usage};
pub(crate) use collation::Collation;
pub(crate) use context::{CallContext, Caller};
pub(crate) use deep_equal::{deep_equal, deep_hash};
pub(crate) use function_items::{permuted, random_generator};
pub(crate) use options::repeated_key;
pub(crate) use pattern::{RegexState, StreamingRegex, WholeRegex, is_plain_pattern};
pub(crate) use relative::resolve_uri;
use results::{boolean, integer, misrouted, string};
pub(crate) use static_context::{DecimalFormat, DecimalFormats, StaticContext};
pub(crate) use strings::translate;
pub(crate) use syntax::{look_up, one_key};

use crate::error::Result;
use crate::xdm::Sequence;

/// Calls a function with as many arguments as its arity allows. It may take them out of the slice.
pub(crate) fn call(
    function: Function,
    args: &mut [Sequence],
    cx: &CallContext,
) -> Result<Sequence> {
    let family = function.family();
    if let Some(name) = function
        .collation_argument()
        .and_then(|index| args.get(index))
    {
        let collation = cx.collation(&cx.rules.string(name)?)?;
        if !collation.is_codepoint() {
            function.convert_arguments(args, &cx.rules)?;
            return collated::call(function, args, &collation, cx);
        }
    }
    // The others convert their arguments themselves, without copying a node's value.
    if let Family::Arrays
    | Family::Collations
    | Family::Formats
    | Family::FunctionItems
    | Family::Maps
    | Family::Math = family
    {
        function.convert_arguments(args, &cx.rules)?;
    }
    match family {
        Family::Aggregate => aggregate::call(function, args, cx),
        Family::Arrays => arrays::call(function, args, cx),
        Family::Collations => collated::call(function, args, &Collation::Codepoint, cx),
        Family::Dates => dates::call(function, args, cx),
        Family::Diagnostics => diagnostics::call(function, args, cx),
        Family::Formats => format::call(function, args, cx),
        Family::FunctionItems => function_items::call(function, args, cx),
        Family::Maps => maps::call(function, args, cx),
        Family::Math => math::call(function, args),
        Family::Names => names::call(function, args, cx),
        Family::Nodes => nodes::call(function, args, cx),
        Family::Numbers => numbers::call(function, args, cx),
        Family::Pattern => pattern::call(function, args, cx),
        Family::Sequences => sequences::call(function, args, cx),
        Family::Strings => strings::call(function, args, cx),
        Family::Syntax => syntax::call(function, args, cx),
        Family::Uris => uris::call(function, args, cx),
        Family::Evaluator
        | Family::Resources
        | Family::Markup
        | Family::HigherOrder
        | Family::Json => Err(misrouted(function)),
    }
}

/// Likewise, for the families that may call function items.
pub(crate) fn call_with(
    function: Function,
    args: &mut [Sequence],
    caller: &mut dyn Caller,
) -> Result<Sequence> {
    function.convert_arguments(args, &caller.context().rules)?;
    match function.family() {
        Family::Json => json::call(function, args, caller),
        _ => higher_order::call(function, args, caller),
    }
}
