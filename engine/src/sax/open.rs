//! The stack of open elements.

use super::Interest;
use super::names::{HEAD, Head};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Open {
    pub head: Head,
    /// The length of the name.
    pub len: u32,
    /// How many namespace bindings were in force outside the element.
    pub bindings: u32,
    /// The interest in force outside the element.
    pub outer: Interest,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct OpenElements {
    stack: Vec<Open>,
    /// What follows the head in each long name.
    tails: Vec<u8>,
}

impl OpenElements {
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.stack.len()
    }

    pub fn bytes(&self) -> usize {
        self.stack.len() * size_of::<Open>() + self.tails.len()
    }

    #[inline(always)]
    pub fn top(&self) -> Option<&Open> {
        self.stack.last()
    }

    #[inline(always)]
    pub fn push(&mut self, head: Head, name: &[u8], bindings: usize, outer: Interest) {
        if name.len() > HEAD {
            self.tails.extend_from_slice(&name[HEAD..]);
        }
        self.stack.push(Open { head, len: name.len() as u32, bindings: bindings as u32, outer });
    }

    /// Closes the innermost element, if that is its name.
    #[inline(always)]
    pub fn pop(&mut self, head: Head, name: &[u8]) -> Option<Open> {
        let top = *self.stack.last()?;
        if top.len as usize != name.len() || !top.head.same(head) {
            return None;
        }
        if name.len() > HEAD {
            let kept = self.tails.strip_suffix(&name[HEAD..])?.len();
            self.tails.truncate(kept);
        }
        self.stack.pop()
    }

    /// The names, innermost first.
    pub fn names(&self) -> impl Iterator<Item = String> {
        let mut tails = self.tails.as_slice();
        self.stack.iter().rev().map(move |open| {
            let len = open.len as usize;
            let tail;
            (tails, tail) = tails.split_at(tails.len() - len.saturating_sub(HEAD));
            String::from_utf8_lossy(&[&open.head.bytes()[..len.min(HEAD)], tail].concat()).into_owned()
        })
    }

    /// Keeps the outermost `depth` elements.
    pub fn truncate(&mut self, depth: usize) {
        for open in self.stack.drain(depth.min(self.stack.len())..) {
            self.tails.truncate(self.tails.len() - (open.len as usize).saturating_sub(HEAD));
        }
    }
}
