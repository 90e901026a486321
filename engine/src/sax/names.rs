//! The name table: a bounded cache from a name, as written, to what has been worked out about it.
//!
//! Only valid names are put in, so a hit is also the check of the name's characters. The namespace scope is part of
//! the key, so a hit has the right URI and symbol too. Nothing points into the table; when it is full it is emptied.

use super::Symbol;

/// Bytes of a name that are compared as one number.
pub(super) const HEAD: usize = 16;

pub(super) const LONGEST: usize = 255;
const FIRST_SLOTS: usize = 64;
const MOST_SLOTS: usize = 1 << 14;
const MOST_TAIL_BYTES: usize = 1 << 18;
/// Names made to collide cost this many probes and then go uncached.
const PROBES: usize = 12;

/// The first [`HEAD`] bytes of a name, padded with zeros.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Head([u64; 2]);

impl Head {
    pub fn of(name: &[u8]) -> Self {
        let mut bytes = [0; HEAD];
        let len = name.len().min(HEAD);
        bytes[..len].copy_from_slice(&name[..len]);
        Self::within(&bytes, len)
    }

    /// The head of the name of `len` bytes that `bytes` starts with.
    #[inline(always)]
    pub fn within(bytes: &[u8; HEAD], len: usize) -> Self {
        static MASKS: [u128; HEAD + 1] = {
            let mut masks = [u128::MAX; HEAD + 1];
            let mut len = 0;
            while len < HEAD {
                masks[len] = (1 << (8 * len)) - 1;
                len += 1;
            }
            masks
        };
        let head = u128::from_le_bytes(*bytes) & MASKS[len.min(HEAD)];
        Self([head as u64, (head >> 64) as u64])
    }

    pub fn bytes(self) -> [u8; HEAD] {
        (u128::from(self.0[0]) | (u128::from(self.0[1]) << 64)).to_le_bytes()
    }

    #[inline(always)]
    pub fn same(self, other: Self) -> bool {
        (self.0[0] ^ other.0[0]) | (self.0[1] ^ other.0[1]) == 0
    }
}

/// The default namespace applies to one and not to the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    // Neither is zero, so no key looks like a vacant slot.
    Element = 1,
    Attribute = 2,
}

/// Stands for the namespace bindings and attribute declarations in force. Equal ids mean equal contents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Scope(u64);

impl Scope {
    /// The low bits are left for a key's role and length.
    pub fn next(self) -> Self {
        Self(self.0 + (1 << 10))
    }

    pub fn bytes(self) -> [u8; 8] {
        self.0.to_le_bytes()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Key<'a> {
    head: Head,
    /// Scope, role and length.
    context: u64,
    tail: &'a [u8],
}

impl<'a> Key<'a> {
    /// `name` is at most [`LONGEST`] bytes.
    #[inline(always)]
    pub fn new(head: Head, name: &'a [u8], role: Role, scope: Scope) -> Self {
        let context = scope.0 | ((role as u64) << 8) | name.len() as u64;
        Self { head, context, tail: name.get(HEAD..).unwrap_or_default() }
    }

    /// `None` for a name too long to be worth keeping.
    pub fn of(name: &'a str, role: Role, scope: Scope) -> Option<Self> {
        (name.len() <= LONGEST).then(|| Self::new(Head::of(name.as_bytes()), name.as_bytes(), role, scope))
    }

    #[inline(always)]
    fn hash(&self) -> usize {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let mut rest = self.head.0[1].wrapping_add(self.context);
        for &byte in self.tail.iter().rev().take(4) {
            rest = rest.rotate_left(11) ^ u64::from(byte);
        }
        ((self.head.0[0] ^ rest.wrapping_mul(ODD).rotate_left(32)).wrapping_mul(ODD) >> 50) as usize
    }
}

/// What a name means in a scope.
#[derive(Clone, Copy, Default)]
pub(super) struct Meaning {
    pub symbol: Symbol,
    /// The namespace binding that gives its URI.
    pub binding: u32,
    /// Where the local part starts: 0, or just after the colon.
    pub local: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Entry {
    head: Head,
    /// Zero in a vacant slot.
    context: u64,
    tail: u32,
    pub meaning: Meaning,
    /// For an attribute, one bit; two attributes with different bits are not duplicates.
    pub mark: u64,
    /// For an element, whether the DTD gives its attributes defaults or types.
    pub declared: bool,
}

#[derive(Default)]
pub(super) struct NameTable {
    /// Empty, or a power of two.
    slots: Vec<Entry>,
    used: usize,
    tails: Vec<u8>,
}

impl NameTable {
    #[inline(always)]
    pub fn get(&self, key: Key<'_>) -> Option<&Entry> {
        let mut index = key.hash();
        for _ in 0..PROBES {
            let entry = self.slots.get(index & self.slots.len().wrapping_sub(1))?;
            if entry.context == key.context && entry.head.same(key.head) && self.tail_matches(entry, key.tail) {
                return Some(entry);
            }
            if entry.context == 0 {
                break;
            }
            index += 1;
        }
        None
    }

    #[inline(always)]
    fn tail_matches(&self, entry: &Entry, tail: &[u8]) -> bool {
        tail.is_empty() || self.tails.get(entry.tail as usize..).is_some_and(|tails| tails.starts_with(tail))
    }

    /// Adds or replaces an entry, if there is room near its place.
    pub fn put(&mut self, key: Key<'_>, meaning: Meaning, mark: u64, declared: bool) {
        // A quarter full, nearly every name is found at the first probe.
        if self.used * 4 >= self.slots.len() || self.tails.len() > MOST_TAIL_BYTES {
            let slots = (self.slots.len() * 4).clamp(FIRST_SLOTS, MOST_SLOTS);
            self.clear();
            self.slots.resize(slots, Entry::default());
        }
        let home = key.hash();
        for index in home..home + PROBES {
            let index = index & (self.slots.len() - 1);
            let mut entry = self.slots[index];
            if entry.context == 0 {
                entry.tail = self.tails.len() as u32;
                self.tails.extend_from_slice(key.tail);
                self.used += 1;
            } else if entry.context != key.context || entry.head != key.head || !self.tail_matches(&entry, key.tail) {
                continue;
            }
            self.slots[index] = Entry { head: key.head, context: key.context, meaning, mark, declared, ..entry };
            return;
        }
    }

    pub fn clear(&mut self) {
        self.slots.fill(Entry::default());
        self.tails.clear();
        self.used = 0;
    }
}
