//! What becomes of an expression's value.

use crate::functions::Function;
use crate::plan::algebra::Namespace;
use crate::serialize::Form;

/// What becomes of an expression's value.
#[derive(Clone)]
pub(super) enum ValueUse {
    /// It is written out as it is.
    Output(Form),
    /// It is copied into an element that is written out, with these namespaces in scope.
    Content(Form, Vec<Namespace>),
    /// Its effective boolean value is taken.
    Test,
    /// It is atomised, and all its values are read.
    Values,
    /// It is a parameter that takes one item.
    Single(Form),
    Other,
}

pub(super) fn use_of_argument(function: Function, index: usize) -> ValueUse {
    use Function::*;
    match function {
        Not | Boolean => ValueUse::Test,
        Name | LocalName | NamespaceUri | NodeName => ValueUse::Single(Form::Nothing),
        String | Number | Concat | Contains | StartsWith | EndsWith | Substring
        | SubstringBefore | SubstringAfter | StringLength | NormalizeSpace | Translate
        | UpperCase | LowerCase | Floor | Ceiling | Round | Abs | Matches | Replace | Tokenize
        | FormatNumber | FormatInteger => ValueUse::Single(Form::Text),
        StringJoin | Data | IndexOf if index == 0 => ValueUse::Values,
        _ => ValueUse::Other,
    }
}
