//! What an undecided result waits on.
//!
//! Each undecided label on the spine is a variable, and a result holds if some chain of labels
//! above it does. Those formulas share their parts in one append-only list. As variables are
//! decided the list is simplified, so a million results that wait on one ancestor end up naming the
//! same single term.

use crate::Truth;

/// A handle to a formula in [`Conditions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Condition(u32);

impl Condition {
    /// Never holds.
    pub const FALSE: Condition = Condition(u32::MAX);
    /// Holds.
    pub const TRUE: Condition = Condition(u32::MAX - 1);

    /// The value as of the last simplification.
    #[inline]
    pub fn truth(self) -> Truth {
        match self {
            Condition::FALSE => Truth::False,
            Condition::TRUE => Truth::True,
            _ => Truth::Unknown,
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Term {
    Variable(Truth),
    And(Condition, Condition),
    Or(Condition, Condition),
}

/// The formulas of one run. A term's operands come before it.
#[derive(Clone, Debug, Default)]
pub struct Conditions {
    terms: Vec<Term>,
    spare: Vec<Term>,
    forward: Vec<Option<Condition>>,
}

impl Conditions {
    fn push(&mut self, term: Term) -> Condition {
        self.terms.push(term);
        Condition(self.terms.len() as u32 - 1)
    }

    /// A constant, or a new variable.
    #[inline]
    pub(crate) fn of(&mut self, truth: Truth) -> Condition {
        match truth {
            Truth::False => Condition::FALSE,
            Truth::True => Condition::TRUE,
            Truth::Unknown => self.push(Term::Variable(truth)),
        }
    }

    pub(crate) fn decide(&mut self, variable: Condition, truth: Truth) {
        if let Some(term) = self.terms.get_mut(variable.0 as usize) {
            *term = Term::Variable(truth);
        }
    }

    #[inline]
    pub(crate) fn and(&mut self, a: Condition, b: Condition) -> Condition {
        match (a, b) {
            (Condition::TRUE, other) | (other, Condition::TRUE) => other,
            (Condition::FALSE, _) | (_, Condition::FALSE) => Condition::FALSE,
            _ if a == b => a,
            _ => self.push(Term::And(a, b)),
        }
    }

    /// A condition that holds if either does.
    #[inline]
    pub fn or(&mut self, a: Condition, b: Condition) -> Condition {
        match (a, b) {
            (Condition::FALSE, other) | (other, Condition::FALSE) => other,
            (Condition::TRUE, _) | (_, Condition::TRUE) => Condition::TRUE,
            _ if a == b => a,
            _ => self.push(Term::Or(a, b)),
        }
    }

    /// Folds in the decided variables and drops what nothing refers to. `roots` must visit every
    /// handle in use.
    pub(crate) fn simplify(&mut self, mut roots: impl FnMut(&mut dyn FnMut(&mut Condition))) {
        if self.terms.is_empty() {
            return;
        }
        let old = std::mem::replace(&mut self.terms, std::mem::take(&mut self.spare));
        let mut forward = std::mem::take(&mut self.forward);
        forward.clear();
        forward.resize(old.len(), None);
        let mark = |forward: &mut [Option<Condition>], used: Condition| {
            if let Some(slot) = forward.get_mut(used.0 as usize) {
                *slot = Some(used);
            }
        };
        roots(&mut |root| mark(&mut forward, *root));
        for (index, term) in old.iter().enumerate().rev() {
            if let (Some(_), Term::And(a, b) | Term::Or(a, b)) = (forward[index], *term) {
                mark(&mut forward, a);
                mark(&mut forward, b);
            }
        }
        let moved = |forward: &[Option<Condition>], c: Condition| {
            forward.get(c.0 as usize).and_then(|f| *f).unwrap_or(c)
        };
        for (index, term) in old.iter().enumerate() {
            if forward[index].is_some() {
                forward[index] = Some(match *term {
                    Term::Variable(truth) => self.of(truth),
                    Term::And(a, b) => self.and(moved(&forward, a), moved(&forward, b)),
                    Term::Or(a, b) => self.or(moved(&forward, a), moved(&forward, b)),
                });
            }
        }
        roots(&mut |root| *root = moved(&forward, *root));
        self.forward = forward;
        self.spare = old;
        self.spare.clear();
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.terms)
    }
}
