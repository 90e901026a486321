//! The results of one source that cannot go out yet, in document order.
//!
//! An entry is a fixed-size record in one spool, and its rendering lies in another, so any amount of output can wait in
//! bounded memory. Conditions move whenever they are simplified, which a file cannot follow; so an entry names a *pin*,
//! and only the few pins that are still undecided are kept up to date.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;
use twigrep_operators::{Condition, Truth};

use super::frames::word;
use crate::memory::Spool;
use crate::error::Result;

/// What a record gave.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Payload {
    /// It has not ended yet.
    Open,
    Frames(Range<u64>),
    Count(u64),
    Number(f64),
    /// Something that has to stay in memory, under this key.
    Held(u64),
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub payload: Payload,
    /// Where its node starts in the input.
    pub offset: u64,
    /// The ticket of the last of its fields to be known, or 0.
    pub ticket: u64,
}

const SIZE: usize = 56;

#[derive(Clone, Copy, Debug)]
enum Pin {
    On(Condition),
    /// An earlier pin has the same condition.
    SameAs(u64),
}

#[derive(Debug)]
pub(super) struct Queue {
    entries: Spool,
    /// The renderings.
    pub frames: Spool,
    /// The offset of the first entry.
    head: u64,
    /// Each with the offset of the last entry that uses it.
    pins: VecDeque<(Pin, u64)>,
    first_pin: u64,
    undecided: FxHashMap<Condition, u64>,
    /// The undecided conditions while they are being simplified.
    lent: Vec<(u64, Condition)>,
}

/// The two pins that need no keeping.
const HOLDS: u64 = u64::MAX;
const FAILS: u64 = u64::MAX - 1;

impl Queue {
    pub(super) fn new(memory: usize) -> Queue {
        Queue {
            entries: Spool::new(memory / 2),
            frames: Spool::new(memory),
            head: 0,
            pins: VecDeque::new(),
            first_pin: 0,
            undecided: FxHashMap::default(),
            lent: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.head == self.entries.end()
    }

    /// Appends an entry, and gives its place.
    pub(super) fn push(&mut self, condition: Condition, entry: &Entry) -> Result<u64> {
        let at = self.entries.end();
        // No later entry's rendering lies before this one's, or before the end if it has none yet.
        let floor = if let Payload::Frames(range) = &entry.payload { range.start } else { self.frames.end() };
        let record = self.encode(at, condition, entry, floor);
        self.entries.append(&record).map(|()| at)
    }

    /// Replaces an entry that was [`Payload::Open`].
    pub(super) fn fill(&mut self, at: u64, condition: Condition, entry: &Entry) -> Result<()> {
        if at < self.head {
            return Ok(());
        }
        let floor = word(&self.entries.read_array::<SIZE>(at)?[48..]);
        let record = self.encode(at, condition, entry, floor);
        self.entries.overwrite(at, &record)
    }

    fn encode(&mut self, at: u64, condition: Condition, entry: &Entry, floor: u64) -> [u8; SIZE] {
        let (tag, a, b) = match &entry.payload {
            Payload::Open => (0, 0, 0),
            Payload::Frames(range) => (1, range.start, range.end),
            Payload::Count(count) => (2, *count, 0),
            Payload::Number(number) => (3, number.to_bits(), 0),
            Payload::Held(key) => (4, *key, 0),
        };
        let mut record = [0; SIZE];
        let words = [self.pin(condition, at), tag, a, b, entry.offset, entry.ticket, floor];
        record.chunks_exact_mut(8).zip(words).for_each(|(bytes, word)| bytes.copy_from_slice(&word.to_le_bytes()));
        record
    }

    fn pin(&mut self, condition: Condition, entry: u64) -> u64 {
        match condition.truth() {
            Truth::True => HOLDS,
            Truth::False => FAILS,
            Truth::Unknown => {
                let pin = *self.undecided.entry(condition).or_insert_with(|| {
                    self.pins.push_back((Pin::On(condition), entry));
                    self.first_pin + self.pins.len() as u64 - 1
                });
                let last = &mut self.pins[(pin - self.first_pin) as usize].1;
                *last = entry.max(*last);
                pin
            }
        }
    }

    fn truth(&self, mut pin: u64) -> Truth {
        loop {
            match pin {
                HOLDS => return Truth::True,
                FAILS => return Truth::False,
                _ => match self.pins[(pin - self.first_pin) as usize].0 {
                    Pin::On(condition) => return condition.truth(),
                    Pin::SameAs(earlier) => pin = earlier,
                },
            }
        }
    }

    /// The first entry, and whether it is a result.
    pub(super) fn front(&mut self) -> Result<Option<(Truth, Entry)>> {
        if self.is_empty() {
            return Ok(None);
        }
        let record = self.entries.read_array::<SIZE>(self.head)?;
        let [pin, tag, a, b, offset, ticket] = std::array::from_fn(|index| word(&record[index * 8..]));
        let payload = match tag {
            0 => Payload::Open,
            1 => Payload::Frames(a..b),
            2 => Payload::Count(a),
            3 => Payload::Number(f64::from_bits(a)),
            _ => Payload::Held(a),
        };
        Ok(Some((self.truth(pin), Entry { payload, offset, ticket })))
    }

    pub(super) fn pop(&mut self) {
        self.head += SIZE as u64;
    }

    /// Frees what the popped entries used.
    pub(super) fn release(&mut self) -> Result<()> {
        let floor =
            if self.is_empty() { self.frames.end() } else { word(&self.entries.read_array::<SIZE>(self.head)?[48..]) };
        self.frames.release(floor);
        self.entries.release(self.head);
        while let Some((pin, _)) = self.pins.pop_front_if(|(_, last)| *last < self.head) {
            self.first_pin += 1;
            if let Pin::On(condition) = pin {
                self.undecided.remove(&condition);
            }
        }
        Ok(())
    }

    /// The conditions that must follow a simplification, after which [`Queue::take_back`] is due.
    pub(super) fn lend(&mut self) -> impl Iterator<Item = &mut Condition> {
        self.lent.extend(self.undecided.drain().map(|(condition, pin)| (pin, condition)));
        self.lent.iter_mut().map(|(_, condition)| condition)
    }

    pub(super) fn take_back(&mut self) {
        self.lent.sort_unstable_by_key(|(pin, _)| *pin);
        for (pin, condition) in self.lent.drain(..) {
            let index = |pin: u64| (pin - self.first_pin) as usize;
            let same =
                if condition.truth() == Truth::Unknown { *self.undecided.entry(condition).or_insert(pin) } else { pin };
            let last = self.pins[index(pin)].1.max(self.pins[index(same)].1);
            self.pins[index(same)].1 = last;
            self.pins[index(pin)].0 = if same == pin { Pin::On(condition) } else { Pin::SameAs(same) };
        }
    }

    /// The memory that cannot spill.
    pub(super) fn bytes(&self) -> usize {
        self.pins.len() * size_of::<(Pin, u64)>() + self.undecided.len() * 16
    }

    /// The bytes that wait in memory, and those that were ever spilled.
    pub(super) fn waiting(&self) -> (usize, u64) {
        (self.entries.bytes() + self.frames.bytes(), self.entries.spilled() + self.frames.spilled())
    }
}
