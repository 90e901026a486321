//! The results of one record stream that cannot go out yet, in document order.
//!
//! An entry has a fixed size and lies in one spool, and its frames lie in another, so any amount of
//! output can wait in bounded memory. Conditions are renumbered whenever they are simplified, and
//! entries on disk cannot be. So an entry names a *pin*, which stands for its condition, and only
//! the few pins that are still undecided are kept up to date.

use std::collections::VecDeque;
use std::num::NonZeroU64;

use rustc_hash::FxHashMap;
use twigrep_operators::{Condition, Truth};

use super::result::RecordResult;
use crate::error::Result;
use crate::memory::Share;
use crate::memory::Spool;
use crate::serialize::cells::DeferredId;
use crate::xdm::ItemCodec;
use crate::xdm::codec::read_word;

#[derive(Clone, Debug)]
pub(in crate::run) struct Entry {
    /// `None` until the record has ended.
    pub result: Option<RecordResult>,
    /// Where its node starts in the input.
    pub offset: u64,
    /// The last of its deferred cells to become known.
    pub waits_for: Option<DeferredId>,
}

/// Where an entry lies in the queue.
#[derive(Clone, Copy, Debug)]
pub(in crate::run) struct EntryId(u64);

/// An entry as it is stored: seven words.
struct Stored {
    pin: u64,
    tag: u64,
    value: [u64; 2],
    offset: u64,
    waits_for: u64,
    /// No frame of this entry or a later one lies before this.
    floor: u64,
}

/// The tags.
const OPEN: u64 = 0;
const RENDERED: u64 = 1;
const COUNT: u64 = 2;
const NUMBER: u64 = 3;
const ITEMS: u64 = 4;
const IN_MEMORY: u64 = 5;

/// The first entry.
pub(super) struct Front {
    /// Whether it is a result.
    pub truth: Truth,
    pub is_open: bool,
    pub offset: u64,
    pub waits_for: Option<DeferredId>,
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
    pub frames: Spool,
    /// The errors, by the place of their entries.
    in_memory: FxHashMap<u64, RecordResult>,
    in_memory_bytes: usize,
    codec: Box<ItemCodec>,
    /// The offset of the first entry.
    head: u64,
    /// Each with the offset of the last entry that uses it.
    pins: VecDeque<(Pin, u64)>,
    first_pin: u64,
    undecided: FxHashMap<Condition, u64>,
    /// The undecided conditions while they are being simplified.
    simplified: Vec<(u64, Condition)>,
}

/// The pins of the conditions that are decided.
const HOLDS: u64 = u64::MAX;
const FAILS: u64 = u64::MAX - 1;

