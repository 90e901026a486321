//! The limit on amplification by entities and attribute defaults.
//!
//! Each byte of input earns [`RATIO`] bytes of expansion, and at most [`BURST`] can be saved up. So
//! any number of honest references pass, while a bomb is refused at once, however much harmless
//! input came before it.

use crate::sax::fault::{Fault, Scan};

const RATIO: u64 = 100;
const BURST: u64 = 8 << 20;
/// Charged for each expansion, since even an empty one takes time.
const OVERHEAD: u64 = 16;

#[derive(Clone, Copy, Debug)]
pub(in crate::sax) struct Allowance {
    credit: u64,
    /// Input up to this offset has been credited.
    offset: u64,
    spent: u64,
}

impl Allowance {
    pub fn at(offset: u64) -> Self {
        Self {
            credit: BURST,
            offset,
            spent: 0,
        }
    }

    fn earned_by(&self, offset: u64) -> u64 {
        self.credit
            .saturating_add(offset.saturating_sub(self.offset).saturating_mul(RATIO))
    }

    /// Accounts for `len` bytes that the input at `offset` brings in.
    #[inline]
    pub fn spend(&mut self, len: usize, offset: u64) -> Scan<()> {
        let cost = len as u64 + OVERHEAD;
        let credit = self
            .earned_by(offset)
            .min(BURST)
            .checked_sub(cost)
            .ok_or_else(exceeded)?;
        *self = Self {
            credit,
            offset: offset.max(self.offset),
            spent: self.spent + cost,
        };
        Ok(())
    }

    /// Accounts for the input up to `offset`, which `other` has watched over from a full allowance.
    pub fn absorb(&mut self, other: &Self, offset: u64) {
        let credit = self
            .earned_by(offset)
            .saturating_sub(other.spent)
            .min(other.earned_by(offset))
            .min(BURST);
        *self = Self {
            credit,
            offset,
            spent: self.spent + other.spent,
        };
    }
}

#[cold]
fn exceeded() -> Fault {
    Fault::limit(
        0,
        format!("entity amplification limit: the DTD expands the input more than {RATIO} times"),
    )
}
