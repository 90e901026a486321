//! The name table: a bounded cache from a lexeme to what has been worked out about the name in it.
//!
//! A lexeme is a name with its punctuation, as written: `<name` and the byte after it, or an
//! attribute from its leading white space to its opening quote. Only valid ones are put in, so a
//! hit is also the check of the syntax. The namespace scope is part of the key, so a hit has the
//! right URI and symbol too. When the table is full it is emptied, and the shapes with it.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::Symbol;
use super::open::padded;
use super::simd::{Block, Kernel, NARROW, rarely};

/// Longer lexemes are not kept.
pub(super) const LONGEST: usize = 2 * NARROW;

/// Far more than most documents have names, so that nearly every lexeme is found at the first
/// probe.
const SLOTS: usize = 1 << 14;
const MOST_ENTRIES: usize = SLOTS / 2;
/// Lexemes made to collide cost this many probes and then go uncached.
const PROBES: usize = 16;

/// The default namespace applies to one and not to the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NameRole {
    Element,
    Attribute,
}

/// Stands for the namespace bindings and attribute declarations in force. Equal ids mean equal
/// contents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct NameScope(u64);

impl NameScope {
    pub fn next(self) -> Self {
        Self(self.0 + (1 << 8))
    }

    pub fn bytes(self) -> [u8; 8] {
        self.0.to_le_bytes()
    }

    /// A variant of the scope, for lexemes that the fast loop must not find.
    pub fn hidden(self) -> Self {
        Self(self.0 | (1 << 7))
    }

    /// With the length of a lexeme in the low byte.
    #[inline(always)]
    fn stamp(self, len: usize) -> u64 {
        self.0 + len as u64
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
pub(super) struct NameInfo {
    pub meaning: Meaning,
    /// A hash of the expanded name: attributes with different hashes are not duplicates.
    pub hash: u32,
    /// The bounds of the name in the lexeme.
    pub name: [u8; 2],
    /// For an element, the shape of its tag without attributes. For an attribute, a number that no
    /// other lexeme in the table has.
    pub id: u16,
}

/// All that a short lexeme needs is in the first cache line.
#[derive(Clone)]
#[repr(C, align(64))]
struct TableEntry {
    stamp: u64,
    label: NameInfo,
    lexeme: [u8; LONGEST],
}

impl TableEntry {
    /// Never, if the lexeme is longer than a narrow vector.
    #[inline(always)]
    fn starts<K: Kernel>(&self, narrow: K, block: &Block, len: usize, scope: NameScope) -> bool {
        self.stamp == scope.stamp(len) && narrow.common_prefix(block, 0, &self.lexeme, 0) >= len
    }
}

/// A guess at an entry.
#[derive(Default)]
pub(super) struct LastFound(usize);

pub(super) struct NameTable {
    /// Each is zero, or one more than the index of an entry.
    slots: Box<[u16; SLOTS]>,
    entries: Vec<TableEntry>,
}

impl Default for NameTable {
    fn default() -> Self {
        Self {
            slots: Box::new([0; SLOTS]),
            entries: Vec::new(),
        }
    }
}

/// The home of the lexeme of `len` bytes that `bytes` starts with.
#[inline(always)]
fn slot_of(bytes: &[u8], len: usize, stamp: u64) -> usize {
    static MASKS: [[u64; 2]; LONGEST + 1] = {
        let mut masks = [[u64::MAX; 2]; LONGEST + 1];
        let mut len = 0;
        while len < 16 {
            let mask = (1u128 << (8 * len)) - 1;
            masks[len] = [mask as u64, (mask >> 64) as u64];
            len += 1;
        }
        masks
    };
    let [first, second] = MASKS[len];
    spread(stamp.wrapping_add(word(bytes, 0) & first) ^ (word(bytes, 8) & second).rotate_left(5))
}

/// Where to try if that is taken. This depends on all of the lexeme.
fn second_slot(lexeme: &[u8], stamp: u64) -> usize {
    spread(FxBuildHasher.hash_one((lexeme, stamp)))
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    let word = bytes[at..].first_chunk();
    word.map_or(0, |&word| u64::from_le_bytes(word))
}

#[inline(always)]
fn spread(hash: u64) -> usize {
    (hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOTS.ilog2())) as usize
}

impl NameTable {
    /// The label of the lexeme of `len` bytes, from 1 to [`LONGEST`], that `block` starts with.
    #[inline(always)]
    pub fn find<K: Kernel>(
        &self,
        narrow: K,
        block: &Block,
        len: usize,
        scope: NameScope,
    ) -> Option<&NameInfo> {
        if len <= NARROW
            && let Some(entry) = self.entry(slot_of(block, len, scope.stamp(len)))
            && entry.starts(narrow, block, len, scope)
        {
            return Some(&entry.label);
        }
        rarely();
        self.probe(block, len, scope)
    }

    /// As [`NameTable::find`], but sooner if the lexeme is that of the last call.
    #[inline(always)]
    pub fn find_again<K: Kernel>(
        &self,
        narrow: K,
        block: &Block,
        len: usize,
        scope: NameScope,
        last: &mut LastFound,
    ) -> Option<&NameInfo> {
        if let Some(entry) = self.entries.get(last.0)
            && entry.starts(narrow, block, len, scope)
        {
            return Some(&entry.label);
        }
        last.0 = usize::from(self.slots[slot_of(block, len, scope.stamp(len))]).wrapping_sub(1);
        self.find(narrow, block, len, scope)
    }

    #[inline(always)]
    fn entry(&self, slot: usize) -> Option<&TableEntry> {
        self.entries
            .get(usize::from(self.slots[slot]).wrapping_sub(1))
    }

    #[inline(never)]
    pub fn probe(&self, bytes: &[u8], len: usize, scope: NameScope) -> Option<&NameInfo> {
        Some(&self.entry(self.place(bytes, len, scope)?)?.label)
    }

    /// The slot that has the lexeme, or a vacant one where it could go. `bytes` is 16 or more.
    #[inline]
    fn place(&self, bytes: &[u8], len: usize, scope: NameScope) -> Option<usize> {
        let stamp = scope.stamp(len);
        let lexeme = bytes.get(..len).filter(|_| len <= LONGEST)?;
        let fits = |&slot: &usize| {
            self.entry(slot)
                .is_none_or(|entry| entry.stamp == stamp && entry.lexeme[..len] == *lexeme)
        };
        Some(slot_of(bytes, len, stamp)).filter(fits).or_else(|| {
            let second = second_slot(lexeme, stamp);
            (second..second + PROBES)
                .map(|slot| slot % SLOTS)
                .find(fits)
        })
    }

    pub fn get(&self, lexeme: &[u8], scope: NameScope) -> Option<&NameInfo> {
        self.probe(&padded::<LONGEST>(lexeme), lexeme.len(), scope)
    }

    /// Adds a lexeme that is not there, if there is room near its home.
    pub fn put(&mut self, lexeme: &[u8], scope: NameScope, label: NameInfo) {
        let len = lexeme.len();
        let lexeme = padded(lexeme);
        if let Some(slot) = self.place(&lexeme, len, scope).filter(|_| !self.is_full()) {
            self.entries.push(TableEntry {
                stamp: scope.stamp(len),
                label,
                lexeme,
            });
            self.slots[slot] = self.entries.len() as u16;
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_full(&self) -> bool {
        self.len() == MOST_ENTRIES
    }

    pub fn clear(&mut self) {
        self.slots.fill(0);
        self.entries.clear();
    }
}
