//! The children of one element in a stretch of input, by which recovery knows that it would have
//! passed that stretch on unchanged.

use super::chars::name_at;

/// So many names can be told apart by trying each.
const MOST_NAMES: usize = 32;

#[derive(Debug)]
pub(crate) struct Children {
    /// The depth at which they start.
    pub(super) depth: usize,
    names: Vec<Box<str>>,
    latest: u64,
    /// The longest way from one to the next.
    longest: u64,
    /// Whether the element has ended, or a child came from an entity or had one name too many.
    is_irregular: bool,
}

impl Children {
    pub(super) fn new(depth: usize, offset: u64) -> Children {
        Children {
            depth,
            names: Vec::new(),
            latest: offset,
            longest: 0,
            is_irregular: false,
        }
    }

    /// An element starts at this depth or above. It may be told twice. Without an offset, it lies
    /// in an entity.
    pub(super) fn add(&mut self, name: &str, depth: usize, offset: Option<u64>) {
        self.count(depth, offset);
        if !self.names.iter().any(|known| **known == *name) {
            match self.names.len() {
                MOST_NAMES => self.is_irregular = true,
                _ => self.names.push(name.into()),
            }
        }
    }

    /// As [`Children::add`], from the text after a `<`, which may start no element.
    #[inline(never)]
    pub(super) fn add_tag(&mut self, tag: &str, depth: usize, offset: u64) {
        let bytes = tag.as_bytes();
        let is_known = |name: &[u8]| {
            matches!(bytes.get(name.len()), Some(b' ' | b'>')) && bytes.starts_with(name)
        };
        if self.names.iter().any(|name| is_known(name.as_bytes())) {
            return self.count(depth, Some(offset));
        }
        let name = name_at(tag, 0);
        // The general reader notes a tag that is cut.
        if !name.is_empty() && name.len() < tag.len() {
            self.add(name, depth, Some(offset));
        }
    }

    fn count(&mut self, depth: usize, offset: Option<u64>) {
        self.is_irregular |= depth < self.depth || offset.is_none();
        self.reach(offset.unwrap_or(self.latest));
    }

    fn reach(&mut self, offset: u64) {
        self.longest = self.longest.max(offset.saturating_sub(self.latest));
        self.latest = offset;
    }

    /// The stretch ends at this offset.
    pub(super) fn finish(mut self, offset: u64) -> Option<Children> {
        self.reach(offset);
        (!self.is_irregular).then_some(self)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }

    pub(super) fn longest(&self) -> u64 {
        self.longest
    }
}
