//! A [`Filter`] as it is kept and evaluated.
//!
//! Among many subscriptions a candidate is in no cache, and each pointer that is followed costs as
//! much as scanning a hundred bytes. So the terms lie in one row, with small constants in place.

use twigrep_operators::{CompareOp, PathId, Truth};

use super::filter::{AtomId, Filter, Vocabulary};
use crate::plan::value_test::ValueTest;

/// The longest text that is kept in a term.
const SHORT: usize = 17;

/// An operator is followed by its operands, which take `len` terms.
#[derive(Clone, Copy, Debug)]
enum Term {
    At {
        path: PathId,
        len: u32,
    },
    And {
        len: u32,
    },
    Or {
        len: u32,
    },
    Not {
        len: u32,
    },
    Atom(AtomId),
    /// An atom that compares with a number.
    Number(AtomId, CompareOp, f64),
    /// An atom that asks for so many of these bytes.
    Equal(AtomId, u8, [u8; SHORT]),
    Unknown,
}

impl Term {
    fn of_atom(id: AtomId, test: &ValueTest) -> Term {
        match test {
            ValueTest::Number(order, number) => Term::Number(id, *order, *number),
            ValueTest::Text(CompareOp::Eq, text) if text.len() <= SHORT => {
                let mut bytes = [0; SHORT];
                bytes[..text.len()].copy_from_slice(text.as_bytes());
                Term::Equal(id, text.len() as u8, bytes)
            }
            _ => Term::Atom(id),
        }
    }

    /// How many terms it takes with its operands.
    fn span(&self) -> usize {
        match self {
            Term::At { len, .. } | Term::And { len } | Term::Or { len } | Term::Not { len } => {
                1 + *len as usize
            }
            Term::Atom(_) | Term::Number(..) | Term::Equal(..) | Term::Unknown => 1,
        }
    }
}

/// What a message's scan has found.
pub(super) trait Findings {
    fn count(&self, path: PathId) -> u32;
    /// The value of a path that has just one, if it is short enough to test again and again.
    fn only_value(&self, path: PathId) -> Option<&str>;
    fn holds(&mut self, atom: AtomId) -> bool;
}

#[derive(Debug)]
pub(super) struct Formula(Box<[Term]>);

impl Formula {
    pub(super) fn of(filter: &Filter, vocabulary: &Vocabulary) -> Formula {
        let mut terms = Vec::new();
        flatten(filter, vocabulary, &mut terms);
        Formula(terms[..].into())
    }

    #[inline]
    pub(super) fn eval(&self, found: &mut impl Findings) -> Truth {
        eval(&self.0, PathId::DOCUMENT, true, found)
    }

    /// Gives back the paths and atoms that it uses, each before the path that it is under.
    pub(super) fn release(&self, vocabulary: &mut Vocabulary) {
        for term in self.0.iter().rev() {
            match *term {
                Term::At { path, .. } => vocabulary.paths.release(path),
                Term::Atom(id) | Term::Number(id, ..) | Term::Equal(id, ..) => {
                    vocabulary.release(id)
                }
                Term::And { .. } | Term::Or { .. } | Term::Not { .. } | Term::Unknown => {}
            }
        }
    }
}

fn flatten(filter: &Filter, vocabulary: &Vocabulary, terms: &mut Vec<Term>) {
    let at = terms.len();
    terms.push(Term::Unknown);
    let mut operands = |parts: &[Filter]| {
        for part in parts {
            flatten(part, vocabulary, terms);
        }
        (terms.len() - at - 1) as u32
    };
    let term = match filter {
        Filter::At(path, inner) => Term::At {
            path: *path,
            len: operands(std::slice::from_ref(inner)),
        },
        Filter::And(parts) => Term::And {
            len: operands(parts),
        },
        Filter::Or(parts) => Term::Or {
            len: operands(parts),
        },
        Filter::Not(inner) => Term::Not {
            len: operands(std::slice::from_ref(inner)),
        },
        Filter::Atom(id) => Term::of_atom(*id, &vocabulary.atoms[id.0 as usize].test),
        Filter::Unknown => Term::Unknown,
    };
    terms[at] = term;
}

fn operands(mut terms: &[Term]) -> impl Iterator<Item = &[Term]> {
    std::iter::from_fn(move || terms.split_off(..terms.first()?.span()))
}

/// Whether one of the nodes of `path` passes; `is_one` says that there is just one.
fn eval(terms: &[Term], path: PathId, is_one: bool, found: &mut impl Findings) -> Truth {
    let rest = &terms[1..];
    match &terms[0] {
        Term::At { path, .. } => match found.count(*path) {
            0 => Truth::False,
            count => eval(rest, *path, count == 1, found),
        },
        Term::Number(_, order, number) if let Some(value) = found.only_value(path) => {
            ValueTest::Number(*order, *number)
                .holds(value, |_| ())
                .into()
        }
        Term::Equal(_, len, bytes) if let Some(value) = found.only_value(path) => {
            (value.as_bytes() == &bytes[..usize::from(*len)]).into()
        }
        Term::Atom(id) | Term::Number(id, ..) | Term::Equal(id, ..) => found.holds(*id).into(),
        Term::And { .. } => {
            let best = if is_one || rest.is_empty() {
                Truth::True
            } else {
                Truth::Unknown
            };
            let lower = |truth: Truth, part| {
                Some(truth.min(eval(part, path, is_one, found))).filter(|&it| it != Truth::False)
            };
            operands(rest).try_fold(best, lower).unwrap_or(Truth::False)
        }
        Term::Or { .. } => {
            let higher = |truth: Truth, part| {
                Some(truth.max(eval(part, path, is_one, found))).filter(|&it| it != Truth::True)
            };
            operands(rest)
                .try_fold(Truth::False, higher)
                .unwrap_or(Truth::True)
        }
        Term::Not { .. } => match eval(rest, path, is_one, found) {
            Truth::True if !is_one => Truth::Unknown,
            truth => !truth,
        },
        Term::Unknown => Truth::Unknown,
    }
}
