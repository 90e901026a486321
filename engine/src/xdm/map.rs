//! Maps. They keep the order in which their keys came, so that output is as the query wrote it. A
//! large one that is changed shares most of its memory with the original.

use std::hash::{Hash, Hasher};

use rust_decimal::Decimal;

use super::item::{Entry, Many, MapKey};
use super::{Atomic, FunctionValue, Item, Key, Map, Sequence, same_text};
use crate::error::Result;

/// Up to so many entries are tried one by one.
const FEW: usize = 16;

/// `op:same-key`: numbers are compared exactly, and a time with a zone is none without.
#[inline]
fn is_same_key(left: &Atomic, right: &Atomic) -> bool {
    match (left.as_str(), right.as_str(), left, right) {
        (Some(left), Some(right), ..) => same_text(left, right),
        (.., Atomic::DateTime(_, a), Atomic::DateTime(_, b))
            if a.zone.is_some() != b.zone.is_some() =>
        {
            false
        }
        _ if left.is_numeric() && right.is_numeric() => {
            match (left.as_decimal(), right.as_decimal()) {
                (Some(a), Some(b)) => a == b,
                (None, None) => {
                    left.as_double() == right.as_double() || left.is_nan() && right.is_nan()
                }
                (exact, other) => {
                    let floating = if exact.is_some() { right } else { left };
                    left.as_double() == right.as_double()
                        && floating.as_double().and_then(Decimal::from_f64_retain)
                            == exact.or(other)
                }
            }
        }
        _ => left.is_same(right),
    }
}

impl PartialEq for MapKey {
    fn eq(&self, other: &Self) -> bool {
        is_same_key(&self.0, &other.0)
    }
}

impl Eq for MapKey {}

impl Hash for MapKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Key(self.0.clone()).hash(state);
    }
}

impl Many {
    fn insert(&mut self, entry: Entry) -> Option<Sequence> {
        let key = MapKey(entry.0.clone());
        let number = self.numbers.get(&key).copied().unwrap_or_else(|| {
            self.next += 1;
            self.numbers.insert_mut(key, self.next);
            self.next
        });
        let old = self.entries.get(&number).map(|it| it.1.clone());
        self.entries.insert_mut(number, entry);
        old
    }
}

impl Map {
    pub(crate) fn with_capacity(entries: usize) -> Map {
        Map {
            few: Vec::with_capacity(entries.min(FEW)),
            ..Map::default()
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.many
            .as_ref()
            .map_or(self.few.len(), |it| it.entries.size())
    }

    /// The memory that it holds, alone or not.
    pub(crate) fn bytes(&self) -> usize {
        self.contents.bytes
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &Entry> {
        let many = self.many.as_ref().map(|it| Box::new(it.entries.values()));
        self.few.iter().chain(many.into_iter().flatten())
    }

    #[inline]
    pub(crate) fn get(&self, key: &Atomic) -> Option<&Sequence> {
        let entry = match &self.many {
            Some(many) => many.entries.get(many.numbers.get(&MapKey(key.clone()))?),
            None => self.few.iter().find(|it| is_same_key(&it.0, key)),
        };
        entry.map(|it| &it.1)
    }

    /// By a key that is a string.
    pub(crate) fn field(&self, name: &str) -> Option<&Sequence> {
        self.get(&Atomic::string(name))
    }

    /// Gives the value that the key had. The entry keeps its place.
    #[inline]
    pub(crate) fn insert(&mut self, key: Atomic, value: Sequence) -> Option<Sequence> {
        self.contents.add(&value);
        let entry = (key, value.shared());
        let old = match (
            &mut self.many,
            self.few.iter().position(|it| is_same_key(&it.0, &entry.0)),
        ) {
            (Some(many), _) => many.insert(entry),
            (None, Some(known)) => Some(std::mem::replace(&mut self.few[known], entry).1),
            (None, None) if self.few.len() < FEW => {
                self.few.push(entry);
                None
            }
            (many, None) => {
                let many = many.insert(Box::default());
                std::mem::take(&mut self.few)
                    .into_iter()
                    .for_each(|it| _ = many.insert(it));
                many.insert(entry)
            }
        };
        old.inspect(|old| self.contents.remove(old))
    }

    /// Gives the key back if the map has it.
    #[inline]
    pub(crate) fn insert_new(&mut self, key: Atomic, value: Sequence) -> Result<(), Atomic> {
        if self.get(&key).is_some() {
            return Err(key);
        }
        if self.many.is_none() && self.few.len() < FEW {
            self.contents.add(&value);
            self.few.push((key, value.shared()));
        } else {
            self.insert(key, value);
        }
        Ok(())
    }

    pub(crate) fn remove(&mut self, key: &Atomic) {
        if let Some(old) = self.get(key).cloned() {
            self.contents.remove(&old);
        }
        self.few.retain(|it| !is_same_key(&it.0, key));
        let key = MapKey(key.clone());
        if let Some(many) = &mut self.many
            && let Some(&number) = many.numbers.get(&key)
        {
            many.numbers.remove_mut(&key);
            many.entries.remove_mut(&number);
        }
    }

    pub(crate) fn into_item(self) -> Result<Item> {
        FunctionValue::Map(self).into_item()
    }
}
