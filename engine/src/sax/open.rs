//! The stack of open elements.

use super::Interest;
use super::simd::NARROW;

/// So many bytes of a name are kept in the stack itself, to be compared as one vector.
pub(super) const HEAD: usize = NARROW;

#[derive(Clone, Copy, Debug)]
pub(super) struct Open {
    /// Whatever follows a shorter name means nothing.
    pub head: [u8; HEAD],
    /// The length of the name.
    pub len: u32,
    /// How many namespace bindings were in force outside the element.
    pub bindings: u32,
    /// The interest in force outside the element.
    pub outer: Interest,
}

impl Open {
    fn head(&self) -> &[u8] {
        &self.head[..HEAD.min(self.len as usize)]
    }

    fn tail_len(&self) -> usize {
        (self.len as usize).saturating_sub(HEAD)
    }
}

impl PartialEq for Open {
    fn eq(&self, other: &Self) -> bool {
        (self.head(), self.len, self.bindings, self.outer)
            == (other.head(), other.len, other.bindings, other.outer)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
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

    /// Opens the element whose name is the first `len` of `bytes`.
    #[inline(always)]
    pub fn push(&mut self, bytes: &[u8], len: usize, bindings: usize, outer: Interest) {
        let head = bytes
            .first_chunk()
            .copied()
            .unwrap_or_else(|| padded(bytes));
        self.stack.push(Open {
            head,
            len: len as u32,
            bindings: bindings as u32,
            outer,
        });
        if len > HEAD {
            self.push_tail(&bytes[HEAD..len]);
        }
    }

    #[cold]
    fn push_tail(&mut self, tail: &[u8]) {
        self.tails.extend_from_slice(tail);
    }

    /// Closes the innermost element, if that is its name.
    #[inline(never)]
    pub fn pop_named(&mut self, name: &[u8]) -> Option<Open> {
        let (head, tail) = name.split_at(name.len().min(HEAD));
        self.top()
            .filter(|top| top.len as usize == name.len() && top.head() == head)?;
        let kept = self.tails.strip_suffix(tail)?.len();
        self.tails.truncate(kept);
        self.stack.pop()
    }

    /// Closes the innermost element, whose name is no longer than [`HEAD`].
    #[inline(always)]
    pub fn pop_short(&mut self) {
        self.stack.pop();
    }

    /// The name of the innermost element.
    pub fn innermost(&self) -> Option<String> {
        let top = self.top()?;
        let tail = &self.tails[self.tails.len() - top.tail_len()..];
        Some(String::from_utf8_lossy(&[top.head(), tail].concat()).into_owned())
    }

    /// Whatever the case of its letters.
    pub fn outermost_is(&self, name: &[u8]) -> bool {
        self.stack
            .first()
            .is_some_and(|open| open.head().eq_ignore_ascii_case(name))
    }

    pub fn has_names_of(&self, other: &Self) -> bool {
        self.tails == other.tails
            && self
                .stack
                .iter()
                .map(Open::head)
                .eq(other.stack.iter().map(Open::head))
    }

    /// Keeps the outermost `depth` elements.
    pub fn truncate(&mut self, depth: usize) {
        for open in self.stack.drain(depth.min(self.stack.len())..) {
            self.tails.truncate(self.tails.len() - open.tail_len());
        }
    }
}

/// The first `N` bytes, with zeros for those that are missing.
pub(super) fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let mut padded = [0; N];
    let len = bytes.len().min(N);
    padded[..len].copy_from_slice(&bytes[..len]);
    padded
}