impl Queue {
    pub(super) fn new(memory: Share) -> Queue {
        Queue {
            entries: Spool::new(memory.part(2)),
            frames: Spool::new(memory),
            in_memory: FxHashMap::default(),
            in_memory_bytes: 0,
            codec: Box::default(),
            head: 0,
            pins: VecDeque::new(),
            first_pin: 0,
            undecided: FxHashMap::default(),
            simplified: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.head == self.entries.end()
    }

    pub(super) fn push(&mut self, condition: Condition, entry: Entry) -> Result<EntryId> {
        let at = self.entries.end();
        let floor = match &entry.result {
            Some(RecordResult::Rendered(range)) => range.start,
            _ => self.frames.end(),
        };
        let stored = self.encode(at, condition, entry, floor);
        self.frames.spill()?;
        self.entries.append(&stored).map(|()| EntryId(at))
    }

    /// Replaces an entry that had no result, unless it has been dropped meanwhile.
    pub(super) fn fill(&mut self, id: EntryId, condition: Condition, entry: Entry) -> Result<()> {
        if id.0 < self.head {
            return Ok(());
        }
        let floor = self.read(id.0)?.floor;
        let stored = self.encode(id.0, condition, entry, floor);
        self.frames.spill()?;
        self.entries.overwrite(id.0, &stored)
    }

    fn encode(&mut self, at: u64, condition: Condition, entry: Entry, floor: u64) -> [u8; SIZE] {
        let start = self.frames.end();
        let (tag, [first, second]) = match entry.result {
            None => (OPEN, [0, 0]),
            Some(RecordResult::Rendered(range)) => (RENDERED, [range.start, range.end]),
            Some(RecordResult::Count(count)) => (COUNT, [count, 0]),
            Some(RecordResult::Number(number)) => (NUMBER, [number.to_bits(), 0]),
            Some(RecordResult::Items(items)) => {
                self.codec.write_all(&items, self.frames.tail());
                (ITEMS, [start, self.frames.end()])
            }
            Some(other) => {
                self.in_memory_bytes += other.bytes();
                self.in_memory.insert(at, other);
                (IN_MEMORY, [0, 0])
            }
        };
        let waits_for = entry.waits_for.map_or(0, |id| id.0.get());
        let words = [
            self.pin(condition, at),
            tag,
            first,
            second,
            entry.offset,
            waits_for,
            floor,
        ];
        let mut stored = [0; SIZE];
        stored
            .chunks_exact_mut(8)
            .zip(words)
            .for_each(|(bytes, word)| bytes.copy_from_slice(&word.to_le_bytes()));
        stored
    }

    fn read(&mut self, at: u64) -> Result<Stored> {
        let mut words = &self.entries.read_array::<SIZE>(at)?[..];
        let [pin, tag, first, second, offset, waits_for, floor] =
            std::array::from_fn(|_| read_word(&mut words));
        Ok(Stored {
            pin,
            tag,
            value: [first, second],
            offset,
            waits_for,
            floor,
        })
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

    pub(super) fn front(&mut self) -> Result<Option<Front>> {
        if self.is_empty() {
            return Ok(None);
        }
        let stored = self.read(self.head)?;
        Ok(Some(Front {
            truth: self.truth(stored.pin),
            is_open: stored.tag == OPEN,
            offset: stored.offset,
            waits_for: NonZeroU64::new(stored.waits_for).map(DeferredId),
        }))
    }

    /// Removes the first entry, and gives its result if it has one.
    pub(super) fn pop(&mut self) -> Result<Option<RecordResult>> {
        let at = self.head;
        let Stored {
            tag,
            value: [first, second],
            ..
        } = self.read(at)?;
        self.head += SIZE as u64;
        Ok(match tag {
            OPEN => None,
            RENDERED => Some(RecordResult::Rendered(first..second)),
            COUNT => Some(RecordResult::Count(first)),
            NUMBER => Some(RecordResult::Number(f64::from_bits(first))),
            ITEMS => {
                let mut spilled = Vec::new();
                let mut bytes = self.frames.get(first..second, &mut spilled)?;
                Some(RecordResult::Items(self.codec.read_all(&mut bytes)))
            }
            _ => self
                .in_memory
                .remove(&at)
                .inspect(|result| self.in_memory_bytes -= result.bytes()),
        })
    }

    /// Frees what the popped entries used.
    pub(super) fn release(&mut self) -> Result<()> {
        let floor = if self.is_empty() {
            self.frames.end()
        } else {
            self.read(self.head)?.floor
        };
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

    pub(super) fn undecided_conditions(&mut self) -> impl Iterator<Item = &mut Condition> {
        self.simplified.extend(
            self.undecided
                .drain()
                .map(|(condition, pin)| (pin, condition)),
        );
        self.simplified.iter_mut().map(|(_, condition)| condition)
    }

    /// Points the pins at the simplified conditions, and merges those that have become equal.
    pub(super) fn repin(&mut self) {
        self.simplified.sort_unstable_by_key(|(pin, _)| *pin);
        for (pin, condition) in self.simplified.drain(..) {
            let index = |pin: u64| (pin - self.first_pin) as usize;
            let same = if condition.truth() == Truth::Unknown {
                *self.undecided.entry(condition).or_insert(pin)
            } else {
                pin
            };
            let last = self.pins[index(pin)].1.max(self.pins[index(same)].1);
            self.pins[index(same)].1 = last;
            self.pins[index(pin)].0 = if same == pin {
                Pin::On(condition)
            } else {
                Pin::SameAs(same)
            };
        }
    }

    /// The memory that cannot spill.
    pub(super) fn bytes(&self) -> usize {
        self.in_memory_bytes + self.pins.len() * size_of::<(Pin, u64)>() + self.undecided.len() * 16
    }

    pub(super) fn spools(&self) -> [&Spool; 2] {
        [&self.entries, &self.frames]
    }
}
