//! Runs a gate on a start tag.

use twigrep_operators::{Alphabet, Class};

use crate::plan::physical::Gate;
use crate::plan::value_test::ValueTest;
use crate::sax::StartTag;

/// `tag` is `None` for a node that is no element. The first value that should have been a number is
/// left in `no_number`.
#[inline(always)]
pub(super) fn passes(
    gate: &Gate,
    tag: Option<&StartTag<'_>>,
    alphabet: &Alphabet,
    no_number: &mut Option<String>,
) -> bool {
    let Gate::Attribute(name, test) = gate else {
        return connect(gate, tag, alphabet, no_number);
    };
    let Some(tag) = tag else { return false };
    for attribute in tag.attributes() {
        let holds = |test: &ValueTest| {
            test.holds(&attribute.value(), |value| {
                _ = no_number.get_or_insert_with(|| value.to_owned())
            })
        };
        if alphabet.passes(Class(attribute.symbol().class), *name)
            && test.as_ref().is_none_or(holds)
        {
            return true;
        }
    }
    false
}

fn connect(
    gate: &Gate,
    tag: Option<&StartTag<'_>>,
    alphabet: &Alphabet,
    no_number: &mut Option<String>,
) -> bool {
    match gate {
        Gate::And(parts) => parts
            .iter()
            .all(|part| passes(part, tag, alphabet, no_number)),
        Gate::Or(parts) => parts
            .iter()
            .any(|part| passes(part, tag, alphabet, no_number)),
        Gate::Not(inner) => !passes(inner, tag, alphabet, no_number),
        Gate::Attribute(..) => passes(gate, tag, alphabet, no_number),
    }
}
