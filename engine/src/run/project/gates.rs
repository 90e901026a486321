//! Runs gates on a start tag.

use smallvec::SmallVec;
use twigrep_operators::{Alphabet, Class, Counted, CounterId, FrozenCounter, Matcher, NameRef};

use crate::plan::physical::Gate;
use crate::sax::StartTag;

/// A position that a worker gave out without knowing it.
#[derive(Clone, Copy, Debug)]
pub(in crate::run) struct AssumedPosition {
    pub counter: FrozenCounter,
    pub position: u64,
    /// Of the start tag, unless that lies in an entity.
    pub offset: Option<u64>,
}

pub(super) struct GateEvaluator<'a> {
    /// `None` for a node that is no element.
    pub tag: Option<&'a StartTag<'a>>,
    pub depth: u32,
    pub matcher: &'a mut Matcher,
    /// The automaton may ask a gate twice, and the node must be counted once.
    pub positions: SmallVec<[(CounterId, u64); 2]>,
    /// The first value that should have been a number.
    pub no_number: &'a mut Option<String>,
    pub assumed: &'a mut Vec<AssumedPosition>,
}

impl GateEvaluator<'_> {
    #[inline(always)]
    pub(super) fn passes(&mut self, gate: &Gate, alphabet: &Alphabet) -> bool {
        let Some(tag) = self.tag else {
            return self.passes_other(gate, alphabet);
        };
        let named = |name: NameRef| {
            let attributes = tag.attributes();
            attributes.filter(move |it| alphabet.passes(Class(it.symbol().class), name))
        };
        match gate {
            Gate::Attribute {
                name,
                test,
                is_single,
            } => {
                for attribute in named(*name) {
                    let Some(test) = test else { return true };
                    let no_number =
                        |value: &str| _ = self.no_number.get_or_insert_with(|| value.to_owned());
                    let holds = test.holds(&attribute.value(), no_number);
                    if *is_single || holds {
                        return holds;
                    }
                }
                false
            }
            Gate::AttributeText(name, test) => {
                test.holds(&named(*name).next().map(|it| it.value()).unwrap_or_default())
            }
            Gate::Text(test) => tag.leaf_text().is_none_or(|text| test.holds(text)),
            Gate::Value(test) => {
                // What needs a note is left to the round.
                let mut is_no_number = false;
                let text = tag.leaf_text();
                text.is_none_or(|text| test.holds(text, |_| is_no_number = true)) || is_no_number
            }
            _ => self.passes_other(gate, alphabet),
        }
    }

    fn passes_other(&mut self, gate: &Gate, alphabet: &Alphabet) -> bool {
        match gate {
            Gate::And(parts) => parts.iter().all(|part| self.passes(part, alphabet)),
            Gate::Or(parts) => parts.iter().any(|part| self.passes(part, alphabet)),
            Gate::Not(inner) => !self.passes(inner, alphabet),
            Gate::Position(counter, test) => test.holds(self.position(*counter)),
            // The node is no element.
            Gate::Attribute { .. } => false,
            Gate::AttributeText(_, test) => test.holds(""),
            Gate::Text(_) | Gate::Value(_) => true,
        }
    }

    fn position(&mut self, counter: CounterId) -> u64 {
        if let Some(&(_, known)) = self.positions.iter().find(|(other, _)| *other == counter) {
            return known;
        }
        let Counted { position, frozen } = self.matcher.count(counter, self.depth);
        self.assumed.extend(frozen.map(|counter| {
            AssumedPosition {
                counter,
                position,
                offset: self
                    .tag
                    .filter(|tag| !tag.in_entity())
                    .map(|tag| tag.span().start),
            }
        }));
        self.positions.push((counter, position));
        position
    }
}
